"""A text line's geometry: its centre curve and its letter height."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from edge_ocr.common.results import Point, Polygon

# A polygon's edges, in capital heights from the centre curve. The bottom leaves room for descenders.
TOP, BOTTOM = 0.62, 0.78
_EDGES = np.array([-TOP, BOTTOM])[:, None, None]


def _tenths(point: complex) -> Point:
    return round(point.real) / 10, round(point.imag) / 10


@dataclass(frozen=True, slots=True, eq=False)
class Ridge:
    """The curve halfway up a line's capitals, from the start of its first letter to the end of its last.

    `points` is (N, 2) float32 (x, y) in reading direction with N >= 2; a straight line has two.
    `height_px` is the height of capitals, and `score` (0 to 1) is how much the line looked like text.
    """

    points: np.ndarray
    height_px: float
    score: float = 1.0

    @property
    def length_px(self) -> float:
        if len(self.points) == 2:  # the usual case, and ten times quicker without numpy
            return math.dist(*self.points.tolist())
        return float(np.hypot(*(self.points[1:] - self.points[:-1]).T).sum())

    @property
    def centre(self) -> np.ndarray:
        return (self.points[0] + self.points[1]) / 2 if len(self.points) == 2 else self.points.mean(axis=0)

    @property
    def direction(self) -> np.ndarray:
        """The unit vector from the first point to the last."""
        chord = self.points[-1] - self.points[0]
        return chord / max(float(np.hypot(*chord)), 1e-6)

    def reversed(self) -> "Ridge":
        """The same line, read upside down."""
        return replace(self, points=self.points[::-1].copy())

    def transformed(self, matrix: np.ndarray) -> "Ridge":
        """The line after a 2x3 affine or 3x3 perspective map of the picture."""
        moved = self.points @ matrix[:, :2].T + matrix[:, 2]
        scale = abs(matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0]) ** 0.5
        if len(matrix) == 3:
            scale = (abs(np.linalg.det(matrix)) / abs(moved[:, 2].mean()) ** 3) ** 0.5
            moved = moved[:, :2] / moved[:, 2:]
        return replace(self, points=moved.astype(np.float32), height_px=float(self.height_px * scale))

    def at(self, along_px: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Points and unit downward normals, both (M, 2), at distances along the curve; straight past its ends."""
        if len(self.points) == 2:
            (x0, y0), (x1, y1) = self.points.tolist()
            angle = math.atan2(y1 - y0, x1 - x0)
            cos, sin = math.cos(angle), math.sin(angle)
            return along_px[:, None] * (cos, sin) + (x0, y0), np.full((len(along_px), 2), (-sin, cos))
        steps = self.points[1:] - self.points[:-1]
        lengths = np.maximum(np.hypot(steps[:, 0], steps[:, 1]), 1e-6)
        tangents = steps / lengths[:, None]
        starts = np.cumsum(lengths) - lengths
        index = np.maximum(np.searchsorted(starts, along_px, "right") - 1, 0)
        points = self.points[index] + (along_px - starts[index])[:, None] * tangents[index]
        middles = starts + lengths / 2
        x, y = np.interp(along_px, middles, tangents[:, 0]), np.interp(along_px, middles, tangents[:, 1])
        return points, np.stack([-y, x], axis=1) / np.maximum(np.hypot(x, y), 1e-6)[:, None]

    def sides(self, along_px: Sequence[float], zoom: float = 1.0) -> tuple[list[Point], list[Point]]:
        """Points on the top and the bottom edge at distances along the curve, times `zoom`, to a tenth of a pixel."""
        if len(self.points) == 2:
            start, end = (complex(x, y) for x, y in self.points.tolist())
            step = cmath.rect(10 * zoom, cmath.phase(end - start))
            middles = [10 * zoom * start + distance * step for distance in along_px]
            up, down = -1j * TOP * self.height_px * step, 1j * BOTTOM * self.height_px * step
            return [_tenths(middle + up) for middle in middles], [_tenths(middle + down) for middle in middles]
        points, normals = self.at(np.array(along_px))
        tops, bottoms = (np.rint((points + _EDGES * self.height_px * normals) * (10 * zoom)) / 10).tolist()
        return list(map(tuple, tops)), list(map(tuple, bottoms))

    def polygon(self) -> Polygon:
        """The outline, in the order that `Line.polygon` documents."""
        count, length_px = min(len(self.points), 8), self.length_px
        tops, bottoms = self.sides([length_px * index / (count - 1) for index in range(count)])
        return (*tops, *reversed(bottoms))
