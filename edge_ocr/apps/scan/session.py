"""The main loop of `scan --web`, which feeds pictures from the sources into a review while the user edits it."""

import hashlib
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from edge_ocr.apps.batch.inputs import Input
from edge_ocr.apps.scan.auto_capture import AutoCapture, CaptureEvent, CapturePhase
from edge_ocr.apps.scan.files import as_capture, file_pages
from edge_ocr.apps.scan.page_identity import WordPairs, same_page, shows_as_much, shows_most
from edge_ocr.apps.scan.page_store import Entry
from edge_ocr.apps.scan.render import Capture
from edge_ocr.apps.scan.review import Review
from edge_ocr.apps.scan.viewfinder import Viewfinder
from edge_ocr.capture.browser import BrowserSource
from edge_ocr.capture.frames import Frame, Source
from edge_ocr.common.errors import Error, InputError
from edge_ocr.common.results import Page
from edge_ocr.reader import Reader

_POLL_S = 0.2  # how long a wait may delay `stop`
_SHOWN_PROBLEMS = 50
_HOLD_S = 1.5  # how long one call of `hold` pauses automatic capture


@dataclass(slots=True)
class _Taken:
    """A page that automatic capture has recognised, with its entry at that time and the text of its best picture.

    `is_own` is set if automatic capture added the page, which a better view may then replace. `has_photo` is set once
    the browser's full-resolution photo has replaced the frame.
    """

    entry: Entry
    text: Page
    is_own: bool = True
    has_photo: bool = False


@dataclass(frozen=True, slots=True)
class Sight:
    """The state of automatic capture, which the page shows under the camera's picture.

    `phase` is "" while automatic capture is off, and otherwise a `CapturePhase` value, "known" or "not_kept". With
    "captured" the page in view has just been stored as capture `id`, with "known" it had been stored before, and with
    "not_kept" it was deleted or could not be stored.
    """

    phase: str = ""
    id: int | None = None


