"""Measure how strong the ink of each line is, so that print which shows through a sheet can be told from its front."""

from collections.abc import Sequence

import numpy as np

from edge_ocr.lines.ridge import Ridge

_SAMPLES = 64
# Weights that give points on the parabola through a ridge's first, middle and last point.
_ALONG = np.linspace(0, 1, _SAMPLES)
_PARABOLA = np.array([(1 - _ALONG) * (1 - 2 * _ALONG), 4 * _ALONG * (1 - _ALONG), _ALONG * (2 * _ALONG - 1)])
# The samples zigzag across the letters by these shares of their height, so that they cannot all miss the strokes.
_ACROSS = 0.35 * np.sin(2.4 * np.arange(_SAMPLES))


def ink_contrasts(picture: np.ndarray, ridges: Sequence[Ridge]) -> list[float]:
    """Give each line's contrast, above 0: its range of levels over its lightest level, so that lighting cancels."""
    if len(ridges) < 1 or not picture.size:
        return [1.0] * len(ridges)
    first, middle, last = np.array([(ridge.corners[0], ridge.middle, ridge.corners[-1]) for ridge in ridges]).T
    down = 1j * np.exp(1j * np.angle(last - first)) * [ridge.height_px for ridge in ridges]
    points = np.column_stack([first, middle, last]) @ _PARABOLA + down[:, None] * _ACROSS + (0.5 + 0.5j)
    rows = np.clip(points.imag, 0, picture.shape[0] - 1).astype(np.intp)
    columns = np.clip(points.real, 0, picture.shape[1] - 1).astype(np.intp)
    levels = np.sort(picture[rows, columns].reshape(len(ridges), _SAMPLES, -1), axis=1).astype(np.float32)
    dark, light = levels[:, 2], levels[:, -3]
    return ((light - dark + 1).max(axis=1) / (light.max(axis=1) + 16)).tolist()
