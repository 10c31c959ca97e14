"""Dot-matrix lettering: character LCDs, LED signs, ink-jet dates and dot-peen marks."""

from functools import cache

import cv2
import numpy as np

from tools.training.dice import Dice
from tools.training.faces import Face, bitmap_faces

# Character displays have no rows below the baseline, so they lift their descenders. A row is five bits, in base 32.
_LIFTED = {"g": "0fhhf1e", "j": "20622ic", "p": "00uhugg", "q": "00djf11", "y": "00hhf1e", ",": "0000c48"}
# Other common shapes than those of the terminal fonts.
_VARIANTS = {
    "0": "ehjlphe", "1": "4c4444e", "2": "eh1248v", "3": "v2421he", "5": "vgu11he", "7": "v124888", "A": "ehhhvhh",
    "B": "uhhuhhu", "D": "sihhhis", "G": "ehgnhhf", "M": "hrllhhh", "V": "hhhhha4", "W": "hhhllla", "Y": "hhha444",
    ".": "00000cc", ":": "0cc0cc0",
}  # fmt: skip


def _rows(code: str) -> np.ndarray:
    return np.array([[int(row, 32) >> bit & 1 for bit in range(4, -1, -1)] for row in code], np.uint8)


@cache
def _glyph(face: Face, character: str) -> np.ndarray:
    """Return a character's (9, 5) dots: seven rows down to the baseline, and two below it."""
    glyph, dots = (
        face.glyph(character if character in face.characters else "0", face.native_px),
        np.zeros((15, 12), np.uint8),
    )
    place = dots[10 + glyph.top_px :, max(0, glyph.left_px) :][: glyph.ink.shape[0], : glyph.ink.shape[1]]
    place[:] = glyph.ink[: place.shape[0], : place.shape[1]] > 0
    return dots[3:12, :5]


def _dots(dice: Dice, text: str, padding: int) -> tuple[np.ndarray, np.ndarray]:
    """Return which dots are lit and which exist, 14 rows high, with `padding` blank cells at each end."""
    face = dice.choice([face for face in bitmap_faces() if face.name.startswith("6x10")])
    in_cells, lifted = dice.chance(0.6), dice.chance(0.7)
    shapes = (_LIFTED if lifted else {}) | {c: code for c, code in _VARIANTS.items() if dice.chance(0.75)}
    bold, proportional = not in_cells and dice.chance(0.3), not in_cells and dice.chance(0.6)
    gap = dice.choice((1, 1, 1, 2))
    lit, present = [], []
    for character in " " * padding + text + " " * padding:
        dots = np.pad(_rows(shapes[character]), [(0, 2), (0, 0)]) if character in shapes else _glyph(face, character)
        if proportional:
            columns = np.flatnonzero(dots.any(axis=0))
            dots = dots[:, columns[0] : columns[-1] + 1] if len(columns) else dots[:, :3]
        if bold:
            dots = np.pad(dots, [(0, 0), (0, 1)]) | np.pad(dots, [(0, 0), (1, 0)])
        lit.append(np.zeros((14, dots.shape[1] + gap), np.uint8))
        lit[-1][3:12, :-gap] = dots
        present.append(np.ones_like(lit[-1]))
        if in_cells:
            present[-1][:, -gap:] = present[-1][:3] = present[-1][11:] = 0
    return np.hstack(lit), np.hstack(present)


def draw_matrix(dice: Dice, text: str, capital_px: int) -> np.ndarray:
    """Draw 5 by 7 characters in a mask two capitals high. Unlit dots stay under grey level 80."""
    ghost = dice.randint(15, 78) if dice.chance(0.55) else 0
    lit, present = _dots(dice, text, dice.randint(1, 6) if ghost else 0)
    dot = np.zeros((6, 6), np.float32)
    if dice.chance(0.5):
        dot[:5, :5] = 1
    else:
        rows, columns = np.ogrid[:6, :6]
        dot = np.clip(dice.uniform(2.2, 3.6) - np.hypot(rows - 2.5, columns - 2.5), 0, 1).astype(np.float32)
    levels = np.maximum(lit * 255, present * ghost).astype(np.float32)
    fine = np.roll(np.kron(levels, dot), 3, axis=0)  # the seven rows of a capital are now in the middle
    size = (round(fine.shape[1] * capital_px / 42), 2 * capital_px)
    return cv2.resize(fine, size, interpolation=cv2.INTER_AREA).astype(np.uint8)
