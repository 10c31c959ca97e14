"""Find dark windows in a bright scene, such as an unlit display, and bring up what is inside them."""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

_MAX_WINDOWS = 3
_DARK = 110  # the mean grey of a line, above which it is in no dark window
_LOGS = np.rint(np.log1p(np.arange(256) / 20) * 97).astype(np.uint8)
_QUANTILES = np.array([0.01, 0.5, 0.9])
_WIDER_THAN_A_STROKE = np.ones((5, 5), np.uint8)


@dataclass(frozen=True, slots=True)
class Window:
    """The window's own range of greys spread over 0 to 255, its place in the picture, and its shorter side."""

    pixels: np.ndarray
    left: int
    top: int
    thickness_px: float


def dark_windows(grey: np.ndarray) -> Iterator[Window]:
    """Yield the largest roughly rectangular areas that the camera under-exposed.

    `grey` should be a few hundred px wide.
    """
    level = cv2.threshold(grey, 0, 255, cv2.THRESH_OTSU)[0]
    least_px = max(3, min(grey.shape) // 20)
    square = np.ones((least_px, least_px), np.uint8)
    # A second, lower threshold separates a window from a shadow that lies across its frame.
    for share in (1.0, 0.6):
        dark = cv2.threshold(grey, share * level, 255, cv2.THRESH_BINARY_INV)[1]
        if not cv2.countNonZero(cores := cv2.erode(dark, square)):
            return
        solid = cv2.dilate(cores, square)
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
            counts = cv2.calcHist([crop], [0], inside, [256], (0, 256)).cumsum()
            low, middle, high = counts.searchsorted(counts[-1] * _QUANTILES).tolist()
            crop = np.where(cv2.erode(inside, np.ones((3, 3), np.uint8)) > 0, crop, np.uint8(middle))
            gain = 200 / max(high - low, 12)
            found = True
            yield Window(cv2.addWeighted(crop, gain, crop, 0, 20 - gain * low), left, top, thickness)
        if found:
            return


def unframed(strip: np.ndarray) -> np.ndarray:
    """Remove the bright frame and the reflections from a grey strip that was cut from a dark window.

    Any other strip is returned unchanged.
    """
    core = strip[len(strip) // 4 : -len(strip) // 4]
    if cv2.mean(core)[0] > _DARK:
        return strip
    middle = np.s_[len(strip) // 4 : -len(strip) // 4, strip.shape[1] // 6 : strip.shape[1] - strip.shape[1] // 6]
    levels = np.sort(strip[middle], axis=None, kind="stable")  # by radix, which is several times quicker
    frame_level = 1.3 * int(levels[len(levels) * 85 // 100]) + 12
    if np.count_nonzero(strip[:: len(strip) - 1] > frame_level) < 0.3 * strip.shape[1]:  # in the top and bottom rows
        return strip
    # In logarithms a stroke is as deep under a reflection as beside it.
    logs = cv2.LUT(np.minimum(strip, np.uint8(min(255, 1.6 * frame_level))), _LOGS)
    dark, lit = (cv2.morphologyEx(logs, kind, _WIDER_THAN_A_STROKE) for kind in (cv2.MORPH_BLACKHAT, cv2.MORPH_TOPHAT))
    strokes = lit if cv2.mean(lit[middle])[0] > 1.6 * cv2.mean(dark[middle])[0] else dark
    return cv2.convertScaleAbs(strokes, alpha=220 / max(int(strokes[middle].max()), 8))
