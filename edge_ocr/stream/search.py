"""Look for lines, only where the view is new or a line's ends are in doubt."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from edge_ocr.enhance.denoise import denoise
from edge_ocr.stream.budget import Budget
from edge_ocr.stream.cells import box_of, cells_of, spread, under
from edge_ocr.stream.change import ChangeGate
from edge_ocr.stream.finder import (
    FINDER_PX,
    MAX_PIXELS,
    SMALL_PX,
    find_any_size,
    find_from_size,
    find_one_size,
    pixels_of,
    usual_height_px,
)
from edge_ocr.stream.moment import Moment
from edge_ocr.stream.motion import in_units, travel_px
from edge_ocr.stream.shape import Box, Shape, bounding, boxes_meet, common, grown
from edge_ocr.stream.sweep import Sweep
from edge_ocr.stream.track import State, Track, heading_px
from edge_ocr.stream.view import CELL_PX, View
from edge_ocr.stream.zones import Zone

# No further search starts in a frame that has spent this much on them.
_FRAME_COST = 7.0
# Searched around a change, for the rest of a line and the finder's context.
_PAD_PX = 40
# A change of fewer cells than this is mostly a codec's doing, and is not worth the finder's full search.
_FEW_CELLS = 30
# While the camera moves, a slow change can pass for motion, so the whole view is searched this often.
_SWEEP_S = 3.0


@dataclass(frozen=True, slots=True, eq=False)
class Finding:
    """The lines in one box of a zone. It is `thorough` if it should overrule the outlines of unsettled lines."""

    zone: Zone
    box: Box
    shapes: list[Shape]
    thorough: bool = False
    asked: Sequence[Track] = ()


def window(box: Box, size: tuple[int, int]) -> tuple[int, int, int, int]:
    """A box in whole pixels within the frame. It may be empty."""
    left, top = (min(max(math.floor(value), 0), limit) for value, limit in zip(box[:2], size, strict=True))
    return left, top, min(max(math.ceil(box[2]), left), size[0]), min(max(math.ceil(box[3]), top), size[1])


def _limit(zone: Zone, size: tuple[int, int]) -> Box:
    left, top, right, bottom = box = zone.box(size)
    return window(grown(box, 0.25 * min(right - left, bottom - top)), size)


class Scout:
    """Keeps the cells that have changed since they were last searched."""

    def __init__(self, view: View, effort: float) -> None:
        self._unsearched = np.ones(view.relief.cells[::-1], bool)
        self._corners = np.array([(0, 0), (view.size[0], 0), view.size, (0, view.size[1])], np.float32)
        self._drift = np.eye(3)
        self._effort = effort
        self._for_new, self._for_ends = Budget(32 * effort, 60 * effort), Budget(45 * effort, 30 * effort)
        self._moving_s = 0.0
        self._sweeps: dict[Zone, Sweep] = {}
        self._turn, self._familiar = 0, False
        self.spent = 0.0
        self.noisy = False

    def mark(self, box: Box) -> None:
        self._unsearched[cells_of(box)] = True

    def sweep(self, zones: Sequence[Zone], *, again: bool = False) -> None:
        """Have these zones searched in full, known lines included. `again` says that the view is not a new one."""
        self._familiar = again and not self._familiar
        self._sweeps = {zone: Sweep(familiar=self._familiar) for zone in zones} | self._sweeps
        self._moving_s = 0.0

    def update(self, moment: Moment, zones: Sequence[Zone], elapsed_s: float) -> None:
        self._for_new.earn(elapsed_s)
        self._for_ends.earn(elapsed_s)
        self._sweeps = {zone: sweep for zone, sweep in self._sweeps.items() if zone in zones}
        self.spent = 0.0
        if moment.motion is not None:
            self._moving_s += elapsed_s
            self._drift = moment.motion @ self._drift
            # Moved by whole cells, since rounding each frame's motion would lose a slow pan.
            if travel_px(self._corners, self._drift) > 1.5 * CELL_PX:
                cells, motion = self._unsearched.view(np.uint8), in_units(self._drift, CELL_PX)
                moved = cv2.warpPerspective(cells, motion, cells.shape[::-1], flags=cv2.INTER_NEAREST, borderValue=(1,))
                self._unsearched, self._drift = moved.view(bool), np.eye(3)
        if moment.changed is not None:
            self._unsearched |= moment.changed
        if self._moving_s > _SWEEP_S:
            self.sweep(zones, again=True)

    def find_ends(self, moment: Moment, tracks: Sequence[Track]) -> Iterator[Finding]:
        """Search closely around lines whose ends are in doubt, those of one size together."""
        loose = [track for track in tracks if track.loose and moment.now_s >= track.wait_s]
        large_px = heading_px(tracks) if loose else 0.0
        loose.sort(key=lambda track: (track.alarms, track.shape.height_px < large_px, not track.firm))
        while loose and self._for_ends.credit > 0 and self.spent < _FRAME_COST * self._effort:
            group, box = _neighbours(loose)
            zone, height_px = group[0].zone, sum(track.shape.height_px for track in group) / len(group)
            box = common(box, _limit(zone, moment.view.size))
            shapes = self._find(moment.view, zone, box, height_px, self._for_ends, larger=False)
            yield Finding(zone, box, shapes, asked=group)
            loose = [track for track in loose if track not in group]

    def find_new(
        self, moment: Moment, zones: Sequence[Zone], tracks: Sequence[Track], gate: ChangeGate
    ) -> Iterator[Finding]:
        """Search what has changed and come to rest. What keeps changing is searched only with credit to spare."""
        if self._for_new.credit <= 0 or not moment.crisp or not (self._sweeps or self._unsearched.any()):
            return
        view, cells = moment.view, self._unsearched
        seen = [track.shape for track in tracks if track.state is not State.DOUBTED]
        cells &= ~under((shape.outline(margin=0.25) for shape in seen), cells.shape)
        if zones[0].corners is not None:
            cells &= under((zone.corners for zone in zones if zone.corners is not None), cells.shape)
        if not (self._sweeps or cells.any()):
            return
        inked = gate.inked_cells(view.relief)
        cells &= inked
        due = cells if moment.changed is None or self._for_new.nearly_full else cells & ~spread(moment.changed, 3)
        for _ in zones:
            if self._for_new.credit <= 0 or self.spent >= _FRAME_COST * self._effort:
                return
            self._turn += 1
            zone = zones[self._turn % len(zones)]
            within = under([zone.corners], cells.shape) if zone.corners is not None else np.True_
            shapes = [track.shape for track in tracks if track.zone is zone and not track.gone and track.failures < 3]
            finding = None if zone in self._sweeps else self._search(view, zone, due & within, shapes)
            if zone in self._sweeps:
                finding = self._sweep_on(view, zone, inked & within, shapes)
            if finding:
                yield finding

    def _search(self, view: View, zone: Zone, wanted: np.ndarray, known: Sequence[Shape]) -> Finding | None:
        """Search the wanted cells at once or, if that would be slow, start a sweep."""
        if not wanted.any():
            return None
        box, usual_px = _box_around(wanted, zone, known, view.size), usual_height_px(known)
        few = np.count_nonzero(wanted) < _FEW_CELLS and not zone.region
        height_px = FINDER_PX if few else None
        height_px = usual_px if usual_px and usual_px < SMALL_PX else height_px
        if (pixels_of(box, height_px) if height_px else pixels_of(box)) > MAX_PIXELS:
            self._sweeps[zone] = Sweep(thorough=False)
            return None
        self._unsearched &= ~wanted
        return Finding(zone, box, self._find(view, zone, box, height_px, self._for_new, larger=not few))

    def _sweep_on(self, view: View, zone: Zone, inked: np.ndarray, known: Sequence[Shape]) -> Finding | None:
        sweep = self._sweeps.pop(zone)
        step = sweep.step(_box_around(inked, zone, known, view.size), known) if inked.any() else None
        if step is None:
            return None
        if not sweep.done:
            self._sweeps[zone] = sweep
        box, height_px = step
        if not sweep.familiar:
            self._unsearched[cells_of(box)] &= ~inked[cells_of(box)]
        shapes = self._find(view, zone, box, height_px, self._for_new, larger=sweep.wants_larger)
        return Finding(zone, box, shapes, sweep.thorough)

    def _find(
        self, view: View, zone: Zone, box: Box, height_px: float | None, budget: Budget, *, larger: bool
    ) -> list[Shape]:
        """The whole lines in a box: of any size, or of `height_px` and, if asked for, all `larger` ones."""
        left, top, right, bottom = box = window(box, view.size)
        crop = view.grey[top:bottom, left:right]
        if min(crop.shape) < 8:
            return []
        cleaned = denoise(crop, zone.reader.settings.denoise)
        self.noisy = cleaned is not crop
        if height_px is None:
            ridges, cost = find_any_size(zone.reader, cleaned)
        else:
            ridges, cost = (find_from_size if larger else find_one_size)(zone.reader, cleaned, height_px)
        budget.spend(cost)
        self.spent += cost
        offset = np.array([[1, 0, left], [0, 1, top]])
        shapes = [Shape.of(ridge.transformed(offset)) for ridge in ridges]
        limit, whole = _limit(zone, view.size), []
        for shape in shapes:
            reach = common(grown(shape.box, 0.4 * shape.height_px), limit)
            if bounding([reach, box]) == box:
                whole.append(shape)
            else:  # the box may have cut it
                self.mark(_surroundings(shape))
        return zone.own_lines(whole)


def _box_around(cells: np.ndarray, zone: Zone, known: Sequence[Shape], size: tuple[int, int]) -> Box:
    """The box to search for what is in these cells. It holds the whole of each known line that it touches."""
    if zone.region:
        return _limit(zone, size)
    box = box_of(cells)
    nearby = [near for near in map(_surroundings, known) if boxes_meet(near, box)]
    return window(grown(bounding([box, *nearby]), _PAD_PX), size)


def _neighbours(tracks: Sequence[Track]) -> tuple[list[Track], Box]:
    """The first track, those of its size that one short search can take in with it, and the box to search."""
    first = tracks[0]
    group, box = [first], _surroundings(first.shape)
    for track in tracks[1:]:
        if track.zone is first.zone and track.shape.same_size(first.shape):
            both = bounding([box, _surroundings(track.shape)])
            if pixels_of(both, first.shape.height_px) < MAX_PIXELS / 2:
                group, box = [*group, track], both
    return group, box


def _surroundings(shape: Shape) -> Box:
    left, top, right, bottom = grown(shape.box, 0.9 * shape.height_px)
    along = 2.5 * shape.height_px * shape.direction
    return left - abs(along.real), top - abs(along.imag), right + abs(along.real), bottom + abs(along.imag)
