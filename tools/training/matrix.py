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
_DIGIT_FORMS = {
    "0": ("ehhhhhe", "ehhhhhe", "ehjlphe"), "1": ("4c44444", "4ck444v"), "2": ("eh168gv", "eh1eggv"),
    "3": ("eh161he", "u11e11u"), "4": ("26aiv22", "hhhv111", "giiiv22"), "5": ("vggu11u",), "6": ("68guhhe", "ehguhhe"),
    "7": ("v124444", "v11248g"), "9": ("ehhf12c", "ehhf1he"), ".": ("0000004", "00000cc"), ":": ("0040040", "0cc0cc0"),
}  # fmt: skip


@cache
def _rows(code: str) -> np.ndarray:
    """Return the (9, 5) dots of a shape that stays above the baseline."""
    return np.array([[int(row, 32) >> bit & 1 for bit in range(4, -1, -1)] for row in code + "00"], np.uint8)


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
    shapes |= {c: dice.choice(forms) for c, forms in _DIGIT_FORMS.items() if dice.chance(0.6)}
    bold, proportional = not in_cells and dice.chance(0.3), not in_cells and dice.chance(0.6)
    gap = dice.choice((1, 1, 1, 2))
    lit, present = [], []
    for character in " " * padding + text + " " * padding:
        dots = _rows(shapes[character]) if character in shapes else _glyph(face, character)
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


def draw_sprayed(dice: Dice, lines: list[str], capital_px: int) -> list[np.ndarray]:
    """Draw the lines of one ink-jet or dot-peen mark, each in a mask two capitals high.

    Drops land a little off their places, a few are lost, and the product's speed sets the width of the characters.
    """
    font_seed, across = dice.getrandbits(32), dice.triangular(0.55, 1.4, 0.85)
    radius_px = capital_px / 7 * dice.triangular(0.33, 0.72, 0.47)
    down_px = (capital_px - 2 * radius_px) / 6
    drop = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * round(2 * radius_px - 0.3) + 1,) * 2)
    scatter_px, lost_above = down_px * dice.uniform(0, 0.14), dice.choice((np.inf, np.inf, dice.uniform(1.7, 2.5)))
    slant, bow = dice.choice((0, dice.gauss(0, 0.15))), dice.gauss(0, 0.06)
    masks = []
    for line in lines:
        lit = _dots(Dice(font_seed), line, 0)[0]
        rows, columns = np.nonzero(lit)
        off = dice.noise((3, len(rows)))
        speed = np.cumsum(1 + dice.clouds((1, lit.shape[1]), 1, 25)[0] * dice.uniform(0, 0.15))
        sway = dice.clouds((1, lit.shape[1]), 1, dice.uniform(4, 40))[0] * dice.uniform(0, 0.3)
        x = (speed[columns] * across - (rows - 6) * slant + (rows - 6) ** 2 * bow / 2) * down_px + off[0] * scatter_px
        y = (rows - 6 + sway[columns]) * down_px + off[1] * scatter_px + capital_px
        x += radius_px + 1 - x.min()
        is_mark = lit.sum(axis=0)[columns] < 3  # a point or a colon has no drop to spare
        kept = is_mark | (off[2] < lost_above)
        fine = np.zeros((4 * capital_px, 2 * int(x.max() + radius_px + 2)), np.uint8)
        places = np.clip(2 * y[kept], 0, len(fine) - 1).astype(int), (2 * x[kept]).astype(int)
        fine[places] = np.clip(240 + 30 * off[2, kept], 150, 255)
        masks.append(cv2.resize(cv2.dilate(fine, drop), None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA))
    return masks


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
