"""Run the reader's line finder on a box of the frame, at a cost that is known beforehand."""

import math
from collections.abc import Iterable

import cv2
import numpy as np

from edge_ocr.lines.ridge import Ridge
from edge_ocr.lines.scales import merge_scales
from edge_ocr.reader import Reader
from edge_ocr.stream.shape import Box, Shape

# The finder scales a picture so that capitals are this high, and its cost goes with the pixels that are left.
FINDER_PX = 11.0
# The most of those in one search. It bounds both the worst frame and the peak of memory.
MAX_PIXELS = 480_000
# Letters below this height make a search of all sizes enlarge the picture, at a cost without useful limit.
SMALL_PX = 8.5
# Smaller letters are searched for as if they were this high.
_LEAST_PX = 7.0
_COST_PER_PIXEL, _COST_PER_CALL = 18e-6, 0.7
_COARSER = 3.0


def pixels_of(box: Box, height_px: float = FINDER_PX) -> float:
    """The pixels that the finder works on to find letters of this height in a box."""
    return (box[2] - box[0]) * (box[3] - box[1]) * (FINDER_PX / height_px) ** 2


def fitting_height_px(box: Box) -> float:
    """The least height of letters that one search can look for in all of a box."""
    return FINDER_PX * math.sqrt(pixels_of(box) / MAX_PIXELS)


def usual_height_px(shapes: Iterable[Shape]) -> float | None:
    """The height that a quarter of the text is below, or None if there is too little text to say."""
    shapes = sorted(shapes, key=lambda shape: shape.height_px)
    letters = np.cumsum([0, *(shape.letters for shape in shapes)])
    if len(shapes) < 3 or letters[-1] < 20:
        return None
    return max(shapes[int(np.searchsorted(letters, letters[-1] / 4)) - 1].height_px, _LEAST_PX)


def find_one_size(reader: Reader, grey: np.ndarray, height_px: float) -> tuple[list[Ridge], float]:
    """The lines whose capitals are within about twice `height_px`, and the cost of finding them."""
    ridges = reader.find_lines(grey, height_px)
    return ridges, _COST_PER_CALL + _COST_PER_PIXEL * grey.size * (FINDER_PX / height_px) ** 2 + 0.1 * len(ridges)


def find_from_size(reader: Reader, grey: np.ndarray, height_px: float) -> tuple[list[Ridge], float]:
    """The same, with all larger lines."""
    ridges, cost = find_one_size(reader, grey, height_px)
    while (height_px := _COARSER * height_px) < min(grey.shape) / 2:
        larger, more = find_one_size(reader, grey, height_px)
        ridges, cost = merge_scales(ridges, larger, 0.85 * height_px), cost + more
    return ridges, cost


def find_any_size(reader: Reader, grey: np.ndarray) -> tuple[list[Ridge], float]:
    """The same by the finder's own full search, which also turns pages and looks into dark displays."""
    shrink = max(math.sqrt(grey.size / MAX_PIXELS), 1.0)
    if shrink > 1:
        size = [max(round(side / shrink), 1) for side in grey.shape[::-1]]
        (x, y), grey = np.divide(grey.shape[::-1], size), cv2.resize(grey, size, interpolation=cv2.INTER_AREA)
        back = np.array([[x, 0, (x - 1) / 2], [0, y, (y - 1) / 2]])
        ridges = [ridge.transformed(back) for ridge in reader.find_lines(grey)]
    else:
        ridges = reader.find_lines(grey)
    pixels = 1.3 * min(4 * grey.size, max(grey.size, 300_000))
    return ridges, 2 * _COST_PER_CALL + _COST_PER_PIXEL * pixels + 0.1 * len(ridges)
