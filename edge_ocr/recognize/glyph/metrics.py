"""Where glyphs sit on a line and how large they are: what tells o from O, and a comma from an apostrophe."""

from dataclasses import dataclass

import numpy as np

from edge_ocr.lines.jit import kernel
from edge_ocr.lines.smoothing import smooth
from edge_ocr.recognize.glyph.face import AFTER, BEFORE, MIDDLE, TALL, WIDE, Face
from edge_ocr.recognize.glyph.ink import BASELINE_ROW, CAPITAL_PX
from edge_ocr.recognize.glyph.windows import EDGE, MASS, SPREAD_X, SPREAD_Y, X, Y

# Standard deviations of a glyph's middle, log width and log height: before its line's guides are measured, and after.
_LOOSE, _TIGHT = np.array([0.15, 0.25, 0.22]), np.array([0.04, 0.12, 0.05])
# Blur gives the ink of even a dot this standard deviation, in capital heights.
_BLUR = 0.05
# A dot's standard deviation is below `_DOT` capital heights. Its shape says little, so that cost is capped at
# `_DOT_SHAPE`.
_DOT, _DOT_SHAPE = 0.1, 4.0
_ZOOMS = np.linspace(-0.6, 0.7, 27)


@dataclass(frozen=True, slots=True, eq=False)
class Guides:
    """A line's baseline row and capital height, in strip pixels, at some of its columns."""

    columns: np.ndarray
    baseline: np.ndarray
    capital: np.ndarray

    def at(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the baseline row and the capital height at these columns."""
        return np.interp(columns, self.columns, self.baseline), np.interp(columns, self.columns, self.capital)


NOMINAL = Guides(np.zeros(1), np.full(1, BASELINE_ROW), np.full(1, float(CAPITAL_PX)))


def _sizes(boxes: np.ndarray) -> np.ndarray:
    return np.column_stack([boxes[:, MIDDLE], np.log(np.hypot(boxes[:, WIDE : TALL + 1], _BLUR))])


def boxes_under(moments: np.ndarray, guides: Guides) -> np.ndarray:
    """Return the first three columns of `Face.boxes` for glyphs on a line with these guides."""
    baseline, capital = guides.at(moments[:, X])
    return np.column_stack([baseline - moments[:, Y], moments[:, SPREAD_X:]]) / capital[:, None]


@kernel
def _misfit(sizes: np.ndarray, means: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    for index in range(len(sizes)):
        for axis in range(3):
            for label in range(means.shape[1]):
                miss = abs(sizes[index, axis] - means[axis, label]) * weights[axis, label]
                out[index, label] += min(miss, np.float32(2)) * (miss - np.float32(0.5) * min(miss, np.float32(2)))


class Metrics:
    """Each class's usual place, size and side bearings."""

    def __init__(self, face: Face) -> None:
        def average(values: np.ndarray) -> np.ndarray:
            starts = face.starts[:-1]
            return (
                np.add.reduceat(values * face.counts[:, None], starts) / np.add.reduceat(face.counts, starts)[:, None]
            )

        sizes = _sizes(face.boxes)
        self.means, boxes = average(sizes), average(face.boxes)
        self._variances = average((sizes - self.means[face.labels]) ** 2)
        self.before, self.after = boxes[:, BEFORE], boxes[:, AFTER]
        self.widest = 2 * EDGE * float(boxes[:, WIDE].max())
        self._dots = np.flatnonzero(boxes[:, WIDE : TALL + 1].max(axis=1) < _DOT)
        self._dot_masses = 4 * boxes[self._dots, WIDE] * boxes[self._dots, TALL] * CAPITAL_PX**2
        if not face.prose:
            self._variances[self._dots] += np.array([0.04, 0.25, 0.25]) ** 2
        self._columns = np.ascontiguousarray(self.means.T, np.float32)
        self._loose, self._tight = (
            np.ascontiguousarray((self._variances + deviation**2).T ** -0.5, np.float32)
            for deviation in (_LOOSE, _TIGHT)
        )

    def costs(self, moments: np.ndarray, guides: Guides) -> np.ndarray:
        """Return (N, classes) float32 costs of each glyph's place and size, lenient under the `NOMINAL` guides."""
        return self.box_costs(boxes_under(moments, guides), loose=guides is NOMINAL)

    def box_costs(self, boxes: np.ndarray, *, loose: bool = False) -> np.ndarray:
        """Return the same costs as `costs`, for rows of `Face.boxes`."""
        out = np.zeros((len(boxes), len(self.means)), np.float32)
        _misfit(_sizes(boxes).astype(np.float32), self._columns, self._loose if loose else self._tight, out)
        return out

    def cap_dot_costs(self, moments: np.ndarray, shapes: np.ndarray) -> None:
        """Cap the (N, classes) shape costs of dots in place. A dot is recognised by its position and amount of ink."""
        small = np.flatnonzero(moments[:, SPREAD_X:].max(axis=1) < 1.2 * _DOT * CAPITAL_PX)
        faint = np.maximum(np.log(self._dot_masses / (moments[small, MASS, None] + 1e-6)), 0)
        at = np.ix_(small, self._dots)
        own = np.minimum(shapes[at], 100)
        shapes[at] = own - np.maximum(own.min(axis=1, keepdims=True, initial=100) - _DOT_SHAPE, 0) + 40 * faint

    def measure(self, moments: np.ndarray, costs: np.ndarray) -> Guides:
        """Return the guides that suit a line's glyphs best, given the (N, classes) costs of their shapes."""
        likely = np.argsort(costs, axis=1)[:, :4]
        costs = np.take_along_axis(costs, likely, axis=1)
        costs = costs - costs[:, :1] + 0.3 * self.costs(moments, NOMINAL)[np.arange(len(costs))[:, None], likely]
        zooms = _sizes(boxes_under(moments, NOMINAL))[:, TALL, None] - self.means[likely, TALL]
        weights = 1 / (self._variances[likely, TALL] + _TIGHT[TALL] ** 2)
        trials = costs + np.minimum(0.5 * weights * (zooms - _ZOOMS[:, None, None]) ** 2, 5)
        best = int((trials.min(axis=2).sum(axis=1) + 8 * _ZOOMS**2).argmin())
        chosen = np.arange(len(costs)), trials[best].argmin(axis=1)
        labels, x = likely[chosen], moments[:, X]
        # Dots and dashes say little about either guide.
        trust = np.exp(-0.4 * trials[best][chosen]) * np.minimum(moments[:, SPREAD_Y] / (0.18 * CAPITAL_PX), 1) ** 3
        knots = np.linspace(x.min(), x.max() + 1, 2 + int(np.ptp(x) / (2 * CAPITAL_PX)))
        zoom = smooth(
            x, zooms[chosen], trust * weights[chosen], knots, reach=10 * CAPITAL_PX, tolerance=0.06, stiffness=0.1
        )
        capital = CAPITAL_PX * np.exp(zoom.clip(_ZOOMS[best] - 0.25, _ZOOMS[best] + 0.25))
        feet = moments[:, Y] + self.means[labels, MIDDLE] * np.interp(x, knots, capital)
        trust = trust / (self._variances[labels, MIDDLE] + _TIGHT[MIDDLE] ** 2)
        return Guides(
            knots, smooth(x, feet, trust, knots, reach=2.5 * CAPITAL_PX, tolerance=1.0, stiffness=0.05), capital
        )