class Session:
    """Scans sources into `review`. One thread runs the `scan_` methods and `wait`, and a server's may use the rest.

    Attributes
    ----------
    source : Source, optional
        The camera or the video that is being scanned.
    automatic : bool
        Whether a camera's pages are taken without a tap.
    sight : Sight
        The state of automatic capture.
    wanted_photo : int, optional
        The capture just made from a browser's frame, of which the browser should send a photo at its full resolution.
    problems : deque of str
        The last failures, of which there have been `failures` in all.
    """

    def __init__(self, reader: Reader, review: Review, say: Callable[[object], None]) -> None:
        self.review, self._reader, self._say = review, reader, say
        self.viewfinder, self.stop = Viewfinder(), threading.Event()
        self.source: Source | None = None
        self.automatic, self.sight, self.failures = True, Sight(), 0
        self.problems: deque[str] = deque(maxlen=_SHOWN_PROBLEMS)
        self.is_importing, self.is_finished = True, False
        self.wanted_photo: int | None = None
        self._held_until = 0.0
        self._imported_before = review.store.imported()
        self._taken: dict[int, _Taken] = {}  # by the index that automatic capture gave
        self._photos: deque[tuple[int, Capture]] = deque(maxlen=2)
        self._taps: deque[tuple[int, int]] = deque()  # a tapped capture's id, and the last that its user had seen

    def fail(self, error: Error | str) -> None:
        """Report a failure and count it."""
        self.problems.append(str(error))
        self.failures += 1
        self._say(error)

    def hold(self) -> None:
        """Pause automatic capture for a moment. The page keeps calling this while the user retakes a page."""
        self._held_until = time.monotonic() + _HOLD_S

    def has_shot(self, shot: str) -> bool:
        """Tell whether the shot with this name has been taken, even if its page has been deleted or saved since."""
        return self.review.store.has_imported(f"shot {shot}")

    def take(self, photo: Capture | None, id: int | None = None, shot: str = "", seen: int | None = None) -> None:
        """Add a page at the user's request. It is on disk on return.

        Parameters
        ----------
        photo : Capture, optional
            Without one, the frame in view is taken.
        id : int, optional
            The capture that it is to replace.
        shot : str, optional
            A name that the sender chose. A shot that arrives again under the same name is ignored.
        seen : int, optional
            For a tap on the shutter, the highest id that the user had seen. If automatic capture has taken the same
            page since then, this picture stands for both.
        """
        if photo is None:
            if (frame := self.viewfinder.frame) is None:
                raise InputError("the camera has no picture")
            photo = Capture(frame.pixels)
        with self.review.store.lock:
            if not self.has_shot(shot):
                entry = self.review.put(photo, id, shot and f"shot {shot}")
                if seen is not None and id is None:
                    self._taps.append((entry.id, seen))

    def offer_photo(self, id: int, photo: Capture) -> None:
        """Queue the photo that `wanted_photo` asked for. It replaces the frame if it shows all of the same page."""
        self._photos.append((id, photo))

    def scan_files(self, inputs: Iterable[Input]) -> None:
        """Keep every photo, and every page of a PDF or a TIFF, that an earlier run did not."""
        for page in file_pages(inputs, self.stop, self.fail):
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
            self.source, self.sight = None, Sight()
            self.viewfinder.show(None)

    def wait(self) -> None:
        """Make the pages that the user edits until `stop` is set."""
        self.is_importing = False
        while not self.stop.is_set():
            self.review.changed.wait(_POLL_S)
            self.make_pages()

    def make_pages(self) -> None:
        """Check the queued photos, render every page that is not up to date, and merge duplicate taps."""
        self.review.changed.clear()
        try:
            while not self.stop.is_set() and (self._check_photo() or self.review.make_next() or self._merge_tap()):
                pass
        except Error as error:  # a full disk: the pages that are stored can still be deleted or downloaded
            if str(error) not in self.problems:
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
            frame = self.viewfinder.next_frame(last, _POLL_S)
            self.follow_camera(auto, frame)
            last = frame or last

    def follow_camera(self, auto: AutoCapture, frame: Frame | None) -> None:
        """Do one round of a camera's work: catch up with the user's edits, and then look at a new frame, if any."""
        self.make_pages()
        self._forget_changed(auto)
        if frame and self.automatic and time.monotonic() > self._held_until:
            self._keep(auto.feed(frame))
            self.sight = self._sight(auto)
        elif frame:
            self.sight = Sight()

    def _forget_changed(self, auto: AutoCapture) -> None:
        """Make automatic capture look afresh at the pages that the user has deleted, retaken or edited."""
        revisions = {entry.id: entry.revision for entry in self.review.store.entries or self.review.store.saved}
        for index, taken in list(self._taken.items()):
            if revisions.get(taken.entry.id) != taken.entry.revision:
                # A page that is deleted while it lies under the device's own camera must not come straight back.
                stays_away = taken.entry.id not in revisions and not isinstance(self.source, BrowserSource)
                auto.forget(index, even_in_view=not stays_away)
                del self._taken[index]
                self.sight = Sight(CapturePhase.SEARCHING.value)

    def _sight(self, auto: AutoCapture) -> Sight:
        if auto.page_in_view is None:
            return Sight(auto.phase.value)
        index, is_new = auto.page_in_view
        if (taken := self._taken.get(index)) is None:
            auto.forget(index)  # it may have failed to be stored, so the next showing tries again
            return Sight("not_kept")
        return Sight(CapturePhase.CAPTURED.value if is_new and taken.is_own else "known", taken.entry.id)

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
            earlier = Entry(self._imported_before[digest], 0, None, 0, 0, 0, True)
            self._taken[event.index] = _Taken(earlier, text, is_own=False)
            return
        if taken is None:
            self.make_pages()  # so that a page that was tapped a moment ago has its words
            if is_live and (known := self.review.find_page(text)):
                self._taken[event.index] = _Taken(known, text, is_own=False)
                return
            taken = self._taken[event.index] = _Taken(self.review.put(capture, digest=digest), text)
        elif not (self._is_untouched(taken) and (taken.has_photo or self._replace(taken, capture, digest))):
            return
        if isinstance(self.source, BrowserSource):
            self.wanted_photo = taken.entry.id

    def _is_untouched(self, taken: _Taken) -> bool:
        """Tell whether the user has left a page as it was taken, so that a better view may replace it."""
        now = self.review.store.find(taken.entry.id)
        return taken.is_own and now is not None and now.revision == taken.entry.revision

    def _replace(self, taken: _Taken, capture: Capture, digest: str = "") -> bool:
        with self.review.store.lock:
            if not self._is_untouched(taken):
                return False
            taken.entry, taken.text = self.review.put(capture, taken.entry.id, digest), capture.text or Page()
        return True

    def _check_photo(self) -> bool:
        """Replace a frame by its queued photo, if that shows the same page. Return False if the queue is empty."""
        if not self._photos:
            return False
        id, photo = self._photos.popleft()
        for taken in (taken for taken in self._taken.values() if taken.entry.id == id):
            text = self._reader.read(photo.pixels)
            old, new = WordPairs.of(taken.text), WordPairs.of(text)
            if same_page(old, new, tracked=True) and shows_as_much(new, old):
                taken.has_photo = self._replace(taken, Capture(photo.pixels, text=text))
        return True

    def _merge_tap(self) -> bool:
        """Keep one copy of a page that a tap and automatic capture both took. Return False if no tap is queued."""
        with self.review.store.lock:
            if not self._taps:
                return False
            if not self.review.is_ready:  # the tap has only just come, and has no words yet
                return True
            id, seen = self._taps.popleft()
            for taken in self._taken.values() if self.review.store.find(id) else ():
                if taken.entry.id > seen and self._is_untouched(taken):
                    automatic, tapped = self.review.words(taken.entry.id), self.review.words(id)
                    if same_page(automatic, tapped, tracked=False):
                        # The user's own picture is preferred, unless it plainly shows less.
                        taken.is_own = not shows_most(tapped, automatic)
                        kept, dropped = (taken.entry.id, id) if taken.is_own else (id, taken.entry.id)
                        taken.entry = self.review.store.merge(kept, dropped)
                        break
        return True


def _digest(pixels: np.ndarray) -> str:
    return hashlib.sha256(np.ascontiguousarray(pixels).data).hexdigest()
