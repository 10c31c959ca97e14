"""From frames of turning pages to the one best view of each. No I/O and no clock: time is the frames' own."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

from edge_ocr.apps.scan.hands import cover_of
from edge_ocr.apps.scan.likeness import Wording, same_page
from edge_ocr.apps.scan.paper import Paper, find_paper
from edge_ocr.apps.scan.steadiness import Glance, glance_at, is_steady
from edge_ocr.apps.scan.view import View, read_lines
from edge_ocr.capture.frames import Frame
from edge_ocr.reader import Reader

_GLANCE_S = 0.06
# The sharpest frame of each such period is read: sooner while a page is new, later once it has been taken.
_LOOK_S, _LATER_LOOK_S = 0.25, 0.7
_MIN_LETTERS = 6
_HAND_WAIT_S = 2.0  # not for ever: the hand may be what holds the book open
# How much better a view must be to replace a page at once, and when the page is turned.
_MUCH_BETTER, _BETTER = 1.3, 1.005
REMEMBERED = 50


@dataclass(frozen=True, slots=True, eq=False)
class _Look:
    view: View
    paper: Paper
    wording: Wording
    merit: float
    has_hand: bool
    time_s: float


@dataclass(slots=True, eq=False)
class _Page:
    """`wording` and `merit` are those of its best look so far, which is `waiting` until it is taken."""

    wording: Wording
    merit: float
    waiting: _Look | None
    first_s: float
    looks: int = 1
    number: int | None = None
    taken_merit: float = 0.0


@dataclass(frozen=True, slots=True, eq=False)
class Take:
    """A view to keep. `number` counts pages from 0; one that has come before asks for that page to be replaced."""

    number: int
    view: View
    paper: Paper
    time_s: float


class PageTurns:
    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._last: Glance | None = None
        self._sharpest: Glance | None = None
        self._last_read: Glance | None = None
        self._period_began_s = 0.0
        self._disturbed = False
        self._page: _Page | None = None
        self._taken: deque[_Page] = deque(maxlen=REMEMBERED)
        self._count = 0

    def feed(self, frame: Frame) -> Iterator[Take]:
        if self._last and frame.time_s - self._last.frame.time_s < _GLANCE_S:
            return
        before, now = self._last, glance_at(frame)
        self._last = now
        if before and not is_steady(before, now):
            if self._sharpest and self._page and self._page.number is None and self._page.looks < 2:
                yield from self._look(frame.time_s)  # the last chance for a page that was shown only briefly
            self._sharpest, self._disturbed = None, True
            return
        if self._sharpest is None:
            self._period_began_s = before.frame.time_s if before else frame.time_s
        if self._sharpest is None or now.sharpness > self._sharpest.sharpness:
            self._sharpest = now
        settled = self._page and self._page.number is not None and not self._disturbed
        if frame.time_s - self._period_began_s >= (_LATER_LOOK_S if settled else _LOOK_S):
            yield from self._look(frame.time_s)

    def finish(self) -> Iterator[Take]:
        if self._sharpest:
            yield from self._look(self._sharpest.frame.time_s)
        if self._page and not self._count:  # a clip too short for a second look
            self._page.looks += 1
        yield from self._leave()

    def _look(self, time_s: float) -> Iterator[Take]:
        glance, self._sharpest, last = self._sharpest, None, self._last_read
        assert glance is not None
        if last and glance.looks_like(last):
            if self._page:
                self._page.looks += 1
        else:
            self._last_read = glance
            if look := self._read(glance):
                yield from self._consider(look)
            else:
                yield from self._leave()
        self._disturbed = False
        if (page := self._page) and page.waiting and page.looks > 1:
            clear = not page.waiting.has_hand or time_s - page.first_s > _HAND_WAIT_S
            if clear and page.merit > _MUCH_BETTER * page.taken_merit:
                yield self._take(page, page.waiting)

    def _read(self, glance: Glance) -> _Look | None:
        view = View(glance.frame.pixels, read_lines(self._reader, glance.frame.pixels))
        letters, wording = sum(found.letters for found in view.lines), Wording.of(view.lines)
        if letters < _MIN_LETTERS or not wording.sure:
            return None
        paper = find_paper(view)
        cover = cover_of(view, paper)
        # Blur costs letters. Sharpness itself decides between views that read equally well.
        merit = letters * cover.worth * glance.sharpness**0.15
        return _Look(view, paper, wording, merit, cover.in_the_way, glance.frame.time_s)

    def _consider(self, look: _Look) -> Iterator[Take]:
        present = self._page
        # Pages already taken come before one that is not, so that a single misreading cannot pass for a new page.
        known = [present] if present and present.number is not None else []
        known += [page for page in reversed(self._taken) if page is not present]
        known += [present] if present and present.number is None else []
        matches = (
            p for p in known if same_page(p.wording, look.wording, disturbed=self._disturbed or p is not present)
        )
        if (page := next(matches, None)) and page is present:
            page.looks += 1
        else:
            yield from self._leave()
            page = self._page = page or _Page(look.wording, look.merit, look, look.time_s)
        if look.merit > page.merit and (page.number is None or page.wording.share_in(look.wording) > 0.6):
            page.wording, page.merit, page.waiting = look.wording, look.merit, look

    def _leave(self) -> Iterator[Take]:
        page, self._page = self._page, None
        if page and page.waiting and page.looks > 1 and page.merit > _BETTER * page.taken_merit:
            yield self._take(page, page.waiting)
        elif page:
            page.waiting = None

    def _take(self, page: _Page, look: _Look) -> Take:
        if page.number is None:
            page.number, self._count = self._count, self._count + 1
            self._taken.append(page)
        page.waiting, page.taken_merit = None, page.merit
        return Take(page.number, look.view, look.paper, look.time_s)
