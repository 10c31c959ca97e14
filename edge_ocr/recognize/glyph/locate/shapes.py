"""Prepare the inputs of `find`: the characters' shapes, from a face or a font, and the picture's ink."""

import math
import os
import string
from collections.abc import Iterable
from functools import cache

import cv2
import numpy as np

from edge_ocr.recognize.glyph.face import Face
from edge_ocr.recognize.glyph.fonts import draw_glyphs
from edge_ocr.recognize.glyph.ink import BASELINE_ROW
from edge_ocr.recognize.glyph.ink import CAPITAL_PX as GLYPH_CAPITAL_PX
from edge_ocr.recognize.glyph.samples import FINE

# A shape is a square of 2 * CAPITAL_PX, with ink high, centred in x, and its baseline three quarters of the way down.
CAPITAL_PX = FINE * GLYPH_CAPITAL_PX
# The value of full ink. It is small enough for a sum over a thousand points to fit in 16 bits.
LEVELS = 63
_TYPEFACES = 10
_RUSSIAN = "".join(map(chr, range(ord("А"), ord("я") + 1)))
_MIN_CONTRAST = 24
# A look-up table that drops the faintest tenth of the range, which is the paper's grain.
_INK = np.clip(np.arange(256) - 6, 0, LEVELS).astype(np.uint8)

Shapes = dict[str, np.ndarray]


def characters_to_compare(text: str) -> str:
    """Return the characters of `text`, and those that it could be taken for."""
    russian = _RUSSIAN if set(text) & set(_RUSSIAN) else ""
    return "".join(dict.fromkeys("".join(text.split()) + string.ascii_letters + string.digits + ".,:-/()&%$" + russian))


def shapes_from_face(face: Face, characters: Iterable[str]) -> Shapes:
    """Return the commonest templates of those of the characters that a face has."""
    return {char: found for char in characters if len(found := face.pictures(char, CAPITAL_PX, _TYPEFACES))}


def shapes_from_font(path: str | os.PathLike[str], characters: str) -> Shapes:
    """Draw those of the characters that a font has."""
    shapes = {}
    for glyph in draw_glyphs(path, {char: label for label, char in enumerate(characters)})[0]:
        shift = [[1, 0, CAPITAL_PX - glyph.ink.shape[1] / 2], [0, 1, 1.5 * CAPITAL_PX - FINE * (BASELINE_ROW + 0.5)]]
        shapes[characters[glyph.label]] = cv2.warpAffine(glyph.ink, np.array(shift), (2 * CAPITAL_PX,) * 2)[None]
    return shapes


def pose_matrix(degrees: float, shear: float, scale: float = 1.0) -> np.ndarray:
    """Return the 2x2 map of upright text to text that leans right by `shear` and is then turned anticlockwise."""
    cos, sin = scale * math.cos(math.radians(degrees)), scale * math.sin(math.radians(degrees))
    return np.array([[cos, sin - shear * cos], [-sin, cos + shear * sin]])


def posed(shape: np.ndarray, capital_px: int, matrix: np.ndarray) -> np.ndarray:
    """Return a shape under a 2x2 map about the middle of its capitals, at a smaller size, with its ink at `LEVELS`."""
    middle = np.full(2, CAPITAL_PX - 0.5)
    moved = cv2.warpAffine(shape, np.column_stack([matrix, middle - matrix @ middle]), shape.shape)
    small = cv2.resize(moved, (2 * capital_px,) * 2, interpolation=cv2.INTER_AREA)
    small = cv2.GaussianBlur(small, (3, 3), 0.5)
    return cv2.convertScaleAbs(small, alpha=LEVELS / max(int(small.max()), 1))


@cache
def _square(side: int) -> np.ndarray:
    return np.ones((side | 1, side | 1), np.uint8)


def ink_of(grey: np.ndarray, capital_px: int) -> np.ndarray:
    """Return dark strokes as 0 to `LEVELS`, between the local paper and the local darkest, whatever the light."""
    paper = cv2.morphologyEx(cv2.blur(grey, (3, 3)), cv2.MORPH_CLOSE, _square(capital_px * 2 // 3))
    depth = cv2.subtract(paper, grey)
    contrast = np.maximum(cv2.dilate(depth, _square(capital_px)), _MIN_CONTRAST)
    return cv2.LUT(cv2.divide(depth, contrast, scale=LEVELS + 9), _INK)
