"""A small one-bit copy of a picture, which a page keeps so that its rules and bullets can be found later."""

import math

import cv2
import numpy as np

from edge_ocr.common.results import InkMask, Page

_MAX_SIDE_PX = 1200  # the mask then takes at most 180 KB
_MIN_LINES = 3  # fewer make no table or list, so signs and meters pay nothing
# Ink is this many grey levels darker than the mean of a window of this size. That shows a blurred, pale rule.
_MIN_CONTRAST, _WINDOW_PX = 4, 15


def with_ink(page: Page, grey: np.ndarray) -> Page:
    """Return the page with a mask of the ink in `grey`, its (H, W) uint8 picture at any scale."""
    factor = math.ceil(max(grey.shape) / _MAX_SIDE_PX)
    if len(page.lines) < _MIN_LINES or min(grey.shape) < factor * _WINDOW_PX:
        return page
    small = cv2.resize(grey, None, fx=1 / factor, fy=1 / factor, interpolation=cv2.INTER_AREA)
    mask = cv2.adaptiveThreshold(small, 1, cv2.ADAPTIVE_THRESH_MEAN_C, cv2.THRESH_BINARY_INV, _WINDOW_PX, _MIN_CONTRAST)
    return page.with_ink(InkMask(np.packbits(mask.view(bool)).tobytes(), mask.shape[1], mask.shape[0]))


def unpack(ink: InkMask) -> np.ndarray:
    """Return the mask as a (height, width) uint8 array of 0 and 1."""
    return np.unpackbits(np.frombuffer(ink.bits, np.uint8), count=ink.width * ink.height).reshape(ink.height, ink.width)
