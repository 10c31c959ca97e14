"""A text line's geometry: its centre curve and its letter height."""

import cmath
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise, starmap

import numpy as np

from edge_ocr.common.results import Point, Polygon

# A polygon's edges, in capital heights from the centre curve. The bottom leaves room for descenders.
TOP, BOTTOM = 0.62, 0.78
_EDGES = np.array([-TOP, BOTTOM])[:, None]
_FAR_PX = 1e6
# From this many points on, NumPy is quicker than plain Python.
_MANY_POINTS = 20


def _tenths(point: complex) -> Point:
    return round(point.real) / 10, round(point.imag) / 10


@dataclass(frozen=True, eq=False)
class Ridge:
    """The curve halfway up a line's capitals, from the start of its first letter to the end of its last.

    `points` is (N, 2) float32 (x, y) in reading direction with N >= 2; a straight line has two.
    `height_px` is the height of capitals, and `score` (0 to 1) is how much the line looked like text.
    """

    points: np.ndarray
    height_px: float
    score: float = 1.0

    @cached_property
    def corners(self) -> list[complex]:
        """The points as x + yj. For so few numbers, plain Python is ten times quicker than NumPy."""
        return list(starmap(complex, self.points.tolist()))

    @property
    def ends(self) -> tuple[complex, complex]:
        """The first and the last point, as x + yj."""
        return self.corners[0], self.corners[-1]

    @property
    def chord(self) -> complex:
        """The step from the first point to the last, as x + yj."""
        return self.corners[-1] - self.corners[0]

    @property
    def step(self) -> complex:
        """One capital height along the chord, as x + yj."""
        return cmath.rect(self.height_px, cmath.phase(self.chord))

    @cached_property
    def length_px(self) -> float:
        return sum([abs(end - start) for start, end in pairwise(self.corners)])

    @property
    def centre(self) -> np.ndarray:
        return (self.points[0] + self.points[1]) / 2 if len(self.points) == 2 else self.points.mean(axis=0)

    @cached_property
    def middle(self) -> complex:
        """A point about halfway along the curve, as x + yj. The `centre` of an arc would lie beside it."""
        return sum(self.corners) / 2 if len(self.corners) == 2 else self.corners[len(self.corners) // 2]

    @property
    def direction(self) -> np.ndarray:
        """The unit vector from the first point to the last."""
        chord = self.chord / max(abs(self.chord), 1e-6)
        return np.array([chord.real, chord.imag], np.float32)

    def reversed(self) -> "Ridge":
        """Give the same line, read upside down."""
        return Ridge(self.points[::-1].copy(), self.height_px, self.score)

    def transformed(self, matrix: np.ndarray) -> "Ridge":
        """Give the line after a 2x3 affine or 3x3 perspective map of the picture."""
        moved = self.points @ matrix[:, :2].T + matrix[:, 2]
        scale = abs(matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0]) ** 0.5
        if len(matrix) == 3:
            scale = (abs(np.linalg.det(matrix)) / abs(moved[:, 2].mean()) ** 3) ** 0.5
            moved = moved[:, :2] / moved[:, 2:]
        return Ridge(moved.astype(np.float32), float(self.height_px * scale), self.score)

    @cached_property
    def _knots(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Distances along the curve with the points there, which run on far past its ends; and those with normals."""
        steps = [end - start or 1e-6 for start, end in pairwise(self.corners)]
        tangents, places = [step / abs(step) for step in steps], list(accumulate(map(abs, steps), initial=0.0))
        points = [self.corners[0] - _FAR_PX * tangents[0], *self.corners, self.corners[-1] + _FAR_PX * tangents[-1]]
        middles = [(start + end) / 2 for start, end in pairwise(places)]
        return (
            np.array([-_FAR_PX, *places, places[-1] + _FAR_PX]),
            np.array(points),
            np.array(middles),
            1j * np.array(tangents),
        )

    def course(self, along_px: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give points and unit downward normals, as x + yj, at distances along the curve; straight past its ends."""
        places, points, middles, normals = self._knots
        normals = np.interp(along_px, middles, normals)
        return np.interp(along_px, places, points), normals / np.maximum(np.abs(normals), 1e-6)

    def at(self, along_px: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give the same as `course`, but both as (M, 2) arrays of (x, y)."""
        points, normals = self.course(along_px)
        return points.view(np.float64).reshape(-1, 2), normals.view(np.float64).reshape(-1, 2)

    def sides(self, along_px: Sequence[float], zoom: float = 1.0) -> tuple[list[Point], list[Point]]:
        """Give points on the top and bottom edges at distances along the curve, times `zoom`, to a tenth of a pixel."""
        if len(self.points) == 2 and len(along_px) < _MANY_POINTS:
            start, end = self.corners
            step = cmath.rect(10 * zoom, cmath.phase(end - start))
            middles = [10 * zoom * start + distance * step for distance in along_px]
            up, down = -1j * TOP * self.height_px * step, 1j * BOTTOM * self.height_px * step
            return [_tenths(middle + up) for middle in middles], [_tenths(middle + down) for middle in middles]
        points, normals = self.course(np.array(along_px))
        edges = (points + _EDGES * self.height_px * normals) * (10 * zoom)
        tops, bottoms = (np.rint(edges.view(np.float64)) / 10).tolist()
        return list(zip(tops[::2], tops[1::2], strict=True)), list(zip(bottoms[::2], bottoms[1::2], strict=True))

    def polygon(self) -> Polygon:
        """Give the outline, in the order that `Line.polygon` documents."""
        count, length_px = min(len(self.points), 8), self.length_px
        tops, bottoms = self.sides([length_px * index / (count - 1) for index in range(count)])
        return (*tops, *reversed(bottoms))
