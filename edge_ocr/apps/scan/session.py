"""The work of `scan --web`: pictures from the sources into a review, while a user looks on and edits it."""

import hashlib
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from edge_ocr.apps.batch.inputs import Input
from edge_ocr.apps.scan.auto_capture import AutoCapture, CaptureEvent, legible_characters
from edge_ocr.apps.scan.page_identity import WordPairs, same_page
from edge_ocr.apps.scan.page_store import Entry
from edge_ocr.apps.scan.render import Capture
from edge_ocr.apps.scan.review import Review
from edge_ocr.apps.scan.viewfinder import Viewfinder
from edge_ocr.capture.browser import BrowserSource
from edge_ocr.capture.frames import Frame, Source
from edge_ocr.capture.pictures import DocumentPage, load_picture, open_document
from edge_ocr.common.errors import Error, InputError
from edge_ocr.common.results import Page
from edge_ocr.export.pdf_image import KEPT_PIXELS
from edge_ocr.reader import Reader

_POLL_S = 0.2  # how long a wait may delay `stop`
_HOLD_S = 1.5  # for which one request holds automatic capture back
_MIN_PHOTO_SHARE = 0.95  # of a frame's legible characters, that a photo must show to replace it


def as_capture(page: DocumentPage) -> Capture:
    """Decode a photo, or a page of a document, at the size that a scan keeps."""
    picture = load_picture(page, min_pixels=KEPT_PIXELS)
    return Capture(picture.pixels, dpi=picture.dpi and picture.dpi * picture.pixels.shape[1] / picture.width)


@dataclass(slots=True)
class _Taken:
    """A page that automatic capture gave: its entry as that left it, and the text of its best picture."""

    entry: Entry
    text: Page
    has_photo: bool = False


