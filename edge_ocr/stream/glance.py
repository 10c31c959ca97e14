"""Check a resting line for a sudden change. It takes microseconds, so it is done even on frames that are skipped."""

from collections.abc import Iterable

import cv2
import numpy as np

from edge_ocr.common.ridge import Ridge
from edge_ocr.stream.frames import StreamFrame
from edge_ocr.stream.geometry import box_around, window
from edge_ocr.stream.track import Track

# Up to this many resting lines, those that settled last, are checked on every frame.
_MOST_GLANCES = 16
# About this many rows are sampled in a capital's height, which is enough to cross every stroke.
_ROWS = 8
# A pixel has changed if it differs by this share of the line's contrast. Fainter changes wait for an examined frame.
_CONTRAST_SHARE = 0.4


class Glance:
    """A copy of some raw rows of the frame around one line."""

    def __init__(self, frame: StreamFrame, ridge: Ridge, noise: float) -> None:
        """Copy the rows. `noise` is the allowance for the half-size frame, whose noise is half of the full frame's."""
        left, top, right, bottom = window(box_around(ridge, ridge.height_px), frame.size)
        self._rows = np.s_[top : bottom : max(int(ridge.height_px / _ROWS), 1), left:right]
        self._known = frame.pixels[self._rows].copy()
        darkest, lightest = cv2.minMaxLoc(frame.level(0)[self._rows])[:2] if self._known.size else (0, 0)
        self._limit = max(_CONTRAST_SHARE * (lightest - darkest), 2 * noise)

    def differs(self, pixels: np.ndarray) -> bool:
        """Tell whether a later frame of the same size has changed there."""
        rows = pixels[self._rows]
        return rows.shape != self._known.shape or cv2.norm(rows, self._known, cv2.NORM_INF) > self._limit


class Glances:
    """The resting lines that are checked on every frame. `disturbed` lists those that the last check found changed."""

    def __init__(self) -> None:
        self._of: dict[Track, Glance] = {}
        self.disturbed: list[Track] = []

    def __contains__(self, track: object) -> bool:
        return track in self._of

    def check(self, pixels: np.ndarray) -> bool:
        """Tell whether any of the lines has changed in this frame."""
        self.disturbed = [track for track, glance in self._of.items() if glance.differs(pixels)]
        return bool(self.disturbed)

    def renew(self, frame: StreamFrame, tracks: Iterable[Track], noise: float) -> None:
        """Choose the lines to check from now on. A disturbed one is left out once, in case it only flickers."""
        resting = [track for track in tracks if track.is_resting and track not in self.disturbed]
        resting.sort(key=lambda track: -track.state.latest.first.time_s)
        self._of = {
            track: self._of.get(track) or Glance(frame, track.place.ridge, noise) for track in resting[:_MOST_GLANCES]
        }

    def clear(self) -> None:
        """Check no line until the next `renew`."""
        self._of = {}
