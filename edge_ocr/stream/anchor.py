"""Keeps regions on their part of the scene when the camera is bumped or creeps."""

from collections.abc import Sequence

import numpy as np

from edge_ocr.stream.frames import Thumbnail
from edge_ocr.stream.geometry import cells_under, spread
from edge_ocr.stream.motion import MIN_CORNERS, find_corners, jump_between, moved, near_change, register, travel_px

_CHECK_FRAMES = 8
# A scene that has not been recognised for this long is gone for good, and the present one takes its place.
_FORGET_S = 60.0


class Anchor:
    """Remembers the scene as it was when the regions were set, and where it is now.

    Regions go with the motion between frames at once, but on trust: something large that crosses the view looks the
    same. Only finding the anchored scene confirms a new place. Failing that, they return when the view comes to rest.
    What lies inside a region is expected to change, so it is no part of the anchor.
    """

    def __init__(self, thumbnail: Thumbnail, outlines: Sequence[np.ndarray], cells: tuple[int, ...]) -> None:
        self._thumbnail, self._outlines = thumbnail, outlines
        self._changed = np.zeros(cells, bool)
        self._corners = find_corners(thumbnail, ~spread(cells_under(outlines, self._changed.shape), 1))
        self._pose = self._home = np.eye(3)
        self._unchecked = 0
        self._lost_s: float | None = None

    def outlines(self) -> list[np.ndarray]:
        return [moved(outline, self._pose) for outline in self._outlines]

    def outlived(self, now_s: float) -> bool:
        """Tell whether a new anchor should be taken: this scene had nothing to hold on to, or is gone."""
        return self._lost_s is not None and now_s - self._lost_s > (_FORGET_S if self._holds else 1.0)

    @property
    def _holds(self) -> bool:
        return len(self._corners) >= MIN_CORNERS

    def update(self, thumbnail: Thumbnail, changed: np.ndarray | None, motion: np.ndarray | None, now_s: float) -> bool:
        """Take in one frame; `thumbnail` is that of the last one which changed. Returns whether the regions moved."""
        before = self._pose
        if not self._holds:
            if changed is not None and self._lost_s is None:
                self._lost_s = now_s
            return False
        if motion is not None:
            self._pose = motion @ self._pose
        if changed is not None:
            self._changed |= changed
            self._unchecked += 1
        at_rest = motion is None and (changed is None or changed.mean() < 0.02)
        if self._unchecked and (at_rest or self._unchecked >= _CHECK_FRAMES):
            self._check(thumbnail, at_rest, now_s)
        return self._pose is not before

    def _check(self, thumbnail: Thumbnail, at_rest: bool, now_s: float) -> None:
        self._unchecked = 0
        if self._pose is self._home and near_change(moved(self._corners, self._pose), self._changed).mean() < 0.3:
            return
        self._changed[:] = False
        found = register(self._thumbnail, thumbnail, self._corners, self._pose)
        if found is None and at_rest:
            found = register(self._thumbnail, thumbnail, self._corners, jump_between(self._thumbnail, thumbnail))
        if found is None:
            self._lost_s = now_s if self._lost_s is None else self._lost_s
            self._pose = self._home if at_rest else self._pose
        else:
            self._lost_s = None
            if travel_px(found[1], np.linalg.solve(self._pose, found[0])) > 1:
                self._pose = found[0]
            self._home = self._pose if at_rest else self._home
        # A check in mid-change is followed by one at rest.
        self._unchecked = int(not at_rest)
