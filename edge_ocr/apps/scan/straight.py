"""Straight lines among level points: a text's margins and the paper's edges."""

from dataclasses import dataclass

import numpy as np

_ANCHORS = 24


@dataclass(frozen=True, slots=True, eq=False)
class Upright:
    """The line x = `x0` + `slope` * y. `error` is that of the slope, and `members` marks the points that made it."""

    x0: float
    slope: float
    error: float
    span: float
    members: np.ndarray

    def beyond(self, points: np.ndarray) -> np.ndarray:
        """How far each point lies to the right of the line."""
        return points.real - self.x0 - self.slope * points.imag


def find_upright(points: np.ndarray, tolerance: float, max_slope: float = 0.45) -> Upright | None:
    """The roughly vertical line that most points lie on."""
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
    return Upright(x0, slope, tolerance / (y.std() * min(len(y), 16) ** 0.5), float(np.ptp(y)), members)


def margins(courses: list[np.ndarray], letter: float) -> list[Upright]:
    """The left and the right margin of a text, where its lines really are flush. `letter` is the capital height."""
    found = []
    for end, outward in ((0, -1), (-1, 1)):
        points = np.array([course[end] for course in courses])
        if (line := find_upright(points, 0.35 * letter)) is None:
            continue
        y = points.imag[line.members]
        beside = (points.imag >= y.min()) & (points.imag <= y.max())
        crossing = sum(
            bool(outward * line.beyond(course[end]) > letter and outward * line.beyond(course[-1 - end]) < 0)
            for course, counts in zip(courses, beside, strict=True)
            if counts
        )
        # Ragged ends line up by chance: a few of them, and with others running past.
        if len(y) >= max(5, 0.35 * beside.sum()) and crossing <= 0.2 * len(y) and line.span > 10 * letter:
            found.append(line)
    return found


def paper_edge(
    points: np.ndarray, normals: np.ndarray, outward: int, tolerance: float, max_slope: float = 0.45
) -> Upright | None:
    """The left (`outward` -1) or right (1) edge of an outline. `members` marks points of the whole outline."""
    facing = np.flatnonzero(outward * normals.real > 0.8)
    line = find_upright(points[facing], tolerance, max_slope)
    if line is None or line.span < 0.3 * np.ptp(points.imag) or line.members.sum() < 0.05 * len(points):
        return None
    if (outward * line.beyond(points)).max() > 0.12 * np.ptp(points.real):  # it is an arm's edge, or a picture's
        return None
    members = np.zeros(len(points), bool)
    members[facing[line.members]] = True
    return Upright(line.x0, line.slope, line.error, line.span, members)
