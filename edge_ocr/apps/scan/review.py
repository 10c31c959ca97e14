"""A scan under review: the user's edits of its captures, and the making of their pages."""

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from edge_ocr.apps.scan.corners import Corners, checked_corners, find_corners
from edge_ocr.apps.scan.page_identity import REMEMBERED_PAGES, WordPairs, same_page
from edge_ocr.apps.scan.page_store import Entry, PageStore
from edge_ocr.apps.scan.pdf_writer import encode_page, likeliest_paper, scan_pdf_chunks
from edge_ocr.apps.scan.render import Capture, ScannedPage, render_capture
from edge_ocr.common.errors import Error, InputError
from edge_ocr.common.results import Page
from edge_ocr.export.sheet import Sheet
from edge_ocr.reader import Reader
from edge_ocr.settings.scan import ScanSettings

PREVIEW_PX = 1600  # the longer side of a picture on the page
_STORED_QUALITY, _PREVIEW_QUALITY = 95, 80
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
    """The pages of the current document. Any thread may edit them; the one that owns the reader calls `make_next`.

    Parameters
    ----------
    path : Path
        The file that holds the pages. Those that an earlier run left in it are taken up.
    say : callable
        Is told of each page that is made, and of each failure.
    """

    def __init__(self, reader: Reader, settings: ScanSettings, path: Path, say: Callable[[object], None]) -> None:
        self._reader, self._settings, self._say = reader, settings, say
        look = replace(settings, paper="auto", web=None, output_dir=None)
        self.store = PageStore(path, repr((look, reader.settings)))
        self.changed = threading.Event()  # set when there may be a page to make
        self._texts: dict[tuple[int, int], Page] = {}  # readings that came with a picture, by its id and revision
        self._words: dict[int, WordPairs] = {}  # of each capture that has been compared, by its id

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

    def rotate(self, id: int, rotation: int | None = None) -> None:
        """Set a capture's rotation in degrees clockwise, or turn it by one more quarter."""
        with self.store.lock:
            entry = self.store.entry(id)
            rotation = (entry.rotation + 90 if rotation is None else rotation) % 360
            preview = np.rot90(decode(self.store.preview(id)), (entry.rotation - rotation) // 90)
            self._edit(replace(entry, rotation=rotation), small_jpeg(np.ascontiguousarray(preview)))

    def set_original(self, id: int, is_original: bool) -> None:
        """Choose between a capture's picture as it was taken and its cleaned page."""
        with self.store.lock:
            self._edit(replace(self.store.entry(id), is_original=is_original))

    def _edit(self, edited: Entry, preview: bytes | None = None) -> None:
        if edited != self.store.entry(edited.id):  # a request that is sent again changes nothing
            self.store.edit(edited, preview)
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
            self._edit(replace(self.store.entry(id), corners=corners))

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
            capture = Capture(pixels, entry.corners, entry.rotation, dpi, text, entry.is_original)
            pages = render_capture(self._reader, capture, self._settings)
        except Exception as error:  # a bug in the clean-up must not lose this picture or the others
            self._say(f"page {number} could not be scanned, and is kept without text: {error}")
            pixels = np.ascontiguousarray(np.rot90(pixels, -entry.rotation // 90))
            pages = [ScannedPage(pixels, Page((), pixels.shape[1], len(pixels)))]
        sheets = [encode_page(page, self._settings.quality, in_layers=not entry.is_original) for page in pages]
        self.store.set_result(entry, sheets, small_jpeg(_side_by_side(pages)))
        self._words.pop(entry.id, None)
        self._say(f"page {number}: {sum(len(page.text.text.split()) for page in pages)} words")
        return True

    def words(self, id: int) -> WordPairs:
        """Return the words on the pages that were last made from a capture."""
        if id not in self._words:
            lines = tuple(line for sheet in self.store.sheets(id) for line in sheet.page.lines)
            self._words[id] = WordPairs.of(Page(lines))
        return self._words[id]

    def recent(self) -> tuple[Entry, ...]:
        """Return the captures that a page in view is compared with.

        Until a new document has a page they are those of the last one, which may still lie under the camera.
        """
        return (self.store.entries or self.store.saved)[-REMEMBERED_PAGES:]

    def find_page(self, text: Page) -> Entry | None:
        """Return the recent capture that shows the page with this text, if there is one."""
        words, recent = WordPairs.of(text), self.recent()
        self._words = {entry.id: self.words(entry.id) for entry in recent}  # a scan may run for months
        return next((e for e in reversed(recent) if same_page(self.words(e.id), words, tracked=False)), None)

    def pdf_chunks(self, entries: Sequence[Entry]) -> Iterator[bytes]:
        """Yield the PDF of some captures, all of which must be ready."""
        if not entries:
            raise InputError("there are no pages yet")
        return scan_pdf_chunks(self._sheets(entries), self._settings.paper, likeliest_paper(self._sheets(entries)))

    def _sheets(self, entries: Sequence[Entry]) -> Iterator[Sheet]:
        for entry in entries:
            if not (sheets := self.store.sheets(entry.id)):
                self.changed.set()
                raise Error("a page is still being made; try again in a moment")
            yield from sheets
