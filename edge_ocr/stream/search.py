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
from edge_ocr.stream.moment import Moment
from edge_ocr.stream.motion import in_units, travel_px
from edge_ocr.stream.shape import Box, Shape, bounding, boxes_meet, grown
from edge_ocr.stream.track import State, Track
from edge_ocr.stream.view import CELL_PX, View
from edge_ocr.stream.zones import Zone

_COST_PER_PIXEL, _COST_PER_CALL = 18e-6, 0.7
_FRAME_COST = 15.0
# Searched around a change, for the rest of a line and the finder's context.
_PAD_PX = 40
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


def _common(one: Box, other: Box) -> Box:
    return max(one[0], other[0]), max(one[1], other[1]), min(one[2], other[2]), min(one[3], other[3])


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
        self._thorough: list[Zone] = []
        self._turn, self._hinted = 0, False
        self.spent = 0.0
        self.noisy = False

    def mark(self, box: Box) -> None:
        self._unsearched[cells_of(box)] = True

    def sweep(self, zones: Sequence[Zone]) -> None:
        """Have these zones searched in full, known lines included."""
        self._thorough += [zone for zone in zones if zone not in self._thorough]
        self._moving_s = 0.0

    def update(self, moment: Moment, zones: Sequence[Zone], elapsed_s: float) -> None:
        self._for_new.earn(elapsed_s)
        self._for_ends.earn(elapsed_s)
        self._thorough = [zone for zone in self._thorough if zone in zones]
        self.spent = 0.0
        if moment.motion is not None:
            self._moving_s += elapsed_s
            self._drift = moment.motion @ self._drift
            # Moved by whole cells, since rounding each frame's motion would lose a slow pan.
            if travel_px(self._corners, self._drift) > 1.5 * CELL_PX:
                cells, motion = self._unsearched.view(np.uint8), in_units(self._drift, CELL_PX)
                cells = cv2.warpPerspective(cells, motion, cells.shape[::-1], flags=cv2.INTER_NEAREST, borderValue=(1,))
                self._unsearched, self._drift = cells.view(bool), np.eye(3)
        if moment.changed is not None:
            self._unsearched |= moment.changed
        if self._moving_s > _SWEEP_S:
            self.sweep(zones)

    def find_ends(self, moment: Moment, tracks: Sequence[Track]) -> Iterator[Finding]:
        """Search closely around lines whose ends are in doubt, those of one size together."""
        loose = [track for track in tracks if track.loose and moment.now_s >= track.wait_s]
        loose.sort(key=lambda track: (track.alarms, not track.firm))
        while loose and self._for_ends.credit > 0 and self.spent < _FRAME_COST * self._effort:
            first = loose[0]
            group = [track for track in loose if track.zone is first.zone and track.shape.same_size(first.shape)]
            box = _common(
                bounding([_surroundings(track.shape) for track in group]), _limit(first.zone, moment.view.size)
            )
            height_px = sum(track.shape.height_px for track in group) / len(group)
            yield Finding(
                first.zone, box, self._find(moment.view, first.zone, box, height_px, self._for_ends), asked=group
            )
            loose = [track for track in loose if track not in group]

    def find_new(
        self, moment: Moment, zones: Sequence[Zone], tracks: Sequence[Track], gate: ChangeGate
    ) -> Iterator[Finding]:
        """Search what has changed and come to rest. What keeps changing is searched only with credit to spare."""
        if self._for_new.credit <= 0 or not moment.crisp or not (self._thorough or self._unsearched.any()):
            return
        view, cells = moment.view, self._unsearched
        seen = [track.shape for track in tracks if track.state is not State.DOUBTED]
        cells &= ~under((shape.outline(margin=0.25) for shape in seen), cells.shape)
        if zones[0].corners is not None:
            cells &= under((zone.corners for zone in zones if zone.corners is not None), cells.shape)
        if not (self._thorough or cells.any()):
            return
        inked = gate.inked_cells(view.relief)
        cells &= inked
        due = cells if moment.changed is None or self._for_new.nearly_full else cells & ~spread(moment.changed, 3)
        for _ in zones:
            if self._for_new.credit <= 0 or self.spent >= _FRAME_COST * self._effort:
                return
            self._turn += 1
            zone = zones[self._turn % len(zones)]
            thorough = zone in self._thorough
            wanted = inked if thorough else due
            if zone.corners is not None:
                wanted = wanted & under([zone.corners], cells.shape)
            if thorough:
                self._thorough.remove(zone)
            if wanted.any():
                yield self._search(view, zone, wanted.copy(), tracks, thorough)

    def _search(self, view: View, zone: Zone, wanted: np.ndarray, tracks: Sequence[Track], thorough: bool) -> Finding:
        box = box_of(wanted)
        nearby = [_surroundings(track.shape) for track in tracks if track.zone is zone]
        box = grown(bounding([box, *(near for near in nearby if boxes_meet(near, box))]), _PAD_PX)
        box = _limit(zone, view.size) if zone.region else box
        self._unsearched &= ~wanted
        height_px = None
        if thorough:
            # Every other sweep is at the size of the known lines, which is cheaper and misses different things.
            heights = sorted(track.shape.height_px for track in tracks if track.zone is zone and track.shown)
            height_px = heights[len(heights) // 4] if len(heights) > 2 and not self._hinted else None
            self._hinted = height_px is not None
        return Finding(zone, box, self._find(view, zone, box, height_px, self._for_new), thorough)

    def _find(self, view: View, zone: Zone, box: Box, height_px: float | None, budget: Budget) -> list[Shape]:
        left, top, right, bottom = box = window(box, view.size)
        crop = view.grey[top:bottom, left:right]
        if min(crop.shape) < 8:
            return []
        cleaned = denoise(crop, zone.reader.settings.denoise)
        self.noisy = cleaned is not crop
        offset = np.array([[1, 0, left], [0, 1, top]])
        shapes = [Shape.of(ridge.transformed(offset)) for ridge in zone.reader.find_lines(cleaned, height_px)]
        # The finder scales a picture to suit the letters or, not knowing them, to within these sizes.
        pixels = crop.size * (11 / height_px) ** 2 if height_px else min(4 * crop.size, max(crop.size, 3e5), 1.1e6)
        cost = _COST_PER_CALL + _COST_PER_PIXEL * pixels + 0.1 * len(shapes)
        budget.spend(cost)
        self.spent += cost
        limit, whole = _limit(zone, view.size), []
        for shape in shapes:
            reach = _common(grown(shape.box, 0.4 * shape.height_px), limit)
            if bounding([reach, box]) == box:
                whole.append(shape)
            else:  # the box may have cut it
                self.mark(_surroundings(shape))
        return zone.own_lines(whole)


def _surroundings(shape: Shape) -> Box:
    left, top, right, bottom = grown(shape.box, 0.9 * shape.height_px)
    along = 2.5 * shape.height_px * shape.direction
    return left - abs(along.real), top - abs(along.imag), right + abs(along.real), bottom + abs(along.imag)
