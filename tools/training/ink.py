"""Set one line of text in ink, as a printer, a screen, a pen or a display would."""

from dataclasses import dataclass

import cv2
import numpy as np

from edge_ocr.recognize.alphabet import PLAIN
from tools.training import own, segments, texts
from tools.training.dice import Dice
from tools.training.faces import Face, icons, pick_face

CAPITAL_PX = 28
HEIGHT_PX = 2 * CAPITAL_PX
PRINTERS = {"press": 56, "till": 24, "dots": 3.5, "screen": 6, "sign": 14, "pen": 2.5, "lcd": 11}

# For each printer, how often it uses each group of faces and each kind of text.
_GROUPS = {
    "press": {"office": 7, "common": 5, "text": 8, "mono": 1.5},
    "till": {"mono": 4, "rom": 6, "pixel": 1, "common": 1},
    "dots": {"mono": 2, "rom": 4, "pixel": 2, "common": 1},
    "screen": {"office": 1, "common": 2, "text": 2},
    "sign": {"display": 6, "text": 4, "hand": 1.2},
    "pen": {"hand": 1},
    "lcd": {"segment": 1},
}
_KINDS = {
    "press": {"prose": 38, "loose": 17, "trade": 16, "figures": 7, "western": 6, "russian": 18},
    "till": {"trade": 60, "figures": 15, "loose": 15, "western": 2, "russian": 8},
    "dots": {"trade": 60, "figures": 25, "loose": 10, "russian": 5},
    "screen": {"prose": 45, "loose": 30, "trade": 20, "russian": 5},
    "sign": {"prose": 25, "loose": 50, "trade": 15, "western": 2, "russian": 8},
    "pen": {"prose": 3, "loose": 3, "trade": 3, "figures": 2},
    "lcd": {"figures": 1},
}


@dataclass(frozen=True, slots=True)
class Ink:
    """A uint8 mask of 56 rows with capitals 28 px high in the middle, cropped to the ink at both ends."""

    mask: np.ndarray
    text: str
    printer: str


def _kerning(dice: Dice, pair: str) -> float:
    """How many capital heights a typesetter might take out between two characters."""
    if pair[0] in "7rvwyFPTVWYГТгу" and pair[1] in ".,":
        return dice.uniform(0, 0.2)
    if (pair[0] in "TVWYГТ" and pair[1] in "aeoAуаео") or pair in "AVAY AT LT ff":
        return dice.uniform(0, 0.14)
    return 0.0


def _set(dice: Dice, face: Face, text: str, capital_px: int, aliased: bool, spacing: float) -> np.ndarray:
    """Paste glyphs along a baseline. `spacing` is extra room between letters, in capital heights."""
    word_gap = dice.uniform(0.7, 1.3) if dice.chance(0.8) else dice.uniform(1.3, 2.6)
    space_px = face.glyph(" ", capital_px, aliased).advance_px
    space_px = (
        min(max(space_px * word_gap, (0.28 + max(spacing, 0)) * capital_px), 1.35 * capital_px) + spacing * capital_px
    )
    fixed = face.glyph("H", capital_px, aliased).advance_px == face.glyph("p", capital_px, aliased).advance_px
    wobble = dice.uniform(0, 0.04) * capital_px if dice.chance(0.15) else 0
    # A substituted font, or hinting for another size, leaves some letters touching and others apart.
    uneven = dice.uniform(0.06, 0.2) if not fixed and capital_px == CAPITAL_PX and dice.chance(0.16) else 0
    if not fixed and spacing < 0.03 and "ﬁ" in face.characters and dice.chance(0.6):
        text = text.replace("fi", "ﬁ").replace("fl", "ﬂ" if "ﬂ" in face.characters else "fl")
    # Some words are set in small capitals, and read as capitals.
    small_px = 21 if capital_px == CAPITAL_PX and text.isupper() and not fixed and dice.chance(0.07) else capital_px
    mask = np.zeros((4 * capital_px, int((len(text) + 2) * capital_px * (2.2 + 2 * spacing))), np.uint8)
    pen, baseline, previous = float(capital_px), round(2.5 * capital_px), " "
    for character in text:
        if character == " ":
            pen += space_px
        else:
            if not fixed:
                pen -= capital_px * _kerning(dice, previous + character)
            small = previous.isalpha() and character.isalpha()
            glyph = face.glyph(character, small_px if small else capital_px, aliased)
            top = max(0, baseline + glyph.top_px + (round(dice.gauss(0, wobble)) if wobble else 0))
            left = max(0, round(pen + glyph.left_px))
            place = mask[top : top + glyph.ink.shape[0], left : left + glyph.ink.shape[1]]
            np.maximum(place, glyph.ink[: place.shape[0], : place.shape[1]], out=place)
            pen += glyph.advance_px + spacing * capital_px
            if uneven:
                pen += capital_px * dice.triangular(-1.4 * uneven, uneven, 0)
        previous = character
    return mask[capital_px : 3 * capital_px, : int(pen) + capital_px]


