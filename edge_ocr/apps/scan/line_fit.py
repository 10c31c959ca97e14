"""Robust fits of straight lines in a photo's text axes: the text's margins and the paper's edges."""

from dataclasses import dataclass

import numpy as np

_ANCHORS = 24  # points through whose pairs lines are tried
_MAX_SLOPE = 0.45
# A margin. Ragged ends line up by chance, but only a few of them, and with others running past.
_MARGIN_TOLERANCE_LETTERS, _MIN_MARGIN_LETTERS = 0.35, 10
_MIN_FLUSH_LINES, _MIN_FLUSH_SHARE, _MAX_CROSSING_SHARE = 5, 0.35, 0.2
# An edge of the paper, in shares of the outline's height, of its points and of its width.
_MIN_EDGE_SPAN, _MIN_EDGE_POINTS, _MAX_PAPER_BEYOND = 0.3, 0.05, 0.12
_MIN_FACING_COSINE = 0.8


@dataclass(frozen=True, slots=True, eq=False)
class VerticalLine:
    """The line x = `x0` + `slope` * y. `error` is that of the slope, and `members` marks the points that made it."""

    x0: float
    slope: float
    error: float
    span: float
    members: np.ndarray

    def beyond(self, points: np.ndarray) -> np.ndarray:
        """Return how far each point lies to the right of the line."""
        return points.real - self.x0 - self.slope * points.imag


def fit_vertical_line(points: np.ndarray, tolerance: float, max_slope: float = _MAX_SLOPE) -> VerticalLine | None:
    """Find the roughly vertical line that most points lie on, to within `tolerance`."""
    if len(points) < 4:
        return None
    anchors = points[np.argsort(points.imag)][np.unique(np.linspace(0, len(points) - 1, _ANCHORS).astype(int))]
    first, second = (anchors[index] for index in np.triu_indices(len(anchors), 1))
    chords = second - first
    usable = (np.abs(chords.real) < max_slope * chords.imag) & (chords.imag > 6 * tolerance)
    if not usable.any():
        return None
    first, slopes = first[usable], chords.real[usable] / chords.imag[usable]
    offsets = points - first[:, None]
    misses = np.abs(offsets.real - slopes[:, None] * offsets.imag) / tolerance
    members = misses[np.maximum(1 - misses**2, 0).sum(axis=1).argmax()] < 1
    y = points.imag[members]
    slope, x0 = np.polyfit(y, points.real[members], 1)
    return VerticalLine(x0, slope, tolerance / (y.std() * min(len(y), 16) ** 0.5), float(np.ptp(y)), members)


def fit_margins(curves: list[np.ndarray], letter: float) -> list[VerticalLine]:
    """Find the left and the right margin of a text, where its lines are flush. `letter` is the capital height."""
    found = []
    for end, outward in ((0, -1), (-1, 1)):
        points = np.array([curve[end] for curve in curves])
        if (line := fit_vertical_line(points, _MARGIN_TOLERANCE_LETTERS * letter)) is None:
            continue
        y = points.imag[line.members]
        beside = (points.imag >= y.min()) & (points.imag <= y.max())
        crossing = sum(
            bool(outward * line.beyond(curve[end]) > letter and outward * line.beyond(curve[-1 - end]) < 0)
            for curve, counts in zip(curves, beside, strict=True)
            if counts
        )
        is_flush = len(y) >= max(_MIN_FLUSH_LINES, _MIN_FLUSH_SHARE * beside.sum())
        if is_flush and crossing <= _MAX_CROSSING_SHARE * len(y) and line.span > _MIN_MARGIN_LETTERS * letter:
            found.append(line)
    return found


def fit_paper_edge(
    points: np.ndarray, normals: np.ndarray, outward: int, tolerance: float, max_slope: float = _MAX_SLOPE
) -> VerticalLine | None:
    """Find the left (`outward` -1) or right (1) edge of an outline. `members` marks points of the whole outline."""
    facing = np.flatnonzero(outward * normals.real > _MIN_FACING_COSINE)
    line = fit_vertical_line(points[facing], tolerance, max_slope)
    if (
        line is None
        or line.span < _MIN_EDGE_SPAN * np.ptp(points.imag)
        or line.members.sum() < _MIN_EDGE_POINTS * len(points)
    ):
        return None
    if (outward * line.beyond(points)).max() > _MAX_PAPER_BEYOND * np.ptp(points.real):  # an arm's edge, or a picture's
        return None
    members = np.zeros(len(points), bool)
    members[facing[line.members]] = True
    return VerticalLine(line.x0, line.slope, line.error, line.span, members)
