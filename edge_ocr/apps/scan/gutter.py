"""The gutter: the fold between the two pages of an open book."""

import cv2
import numpy as np

from edge_ocr.apps.scan.line_fit import VerticalLine
from edge_ocr.apps.scan.masks import outline_of
from edge_ocr.apps.scan.photo import Photo, as_pairs
from edge_ocr.apps.scan.segmentation import MASK_SIDE_PX, Segmentation
from edge_ocr.enhance.colour import luma

_SLOPES = np.linspace(-0.24, 0.24, 33)
_STEP = 1 / MASK_SIDE_PX  # between the lines that are tried, in the text axes
_REACH_STEPS = 4  # how far to either side the paper must be lighter
_SAMPLES = 40  # down each line
_MIN_SEEN_SHARE = 0.6  # of those samples, that must fall on paper
_MIN_DEPTH = 0.035  # as a share of the paper's brightness
_MAX_CROSSING_SHARE = 0.03  # of the lines of text
_MIDDLE_SHARE = 0.35  # of the paper's width; a fold outside it must be twice as deep
_SLOPE_ERROR = 0.02


def _depths(brightness: np.ndarray) -> np.ndarray:
    """Return how much darker each column is than the paper beside it, in seven eighths of its rows.

    A printed rule stops at the margins, but a fold shows nearly everywhere. NaN marks what is off the paper.
    """
    left, right = (np.roll(brightness, shift, 1) - brightness for shift in (_REACH_STEPS, -_REACH_STEPS))
    depths = np.sort(np.maximum(left, right), axis=0)  # NaN sorts last
    counts = np.isfinite(depths).sum(axis=0)
    depth = np.where(counts > _MIN_SEEN_SHARE * _SAMPLES, depths[counts // 8, np.arange(len(counts))], 0)
    depth[: 2 * _REACH_STEPS] = depth[-2 * _REACH_STEPS :] = 0
    return depth * np.where(np.abs(np.linspace(-1, 1, len(depth))) < _MIDDLE_SHARE, 1, 0.5)


def find_gutter(photo: Photo, paper: Segmentation, curves: list[np.ndarray]) -> VerticalLine | None:
    """Find a dark line or a step in the light that runs the paper's whole height, and that no text crosses."""
    outline = photo.to_text_axes(paper.to_photo(outline_of(paper.whole)[0]))
    x = np.arange(outline.real.min(), outline.real.max(), _STEP)
    y = np.linspace(outline.imag.min(), outline.imag.max(), _SAMPLES)
    if len(x) < 20 * _REACH_STEPS:
        return None
    grey = cv2.resize(luma(photo.pixels), paper.whole.shape[::-1], interpolation=cv2.INTER_AREA)
    light = np.where(cv2.erode(paper.whole, np.ones((3, 3))) > 0, np.log(grey + np.float32(16)), np.float32(np.nan))
    ends = np.array([(curve[0], curve[-1]) for curve in curves]).reshape(-1, 2)
    best, gutter = _MIN_DEPTH, None
    for slope in _SLOPES:
        spots = as_pairs(paper.to_mask(photo.to_pixels(x + (slope + 1j) * y[:, None])))
        depth = _depths(cv2.remap(light, spots, None, cv2.INTER_NEAREST, borderValue=(np.nan,)))  # type: ignore[call-overload]
        starts, stops = (ends.real - slope * ends.imag).T
        crossed = ((starts < x[:, None] - _STEP) & (stops > x[:, None] + _STEP)).sum(axis=1)
        depth[crossed > _MAX_CROSSING_SHARE * len(ends)] = 0
        if depth.max() > best:
            best = depth.max()
            gutter = VerticalLine(x[depth.argmax()], slope, _SLOPE_ERROR, float(np.ptp(y)), np.zeros(0, bool))
    return gutter
