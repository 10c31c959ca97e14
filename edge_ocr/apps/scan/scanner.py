"""Photos, documents and frames into one booklet."""

import threading
from collections.abc import Callable, Iterable

import cv2
import numpy as np

from edge_ocr.apps.batch.inputs import Input
from edge_ocr.apps.scan.booklet import Booklet
from edge_ocr.apps.scan.flatten import MAX_PIXELS, Scan, flatten
from edge_ocr.apps.scan.paper import find_paper
from edge_ocr.apps.scan.text_layer import lines_of
from edge_ocr.apps.scan.turning import PageTurns, Take
from edge_ocr.apps.scan.view import View
from edge_ocr.capture.frames import Frame, Source
from edge_ocr.capture.pictures import DocumentPage, load_picture, open_document
from edge_ocr.capture.pictures.picture import MAX_PAGES
from edge_ocr.common.errors import Error, InputError
from edge_ocr.export.pdf_image import KEPT_PIXELS, encode_image
from edge_ocr.export.sheet import Sheet
from edge_ocr.reader import Reader
from edge_ocr.settings.scan import ScanSettings

_MAX_SIDE_PX = 32_000  # OpenCV cannot resample from more


def _bounded(pixels: np.ndarray) -> np.ndarray:
    height, width = pixels.shape[:2]
    zoom = min((MAX_PIXELS / (height * width)) ** 0.5, _MAX_SIDE_PX / max(height, width))
    size = (max(1, int(width * zoom)), max(1, int(height * zoom)))
    return pixels if zoom >= 1 else cv2.resize(pixels, size, interpolation=cv2.INTER_AREA)


class Scanner:
    """`say` is given each page as it is kept, and each failure. Setting `stop` ends the work after the present page."""

    def __init__(self, reader: Reader, settings: ScanSettings, booklet: Booklet, say: Callable[[object], None]) -> None:
        self._reader, self._settings, self._booklet, self._say = reader, settings, booklet, say
        self.stop = threading.Event()
        self.failures = 0

    def fail(self, error: Error | str) -> None:
        self.failures += 1
        self._say(error)

    def scan_files(self, inputs: Iterable[Input]) -> None:
        """Every photo, and every page of a PDF or a TIFF, is kept."""
        for item in inputs:
            if self.stop.is_set():
                return
            try:
                document = open_document(item.source, name=item.name)
            except Error as error:
                self.fail(error)
                continue
            with document:
                for page in document:
                    if self.stop.is_set():
                        return
                    self._scan_page(page)

    def _scan_page(self, page: DocumentPage) -> None:
        try:
            text = self._reader.read(page)  # at the size that suits its letters, so that it is what `read` gives
            pixels = _bounded(load_picture(page, min_pixels=KEPT_PIXELS).pixels)
            view = View(pixels, lines_of(text, pixels.shape[1]))
            scans = flatten(self._reader, view, find_paper(view), self._settings)
        except Error as error:
            self.fail(error)
        except Exception as error:  # even our own bug on one photo must not cost the rest
            self.fail(f"{page.name}: could not be scanned: {type(error).__name__}: {error}")
        else:
            self._keep(scans, page.name)

    def scan_frames(self, source: Source) -> None:
        turns, first = PageTurns(self._reader), self._booklet.take_count

        def keep(takes: Iterable[Take]) -> None:
            for take in takes:
                scans = flatten(self._reader, take.view, take.paper, self._settings)
                self._keep(scans, f"{source.name} at {take.time_s:.1f} s", first + take.number)

        try:
            while not (source.ended or self.stop.is_set()):
                item = source.read(0.2)
                if isinstance(item, Frame):
                    keep(turns.feed(item))
                elif item is not None:
                    (self.fail if item.state == "skipped" else self._say)(item.message)
        except InputError as error:
            self.fail(error)
        keep(turns.finish())
        if self._booklet.take_count == first:
            self.fail(f"{source.name}: no page with text was held still in view")

    def _keep(self, scans: list[Scan], origin: str, take: int | None = None) -> None:
        if len(self._booklet) >= MAX_PAGES:
            raise Error(f"too many pages; the limit is {MAX_PAGES}")
        sheets = [Sheet(scan.page, image=encode_image(scan.pixels, quality=self._settings.quality)) for scan in scans]
        again = take is not None and take < self._booklet.take_count
        numbers = self._booklet.numbers(self._booklet.put(sheets, take))
        for number, scan in zip(numbers, scans, strict=True):
            lines = scan.page.lines
            text = f'{len(scan.page.text.split())} words, "{lines[0].text[:40]}"' if lines else "no text"
            self._say(f"page {number}{' replaced by a better view' if again else ''}: {origin}: {text}")
