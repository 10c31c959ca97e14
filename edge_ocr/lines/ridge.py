"""A text line's geometry: its centre curve and its letter height."""

from dataclasses import dataclass, replace

import numpy as np

from edge_ocr.results import Polygon

# A polygon's edges, in capital heights from the centre curve. The bottom leaves room for descenders.
TOP, BOTTOM = 0.62, 0.78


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
        return float(np.hypot(*(self.points[1:] - self.points[:-1]).T).sum())

    @property
    def centre(self) -> np.ndarray:
        return self.points.mean(axis=0)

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
        steps = self.points[1:] - self.points[:-1]
        lengths = np.maximum(np.hypot(steps[:, 0], steps[:, 1]), 1e-6)
        tangents = steps / lengths[:, None]
        if len(steps) == 1:
            normal = np.array([[-tangents[0, 1], tangents[0, 0]]])
            return self.points[0] + along_px[:, None] * tangents[0], normal.repeat(len(along_px), axis=0)
        starts = np.cumsum(lengths) - lengths
        index = np.maximum(np.searchsorted(starts, along_px, "right") - 1, 0)
        points = self.points[index] + (along_px - starts[index])[:, None] * tangents[index]
        middles = starts + lengths / 2
        x, y = np.interp(along_px, middles, tangents[:, 0]), np.interp(along_px, middles, tangents[:, 1])
        return points, np.stack([-y, x], axis=1) / np.maximum(np.hypot(x, y), 1e-6)[:, None]

    def polygon(self) -> Polygon:
        """The outline, in the order that `Line.polygon` documents."""
        points, normals = self.at(np.linspace(0, self.length_px, min(len(self.points), 8)))
        down = normals * self.height_px
        outline = np.concatenate([points - TOP * down, (points + BOTTOM * down)[::-1]])
        return tuple(map(tuple, outline.round(1).tolist()))
