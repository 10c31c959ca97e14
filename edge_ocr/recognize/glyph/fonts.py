"""Glyphs drawn from a font file."""

import io
import os
from collections.abc import Mapping

import numpy as np
from PIL import ImageFont

from edge_ocr.common.errors import InputError
from edge_ocr.recognize.glyph.ink import BASELINE_ROW, CAPITAL_PX, ROWS
from edge_ocr.recognize.glyph.samples import FINE, Glyph

_MAX_BYTES = 1 << 26
_PROBE_PX = 200
# No font has this code point, so drawing it gives the font's missing-character glyph.
_ABSENT = "\U0010ffff"


def _has(font: ImageFont.FreeTypeFont, character: str) -> bool:
    drawn = bytes(font.getmask(character))
    return any(drawn) and drawn != bytes(font.getmask(_ABSENT))


def _draw(font: ImageFont.FreeTypeFont, character: str, label: int, baseline_px: int) -> Glyph:
    mask, (left, top) = font.getmask2(character, mode="L", anchor="ls")
    drawn = np.frombuffer(bytes(mask), np.uint8).reshape(mask.size[::-1])
    top += round(FINE * (BASELINE_ROW + 0.5)) - baseline_px
    drawn = drawn[max(0, -top) : max(0, FINE * ROWS - top)]
    ink = np.zeros((FINE * ROWS, drawn.shape[1]), np.uint8)
    ink[max(0, top) :][: len(drawn)] = drawn
    return Glyph(label, ink, -left, font.getlength(character) - left)


def _ink_rows(font: ImageFont.FreeTypeFont, character: str) -> tuple[int, int]:
    """Return the top and bottom of a character's ink, down from the baseline."""
    mask, (_, top) = font.getmask2(character, mode="L", anchor="ls")
    _, first, _, last = mask.getbbox()
    return top + first, top + last


def draw_glyphs(path: str | os.PathLike[str], labels: Mapping[str, int]) -> tuple[list[Glyph], float]:
    """Return the glyphs of those characters that the font has, and the width of its space in capital heights."""
    try:
        with open(path, "rb") as file:  # given a name, Pillow would go on to look among the system's fonts
            data = file.read(_MAX_BYTES)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    try:
        font = ImageFont.truetype(io.BytesIO(data), _PROBE_PX, layout_engine=ImageFont.Layout.BASIC)
        models = [c for c in "HН8" if _has(font, c)] or [c for c in labels if _has(font, c)]
        if not models:
            return [], 0.0
        top, bottom = min((_ink_rows(font, character) for character in models), key=lambda rows: rows[0] - rows[1])
        zoom, space = FINE * CAPITAL_PX / max(bottom - top, _PROBE_PX / 8), font.getlength(" ") / (bottom - top)
        font = ImageFont.truetype(io.BytesIO(data), round(_PROBE_PX * zoom), layout_engine=ImageFont.Layout.BASIC)
        glyphs = [_draw(font, c, label, round(bottom * zoom)) for c, label in labels.items() if _has(font, c)]
    except (OSError, ValueError):
        raise InputError(f"{path}: not a TrueType, OpenType or WOFF font, or a damaged one") from None
    return [glyph for glyph in glyphs if glyph.ink.any()], space
