"""Decide where and when to search for new lines."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from edge_ocr.common.ridge import Ridge
from edge_ocr.stream.change import ChangeDetector, unexplained_cells
from edge_ocr.stream.frames import StreamFrame, without_light
from edge_ocr.stream.geometry import CELL_PX, Box, area, cells_of, ends_of, room_px, union, window
from edge_ocr.stream.motion import then
from edge_ocr.stream.zones import DETECTOR_PX, Zone

# The view is searched, and each line is read, at least this often, whatever the pixels say.
_AUDIT_S = 10.0
# The pause between searches of a view that keeps changing.
SEARCH_S = 0.24
# A view is at rest once it has not changed for this long.
_REST_S = 0.09
# Work is in the units of schedule.py, at an effort of 1: what a frame is allowed, and what full searches earn in a
# second and may save up.
FRAME_WORK = 20.0
_FULL_WORK_PER_S, _FULL_WORK_SAVED = 5.0, 60.0
# The detector's full search works on about this many pixels, whatever the size of the picture.
_FULL_PIXELS = (300_000, 900_000)
_WORK_PER_PIXEL, _WORK_PER_CALL, _LEAST_FULL_WORK = 2.5e-5, 1.0, 8.0
# A quick search looks at no more than this share of them.
_QUICK_SHARE = 0.45
# The room that the detector needs around changed cells, and the most boxes that are searched one by one.
_CONTEXT_PX, _MAX_BOXES = 24, 2
# A line that ends within this many heights of a box's side may run on outside it.
_CLEAR = 1.2


@dataclass(frozen=True, slots=True)
class Search:
    """A box to search: for capitals from about `height_px` up or, if that is None, in full."""

    zone: Zone
    box: Box
    height_px: float | None

    def saw_exactly(self, ridge: Ridge, size: tuple[int, int]) -> bool:
        """Tell whether a line was seen at its own scale, and whole: clear of the sides that are not the frame's."""
        left, top, right, bottom = self.box
        right, bottom = (side if side < limit else math.inf for side, limit in zip((right, bottom), size, strict=True))
        clear_px = min(room_px(end, (left or -math.inf, top or -math.inf, right, bottom)) for end in ends_of(ridge))
        return self.height_px is None and (self.zone.region is not None or clear_px > _CLEAR * ridge.height_px)

    @property
    def suits_background(self) -> bool:
        """Whether the search is a full one that would hold up its frame, and the reader has a thread to spare."""
        return self.height_px is None and self.work > FRAME_WORK and self.zone.reader.settings.threads > 1

    @property
    def work(self) -> float:
        if self.height_px:
            return _WORK_PER_CALL + 1.1 * _WORK_PER_PIXEL * area(self.box) * (DETECTOR_PX / self.height_px) ** 2
        pixels = min(2.25 * area(self.box), float(np.clip(area(self.box), *_FULL_PIXELS)))
        return _LEAST_FULL_WORK + 1.2 * _WORK_PER_PIXEL * pixels


