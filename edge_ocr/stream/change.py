"""Find the cells of the view that changed, forgiving noise and light."""

import cv2
import numpy as np

from edge_ocr.common.ridge import Ridge
from edge_ocr.enhance.normalise import halve
from edge_ocr.stream.frames import FLAT, StreamFrame, edges
from edge_ocr.stream.geometry import CELL_PX, Box, box_around, cells_of
from edge_ocr.stream.motion import in_units

# Limits of the allowance for noise, in grey levels, and its size in mean differences between frames (5.6 sigma).
_MIN_NOISE, _MAX_NOISE, _NOISE_FACTOR = 8.0, 48.0, 7.0
# Movement looks like noise, so the allowance rises by at most this factor a frame. In a quiet view it sinks slowly.
_NOISE_RISE, _NOISE_SINK = 1.15, 0.998
# An edge may change by this share of its strength, with the camera at rest and after it moved.
_EDGE_SHARE, _MOVED_EDGE_SHARE = 0.25, 0.6
# The least change of a picture `without_light` that could be new text, at rest and after the camera moved.
_FAINTEST, _FAINTEST_MOVED = 5.0, 10.0
# A change of brightness by more than this factor, as when a lamp is lit, shows new detail and is not forgiven.
_MAX_GAIN = 2.5
_AROUND = np.ones((3, 3), np.uint8)


def _cells_above(half: np.ndarray, limit: np.ndarray | int) -> np.ndarray | None:
    """Mark the cells in which a pixel of a half-size picture is above `limit`. Gives None if there is none."""
    above = half > limit
    if not above.any():
        return None
    below, beside = (-length % (CELL_PX // 2) for length in above.shape)
    mask = cv2.copyMakeBorder(above.view(np.uint8) * np.uint8(255), 0, below, 0, beside, cv2.BORDER_CONSTANT)
    return halve(halve(mask)) > 0


def _brightness(picture: np.ndarray) -> float:
    return cv2.mean(picture[::4])[0] + 1


class ChangeDetector:
    """Compares each frame, at half size, with the last one that differed, so that a slow fade adds up too."""

    def __init__(self, frame: StreamFrame) -> None:
        self.noise = _MIN_NOISE
        self.shape = tuple(-(-side * 2 // CELL_PX) for side in frame.level(1).shape)
        self._changed_s = np.zeros(self.shape)
        self.mark_all(frame)

    def mark_all(self, frame: StreamFrame) -> None:
        """Take the whole frame for changed, as when the camera moved."""
        self._known, self._known_brightness = frame.level(1), 0.0
        self._all_changed_s = self.last_change_s = frame.time_s

    def update(self, frame: StreamFrame) -> np.ndarray | None:
        """Return a boolean for each cell that changed, or None if none did."""
        half = frame.level(1)
        self._known_brightness = self._known_brightness or _brightness(self._known)
        gain = min(max(self._known_brightness / _brightness(half), 1 / _MAX_GAIN), _MAX_GAIN)
        difference = cv2.absdiff(half if abs(gain - 1) < 0.004 else cv2.convertScaleAbs(half, alpha=gain), self._known)
        if (cells := _cells_above(difference, int(self.noise))) is None:
            self.noise = max(self.noise * _NOISE_SINK, _MIN_NOISE)
            return None
        means = np.sort(cv2.blur(difference[::4, ::4], (6, 6))[::6, ::6], axis=None)
        measured = _NOISE_FACTOR * (float(means[len(means) // 2]) + 0.3)
        self.noise = min(max(min(measured, _NOISE_RISE * self.noise), _MIN_NOISE), _MAX_NOISE)
        self._known, self._known_brightness = half, 0.0
        self._changed_s[cells] = self.last_change_s = frame.time_s
        return cells

    def changed_since(self, time_s: float, ridge: Ridge) -> bool:
        """Tell whether anything on or beside a line changed after `time_s`."""
        if self.last_change_s <= time_s or self._all_changed_s > time_s:  # saves making the box
            return self.last_change_s > time_s
        return self.box_changed_since(time_s, box_around(ridge, 1.2 * ridge.height_px))

    def box_changed_since(self, time_s: float, box: Box) -> bool:
        """Tell whether anything in a box changed after `time_s`."""
        return self.cells_changed_since(time_s, cells_of(box))

    def cells_changed_since(self, time_s: float, cells: np.ndarray | tuple[slice, slice]) -> bool:
        """Tell whether any of the cells, given as a mask or as slices, changed after `time_s`."""
        return bool(self._changed_s[cells].max(initial=self._all_changed_s) > time_s)


def unexplained_cells(old: np.ndarray, new: np.ndarray, motion: np.ndarray | None, noise: float) -> np.ndarray | None:
    """Find the cells that hold edges which neither the camera's motion nor the light accounts for.

    Parameters
    ----------
    old, new : ndarray
        Two half-size frames `without_light`.
    motion : ndarray or None
        The 3x3 map of frame pixels from the one to the other. What it brings into view counts as new.
    noise : float
        The camera's noise allowance, in grey levels.
    """
    share, floor = _EDGE_SHARE, max(_FAINTEST, 0.6 * noise)
    if motion is not None:
        old = cv2.warpPerspective(old, in_units(motion, 2), new.shape[::-1], borderValue=(FLAT,))
        share, floor = _MOVED_EDGE_SHARE, max(_FAINTEST_MOVED, floor)
    strength = cv2.dilate(edges(new), _AROUND)
    # Where an edge has only gone there is nothing to find.
    difference = cv2.min(cv2.absdiff(old, new), strength)
    cells = _cells_above(difference, cv2.convertScaleAbs(strength, alpha=share, beta=floor))
    if cells is None or motion is None:
        return cells
    # Parallax and blur leave thin traces along edges, where text would fill cells in two rows and columns.
    return cv2.morphologyEx(cells.view(np.uint8), cv2.MORPH_OPEN, np.ones((2, 2), np.uint8), borderValue=0).view(bool)
