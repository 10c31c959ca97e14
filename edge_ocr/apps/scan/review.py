"""A scan under review: the user's edits of its pages, the making of those pages, and their PDF."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from edge_ocr.apps.scan.corners import Corners, checked_corners, find_corners
from edge_ocr.apps.scan.page_identity import WordPairs, same_page
from edge_ocr.apps.scan.page_store import Entry, PageStore
from edge_ocr.apps.scan.pdf_writer import encode_page, scan_pdf_chunks
from edge_ocr.apps.scan.render import Capture, ScannedPage, render_capture
from edge_ocr.common.errors import Error, InputError
from edge_ocr.common.files import atomic_output
from edge_ocr.common.results import Page
from edge_ocr.export.sheet import Sheet
from edge_ocr.reader import Reader
from edge_ocr.settings.scan import ScanSettings

PREVIEW_PX = 1600  # the longer side of a picture on the page
_STORED_QUALITY, _PREVIEW_QUALITY = 95, 80
_COMPARED_PAGES = 50  # the last ones of the list, as many as automatic capture remembers
_WHOLE_PICTURE = ((0, 0), (1, 0), (1, 1), (0, 1))


def store_path(output: Path) -> Path:
    """Give the file that holds the pages of `output` until the scan is finished."""
    return output.with_name(f"{output.name}.pages")


def small_jpeg(pixels: np.ndarray, long_px: int = PREVIEW_PX) -> bytes:
    """Encode a picture for the screen, with at most `long_px` on its longer side."""
    if (zoom := long_px / max(pixels.shape[:2])) < 1:
        size = max(1, round(pixels.shape[1] * zoom)), max(1, round(len(pixels) * zoom))
        pixels = cv2.resize(pixels, size, interpolation=cv2.INTER_AREA)
    return cv2.imencode(".jpg", pixels, (cv2.IMWRITE_JPEG_QUALITY, _PREVIEW_QUALITY))[1].tobytes()


def decode(jpeg: bytes) -> np.ndarray:
    """Decode a stored picture, as grey or BGR."""
    if (pixels := cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_UNCHANGED)) is None:
        raise InputError("a stored picture is damaged; delete that page, or take it again")
    return pixels


def _side_by_side(pages: Sequence[ScannedPage]) -> np.ndarray:
    rows = max(len(page.pixels) for page in pages)
    white = (255, 255, 255)
    padded = [
        cv2.copyMakeBorder(page.pixels, 0, rows - len(page.pixels), 0, 0, cv2.BORDER_CONSTANT, value=white)
        for page in pages
    ]
    return np.hstack(padded)


class Review:
    """The pages of one PDF. Any thread may edit them, and one thread, which owns the reader, calls `make_next`.

    Parameters
    ----------
    output : Path
        The PDF. The pages of an earlier run for the same file are taken up.
    say : callable
        Is told of each page that is made, and of each failure.
    """

    def __init__(self, reader: Reader, settings: ScanSettings, output: Path, say: Callable[[object], None]) -> None:
        self.output, self._reader, self._settings, self._say = output, reader, settings, say
        look = replace(settings, paper="auto", web=None)
        self.store = PageStore(store_path(output), repr((look, reader.settings)))
        self.changed = threading.Event()  # set when there may be a page to make
        self._texts: dict[tuple[int, int], Page] = {}  # readings that came with a picture, by its id and revision
        self._words: dict[int, WordPairs] = {}
        self._writing = threading.Lock()

    @property
    def is_ready(self) -> bool:
        """Tell whether every page is up to date."""
        return all(entry.is_ready for entry in self.store.entries)

    def put(self, capture: Capture, id: int | None = None, digest: str = "") -> Entry:
        """Add a picture, or take it in place of capture `id`. It is on disk on return."""
        encoded, jpeg = cv2.imencode(".jpg", capture.pixels, (cv2.IMWRITE_JPEG_QUALITY, _STORED_QUALITY))
        if not encoded:
            raise InputError("the picture is too large to keep")
        preview = small_jpeg(capture.pixels)
        with self.store.lock:
            entry = self.store.entry(self.store.put(jpeg.tobytes(), preview, capture.dpi, id, digest))
            if capture.text:
                self._texts[entry.id, entry.revision] = capture.text
        self.changed.set()
        return entry

    def rotate(self, id: int) -> None:
        """Turn a capture's pages clockwise by a quarter."""
        with self.store.lock:
            entry, preview = self.store.entry(id), cv2.rotate(decode(self.store.preview(id)), cv2.ROTATE_90_CLOCKWISE)
            self.store.edit(id, entry.corners, (entry.rotation + 90) % 360, small_jpeg(preview))
        self.changed.set()

    def corners(self, id: int) -> list[list[float]]:
        """Give the chosen corners, or those found, or else the picture's own, as shares of its width and height."""
        pixels = decode(self.store.picture(id)[0])
        corners = self.store.entry(id).corners or find_corners(pixels)
        return np.clip(np.divide(corners, pixels.shape[1::-1]) if corners else _WHOLE_PICTURE, 0, 1).tolist()

    def set_corners(self, id: int, shares: object) -> None:
        """Cut a page out along four corners, as shares of the picture's size, or with None find its outline again."""
        corners: Corners | None = None
        with self.store.lock:
            if shares is not None:
                height, width = decode(self.store.picture(id)[0]).shape[:2]
                try:
                    a, b, c, d = ((x * float(width), y * float(height)) for x, y in shares)  # type: ignore[attr-defined]
                except (TypeError, ValueError, OverflowError):
                    raise InputError("a page's corners must be four (x, y) points") from None
                checked_corners(corners := (a, b, c, d), max(width, height))
            self.store.edit(id, corners, self.store.entry(id).rotation)
        self.changed.set()

    def make_next(self) -> bool:
        """Make the pages of the first capture that is not ready. Return False if there is none."""
        with self.store.lock:
            if (entry := next((entry for entry in self.store.entries if not entry.is_ready), None)) is None:
                return False
            (jpeg, dpi), text = self.store.picture(entry.id), self._texts.pop((entry.id, entry.revision), None)
            number = 1 + sum(max(1, other.pages) for other in self.store.entries[: self.store.entries.index(entry)])
        pixels = np.full((8, 8), 255, np.uint8)
        try:
            pixels = decode(jpeg)
            capture = Capture(pixels, entry.corners, entry.rotation, dpi, text)
            pages = render_capture(self._reader, capture, self._settings)
        except Exception as error:  # even our own bug must cost neither this picture nor the others
            self._say(f"page {number} could not be scanned, and is kept without text: {error}")
            pixels = np.ascontiguousarray(np.rot90(pixels, -entry.rotation // 90))
            pages = [ScannedPage(pixels, Page((), pixels.shape[1], len(pixels)))]
        sheets = [encode_page(page, self._settings.quality) for page in pages]
        self.store.set_result(entry, sheets, small_jpeg(_side_by_side(pages)))
        self._words.pop(entry.id, None)
        self._say(f"page {number}: {sum(len(page.text.text.split()) for page in pages)} words")
        return True

    def holds(self, text: Page) -> bool:
        """Tell whether the page with this text is among the last ones of the list."""
        words = WordPairs.of(text)
        for entry in reversed(self.store.entries[-_COMPARED_PAGES:]):
            if entry.id not in self._words:
                lines = tuple(line for sheet in self.store.sheets(entry.id) for line in sheet.page.lines)
                self._words[entry.id] = WordPairs.of(Page(lines))
            if self._words[entry.id].sure and same_page(self._words[entry.id], words, tracked=False):
                return True
        return False

    def write_pdf(self) -> int:
        """Write the PDF, whole or not at all, and return its number of pages. Every page must be ready."""
        with self._writing:
            if not (entries := self.store.entries):
                raise InputError("there are no pages yet")
            with atomic_output(self.output) as file:
                file.writelines(scan_pdf_chunks(self._sheets(entries), self._settings.paper))
            self.claim_output()
        return sum(entry.pages for entry in entries)

    def claim_output(self) -> None:
        """Note that the file now at the PDF's path may be replaced by a later run."""
        self.store.set_note("output", self._output_fingerprint())

    def owns_output(self) -> bool:
        """Tell whether the file at the PDF's path is the one that an earlier run left there."""
        return self.store.note("output") == self._output_fingerprint()

    def _output_fingerprint(self) -> str:
        if not os.path.exists(self.output):
            return ""
        return f"{(stat := self.output.stat()).st_size} {stat.st_mtime_ns}"

    def _sheets(self, entries: Sequence[Entry]) -> Iterator[Sheet]:
        for entry in entries:
            if not (sheets := self.store.sheets(entry.id)):
                self.changed.set()
                raise Error("a page is still being made; try again in a moment")
            yield from sheets
