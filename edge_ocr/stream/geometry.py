"""Plain geometry of lines, boxes and cells. A point is the complex number x + iy, in pixels of the frame."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import cv2
import numpy as np

from edge_ocr.common.results import Line, Polygon
from edge_ocr.common.ridge import Ridge

# Left, top, right, bottom.
Box = tuple[float, float, float, float]
# The first and the last point of a line, in reading direction.
Ends = tuple[complex, complex]
# Change is recorded in square cells of this many pixels.
CELL_PX = 8


def ends_of(ridge: Ridge) -> Ends:
    """Return the ends of a ridge, which never coincide."""
    start, end = ridge.ends
    return start, end if end != start else start + 1e-3


def centre_of(ridge: Ridge) -> complex:
    start, end = ends_of(ridge)
    return (start + end) / 2


def straight(start: complex, end: complex, height_px: float, score: float) -> Ridge:
    return Ridge(np.array([(start.real, start.imag), (end.real, end.imag)], np.float32), height_px, score)


def shifted(ridge: Ridge, by: complex) -> Ridge:
    if not by:
        return ridge
    return Ridge(ridge.points + np.array((by.real, by.imag), np.float32), ridge.height_px, ridge.score)


def warped(ridge: Ridge, motion: np.ndarray) -> Ridge:
    """Apply a 3x3 map that is nearly rigid. This is `Ridge.transformed` at a tenth of its cost."""
    points = cv2.perspectiveTransform(ridge.points[None], motion)[0]
    (a, b, _), (c, d, _), (_, _, e) = motion.tolist()
    return Ridge(points, ridge.height_px * abs(a * d - b * c) ** 0.5 / abs(e), ridge.score)


def span_along(ridge: Ridge, points: Iterable[complex]) -> tuple[float, float]:
    """Measure how far along a ridge's chord the first and the last of the points lie, in pixels from its start."""
    start, end = ends_of(ridge)
    direction = (end - start) / abs(end - start)
    along = [((point - start) / direction).real for point in points]
    return min(along), max(along)


def extended(ridge: Ridge, points: Iterable[complex], slack_px: float = 0.0) -> Ridge:
    """Lengthen a straight ridge to reach as far as the points do, if one is more than `slack_px` past an end."""
    (start, end), (first, last) = ends_of(ridge), span_along(ridge, [*points, *ridge.ends])
    if len(ridge.points) > 2 or max(-first, last - ridge.length_px) <= slack_px:
        return ridge
    direction = (end - start) / abs(end - start)
    return straight(start + first * direction, start + last * direction, ridge.height_px, ridge.score)


def joined(ridges: Sequence[Ridge]) -> Ridge:
    """Make one line through pieces in a row. Straight ones take the height and angle of the longest."""
    longest = max(ridges, key=lambda ridge: ridge.length_px)
    if len(longest.points) == 2 or len(ridges) == 1:
        return extended(longest, [point for ridge in ridges for point in ends_of(ridge)])
    points = np.concatenate([ridge.points for ridge in ridges])
    return replace(longest, points=points[np.argsort(points @ longest.direction)])


def box_around(ridge: Ridge, margin_px: float) -> Box:
    xs, ys = zip(*ridge.points.tolist(), strict=True)
    return min(xs) - margin_px, min(ys) - margin_px, max(xs) + margin_px, max(ys) + margin_px


def union(boxes: Iterable[Box]) -> Box:
    lefts, tops, rights, bottoms = zip(*boxes, strict=True)
    return min(lefts), min(tops), max(rights), max(bottoms)


def area(box: Box) -> float:
    return max(box[2] - box[0], 0) * max(box[3] - box[1], 0)


def window(box: Box, size: tuple[int, int]) -> tuple[int, int, int, int]:
    """Clip a box to whole pixels of a frame of `size`, (width, height)."""
    left, right = (int(min(max(x, 0), size[0])) for x in (box[0], box[2] + 1))
    top, bottom = (int(min(max(y, 0), size[1])) for y in (box[1], box[3] + 1))
    return left, top, right, bottom


def room_px(point: complex, box: Box) -> float:
    """Measure the distance from a point to the nearest side of a box. It is negative outside."""
    return min(point.real - box[0], point.imag - box[1], box[2] - point.real, box[3] - point.imag)


def cells_of(box: Box) -> tuple[slice, slice]:
    """Return the rows and columns of the cells that a box touches."""
    left, top, right, bottom = (int(side // CELL_PX) for side in box)
    return slice(max(top, 0), max(bottom + 1, 0)), slice(max(left, 0), max(right + 1, 0))


def cells_under(outlines: Iterable[np.ndarray], shape: tuple[int, ...]) -> np.ndarray:
    """Mark the cells under (N, 2) outlines, in a boolean array of `shape`."""
    cells = np.zeros(shape, np.uint8)
    for outline in outlines:
        cv2.fillPoly(cells, [np.floor(np.clip(outline / CELL_PX, -30_000, 30_000)).astype(np.int32)], (1,))
    return cells.view(bool)


def spread(cells: np.ndarray, by: int) -> np.ndarray:
    return cv2.dilate(cells.view(np.uint8), np.ones((2 * by + 1, 2 * by + 1), np.uint8)).view(bool)


def bend(ridge: Ridge, shares: np.ndarray | float) -> np.ndarray:
    """Measure how far a ridge lies to the side of its chord at shares of that, in units of the chord's length."""
    start, end = ends_of(ridge)
    knots = (np.array(ridge.corners) - start) / (end - start)
    return np.interp(shares, knots.real, knots.imag)


def moved_polygon(polygon: Polygon, old: Ridge, new: Ridge) -> Polygon:
    """Shift, turn, scale and bend a polygon as its line's ridge was, to a tenth of a pixel."""
    if old.corners == new.corners:
        return polygon
    (start, end), (new_start, new_end) = ends_of(old), ends_of(new)
    places = [(complex(x, y) - start) / (end - start) for x, y in polygon]
    if len(old.points) + len(new.points) > 4:
        shares = np.real(places)
        places = (places + 1j * (bend(new, shares) - bend(old, shares))).tolist()
    points = (10 * (new_start + place * (new_end - new_start)) for place in places)
    return tuple((round(point.real) / 10, round(point.imag) / 10) for point in points)


def moved_line(line: Line, old: Ridge, new: Ridge) -> Line:
    """Move a line and its words as in `moved_polygon`."""
    if old.corners == new.corners:
        return line
    words = tuple(replace(word, polygon=moved_polygon(word.polygon, old, new)) for word in line.words)
    return replace(line, polygon=moved_polygon(line.polygon, old, new), words=words)
