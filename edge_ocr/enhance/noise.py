"""Measure a picture's noise on a small sample, and take out impulses."""

from typing import NamedTuple

import cv2
import numpy as np

_BANDS, _BAND_PX = 16, 512
_MIN_SIDE_PX = 16
# The median of the absolute value of a unit Gaussian.
_MEDIAN_DEVIATION = 0.6745
_RING = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]], np.uint8)
# An impulse stands out by at least this many grey levels, and from the Gaussian noise.
_MIN_JUMP, _JUMP_SIGMAS = 40, 2.0
_EXTREME = 4


class Noise(NamedTuple):
    sigma: float  # the deviation of Gaussian noise, in grey levels
    impulses: float  # the share of pixels that stand alone, far from all eight of their neighbours


def _lone(grey: np.ndarray, sigma: float) -> np.ndarray:
    """Mark where a pixel is far brighter, or far darker, than all eight of its neighbours."""
    jump = cv2.max(cv2.subtract(grey, cv2.dilate(grey, _RING)), cv2.subtract(cv2.erode(grey, _RING), grey))
    return jump > min(max(_MIN_JUMP, round(_JUMP_SIGMAS * sigma)), 254)


def measure_noise(grey: np.ndarray) -> Noise:
    """Measure the noise of a uint8 picture, from a few short bands of three rows, so at the same cost for any size."""
    height, width = grey.shape
    if min(height, width) < _MIN_SIDE_PX:
        return Noise(0.0, 0.0)
    columns = min(width, _BAND_PX) & ~1
    tops = [(height - 3) * (2 * band + 1) // (2 * _BANDS) for band in range(_BANDS)]
    lefts = [(width - columns) * (band * 7 % _BANDS) // (_BANDS - 1) for band in range(_BANDS)]
    sample = np.concatenate([grey[y : y + 3, x : x + columns] for y, x in zip(tops, lefts, strict=True)])
    # Twice the finest diagonal Haar coefficients. Text is sparse, so their median sees the noise alone.
    down = sample[::3].astype(np.int16) - sample[1::3]
    counts = np.bincount(np.abs(down[:, ::2] - down[:, 1::2]).ravel()).cumsum()
    sigma = int(counts.searchsorted(counts[-1] / 2)) / 2 / _MEDIAN_DEVIATION
    # Impulse noise affects every band, while dotted rules and halftones affect a few. The lower quartile ignores those.
    lone = sorted(np.count_nonzero(_lone(sample, sigma)[1::3], axis=1).tolist())
    return Noise(sigma, lone[_BANDS // 4] / columns)


def remove_impulses(grey: np.ndarray, sigma: float = 0.0) -> np.ndarray:
    """Replace each impulse by the median of its neighbours. Other pixels are kept, so thin strokes survive."""
    median = cv2.medianBlur(grey, 3)
    extreme = (grey <= _EXTREME) | (grey >= 255 - _EXTREME)
    hit = extreme & (cv2.absdiff(grey, median) > _MIN_JUMP // 2)
    hit |= _lone(grey, sigma)
    return cv2.copyTo(median, hit.view(np.uint8), grey.copy())
