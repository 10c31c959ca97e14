"""A line's outline, in a form that is cheap to carry along. Single points are complex numbers, x + iy."""

from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate

import cv2
import numpy as np

from edge_ocr.common.results import Line, Polygon, Word
from edge_ocr.lines.ridge import BOTTOM, TOP, Ridge
from edge_ocr.stream.motion import moved

Box = tuple[float, float, float, float]
"""Left, top, right, bottom."""

# A long line gets a node every so many capital heights, so that it can follow perspective.
_NODE_SPACING = 12
_MAX_NODES = 12
_CENTRE = TOP / (TOP + BOTTOM)


def as_points(numbers: np.ndarray) -> np.ndarray:
    """Complex numbers as float32 (x, y) pairs along a new last axis."""
    return np.ascontiguousarray(numbers, np.complex64)[..., None].view(np.float32)


def to_polygon(points: np.ndarray) -> Polygon:
    return tuple(map(tuple, points.astype(np.float64).round(1).tolist()))


def boxes_meet(one: Box, other: Box) -> bool:
    return one[0] < other[2] and other[0] < one[2] and one[1] < other[3] and other[1] < one[3]


def bounding(boxes: Sequence[Box]) -> Box:
    lefts, tops, rights, bottoms = zip(*boxes, strict=True)
    return min(lefts), min(tops), max(rights), max(bottoms)


def common(one: Box, other: Box) -> Box:
    return max(one[0], other[0]), max(one[1], other[1]), min(one[2], other[2]), min(one[3], other[3])


def grown(box: Box, by_px: float) -> Box:
    return box[0] - by_px, box[1] - by_px, box[2] + by_px, box[3] + by_px


