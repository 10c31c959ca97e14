"""Even light: dividing a photo by the colour of its bare paper, and wiping away what is not the page."""

import cv2
import numpy as np

from edge_ocr.apps.scan.hands import gaps_in, is_skin
from edge_ocr.apps.scan.paper import Paper, disc, hull_of

# Shares of the paper's own brightness. Above the first, all is white: noise, and print that shows through.
_WHITE, _MAX_BLACK = 0.93, 0.4


def _spread(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Fill in the places without weight from ever coarser averages of the others. `values` are already weighted."""
    if min(weights.shape[:2]) < 3:
        return np.broadcast_to(values.sum(axis=(0, 1)) / np.maximum(weights.sum(axis=(0, 1)), 1e-9), values.shape)
    coarse = np.ascontiguousarray(_spread(cv2.pyrDown(values), cv2.pyrDown(weights)))
    sure = np.minimum(4 * weights, 1)
    return sure * values / np.maximum(weights, 1e-9) + (1 - sure) * cv2.resize(coarse, weights.shape[1::-1])


def paper_colour(paper: Paper) -> np.ndarray:
    """The small BGR picture that blank paper would have given, under pictures and panels too."""
    weights = cv2.cvtColor((paper.bare > 0).astype(np.float32), cv2.COLOR_GRAY2BGR)
    colour = _spread(paper.ground * weights, weights)
    return np.clip(cv2.GaussianBlur(colour, (0, 0), 1.5), 24, 255).astype(np.uint8)


def clutter(paper: Paper, mask: np.ndarray, colour: np.ndarray) -> np.ndarray:
    """What lies round a leaf, and the fingers on it. Any other gap in it may be a picture that runs off its edge."""
    wiped = ~mask
    skin = is_skin(paper.ground, colour)
    count, labels = cv2.connectedComponents(gaps_in(mask))
    for name in range(1, count):
        gap = labels == name
        around = cv2.dilate(gap.astype(np.uint8), disc(9)) > 0
        wiped[around] = 255 if skin[gap].mean() > 0.7 else 0
    return cv2.dilate(wiped, disc(5), borderValue=255) & ~(mask & cv2.dilate(hull_of(paper.text & mask), disc(3)))


def evened(pixels: np.ndarray, colour: np.ndarray) -> np.ndarray:
    """`pixels` as shares of the small picture `colour`, with 255 for the paper."""
    colour = colour if pixels.ndim == 3 else cv2.cvtColor(colour, cv2.COLOR_BGR2GRAY)
    return cv2.divide(pixels, cv2.resize(colour, pixels.shape[1::-1]), dst=pixels, scale=255)


def _as_grey(pixels: np.ndarray) -> np.ndarray:
    return pixels if pixels.ndim == 2 else cv2.cvtColor(pixels, cv2.COLOR_BGR2GRAY)


def with_contrast(pixels: np.ndarray) -> np.ndarray:
    """An evened page with white paper and dark ink."""
    sample = _as_grey(np.ascontiguousarray(pixels[::3, ::3]))
    ink = sample[sample < 0.8 * 255]
    black = min(float(np.percentile(ink, 3)) if ink.size else 0, 255 * _MAX_BLACK)
    table = np.interp(np.arange(256), (black, 255 * _WHITE), (0, 255))
    return cv2.LUT(pixels, np.rint(table).astype(np.uint8), dst=pixels)


def black_and_white(pixels: np.ndarray, letter_px: float) -> np.ndarray:
    """An evened page as 0 and 255, parted halfway to the darkest ink nearby, so that faint print stays too."""
    grey = cv2.GaussianBlur(_as_grey(pixels), (0, 0), max(0.4, letter_px / 40))
    reach = max(3, round(1.5 * letter_px)) | 1
    darkest = cv2.blur(cv2.erode(grey, np.ones((reach, reach), np.uint8)), (reach, reach))
    level = np.minimum(0.4 * np.arange(256) + 0.6 * 255, 205).astype(np.uint8)
    return cv2.compare(grey, cv2.LUT(darkest, level), cv2.CMP_GT)
