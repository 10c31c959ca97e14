"""The four corners of a page: finding them in a frame, and cutting the page out along them."""

import cv2
import numpy as np

from edge_ocr.apps.scan.masks import enclosing_quad
from edge_ocr.apps.scan.photo import Photo, as_complex, as_pairs
from edge_ocr.apps.scan.segmentation import Segmentation, segment_paper
from edge_ocr.apps.scan.surface import FOCAL_LENGTH
from edge_ocr.common.errors import InputError
from edge_ocr.common.results import Point

Corners = tuple[Point, Point, Point, Point]

_MIN_FRAME_SHARE = 0.05  # of the frame's area, that a page takes
_MIN_QUAD_FILL = 0.7  # the share of the quadrilateral that shows paper, and not a hand or the desk
_MIN_SIDE_PX = 8
_MAX_OUTSIDE_SHARE = 0.5  # how far a corner may lie outside the picture, in lengths of its longer side
_MAX_STRETCH = 2.0  # of the width, against its length in the picture


def corners_of(paper: Segmentation, min_fill: float = _MIN_QUAD_FILL) -> Corners | None:
    """Return the corners of segmented paper in pixels of the photo, or None if it is not shaped like a page."""
    if (quad := enclosing_quad(paper.whole)) is None:
        return None
    area = cv2.contourArea(as_pairs(quad))
    if area < _MIN_FRAME_SHARE * paper.whole.size or cv2.countNonZero(paper.whole) < min_fill * area:
        return None
    quad = paper.to_photo(np.roll(quad, -int((quad.real + quad.imag).argmin())))
    first, second, third, fourth = ((round(point.real, 1), round(point.imag, 1)) for point in quad.tolist())
    return first, second, third, fourth


def find_corners(pixels: np.ndarray) -> Corners | None:
    """Find the corners of the page in a frame, without reading it.

    Parameters
    ----------
    pixels : (H, W) or (H, W, 3) uint8 array
        A grey or BGR picture.

    Returns
    -------
    four (x, y) pairs, or None
        Pixels of the picture, clockwise from its top left, or None if it shows nothing like a page. Where the page
        runs out of the picture, the picture's border stands for its edge, and a corner may lie a little outside.

    Examples
    --------
    >>> frame = np.full((480, 480), 40, np.uint8)
    >>> frame[100:400, 100:300] = 220
    >>> np.round(find_corners(frame), -1).astype(int).tolist()
    [[100, 100], [300, 100], [300, 400], [100, 400]]
    """
    return corners_of(segment_paper(Photo(pixels, [])))


def checked_corners(corners: Corners, long_px: int) -> np.ndarray:
    """Return the corners as x + iy, or raise `InputError` if no page can lie between them."""
    try:
        pairs = np.array(corners, float)
    except (TypeError, ValueError):
        pairs = np.zeros(0)
    if pairs.shape != (4, 2) or not (np.abs(pairs / long_px - 0.5) <= 0.5 + _MAX_OUTSIDE_SHARE).all():
        raise InputError("a page's corners must be four (x, y) points in or near its picture")
    quad = as_complex(pairs)
    sides = np.roll(quad, -1) - quad
    if np.abs(sides).min() < _MIN_SIDE_PX or (sides.conj() * np.roll(sides, -1)).imag.min() <= 0:
        raise InputError("a page's corners must go clockwise round it, and its sides must not cross")
    return quad


def rectify(pixels: np.ndarray, corners: Corners, max_pixels: int) -> np.ndarray:
    """Cut out the page between `corners` as a rectangle of its true shape, in at most `max_pixels`.

    The first corner becomes the top left. The shape follows from the perspective and a phone's focal length.
    """
    height, width = pixels.shape[:2]
    quad = checked_corners(corners, max(height, width))
    square = np.array([0, 1, 1 + 1j, 1j])
    rays = (quad - complex(width, height) / 2) / (FOCAL_LENGTH * max(height, width))
    across, down = np.linalg.norm(cv2.getPerspectiveTransform(as_pairs(square), as_pairs(rays))[:, :2], axis=0)
    sides = np.abs(np.roll(quad, -1) - quad)
    seen_width, rows = sides[::2].max(), sides[1::2].max()
    columns = np.clip(rows * across / down, seen_width / _MAX_STRETCH, seen_width * _MAX_STRETCH)
    zoom = min(max(1, seen_width / columns), (max_pixels / (rows * columns)) ** 0.5)
    size = max(1, round(columns * zoom)), max(1, round(rows * zoom))
    matrix = cv2.getPerspectiveTransform(as_pairs(quad), as_pairs(square) * np.array(size, np.float32) - 0.5)
    return cv2.warpPerspective(pixels, matrix, size, flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)
