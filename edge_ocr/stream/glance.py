"""Check a resting line for a sudden change. It takes microseconds, so it is done even on frames that are skipped."""

import cv2
import numpy as np

from edge_ocr.common.ridge import Ridge
from edge_ocr.stream.frames import StreamFrame
from edge_ocr.stream.geometry import box_around, window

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
