"""The shape of a page, and the map that lays it flat.

Paper bends about straight lines, which on a page run from top to bottom. Margins and edges show where those meet in
the photo, and so how the camera was tipped. Seen by a camera turned square to them, a point's height on the page is
its y times the page's depth at its x. The depth is whatever makes the ridges level, and the distance along its curve
gives back the width that slanting parts have lost.
"""

from collections.abc import Sequence

import numpy as np

from edge_ocr.apps.scan.line_fit import VerticalLine

FOCAL_LENGTH = 0.9  # in lengths of the photo's longer side, as on a phone
_KNOTS = 28
# Priors, as standard deviations. They decide the shape where the text and the edges do not.
_LEAN, _CONVERGENCE = 0.04, 0.2
_DEPTH_SLOPE, _DEPTH_BEND = 0.6, 5.0
_LIFT_SLOPE, _LIFT_BEND = 0.05, 0.5
_CREASE = 0.002
_CREASE_DEGREES = (4, 4)
_MAX_STRETCH = 2.2
_MAX_CONVERGENCE = 0.9
_MIN_SLOPE_ERROR = 0.002


def _vanishing(verticals: Sequence[VerticalLine]) -> tuple[float, float]:
    """Return (a, b) such that the page's vertical through (x, 0) has the slope a + b * x."""
    rows = np.array([(1, 0), (0, 1), *((1, line.x0) for line in verticals)], float)
    slopes = np.array([0, 0, *(line.slope for line in verticals)], float)
    errors = np.array([_LEAN, _CONVERGENCE, *(line.error + _MIN_SLOPE_ERROR for line in verticals)])
    if (np.abs(slopes) < 2 * errors).all():  # a flatbed's scan must not be bent by the noise in its margins
        return 0.0, 0.0
    weights = 1 / errors
    for _ in range(4):
        fitted = np.linalg.lstsq(rows * weights[:, None], slopes * weights, rcond=None)[0]
        weights[2:] = 1 / np.hypot(errors, (rows @ fitted - slopes) / 2)[2:]
    return float(fitted[0]), float(np.clip(fitted[1], -_MAX_CONVERGENCE, _MAX_CONVERGENCE))


