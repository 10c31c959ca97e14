"""The reading order of lines of which only the polygons are known."""

import math
from collections.abc import Sequence

import numpy as np

from edge_ocr.common.results import Polygon
from edge_ocr.common.ridge import Ridge
from edge_ocr.lines.order import reading_order

_CAPITAL_SHARE = 0.7  # of a polygon's height, which also holds descenders and a margin


def polygon_order(polygons: Sequence[Polygon]) -> list[int]:
    """Return the indices of the lines with these polygons, as a person would read them."""
    return reading_order([_chord(polygon) for polygon in polygons])


def _chord(polygon: Polygon) -> Ridge:
    corners, middle = np.array(polygon, np.float32), len(polygon) // 2
    ends = np.array([corners[0] + corners[-1], corners[middle - 1] + corners[middle]]) / 2
    return Ridge(ends, _CAPITAL_SHARE * math.dist(polygon[0], polygon[-1]))