def _as_dots(dice: Dice, pixels: np.ndarray) -> np.ndarray:
    cell = np.zeros((4, 4), np.uint8)
    cell[:3, :3] = dice.choice([255, np.array([[140, 255, 140], [255, 255, 255], [140, 255, 140]])])
    return np.kron(pixels // 255, cell)


def _reweighted(dice: Dice, mask: np.ndarray) -> np.ndarray:
    """Ink that has spread or starved."""
    level = dice.uniform(45, 160)
    soft = cv2.GaussianBlur(mask, (5, 5), dice.uniform(0.7, 1.3))
    changed = cv2.addWeighted(soft, 3, soft, 0, 128 - 3 * level)
    return changed if 0.62 < cv2.mean(changed)[0] / (cv2.mean(mask)[0] + 1e-6) < 1.9 else mask


def _shaped(mask: np.ndarray, width: float, slant: float) -> np.ndarray:
    """Scale to the standard height, narrow or widen, slant, and crop."""
    scale = HEIGHT_PX / mask.shape[0]
    across, lean = scale * width, abs(slant) * CAPITAL_PX
    matrix = np.array([[across, -slant * scale, slant * CAPITAL_PX + lean], [0, scale, (scale - 1) / 2]])
    mask = cv2.warpAffine(mask, matrix, (int(mask.shape[1] * across + 2 * lean) + 2, HEIGHT_PX))
    columns = np.flatnonzero(mask.max(axis=0) > 90)
    return mask[:, columns[0] : columns[-1] + 1] if len(columns) else mask


def draw_line(dice: Dice, length: int, printer: str | None = None, kind: str | None = None) -> Ink:
    """About `length` characters, by a printer from `PRINTERS`, of a kind that `line_of_text` knows."""
    printer = printer or dice.weighted(PRINTERS)
    slant = dice.uniform(-0.2, 0.3) if dice.chance(0.15) else dice.gauss(0, 0.02)
    if printer == "lcd" and dice.chance(0.85):
        text = texts.display_text(dice)
        mask = segments.draw_digits(dice, text, CAPITAL_PX)[0]
        return Ink(_shaped(mask, 1, dice.uniform(-0.06, 0.22)), text, printer)
    kind = kind or dice.weighted(_KINDS[printer])
    face = pick_face(dice, dice.weighted(_GROUPS[printer]), kind == "russian")
    text = texts.line_of_text(dice, kind, length)
    if length == 1 and dice.chance(0.6):  # a quantity, a tick or a tax code, alone in its cell
        text = dice.choice([dice.choice("0111223456789"), str(dice.randint(10, 40)), text[0]])
    if printer == "till" and length > 12 and dice.chance(0.025):  # a rule made of signs
        text = dice.choice("***=#") * length
    if own.WORDS and dice.chance(own.SHARE):
        first = dice.randrange(len(own.WORDS))
        text = " ".join(own.WORDS[first : first + length])[:length]
    if own.FONTS and (dice.chance(own.SHARE) or not face.characters.issuperset(text)):
        face = pick_face(dice, "own")
    if printer == "lcd":
        text = texts.line_of_text(dice, "trade", 5) if "14" in face.name else texts.display_text(dice)
    text = text.replace("ß", "ss").upper() if face.capitals_only else text
    text = " ".join("".join(c for c in text if c in face.characters).split()) or "0"
    spacing = dice.uniform(0.08, 0.4) if dice.chance(0.07) else dice.triangular(-0.07, 0.08, 0)
    if printer == "sign" and dice.chance(0.18):
        spacing = dice.log_uniform(0.1, 0.9)
    width = dice.log_uniform(0.82, 1.18) if dice.chance(0.85) else dice.log_uniform(0.62, 1.5)
    if printer == "sign" and dice.chance(0.35):
        width = dice.log_uniform(0.55, 1.7)
    if face.group == "rom":
        width = dice.log_uniform(0.62, 1.12) if dice.chance(0.9) else dice.log_uniform(0.45, 2)
        spacing = dice.choice((0, 0, 0, 0.07, 0.14))
    if face.bitmap:
        mask = _set(dice, face, text, face.native_px, True, spacing)
        mask = _as_dots(dice, mask) if printer == "dots" else np.kron(mask, np.ones((2, 2), np.uint8))
    elif face.group == "rom":
        mask = _set(dice, face, text, 18, dice.chance(0.6), spacing)
    elif printer == "till":
        width = dice.log_uniform(0.55, 1.1) if dice.chance(0.92) else dice.uniform(1.2, 1.8)
        mask = _set(dice, face, text, *((14, True) if dice.chance(0.5) else (CAPITAL_PX, False)), spacing)
    elif printer == "dots" and face.group != "segment":
        mask = _as_dots(dice, _set(dice, face, text, 8 if face.group == "pixel" else 10, True, max(spacing, 0.06)))
    elif printer == "screen":
        mask, width = _set(dice, face, text, 8, dice.chance(0.25), max(spacing, 0)), 1.0
    else:
        mask = _set(dice, face, text, CAPITAL_PX, False, max(spacing, 0) if printer == "lcd" else spacing)
    # Two CTC steps a character are needed for doubled letters; a narrower line could not be labelled.
    width = max(width, 9.5 * len(text) / max(mask.shape[1] * HEIGHT_PX / mask.shape[0] - HEIGHT_PX + 1, 1))
    mask = _shaped(mask, min(width, 2), slant)
    if printer in ("press", "till", "dots", "pen") and dice.chance(0.4):
        mask = _reweighted(dice, mask)
    return Ink(mask, text.translate(PLAIN), printer)


def draw_cells(face: Face, text: str, width: float) -> Ink:
    """Text in a bitmap face, each character in a cell of its own, cropped to the cells and not to the ink."""
    size = face.native_px
    cell_px = round(face.glyph("0", size).advance_px)
    mask = np.zeros((4 * size, cell_px * (len(text) + 2)), np.uint8)
    for column, character in enumerate(text, 1):
        glyph = face.glyph(character if character in face.characters else "0", size)
        place = mask[round(2.5 * size) + glyph.top_px :, column * cell_px + glyph.left_px :]
        place[: glyph.ink.shape[0], : glyph.ink.shape[1]] |= glyph.ink
    shape = (round(len(text) * width * CAPITAL_PX), HEIGHT_PX)
    return Ink(cv2.resize(mask[size : 3 * size, cell_px:-cell_px], shape), text, "till")


def draw_icon(dice: Dice) -> Ink:
    mask, icon = np.zeros((HEIGHT_PX, 44), np.uint8), dice.choice(icons())[:40, :44]
    mask[8 : 8 + icon.shape[0], : icon.shape[1]] = icon
    return Ink(mask, "", "press")


def draw_clutter(dice: Dice) -> Ink:
    """Something shaped like a line that is no text: a bar code, a rule, pictograms or a row of marks."""
    width = dice.randint(30, 400)
    mask = np.zeros((HEIGHT_PX, width), np.uint8)
    kind = dice.choice(("bars", "rule", "rule", "icons", "marks"))
    if kind == "bars":
        bars = (dice.clouds((1, width), dice.uniform(1.5, 5)) > 0) * 255
        mask[dice.randint(0, 14) : dice.randint(42, 56)] = bars
    elif kind == "rule":
        period, thickness = dice.randint(8, 26), dice.randint(2, 5)
        for top in dice.choice([(26,), (26,), (20, 31), (40,)]):
            mask[top : top + thickness] = (np.arange(width) % period < dice.uniform(0.25, 1.2) * period) * 255
    elif kind == "icons":
        mask = np.hstack([draw_icon(dice).mask for _ in range(dice.choice((1, 1, 2, 4)))])
    else:
        period, side, thickness = dice.randint(14, 50), dice.randint(6, 22), dice.choice((-1, -1, 2, 3))
        for left in range(2, width - side, period):
            cv2.rectangle(mask, (left, 14), (left + side, 42), 255, thickness)
    return Ink(mask, "", "press")
