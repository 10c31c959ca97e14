"""Illumination correction: dividing a photo by the colour of its bare paper, and setting the contrast."""

import cv2
import numpy as np

from edge_ocr.apps.scan.masks import as_mask, components, disc, grow, hull_of, share_of, shrink
from edge_ocr.apps.scan.segmentation import LOG_TONES, Segmentation
from edge_ocr.enhance.colour import luma

# Shares of the paper's own brightness.
_WHITE_POINT = 0.93  # all that is lighter becomes white: noise, and print that shows through
_MAX_BLACK_POINT = 0.4
_MAX_INK_BRIGHTNESS = 0.8
_BLACK_PERCENTILE = 3  # of the ink
_MIN_PAPER_LEVEL = 24  # in grey levels; dividing by less would only amplify noise
# A tint is measured in cells of the segmentation's pixels, against the median of many, on its logarithmic scale.
_TINT_CELL_PX, _TINT_REACH_CELLS, _TINT_STEP = 4, 51, 8
_MIN_PICTURE_PX, _PICTURE_GAP_PX = 9, 31  # solid print this wide is part of a picture, as is any more within the gap
_MAX_PICTURE_TEXT = 0.1  # the share of a picture that text may cover
# Paper has a printed ground if this share of it is lighter than that ground by this ratio, in blue, green or red.
_MIN_LIGHTER_SHARE, _LIGHTER_RATIO = 0.005, 1.06


def _inpaint(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Fill in the places without weight from ever coarser averages of the others. `values` are already weighted."""
    if min(weights.shape[:2]) < 3:
        return np.broadcast_to(values.sum(axis=(0, 1)) / np.maximum(weights.sum(axis=(0, 1)), 1e-9), values.shape)
    coarse = np.ascontiguousarray(_inpaint(cv2.pyrDown(values), cv2.pyrDown(weights)))
    sure = np.minimum(4 * weights, 1)
    return sure * values / np.maximum(weights, 1e-9) + (1 - sure) * cv2.resize(coarse, weights.shape[1::-1])


def _tinted(paper: Segmentation) -> np.ndarray:
    """Return the patches of bare paper whose hue differs from that around them: print too soft to have edges.

    The tint of a lamp or a shadow comes in over the paper's edge, so a patch that reaches the edge does not count.
    """
    tones = cv2.resize(cv2.LUT(paper.background, LOG_TONES), None, fx=1 / _TINT_CELL_PX, fy=1 / _TINT_CELL_PX)
    steps = tones.astype(np.int16) - cv2.medianBlur(tones, _TINT_REACH_CELLS)
    differs = as_mask(np.ptp(steps, axis=2) > _TINT_STEP)
    differs = cv2.resize(differs, paper.bare.shape[::-1], interpolation=cv2.INTER_NEAREST) & paper.bare
    count, labels = cv2.connectedComponents(differs)
    is_print = np.ones(count, bool)
    is_print[labels[shrink(paper.whole, 4 * _TINT_CELL_PX) == 0]] = is_print[0] = False
    return grow(as_mask(is_print[labels]), 4 * _TINT_CELL_PX)


def _pictures(paper: Segmentation) -> np.ndarray:
    """Return the pictures on the paper, with their pale parts: a face may pass for paper, but not its hair."""
    solid = cv2.morphologyEx(paper.whole & ~paper.bare, cv2.MORPH_OPEN, disc(_MIN_PICTURE_PX))
    pictures = np.zeros_like(paper.whole)
    for group in components(grow(solid, _PICTURE_GAP_PX)):
        if share_of(hull := hull_of(group & solid), paper.text) < _MAX_PICTURE_TEXT:
            pictures |= hull
    return pictures


def paper_colour(paper: Segmentation) -> np.ndarray:
    """Estimate the small BGR picture that blank paper would have given, under pictures and panels too."""
    blank = paper.bare & ~_tinted(paper) & ~_pictures(paper)
    weights = cv2.cvtColor((blank > 0).astype(np.float32), cv2.COLOR_GRAY2BGR)
    colour = _inpaint(paper.background * weights, weights)
    return np.clip(cv2.GaussianBlur(colour, (0, 0), 1.0), _MIN_PAPER_LEVEL, 255).astype(np.uint8)


def has_printed_ground(paper: Segmentation) -> bool:
    """Say whether what looks like bare paper is itself printed, as on a passport, so that it must not be made white.

    Ink only darkens paper. If a face or a field on the page is lighter than the ground, that ground is ink too.
    """
    lighter = as_mask((paper.background > _LIGHTER_RATIO * paper_colour(paper)).any(axis=2))
    inside = shrink(paper.whole, _MIN_PICTURE_PX)
    return share_of(paper.whole, lighter & _pictures(paper) & inside) > _MIN_LIGHTER_SHARE


def divide_by_paper(pixels: np.ndarray, colour: np.ndarray) -> np.ndarray:
    """Turn `pixels`, in place, into shares of the small BGR picture `colour`, with 255 for the paper."""
    colour = colour if pixels.ndim == 3 else luma(colour)
    return cv2.divide(pixels, cv2.resize(colour, pixels.shape[1::-1]), dst=pixels, scale=255)


def stretch_contrast(pixels: np.ndarray) -> np.ndarray:
    """Give an evenly lit page white paper and dark ink, in place."""
    tones = luma(np.ascontiguousarray(pixels[::3, ::3]))
    ink = tones[tones < _MAX_INK_BRIGHTNESS * 255]
    black = min(float(np.percentile(ink, _BLACK_PERCENTILE)) if ink.size else 0, 255 * _MAX_BLACK_POINT)
    table = np.interp(np.arange(256), (black, 255 * _WHITE_POINT), (0, 255))
    return cv2.LUT(pixels, np.rint(table).astype(np.uint8), dst=pixels)


def binarise(pixels: np.ndarray, letter_px: float) -> np.ndarray:
    """Turn an evenly lit page into 0 and 255. The threshold follows the darkest ink nearby, so faint print stays."""
    grey = cv2.GaussianBlur(luma(pixels), (0, 0), max(0.4, letter_px / 40))
    reach = max(3, round(1.5 * letter_px)) | 1
    darkest = cv2.blur(cv2.erode(grey, np.ones((reach, reach), np.uint8)), (reach, reach))
    level = np.minimum(0.4 * np.arange(256) + 0.6 * 255, _MAX_INK_BRIGHTNESS * 255).astype(np.uint8)
    return cv2.compare(grey, cv2.LUT(darkest, level), cv2.CMP_GT)