class Session:
    """Scans sources into `review`. One thread runs the `scan_` methods and `wait`, and a server's may use the rest.

    Attributes
    ----------
    source : Source, optional
        The camera or the video that is being scanned.
    automatic : bool
        Whether a camera's pages are taken without a tap.
    phase : str
        What automatic capture is doing: a value of `Phase`, or empty.
    wanted_photo : int, optional
        The capture just made from a browser's frame, of which the browser should send a photo at its full resolution.
    problem : str
        The last failure.
    """

    def __init__(self, reader: Reader, review: Review, say: Callable[[object], None]) -> None:
        self.review, self._reader, self._say = review, reader, say
        self.viewfinder, self.stop = Viewfinder(), threading.Event()
        self.source: Source | None = None
        self.automatic, self.phase, self.problem, self.failures = True, "", "", 0
        self.is_importing, self.is_finished = True, False
        self.wanted_photo: int | None = None
        self._held_until = 0.0
        self._imported_before = review.store.imported()
        self._taken: dict[int, _Taken] = {}  # by the index that automatic capture gave
        self._photos: deque[tuple[int, Capture]] = deque(maxlen=2)

    def fail(self, error: Error | str) -> None:
        """Report a failure and count it."""
        self.failures, self.problem = self.failures + 1, str(error)
        self._say(error)

    def hold(self) -> None:
        """Hold automatic capture back for a moment, as while a page is retaken."""
        self._held_until = time.monotonic() + _HOLD_S

    def take(self, id: int | None = None) -> None:
        """Add the frame in view as a page, or take it in place of capture `id`."""
        if (frame := self.viewfinder.frame) is None:
            raise InputError("the camera has no picture")
        self.review.put(Capture(frame.pixels), id)

    def offer_photo(self, id: int, photo: Capture) -> None:
        """Take the answer to `wanted_photo`. It replaces the frame if it proves to show the same page as well."""
        self._photos.append((id, photo))

    def scan_files(self, inputs: Iterable[Input]) -> None:
        """Keep every photo, and every page of a PDF or a TIFF, that an earlier run did not."""
        for item in inputs:
            try:
                with open_document(item.source, name=item.name) as document:
                    for page in document:
                        if self.stop.is_set():
                            return
                        self._import(page)
            except Error as error:
                self.fail(error)

    def _import(self, page: DocumentPage) -> None:
        try:
            capture = as_capture(page)
            if (digest := _digest(capture.pixels)) not in self._imported_before:
                self.review.put(capture, digest=digest)
        except Error as error:
            self.fail(error)
        self.make_pages()

    def scan_frames(self, source: Source) -> None:
        """Keep each page that is held still before a camera or in a video, until the source ends."""
        self.source, self._taken = source, {}
        try:
            if source.live:
                with self.viewfinder.following(source, self._say):
                    self._scan_camera()
            else:
                self._scan_video(source)
        finally:
            self.source, self.phase = None, ""
            self.viewfinder.show(None)

    def wait(self) -> None:
        """Make the pages that the user edits until `stop` is set."""
        self.is_importing = False
        while not self.stop.is_set():
            self.review.changed.wait(_POLL_S)
            self.make_pages()

    def make_pages(self) -> None:
        """Weigh the photos that wait, and make every page that is not ready."""
        self.review.changed.clear()
        try:
            while not self.stop.is_set() and (self._weigh_photo() or self.review.make_next()):
                pass
        except Error as error:  # a full disk: the pages that are stored can still be deleted or downloaded
            if str(error) != self.problem:
                self.fail(error)
            self.stop.wait(1.0)

    def _scan_video(self, source: Source) -> None:
        auto = AutoCapture(self._reader, live=False)
        while not (source.ended or self.stop.is_set()):
            if isinstance(item := source.read(_POLL_S), Frame):
                self.viewfinder.show(item)
                self._keep(auto.feed(item))
            elif item is not None:
                self.fail(item.message)
            self.make_pages()
        if source.ended:
            self._keep(auto.finish())

    def _scan_camera(self) -> None:
        auto, last = AutoCapture(self._reader, live=True), None
        self.is_importing = False
        while not self.stop.is_set():
            self.viewfinder.check()
            self.make_pages()
            for index in [index for index, taken in self._taken.items() if not self.review.store.find(taken.entry.id)]:
                auto.forget(index)
                del self._taken[index]
            if frame := self.viewfinder.next_frame(last, _POLL_S):
                last, is_on = frame, self.automatic and time.monotonic() > self._held_until
                if is_on:
                    self._keep(auto.feed(frame))
                self.phase = auto.phase.value if is_on else ""

    def _keep(self, events: Iterable[CaptureEvent]) -> None:
        for event in events:
            try:
                self._keep_one(event)
            except Error as error:
                self.fail(error)

    def _keep_one(self, event: CaptureEvent) -> None:
        capture, text, taken = event.capture, event.capture.text or Page(), self._taken.get(event.index)
        is_live = self.source is not None and self.source.live
        digest = "" if is_live else _digest(capture.pixels)
        if digest in self._imported_before:
            self._taken[event.index] = _Taken(Entry(self._imported_before[digest], -1, None, 0, 0, 0, True), text)
            return
        if taken is None:
            self.make_pages()  # so that a page that was tapped a moment ago has its words
            if is_live and self.review.holds(text):
                return
            taken = self._taken[event.index] = _Taken(self.review.put(capture, digest=digest), text)
        elif not (self._is_untouched(taken) and (taken.has_photo or self._replace(taken, capture, digest))):
            return
        if isinstance(self.source, BrowserSource):
            self.wanted_photo = taken.entry.id

    def _is_untouched(self, taken: _Taken) -> bool:
        """Tell whether the user has left a page as it was taken, so that a better view may replace it."""
        now = self.review.store.find(taken.entry.id)
        return now is not None and now.revision == taken.entry.revision

    def _replace(self, taken: _Taken, capture: Capture, digest: str = "") -> bool:
        with self.review.store.lock:
            if not self._is_untouched(taken):
                return False
            taken.entry, taken.text = self.review.put(capture, taken.entry.id, digest), capture.text or Page()
        return True

    def _weigh_photo(self) -> bool:
        """Put a photo that waits in place of its frame, unless the phone had moved on. Return False if none waits."""
        if not self._photos:
            return False
        id, photo = self._photos.popleft()
        for taken in (taken for taken in self._taken.values() if taken.entry.id == id):
            text = self._reader.read(photo.pixels)
            is_clear = legible_characters(text) >= _MIN_PHOTO_SHARE * legible_characters(taken.text)
            if is_clear and same_page(WordPairs.of(taken.text), WordPairs.of(text), tracked=True):
                taken.has_photo = self._replace(taken, Capture(photo.pixels, text=text))
        return True


def _digest(pixels: np.ndarray) -> str:
    return hashlib.sha256(np.ascontiguousarray(pixels).data).hexdigest()
