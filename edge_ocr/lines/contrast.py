"""Measure how strong the ink of each line is, so that print which shows through a sheet can be told from its front."""

from collections.abc import Sequence

import numpy as np

from edge_ocr.common.ridge import Ridge
from edge_ocr.lines.strips import MARGIN

_SAMPLES = 64
# Weights that give points on the parabola through a ridge's first, middle and last point.
_ALONG = np.linspace(0, 1, _SAMPLES)
_PARABOLA = np.array([(1 - _ALONG) * (1 - 2 * _ALONG), 4 * _ALONG * (1 - _ALONG), _ALONG * (2 * _ALONG - 1)])
# The samples zigzag across the letters by these shares of their height, so that they cannot all miss the strokes.
_ACROSS = 0.35 * np.sin(2.4 * np.arange(_SAMPLES))
# A margin is sampled on a grid that is too fine for a minus to slip through: these shares of its width and height.
_OUTWARDS, _DOWN = np.linspace(0, 1, 8)[:, None], 1j * np.linspace(-0.5, 0.5, 16)


def _contrasts(picture: np.ndarray, points: np.ndarray, outliers: int) -> list[float]:
    """Give the contrast of each row of points, as x + yj, without a few `outliers` at each end of its levels."""
    rows = np.minimum(np.maximum(points.imag + 0.5, 0), picture.shape[0] - 1).astype(np.intp)
    columns = np.minimum(np.maximum(points.real + 0.5, 0), picture.shape[1] - 1).astype(np.intp)
    levels = np.sort(picture[rows, columns].reshape(*points.shape, -1), axis=1, kind="stable")  # by radix
    dark, light = levels[:, outliers].astype(np.float32), levels[:, -1 - outliers].astype(np.float32)
    return ((light - dark + 1).max(axis=1) / (light.max(axis=1) + 16)).tolist()


def ink_contrasts(picture: np.ndarray, ridges: Sequence[Ridge]) -> list[float]:
    """Give each line's contrast, above 0: its range of levels over its lightest level, so that lighting cancels."""
    if len(ridges) < 1 or not picture.size:
        return [1.0] * len(ridges)
    knots = np.array([(ridge.corners[0], ridge.middle, ridge.corners[-1]) for ridge in ridges])
    down = np.array([1j * ridge.step for ridge in ridges])
    return _contrasts(picture, knots @ _PARABOLA + down[:, None] * _ACROSS, 2)


def margin_contrasts(
    picture: np.ndarray, ridges: Sequence[Ridge], reaches: Sequence[tuple[float, float]]
) -> list[float]:
    """Give the contrast beside each line, where its strip would grow by so many capital heights (before, after)."""
    ends = np.array([ridge.ends for ridge in ridges])[..., None, None]
    outwards = np.array([(-ridge.step, ridge.step) for ridge in ridges])[..., None, None]
    points = ends + outwards * (MARGIN + np.array(reaches)[..., None, None] * _OUTWARDS + _DOWN)
    return _contrasts(picture, points.reshape(len(ridges), -1), 0)
