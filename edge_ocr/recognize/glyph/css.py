"""Extended curvature scale space (CSS) of a glyph's outer contour.

After the paper on segmentation by shortest paths and CSS. Curvature comes from the first and second derivatives of a
Gaussian. A convex contour has no inflections, so the contour mirrored in its enclosing circle is described as well.
The paper's CSS image holds the zeros of curvature. We keep its sign, softly, which has the same zeros, and we keep each
point's place and heading, without which b, d, p and q are one shape.
"""

from functools import cache

import cv2
import numpy as np

from edge_ocr.lines.jit import kernel
from edge_ocr.recognize.glyph.windows import SIDE

_POINTS = 48
_SIGMAS = (1.0, 2.0, 3.5)  # in contour points
_ZOOM = 2
_CURVATURE_WEIGHT, _PLACE_WEIGHT, _HEADING_WEIGHT = 0.22, 2.2, 0.5
_SIZE = 4 + 2 * len(_SIGMAS)
# The cost in dynamic time warping of advancing along only one contour, as is needed to pass a serif.
_STALL = 0.12


def _outer_contour(window: np.ndarray) -> np.ndarray:
    """Return evenly spaced contour points, as complex numbers from -1 to 1. Separate pieces are joined up first."""
    mask = (cv2.resize(window, None, fx=_ZOOM, fy=_ZOOM) > 90).view(np.uint8)
    pieces = sorted(cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0], key=len, reverse=True)
    if not pieces:
        return np.zeros(_POINTS, complex)
    if len(pieces) > 1:
        tied = pieces[0][:, 0]
        for piece in (piece[:, 0] for piece in pieces[1:] if len(piece) > 8):
            near, far = np.divmod(((tied[::2, None] - piece[::2]) ** 2).sum(axis=2).argmin(), len(piece[::2]))
            cv2.line(mask, tied[2 * near].tolist(), piece[2 * far].tolist(), (1,), 2)
            tied = np.concatenate([tied, piece])
        pieces = [max(cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0], key=len)]
    points = (pieces[0][:, 0] + 0.5) @ np.array([1, 1j]) * (2 / (_ZOOM * SIDE)) - (1 + 1j)
    points = np.append(points, points[0])
    along = np.append(0, np.cumsum(np.abs(np.diff(points))))
    return np.interp(np.arange(_POINTS) * along[-1] / _POINTS, along, points)


@cache
def _wavelets() -> np.ndarray:
    """Return (2, scales, points) spectra of the Gaussian's first and second derivatives."""
    frequency = 2 * np.pi * np.fft.fftfreq(_POINTS)
    bells = np.exp(-0.5 * (np.array(_SIGMAS)[:, None] * frequency) ** 2)
    return np.stack([1j * frequency * bells, -(frequency**2) * bells])


def mirrored(contours: np.ndarray) -> np.ndarray:
    """Return (N, points) complex contours, each reflected in the circle about its mean that encloses it."""
    spokes = contours - contours.mean(axis=1, keepdims=True)
    radius = np.abs(spokes)
    return spokes * (2 * radius.max(axis=1, keepdims=True) - radius) / np.maximum(radius, 1e-6)


def _bends(contours: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the soft sign of curvature, and the unit tangent, each (N, scales, points)."""
    first, second = np.fft.ifft(np.fft.fft(contours)[:, None] * _wavelets()[:, None])
    speed = np.abs(first) + 1e-6
    return np.tanh((first.conj() * second).imag / speed**2 * 2 * np.array(_SIGMAS)[:, None]), first / speed


def describe(windows: np.ndarray) -> np.ndarray:
    """Return (N, points, values) float32 descriptions."""
    contours = np.array([_outer_contour(window) for window in windows]).reshape(-1, _POINTS)
    (bends, tangents), inverse = _bends(contours), _bends(mirrored(contours))[0]
    places, headings = _PLACE_WEIGHT * contours[:, None], _HEADING_WEIGHT * tangents[:, :1]
    parts = [
        places.real,
        places.imag,
        headings.real,
        headings.imag,
        _CURVATURE_WEIGHT * bends,
        _CURVATURE_WEIGHT * inverse,
    ]
    return np.ascontiguousarray(np.concatenate(parts, axis=1).transpose(0, 2, 1), np.float32)


@kernel
def _warp(shapes: np.ndarray, templates: np.ndarray, starts: np.ndarray, allowed: np.ndarray, out: np.ndarray) -> None:
    apart = np.empty((_POINTS, _POINTS), np.float32)
    totals = np.empty((2, _POINTS + 1), np.float32)
    for index in range(len(shapes)):
        for label in range(len(starts) - 1):
            for member in range(starts[label], starts[label + 1] if allowed[index, label] else 0):
                least, row0, column0 = np.float32(np.inf), 0, 0
                for row in range(_POINTS):
                    for column in range(_POINTS):
                        total = np.float32(0)
                        for at in range(_SIZE):
                            total += (shapes[index, row, at] - templates[member, column, at]) ** 2
                        apart[row, column] = total
                        if total < least:
                            least, row0, column0 = total, row, column
                # The contours are closed, so the warping starts at their most similar pair of points.
                totals[:] = np.inf
                totals[1, 0] = 0
                for row in range(_POINTS):
                    before, now, steps = totals[1 - row % 2], totals[row % 2], apart[(row0 + row) % _POINTS]
                    now[0] = np.inf
                    for column in range(_POINTS):
                        step = steps[column0 + column - (_POINTS if column0 + column >= _POINTS else 0)]
                        now[column + 1] = step + min(
                            before[column] + step, min(before[column + 1], now[column]) + _STALL
                        )
                out[index, label] = min(out[index, label], totals[1 - _POINTS % 2, _POINTS] / _POINTS)


class Contours:
    """Nearest templates by elastic matching. A class's templates are described when they are first needed."""

    def __init__(self, windows: np.ndarray, labels: np.ndarray) -> None:
        self._windows = windows
        self._starts = np.searchsorted(labels, np.arange(labels.max() + 2))
        self._templates = np.zeros((len(windows), _POINTS, _SIZE), np.float32)
        self._described = np.zeros(len(self._starts) - 1, bool)

    def distances(self, windows: np.ndarray, allowed: np.ndarray) -> np.ndarray:
        """Return (N, classes), infinite where not `allowed`."""
        for label in np.flatnonzero(allowed.any(axis=0) & ~self._described):
            own = slice(self._starts[label], self._starts[label + 1])
            self._templates[own] = describe(self._windows[own])
            self._described[label] = True
        out = np.full(allowed.shape, np.inf, np.float32)
        _warp(describe(windows), self._templates, self._starts, allowed, out)
        return out
