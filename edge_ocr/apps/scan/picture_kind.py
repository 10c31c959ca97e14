"""Classifying a picture, which decides its clean-up. An unclear one is left alone, because that loses nothing."""

from enum import Enum, auto

import cv2
import numpy as np

from edge_ocr.apps.scan.corners import corners_of
from edge_ocr.apps.scan.illumination import has_printed_ground
from edge_ocr.apps.scan.masks import grow, hull_of, share_of
from edge_ocr.apps.scan.photo import Photo
from edge_ocr.apps.scan.segmentation import LOG_TONES, Segmentation
from edge_ocr.enhance.colour import luma

MAX_SQUARE_RADIANS = np.radians(0.5)  # text that is skewed by less counts as square to the picture
_MAX_EVEN_SPREAD = 4  # grey levels between the darkest and the lightest twentieth of evenly lit paper
_WHITE_LEVEL, _MIN_WHITE_BORDER = 245, 0.9  # a scanner's lid: its grey level, and the share of the border that it fills
_MIN_WHITE_OUTSIDE = 0.25  # if this share of what surrounds white paper is white too, it is no desk
_MAX_DESK_STEP, _MIN_PLAIN_DESK = 30, 0.9  # on a plain desk, this share lies within this step of one colour
_MIN_QUAD_FILL = 0.9
_MIN_SOLIDITY = 0.7  # the share of its convex hull that a sheet fills, even with a hand on it
MIN_PAGE_CHARACTERS = 6  # fewer characters than this can be misread in any photograph
_MAX_TEXT_OFF_PAPER = 0.15  # more than this share of the text outside the paper means several things in view
_MIN_BARE_SHARE = 0.4  # a page with less bare paper than this is a cover or a photograph


class PictureKind(Enum):
    """What a picture shows."""

    PAPER = auto()  # dark print on paper: cropped, flattened and evenly lit
    FLAT_SCAN = auto()  # a scan, a slide or a screenshot: only turned upright
    COVER = auto()  # a dark or pictorial page that lies alone on a desk: cut out, in its own colours
    SCENE = auto()  # anything else: only turned by quarters


def _border(picture: np.ndarray) -> np.ndarray:
    return np.concatenate([picture[0], picture[-1], picture[:, 0], picture[:, -1]])


def _lies_on_plain_desk(paper: Segmentation) -> bool:
    """Say whether the page is a quadrilateral with one plain colour all round it, and no text outside."""
    page = grow(hull_of(paper.whole), 9)
    if _border(paper.whole).any() or page.all() or corners_of(paper, _MIN_QUAD_FILL) is None:
        return False
    background = cv2.bitwise_not(paper.background) if paper.light_text else paper.background
    desk = LOG_TONES[background[page == 0]].astype(int)
    is_plain = (np.abs(desk - np.median(desk, axis=0)).max(axis=1) < _MAX_DESK_STEP).mean() > _MIN_PLAIN_DESK
    return bool(is_plain) and share_of(paper.text, ~page) < _MAX_TEXT_OFF_PAPER


def _is_flat_scan(photo: Photo, paper: Segmentation) -> bool:
    """Say whether the picture has straight lines and no trace of a lamp, and shows no desk."""
    if not photo.has_straight_lines(photo.lines):
        return False
    grey = luma(paper.background)
    darkest, median, lightest = np.percentile(grey[paper.bare > 0], (5, 50, 95))
    is_even = lightest - darkest <= _MAX_EVEN_SPREAD
    if (luma(_border(photo.pixels)[None]) >= _WHITE_LEVEL).mean() > _MIN_WHITE_BORDER:
        return bool(is_even or median >= _WHITE_LEVEL)
    outside = grey[hull_of(paper.whole) == 0]
    fills_picture = cv2.boundingRect(paper.whole)[2:] == paper.whole.shape[::-1]
    has_white_outside = (outside >= _WHITE_LEVEL).sum() >= _MIN_WHITE_OUTSIDE * outside.size
    is_white_throughout = median >= _WHITE_LEVEL and (fills_picture or has_white_outside)
    return (
        bool(is_even or is_white_throughout)
        and abs(photo.skew_radians) < MAX_SQUARE_RADIANS
        and not _lies_on_plain_desk(paper)
    )


def classify(photo: Photo, paper: Segmentation) -> PictureKind:
    """Decide what a picture shows."""
    if not paper.bare.any():
        return PictureKind.SCENE
    if _is_flat_scan(photo, paper):
        return PictureKind.FLAT_SCAN
    is_print = not paper.light_text and share_of(paper.whole, paper.bare) > _MIN_BARE_SHARE
    is_print = is_print and not has_printed_ground(paper)
    has_text = sum(found.legible_characters for found in photo.lines) >= MIN_PAGE_CHARACTERS
    is_sheet = share_of(hull_of(paper.whole), paper.whole) > _MIN_SOLIDITY
    if is_print and has_text and is_sheet and share_of(paper.text, ~hull_of(paper.bare)) < _MAX_TEXT_OFF_PAPER:
        return PictureKind.PAPER
    if not _lies_on_plain_desk(paper):
        return PictureKind.SCENE
    return PictureKind.PAPER if is_print and not has_text else PictureKind.COVER
