"""Prepare strips as the recognisers' input, in the same way for training and for reading."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate

import cv2
import numpy as np

from edge_ocr.enhance.shadows import unframed

HEIGHT_PX = 24
CAPITAL_PX = 14
STEP_PX = 4
# Strips are stretched a little, so that narrow doubled letters still leave CTC a step for the blank between them.
STRETCH = 1.1
# Strips are read side by side in one row, with this many empty columns between them.
GAP_PX = 12
# Light and contrast are levelled over this many columns on each side.
_REACH_PX = 40
_COLUMN_MEAN, _PLUS = np.full(HEIGHT_PX, 1 / HEIGHT_PX, np.float32), np.float32(1)


@lru_cache(maxsize=256)
def _reflected(width: int) -> np.ndarray:
    """Give the numbers of a strip's columns, continued by reflection for `_REACH_PX` on each side."""
    phase = np.arange(-_REACH_PX, width + _REACH_PX) % (2 * width)
    return np.minimum(phase, 2 * width - 1 - phase)


def standardised_row(strips: Sequence[np.ndarray]) -> tuple[np.ndarray, list[int]]:
    """Lay (24, W) uint8 strips side by side, each with even lighting, unit contrast and bright ink.

    Returns the float32 row, and each strip's first column in it.
    """
    widths = [strip.shape[1] for strip in strips]
    *lefts, end = accumulate([width + GAP_PX for width in widths], initial=0)
    pixels, limits = np.zeros((HEIGHT_PX, end - GAP_PX), np.uint8), np.zeros((2, end - GAP_PX), np.uint8)
    for strip, left, width in zip(strips, lefts, widths, strict=True):
        strip = pixels[:, left : left + width] = unframed(strip)
        # What is darker or brighter than the letters' own area is a frame or a neighbour, and must not set the scale.
        low, high = cv2.minMaxLoc(strip[5:19, 10:-10] if width > 32 else strip)[:2]
        limits[0, left : left + width], limits[1, left : left + width] = low, high
    values = np.minimum(np.maximum(pixels, limits[0]), limits[1]).astype(np.float32)
    # One running mean serves all strips, once each has its own reflection on both sides.
    padded = np.concatenate([_reflected(width) + left for width, left in zip(widths, lefts, strict=True)])
    pitches = [width + GAP_PX for width in widths[:-1]] + widths[-1:]
    own = np.arange(end - GAP_PX) + (np.arange(len(strips)) * (2 * _REACH_PX - GAP_PX) + _REACH_PX).repeat(pitches)

    def running_mean(columns: np.ndarray) -> np.ndarray:
        return cv2.blur(columns.take(padded)[None], (2 * _REACH_PX + 1, 1))[0].take(own)

    inside = np.zeros(end - GAP_PX, np.float32)
    inside[padded] = 1
    values -= running_mean(_COLUMN_MEAN @ values) * inside
    power = _COLUMN_MEAN @ (values * values)
    mean_power = (np.add.reduceat(power, lefts) * (0.3 / np.array(widths, np.float32))).repeat(pitches)
    # The middle rows hold more ink than the margins do, so their mean has the sign of the ink.
    signs = np.where(np.add.reduceat(_COLUMN_MEAN[8:18] @ values[8:18], lefts) > 0, _PLUS, -_PLUS).repeat(pitches)
    # Over a flat strip, the rounding errors of the running sum can leave it just below zero.
    values *= signs / (np.sqrt(np.abs(0.7 * running_mean(power) + mean_power)) + 2)
    return values, lefts