class Shape:
    """`mesh` is (2, N) complex: evenly spaced nodes along the top edge, and those below them. Never changed."""

    def __init__(self, mesh: np.ndarray, curved: bool, score: float) -> None:
        self.mesh, self.curved, self.score = mesh, curved, score
        tops, bottoms = mesh.tolist()
        self.nodes: list[complex] = [a + _CENTRE * (b - a) for a, b in zip(tops, bottoms, strict=True)]
        self.start, self.end = self.nodes[0], self.nodes[-1]
        self.length_px = max(abs(self.end - self.start), 1e-3)
        self.direction = (self.end - self.start) / self.length_px or 1 + 0j
        down = (sum(bottoms) - sum(tops)) / len(tops)
        self.height_px: float = max(abs((down / self.direction).imag) / (TOP + BOTTOM), 1.0)

    @classmethod
    def of(cls, ridge: Ridge) -> "Shape":
        length_px = ridge.length_px
        count = max(len(ridge.points), 2 + int(length_px / ridge.height_px / _NODE_SPACING))
        points, normals = ridge.at(np.linspace(0, length_px, min(count, _MAX_NODES)))
        mesh = points @ [1, 1j] + np.outer([-TOP, BOTTOM], normals @ [1, 1j]) * ridge.height_px
        return cls(mesh.astype(np.complex64), len(ridge.points) > 2, ridge.score)

    def with_mesh(self, mesh: np.ndarray) -> "Shape":
        return Shape(mesh, self.curved, self.score)

    def ridge(self, zoom: float = 1.0, lift: float = 0.0) -> Ridge:
        """The ridge to read, with its height times `zoom` and raised by `lift` capital heights."""
        nodes = np.array(self.nodes if self.curved else [self.start, self.end])
        return Ridge(as_points(nodes - 1j * self.direction * lift * self.height_px), zoom * self.height_px, self.score)

    def reversed(self) -> "Shape":
        return Shape.of(self.ridge().reversed())

    @property
    def letters(self) -> float:
        """The length in capital heights, which is about the number of letters."""
        return self.length_px / self.height_px

    @property
    def centre(self) -> complex:
        return self.at(0.5)

    @cached_property
    def box(self) -> Box:
        points = self.mesh.ravel().tolist()
        xs, ys = [point.real for point in points], [point.imag for point in points]
        return min(xs), min(ys), max(xs), max(ys)

    @cached_property
    def polygon(self) -> Polygon:
        tops, bottoms = self.mesh.tolist()
        outline = tops + bottoms[::-1] if self.curved else (tops[0], tops[-1], bottoms[-1], bottoms[0])
        return tuple((round(point.real, 1), round(point.imag, 1)) for point in outline)

    def outline(self, margin: float) -> np.ndarray:
        """(N, 2) points around the line, `margin` capital heights outside it."""
        tops, bottoms = self.mesh.tolist()
        step = margin * self.height_px * self.direction
        points = [top - 1j * step for top in tops] + [bottom + 1j * step for bottom in reversed(bottoms)]
        for index, sign in ((0, -1), (-1, -1), (len(tops) - 1, 1), (len(tops), 1)):
            points[index] += sign * step
        return as_points(np.array(points))

    def at(self, share: float) -> complex:
        """The point of the centre curve that is `share` of the way along it."""
        place = share * (len(self.nodes) - 1)
        index = min(max(int(place), 0), len(self.nodes) - 2)
        return self.nodes[index] + (place - index) * (self.nodes[index + 1] - self.nodes[index])

    def along_px(self, point: complex) -> float:
        return ((point - self.start) / self.direction).real

    def span_of(self, other: "Shape") -> tuple[float, float]:
        """Where another line starts and ends, in pixels along this one."""
        first, last = self.along_px(other.start), self.along_px(other.end)
        return min(first, last), max(first, last)

    def shared_px(self, other: "Shape") -> float:
        """The length over which two lines lie on the same letters."""
        first, last = self.span_of(other)
        first, last = max(first, 0), min(last, self.length_px)
        if last < first:
            return 0.0
        mine = self.at((first + last) / 2 / self.length_px)
        share = other.along_px(mine) / other.length_px
        # Perspective spaces the nodes unevenly, so within the other line only the distance across it is exact.
        offset = (other.at(min(max(share, 0), 1)) - mine) / other.direction
        if abs(offset.imag if 0 < share < 1 else offset) > 0.6 * max(self.height_px, other.height_px):
            return 0.0
        shared = max(last - first, min(self.height_px, other.length_px))
        return shared if shared > min(0.4 * self.length_px, 0.4 * other.length_px, 1.5 * self.height_px) else 0.0

    def same_size(self, other: "Shape", ratio: float = 1.5) -> bool:
        return 1 / ratio < self.height_px / other.height_px < ratio

    def alike(self, other: "Shape") -> bool:
        """Whether the two could be outlines of the same letters: about as high, and not across each other."""
        return self.same_size(other, 1.7) and abs((self.direction / other.direction).real) > 0.7

    def same_place(self, other: "Shape") -> bool:
        """Whether two lines that overlap hold the same letters."""
        first, last = self.span_of(other)
        return self.same_size(other, 1.3) and max(abs(first), abs(last - self.length_px)) < 0.55 * self.height_px

    def clearance(self, size: tuple[int, int]) -> float:
        """The distance from the centre curve to the edge of a frame, in capital heights. Negative if it crosses."""
        nearest = min(min(node.real, node.imag, size[0] - node.real, size[1] - node.imag) for node in self.nodes)
        return nearest / self.height_px

    def room(self, size: tuple[int, int]) -> float:
        """How much longer, in capital heights, the line could grow at either end before it met the frame's edge."""
        rooms = [
            ((limit if step > 0 else 0) - place) / step
            for point, way in ((self.start, -self.direction), (self.end, self.direction))
            for place, step, limit in ((point.real, way.real, size[0]), (point.imag, way.imag, size[1]))
            if abs(step) > 0.3
        ]
        return min(rooms) / self.height_px

    def distance_px(self, other: "Shape") -> float:
        """How far apart the ends of two outlines of one line are."""
        return max(abs(self.start - other.start), abs(self.end - other.end))

    def map_to(self, other: "Shape") -> np.ndarray:
        """The 3x3 map that takes this outline's corners to another's."""
        mine, theirs = (as_points(shape.mesh[:, [0, -1]].ravel()) for shape in (self, other))
        return cv2.getPerspectiveTransform(mine, theirs)


def mapped_line(line: Line, motion: np.ndarray) -> Line:
    """A line and its words after a 3x3 map."""
    corners = [point for word in line.words for point in word.polygon] + list(line.polygon)
    points = to_polygon(moved(np.array(corners, np.float32), motion))
    words = (Word(word.text, word.confidence, points[4 * n : 4 * n + 4]) for n, word in enumerate(line.words))
    return Line(line.text, line.confidence, points[4 * len(line.words) :], tuple(words))


def carried(shapes: Sequence[Shape], motion: np.ndarray) -> list[Shape]:
    """The shapes after a 3x3 map, computed for all at once."""
    if not shapes:
        return []
    points = moved(as_points(np.concatenate([shape.mesh.ravel() for shape in shapes])), motion)
    starts = list(accumulate((shape.mesh.size for shape in shapes[:-1]), initial=0))
    boxes = np.hstack([np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)]).tolist()
    places, result = points.view(np.complex64), []
    for shape, start, box in zip(shapes, starts, boxes, strict=True):
        result.append(shape.with_mesh(places[start : start + shape.mesh.size].reshape(2, -1)))
        result[-1].box = tuple(box)
    return result