def _boxes(cells: np.ndarray, size: tuple[int, int]) -> list[Box]:
    """Cover the marked cells with a few boxes."""
    reach = 2 * (_CONTEXT_PX // CELL_PX) + 1
    marked = cv2.dilate(cells.view(np.uint8), np.ones((reach, 2 * reach - 1), np.uint8))
    stats = cv2.connectedComponentsWithStats(marked)[2][1:, :4] * CELL_PX
    boxes: list[Box] = [(x, y, x + width, y + height) for x, y, width, height in stats.tolist()]
    if boxes and (len(boxes) > 4 * _MAX_BOXES or sum(map(area, boxes)) > 0.6 * area(union(boxes))):
        boxes = [union(boxes)]
    while len(boxes) > _MAX_BOXES:
        pairs = [(a, b) for index, a in enumerate(boxes) for b in boxes[:index]]
        a, b = min(pairs, key=lambda pair: area(union(pair)) - area(pair[0]) - area(pair[1]))
        boxes = [box for box in boxes if box is not a and box is not b] + [union((a, b))]
    return [window(box, size) for box in boxes]


class SearchPlanner:
    """Plans searches of what changed, at the pace of a plain loop at most.

    A quick search for the larger letters follows every change. A full one follows when its work has been saved up.
    """

    def __init__(self, frame: StreamFrame, cells: tuple[int, ...], effort: float) -> None:
        self._effort, self._credit = effort, _FULL_WORK_SAVED
        self._known, self._compared_s = without_light(frame.level(1)), frame.time_s
        self._motion: np.ndarray | None = None
        # The cells that have not been searched since they changed: at all, and in full.
        self._fresh, self._owed = np.zeros(cells, bool), np.zeros(cells, bool)
        self._searched_s, self._audit_due_s, self._refresh = frame.time_s, frame.time_s, False
        # Lines that were last read before this time are due to be read again.
        self.audited_s = frame.time_s
        self._queue: list[Search] = []

    @property
    def has_queue(self) -> bool:
        """Whether searches are waiting for the next frame."""
        return bool(self._queue) or self._refresh

    def carry(self, motion: np.ndarray) -> None:
        self._motion = then(self._motion, motion)

    def request(self, box: Box) -> None:
        """Have a box searched, whether or not it changes."""
        self._fresh[cells_of(box)] = True

    def refresh(self) -> None:
        """Have every zone searched in full on the next frame."""
        self._refresh = True

    def skip(self, gap_s: float) -> None:
        """Count time that passed between two frames, and that the stream's clock left out."""
        self._audit_due_s -= gap_s

    def earn(self, step_s: float) -> None:
        self._credit = min(self._credit + _FULL_WORK_PER_S * step_s, _FULL_WORK_SAVED)

    def plan(self, frame: StreamFrame, zones: Sequence[Zone], change: ChangeDetector, lines: Iterable[Box]) -> None:
        """Queue the searches that are due. Changes within the boxes of `lines` are left to those lines."""
        now_s = frame.time_s
        if now_s >= self._audit_due_s:
            self.audited_s, self._audit_due_s, self._refresh = now_s, now_s + _AUDIT_S, True
        if self._refresh:
            self._queue = [Search(zone, window(zone.search_box(frame.size), frame.size), None) for zone in zones]
            self._refresh, self._searched_s = False, now_s
            self._compare(frame, change)
            self._fresh[:] = self._owed[:] = False
            return
        if self._queue or now_s - self._searched_s < SEARCH_S:
            return
        at_rest = now_s - change.last_change_s > _REST_S
        if change.last_change_s > self._compared_s:
            if not at_rest and now_s - self._compared_s < _REST_S:
                return
            # Motion also brings sharper frames, in which the detector sees more.
            self._owed |= self._motion is not None
            outside = np.ones(change.shape, bool)
            for box in lines:
                outside[cells_of(box)] = False
            is_news = change.cells_changed_since(self._compared_s, outside)
            if is_news and (changed := self._compare(frame, change)) is not None:
                self._fresh |= changed & outside
        self._owed |= self._fresh
        if self._owed.any():
            self._queue = self._affordable(frame, zones, at_rest)
            self._searched_s = now_s if self._queue else self._searched_s
            self._fresh[:] = False

    def take(self, work: float) -> list[Search]:
        """Hand over queued searches, up to the first that exceeds `work` in all."""
        taken = []
        while self._queue and work > 0:
            taken.append(self._queue.pop(0))
            work -= taken[-1].work
        return taken

    def _compare(self, frame: StreamFrame, change: ChangeDetector) -> np.ndarray | None:
        if self._compared_s == frame.time_s:
            return None
        old, self._known = self._known, without_light(frame.level(1))
        motion, self._motion, self._compared_s = self._motion, None, frame.time_s
        return unexplained_cells(old, self._known, motion, change.noise)

    def _affordable(self, frame: StreamFrame, zones: Sequence[Zone], at_rest: bool) -> list[Search]:
        full = _searches(self._owed, frame.size, zones, None)
        work, saved = sum(search.work for search in full) / self._effort, _FULL_WORK_SAVED
        # A view that keeps changing leaves half of the credit for when it comes to rest.
        if self._credit >= min(work + (0 if at_rest else saved / 2), saved):
            self._credit -= work
            self._owed[:] = False
            return full
        pixels = frame.size[0] * frame.size[1]
        full_pixels = float(np.clip(pixels, *_FULL_PIXELS))
        quick = _searches(self._fresh, frame.size, zones, DETECTOR_PX)
        needed = sum(area(search.box) for search in quick) / (_QUICK_SHARE * full_pixels * self._effort)
        height_px = DETECTOR_PX * math.sqrt(max(needed, min(pixels / full_pixels, 1.0)))
        return [replace(search, height_px=height_px) for search in quick]


def _searches(cells: np.ndarray, size: tuple[int, int], zones: Sequence[Zone], height_px: float | None) -> list[Search]:
    """List the searches that cover the marked cells. A region is searched as a whole."""
    if zones and zones[0].region is None:
        return [Search(zones[0], box, height_px) for box in _boxes(cells, size)]
    touched = [zone for zone in zones if cells[cells_of(zone.box(size))].any()]
    return [Search(zone, window(zone.search_box(size), size), height_px) for zone in touched]