class Surface:
    """Maps points of a photo's text axes to the flat page and back. Flat points are on about the same scale.

    `rows` are runs of points that are horizontal on the paper, `errors` says how far each may stray, `verticals` are
    its margins and side edges, and `extent` is any set of points that spans the page.
    """

    def __init__(
        self, rows: Sequence[np.ndarray], errors: Sequence[float], verticals: Sequence[VerticalLine], extent: np.ndarray
    ) -> None:
        lean, self._convergence = _vanishing(verticals)
        self._roll = np.exp(1j * np.arctan(lean))
        self._secant = np.hypot(1, self._convergence * FOCAL_LENGTH)
        square = self._rectify(extent)
        self._knots = np.linspace(square.real.min() - 0.02, square.real.max() + 0.02, _KNOTS)
        self._ys = np.linspace(square.imag.min() - 0.3, square.imag.max() + 0.3, 96)
        known = self._rectify(np.concatenate(rows)) if rows else square
        self._low, self._high = complex(known.real.min(), known.imag.min()), complex(known.real.max(), known.imag.max())
        self._weights = self._fit([self._rectify(row) for row in rows], errors)
        depth = 1 + self._weights[:_KNOTS]
        steps = np.hypot(np.diff(self._knots * depth), np.diff(FOCAL_LENGTH * depth))
        stretch = np.clip(steps / np.diff(self._knots), 1 / _MAX_STRETCH, _MAX_STRETCH)
        self._along = np.concatenate([[0], np.cumsum(stretch * np.diff(self._knots))])

    def _rectify(self, points: np.ndarray) -> np.ndarray:
        """Map points of the text axes to the picture of a camera that is square to the page's verticals."""
        rolled = points * self._roll
        nearness = np.maximum(1 + self._convergence * rolled.imag, 0.3)
        return (rolled.real * self._secant + 1j * (rolled.imag - self._convergence * FOCAL_LENGTH**2)) / nearness

    def _unrectify(self, square: np.ndarray) -> np.ndarray:
        y = (square.imag + self._convergence * FOCAL_LENGTH**2) / np.maximum(1 - self._convergence * square.imag, 0.1)
        return (square.real * (1 + self._convergence * y) / self._secant + 1j * y) / self._roll

    def _basis(self, x: np.ndarray) -> np.ndarray:
        """Evaluate the linear B-spline of each knot at `x`."""
        places = np.interp(x, self._knots, np.arange(_KNOTS))
        return np.maximum(1 - np.abs(places[:, None] - np.arange(_KNOTS)), 0)

    def _terms(self, square: np.ndarray) -> np.ndarray:
        """Return what is added to y, a column for each weight: depth; lift, as in a cropped photo; and creases."""
        basis, size, within = self._basis(square.real), self._high - self._low, square - self._low
        x, y = (
            np.clip(2 * part / max(length, 1e-6) - 1, -1, 1)
            for part, length in ((within.real, size.real), (within.imag, size.imag))
        )
        across, down = (np.polynomial.legendre.legvander(*pair) for pair in zip((x, y), _CREASE_DEGREES, strict=True))
        creases = (across[:, 1:, None] * down[:, None, 2:]).reshape(len(square), -1)
        return np.hstack([basis * square.imag[:, None], basis, creases])

    def _priors(self, count: int) -> np.ndarray:
        """Return the rows of a least-squares problem that keep the weights small and smooth."""
        step, identity = self._knots[1] - self._knots[0], np.eye(count)
        # Scaled so that they do not depend on the number of knots.
        share = _KNOTS**-0.5 * 2
        rows = [identity[2 * _KNOTS :] / _CREASE]
        middle = self._basis(np.linspace(self._low.real, self._high.real, 9)).mean(axis=0)
        for first, slope, bend in ((0, _DEPTH_SLOPE, _DEPTH_BEND), (_KNOTS, _LIFT_SLOPE, _LIFT_BEND)):
            own = identity[first : first + _KNOTS]
            rows += [np.diff(own, 1, 0) * share / step / slope, np.diff(own, 2, 0) * share / step**2 / bend]
            rows.append(1e5 * (middle @ own)[None])
        return np.vstack(rows)

    def _fit(self, rows: list[np.ndarray], errors: Sequence[float]) -> np.ndarray:
        """Find the weights that make `rows` horizontal, by iteratively reweighted least squares."""
        count = self._terms(np.zeros(1, complex)).shape[1]
        if not rows:
            return np.zeros(count)
        points, lengths = np.concatenate(rows), np.array([len(row) for row in rows])
        table = np.column_stack([self._terms(points), points.imag])
        starts, error = np.cumsum(lengths) - lengths, np.repeat(errors, lengths)
        priors = self._priors(count)
        trust = np.ones(len(points))
        for _ in range(5):
            means = np.add.reduceat(table * trust[:, None], starts) / np.add.reduceat(trust, starts)[:, None]
            offsets = (table - np.repeat(means, lengths, axis=0)) / error[:, None]
            weighted = offsets[:, :-1].T * trust
            weights = np.linalg.solve(weighted @ offsets[:, :-1] + priors.T @ priors, -weighted @ offsets[:, -1])
            trust = 1 / (1 + (offsets[:, :-1] @ weights + offsets[:, -1]) ** 2)
        weights[:_KNOTS] = np.clip(weights[:_KNOTS], -0.5, 1)
        return weights

    def _flat_y(self, square: np.ndarray) -> np.ndarray:
        return square.imag + self._terms(square) @ self._weights

    def flat(self, points: np.ndarray) -> np.ndarray:
        """Map points of the text axes to the flat page."""
        square = self._rectify(points)
        return np.interp(square.real, self._knots, self._along) + 1j * self._flat_y(square)

    def grid(self, across: np.ndarray, down: np.ndarray) -> np.ndarray:
        """Map a grid on the flat page to the text axes, in the shape (len(down), len(across))."""
        x = np.interp(across, self._along, self._knots)
        heights = self._flat_y((x[:, None] + 1j * self._ys).ravel()).reshape(len(x), -1)
        y = np.array([np.interp(down, column, self._ys) for column in np.maximum.accumulate(heights, axis=1)])
        return self._unrectify(x + 1j * y.T)
