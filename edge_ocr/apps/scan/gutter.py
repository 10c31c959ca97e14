"""The fold between the two pages of an open book."""

import cv2
import numpy as np

from edge_ocr.apps.scan.paper import Paper, outline_of
from edge_ocr.apps.scan.straight import Upright
from edge_ocr.apps.scan.view import View, as_pairs

_SLOPES = np.linspace(-0.24, 0.24, 33)
_STEP, _REACH, _STATIONS = 1 / 480, 4, 40
_MIN_DEPTH = 0.035  # as a share of the paper's brightness


def find_gutter(view: View, paper: Paper, courses: list[np.ndarray]) -> Upright | None:
    """A dark line or a step in the light that runs the paper's whole height, and that no line of text crosses."""
    outline = view.level(paper.large(outline_of(paper.whole)[0]))
    x = np.arange(outline.real.min(), outline.real.max(), _STEP)
    y = np.linspace(outline.imag.min(), outline.imag.max(), _STATIONS)
    if len(x) < 20 * _REACH:
        return None
    grey = cv2.resize(view.pixels, paper.whole.shape[::-1], interpolation=cv2.INTER_AREA)
    grey = grey if grey.ndim == 2 else cv2.cvtColor(grey, cv2.COLOR_BGR2GRAY)
    light = np.where(cv2.erode(paper.whole, np.ones((3, 3))) > 0, np.log(grey + np.float32(16)), np.float32(np.nan))
    ends = np.array([(course[0], course[-1]) for course in courses]).reshape(-1, 2)
    best, gutter = _MIN_DEPTH, None
    for slope in _SLOPES:
        spots = as_pairs(paper.small(view.in_photo(x + (slope + 1j) * y[:, None])))
        seen = cv2.remap(light, spots, None, cv2.INTER_NEAREST, borderValue=(np.nan,))  # type: ignore[call-overload]
        left, right = np.roll(seen, _REACH, 1) - seen, np.roll(seen, -_REACH, 1) - seen
        depths = np.sort(np.maximum(left, right), axis=0)  # NaN sorts last
        counts = np.isfinite(depths).sum(axis=0)
        # A printed rule stops at the margins, so the fold must show nearly everywhere.
        depth = np.where(counts > 0.6 * _STATIONS, depths[counts // 8, np.arange(len(x))], 0)
        starts, stops = (ends.real - slope * ends.imag).T
        crossed = ((starts < x[:, None] - _STEP) & (stops > x[:, None] + _STEP)).sum(axis=1)
        depth[crossed > 0.03 * len(ends)] = 0
        depth[: 2 * _REACH] = depth[-2 * _REACH :] = 0
        depth *= np.where(np.abs(np.linspace(-1, 1, len(x))) < 0.35, 1, 0.5)
        if depth.max() > best:
            best, gutter = depth.max(), Upright(x[depth.argmax()], slope, 0.02, float(np.ptp(y)), np.zeros(0, bool))
    return gutter
