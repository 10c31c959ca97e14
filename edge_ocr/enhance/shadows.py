"""Find dark windows in a bright scene, such as an unlit display, and bring up what is inside them."""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

_MAX_WINDOWS = 3


@dataclass(frozen=True, slots=True)
class Window:
    """The window's own range of greys spread over 0 to 255, its place in the picture, and its shorter side."""

    pixels: np.ndarray
    left: int
    top: int
    thickness_px: float


def dark_windows(grey: np.ndarray) -> Iterator[Window]:
    """The largest roughly rectangular areas that the camera under-exposed. `grey` should be a few hundred px wide."""
    level = cv2.threshold(grey, 0, 255, cv2.THRESH_OTSU)[0]
    least_px = max(3, min(grey.shape) // 20)
    # A second, lower level parts a window from a shadow that lies across its frame.
    for share in (1.0, 0.6):
        dark = cv2.threshold(grey, share * level, 255, cv2.THRESH_BINARY_INV)[1]
        solid = cv2.morphologyEx(dark, cv2.MORPH_OPEN, np.ones((least_px, least_px), np.uint8))
        outlines = cv2.findContours(solid, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
        found = False
        for outline in sorted(outlines, key=cv2.contourArea, reverse=True)[:_MAX_WINDOWS]:
            thickness, length = sorted(cv2.minAreaRect(outline)[1])
            if (
                thickness < 1.5 * least_px
                or length < 1.5 * thickness
                or cv2.contourArea(outline) < 0.75 * thickness * length
            ):
                continue
            left, top, width, height = cv2.boundingRect(outline)
            inside = np.zeros((height, width), np.uint8)
            cv2.fillConvexPoly(inside, cv2.convexHull(outline) - (left, top), 255)
            crop = grey[top : top + height, left : left + width]
            low, middle, high = np.percentile(crop[inside > 0], (1, 50, 90))
            crop = np.where(cv2.erode(inside, np.ones((3, 3), np.uint8)) > 0, crop, np.uint8(middle))
            gain = 200 / max(high - low, 12)
            found = True
            yield Window(cv2.addWeighted(crop, gain, crop, 0, 20 - gain * low), left, top, thickness)
        if found:
            return
