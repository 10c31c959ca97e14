"""Whether a camera is aimed and focused on its regions. `doctor` and the live page both say what this finds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import cv2
import numpy as np

from edge_ocr.common.results import Line, Polygon
from edge_ocr.settings.region import Region

# Blur is the standard deviation of the Gaussian that would give the same edges. Any lens gives a little.
HARMLESS_BLUR_PX = 1.3
MIN_CONTRAST = 25  # grey levels; below it there are no edges to measure
_FINE_PX, _COARSE_PX = 1.0, 1.6


@dataclass(frozen=True, slots=True)
class Advice:
    """What is wrong with a region's place, and what to do about it."""

    text: str
    cure: str


def blur_px(grey: np.ndarray, mask: np.ndarray | None = None) -> float:
    """Measure how wide the strongest edges are. More blur flattens a sharp edge far more than it does a soft one."""
    slopes = []
    for sigma in (_FINE_PX, _COARSE_PX):
        smooth = cv2.GaussianBlur(grey.astype(np.float32), (0, 0), sigma)
        slope = cv2.magnitude(cv2.Scharr(smooth, -1, 1, 0), cv2.Scharr(smooth, -1, 0, 1))
        slopes.append(slope.ravel() if mask is None else slope[mask > 0])
    strongest = slopes[0] >= np.percentile(slopes[0], 99.9 if mask is None else 97)
    # At an edge of width w the slope after smoothing by s is proportional to 1 / sqrt(w^2 + s^2).
    squared = (slopes[0][strongest].sum() / max(slopes[1][strongest].sum(), 1e-6)) ** 2
    return math.sqrt(max((_COARSE_PX**2 - squared * _FINE_PX**2) / max(squared - 1, 0.01), 0))


def holds(region: Region, polygon: Polygon) -> bool:
    """Tell whether a region holds part of a line's centre curve. It reads that part, whatever lies outside."""
    points, outline = np.array(polygon), np.array(region.corners, np.float32)
    centres = (points + points[::-1])[: len(points) // 2] / 2
    samples = np.concatenate([np.linspace(*pair, 9)[1:-1] for pair in pairwise(centres)])
    return any(cv2.pointPolygonTest(outline, point, False) >= 0 for point in samples.tolist())


def lines_outside(lines: Sequence[Line], regions: Sequence[Region]) -> list[Line]:
    """Give the lines that no region holds."""
    return [line for line in lines if not any(holds(region, line.polygon) for region in regions)]


def regions_off_frame(regions: Sequence[Region], width: int, height: int) -> list[Advice]:
    """Give advice for each region that reaches outside the frame."""
    cure = "draw it again on the live page, or restore `size`, `crop` and `rotation` under [camera]"
    return [
        Advice(f"region {region.name!r} reaches outside the {width}x{height} frame", cure)
        for region in regions
        if not all(-1 <= x <= width + 1 and -1 <= y <= height + 1 for x, y in region.corners)
    ]


def regions_beside_text(lines: Sequence[Line], regions: Sequence[Region]) -> list[Advice]:
    """Give advice for the regions that hold no text, if some lies outside every region."""
    outside = lines_outside(lines, regions)
    empty = [region for region in regions if not any(holds(region, line.polygon) for line in lines)]
    if not (outside and empty):
        return []
    likeliest = max(outside, key=lambda line: (sum(map(str.isdigit, line.text)), len(line.text)))
    x, y = np.mean(likeliest.polygon, axis=0)
    elsewhere = f"{likeliest.text[:40]!r} lies outside every region, at x={x:.0f}, y={y:.0f}"
    cure = "on the live page, drag the region onto the text, or tap the text to make a new one"
    places = ["the regions"] if len(empty) == len(regions) else [f"region {region.name!r}" for region in empty]
    return [Advice(f"there is no text in {place}, but {elsewhere}", cure) for place in places]
