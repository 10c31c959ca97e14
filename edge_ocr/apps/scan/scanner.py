"""Photos, documents and frames into one PDF."""

import threading
from collections.abc import Callable, Iterable

from edge_ocr.apps.batch.inputs import Input
from edge_ocr.apps.scan.auto_capture import AutoCapture, CaptureEvent
from edge_ocr.apps.scan.files import as_capture, file_pages
from edge_ocr.apps.scan.pdf_writer import IncrementalPdf, encode_page
from edge_ocr.apps.scan.render import ScannedPage, render_capture
from edge_ocr.capture.frames import Frame, Source
from edge_ocr.capture.pictures.picture import MAX_PAGES
from edge_ocr.common.errors import Error, InputError
from edge_ocr.reader import Reader
from edge_ocr.settings.scan import ScanSettings

_POLL_S = 0.2  # how long a wait for a frame may delay `stop`


class Scanner:
    """Scans sources into `pdf`, and reports each page and failure to `say`. Setting `stop` ends it after a page."""

    def __init__(
        self, reader: Reader, settings: ScanSettings, pdf: IncrementalPdf, say: Callable[[object], None]
    ) -> None:
        self._reader, self._settings, self._pdf, self._say = reader, settings, pdf, say
        self.stop = threading.Event()
        self.failures = 0

    def fail(self, error: Error | str) -> None:
        """Report a failure and count it."""
        self.failures += 1
        self._say(error)

    def scan_files(self, inputs: Iterable[Input]) -> None:
        """Keep every photo, and every page of a PDF or a TIFF."""
        for page in file_pages(inputs, self.stop, self.fail):
            try:
                # The reader decodes the page at the size that suits its letters, so the text is the same as `read`'s.
                pages = render_capture(self._reader, as_capture(page, self._reader.read(page)), self._settings)
            except Error as error:
                self.fail(error)
            except Exception as error:  # a bug that one photo triggers must not lose the others
                self.fail(f"{page.name}: could not be scanned: {type(error).__name__}: {error}")
            else:
                self._keep(pages, page.name)
                del pages  # or two pages' pixels would be in memory at once

    def scan_frames(self, source: Source) -> None:
        """Keep each page that is held still before a camera or in a video, until the source ends."""
        auto, first = AutoCapture(self._reader, live=source.live), self._pdf.capture_count

        def keep(events: Iterable[CaptureEvent]) -> None:
            for event in events:
                pages = render_capture(self._reader, event.capture, self._settings)
                self._keep(pages, f"{source.name} at {event.time_s:.1f} s", first + event.index)

        try:
            while not (source.ended or self.stop.is_set()):
                item = source.read(_POLL_S)
                if isinstance(item, Frame):
                    before = auto.page_in_view
                    keep(auto.feed(item))
                    if source.live and (shown := auto.page_in_view) and shown != before and not shown[1]:
                        self._say(f"already taken as page {self._pdf.page_number(first + shown[0])}")
                elif item is not None:
                    (self.fail if item.state == "skipped" else self._say)(item.message)
        except InputError as error:
            self.fail(error)
        keep(auto.finish())
        if self._pdf.capture_count == first:
            self.fail(f"{source.name}: no page with text was held still in view")

    def _keep(self, pages: list[ScannedPage], origin: str, index: int | None = None) -> None:
        if len(self._pdf) >= MAX_PAGES:
            raise Error(f"too many pages; the limit is {MAX_PAGES}")
        again = index is not None and index < self._pdf.capture_count
        numbers = self._pdf.put([encode_page(page, self._settings.quality) for page in pages], index)
        for number, page in zip(numbers, pages, strict=True):
            lines = page.text.lines
            text = f'{len(page.text.text.split())} words, "{lines[0].text[:40]}"' if lines else "no text"
            self._say(f"page {number}{' replaced by a better view' if again else ''}: {origin}: {text}")
