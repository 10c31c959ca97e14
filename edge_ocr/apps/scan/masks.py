"""Small operations on masks, which are uint8 pictures of 0 and 255."""

from collections.abc import Iterator

import cv2
import numpy as np

from edge_ocr.apps.scan.photo import as_complex

_NORMAL_REACH_PX = 4
# How far a rectangle's corners may lie from those of its bounding box, as a share of its shorter side. A fingertip,
# being round, leaves twice this gap.
_MAX_CORNER_GAP = 0.1
_CORNER_BLUR_PX = 4


def disc(diameter_px: float) -> np.ndarray:
    """Return a round structuring element of odd size."""
    return cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (int(diameter_px) | 1,) * 2)


def grow(mask: np.ndarray, diameter_px: float, *, from_border: bool = False) -> np.ndarray:
    """Dilate a mask by a disc. With `from_border`, what lies outside the picture counts as set."""
    return cv2.dilate(mask, disc(diameter_px), borderValue=(255 * from_border,))


def shrink(mask: np.ndarray, diameter_px: float) -> np.ndarray:
    """Erode a mask by a disc, from the picture's border too."""
    return cv2.erode(mask, disc(diameter_px), borderValue=(0,))


def as_mask(chosen: np.ndarray) -> np.ndarray:
    """Turn booleans into a mask."""
    return chosen.astype(np.uint8) * np.uint8(255)


def _contours(mask: np.ndarray) -> list[np.ndarray]:
    return list(cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0])


def hull_points(mask: np.ndarray) -> np.ndarray:
    """Return the (N, 1, 2) points of the convex hull of a mask that is not empty."""
    return cv2.convexHull(np.concatenate(_contours(mask)))


def hull_of(mask: np.ndarray) -> np.ndarray:
    """Return the convex hull of a mask, as a mask."""
    hull = np.zeros_like(mask)
    return cv2.fillConvexPoly(hull, hull_points(mask), 255) if mask.any() else hull


def without_holes(mask: np.ndarray) -> np.ndarray:
    """Fill all that a mask encloses."""
    return cv2.drawContours(np.zeros_like(mask), _contours(mask), -1, 255, cv2.FILLED)


def components(mask: np.ndarray) -> Iterator[np.ndarray]:
    """Yield each connected part of a mask, as a mask."""
    count, labels = cv2.connectedComponents(mask)
    return (as_mask(labels == label) for label in range(1, count))


def share_of(mask: np.ndarray, covered_by: np.ndarray) -> float:
    """Return the share of `mask` that another mask covers, or 0 if it is empty."""
    return cv2.countNonZero(mask & covered_by) / max(cv2.countNonZero(mask), 1)


def is_rectangle(mask: np.ndarray) -> bool:
    """Say whether a mask reaches all four corners of the smallest box round it, as a printed picture does."""
    outline = max(_contours(mask), key=cv2.contourArea)
    box = cv2.minAreaRect(outline)
    gap_px = max(-cv2.pointPolygonTest(outline, corner.tolist(), True) for corner in cv2.boxPoints(box))
    return gap_px < _MAX_CORNER_GAP * min(box[1]) + _CORNER_BLUR_PX and min(box[1]) > 8 * _CORNER_BLUR_PX


def outline_of(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return points round a mask, as x + iy, and their outward normals, which are 0 along the picture's border."""
    height, width = mask.shape
    outlines = [as_complex(line[:, 0]) for line in cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]]
    points = np.concatenate(outlines)
    normals = np.concatenate(
        [1j * (np.roll(line, -_NORMAL_REACH_PX) - np.roll(line, _NORMAL_REACH_PX)) for line in outlines]
    )
    inside = (points.real > 0) & (points.real < width - 1) & (points.imag > 0) & (points.imag < height - 1)
    return points, inside * normals / np.maximum(np.abs(normals), 1e-9)


def _dropping(first: complex, start: complex, end: complex, last: complex) -> tuple[float, complex]:
    """Return the area that a polygon gains without its side from `start` to `end`, and its new corner."""
    before, side, after = start - first, end - start, last - end
    if (turn := (before.conjugate() * after).imag) <= 0:  # the neighbours never meet
        return np.inf, start
    reach = before * (side.conjugate() * after).imag / turn
    return abs((reach.conjugate() * side).imag) / 2, start + reach


def enclosing_quad(mask: np.ndarray) -> np.ndarray | None:
    """Return four corners round a mask, clockwise as x + iy, or None if it has no area.

    Sides of the convex hull are dropped one by one, each time the one whose neighbours meet beyond it with the least
    added area. That restores a corner that is folded, or under a thumb.
    """
    if not mask.any():
        return None
    points = as_complex(cv2.approxPolyDP(hull_points(mask), 1.5, True)[:, 0]).tolist()
    while len(points) > 4:
        drops = (_dropping(*(points[index - step] for step in (3, 2, 1, 0))) for index in range(len(points)))
        index, (_, corner) = min(enumerate(drops), key=lambda drop: drop[1][0])
        points[index - 2] = corner
        del points[index - 1]
    return np.array(points) if len(points) == 4 else None
