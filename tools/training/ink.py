"""Set one line of text in ink, as a printer, a screen, a pen or a display would."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from edge_ocr.recognize.alphabet import PLAIN
from tools.training import codes, handwriting, matrix, own, pen_letters, retail, segments, texts, writing
from tools.training.dice import Dice
from tools.training.faces import Face, pick_face
from tools.training.footless import footless
from tools.training.triangular import triangular

CAPITAL_PX = 28
HEIGHT_PX = 2 * CAPITAL_PX
# Ink that is fainter than this, such as an unlit segment, is no part of the text.
_INKED = 90

# For each printer that sets type, how often it uses each group of faces and each kind of text.
_GROUPS = {
    "press": {"office": 7, "common": 5, "text": 8, "mono": 2},
    "till": {"mono": 4, "rom": 6, "pixel": 1, "common": 1},
    "dots": {"mono": 2, "rom": 4, "pixel": 2, "common": 1},
    "screen": {"office": 1, "common": 2, "text": 2},
    "sign": {"display": 6, "text": 4, "office": 1.5, "technical": 1, "hand": 1.3},
    "pen": {"hand": 3, "script": 2},
    "tiny": {"office": 7, "common": 3, "text": 5},
    "lcd": {"segment": 1},
    "label": {"technical": 4, "mono": 3, "rom": 2.5, "office": 2, "text": 1},
    "passport": {"mrz": 5, "mono": 1},
}
_KINDS = {
    "press": {"prose": 30, "loose": 14, "trade": 13, "figures": 7, "table": 3, "european": 24, "russian": 24},
    "till": {"trade": 60, "figures": 15, "loose": 15, "european": 5, "russian": 6},
    "dots": {"trade": 60, "figures": 25, "loose": 10, "russian": 5},
    "screen": {"prose": 45, "loose": 30, "trade": 20, "european": 4, "russian": 4},
    "sign": {"prose": 25, "loose": 50, "trade": 15, "european": 10, "russian": 5},
    "pen": {"prose": 7, "everyday": 8, "loose": 3, "trade": 2, "figures": 2, "european": 1},
    "tiny": {"table": 5, "prose": 3, "loose": 2, "trade": 1},
    "lcd": {"figures": 1},
    "label": {"code": 1},
    "passport": {"mrz": 1},
}
_SPACED_KINDS = {"prose": 3, "loose": 3, "trade": 1, "russian": 3, "european": 1}
_THERMAL_KINDS = {"trade": 5, "loose": 3, "prose": 2, "uncommon": 1, "figures": 0.5}


@dataclass(frozen=True, slots=True)
class Ink:
    """A uint8 mask of 56 rows with capitals 28 px high in the middle.

    The text starts and ends `margins_px` inside the mask. The margins hold what is no text, such as unlit cells.
    """

    mask: np.ndarray
    text: str
    printer: str
    margins_px: tuple[int, int] = (0, 0)


def _kerning(dice: Dice, pair: str) -> float:
    """Give how many capital heights a typesetter might take out between two characters."""
    if pair[0] in "7rvwyFPTVWYГТгу" and pair[1] in ".,":
        return dice.uniform(0, 0.2)
    if (pair[0] in "TVWYГТ" and pair[1] in "aeoAуаео") or pair in "AVAY AT LT ff":
        return dice.uniform(0, 0.14)
    return 0.0


def _set(dice: Dice, face: Face, text: str, capital_px: int, aliased: bool, spacing: float) -> np.ndarray:
    """Paste glyphs along a baseline. `spacing` is extra room between letters, in capital heights."""
    word_gap = dice.uniform(0.6, 1.3) if dice.chance(0.8) else dice.uniform(1.3, 2.6)
    space_px = face.glyph(" ", capital_px, aliased).advance_px
    least_gap = dice.choice((0.28, 0.28, 0.28, 0.2))  # headlines and logos are set tight
    space_px = max(space_px * word_gap, (least_gap + max(spacing, 0)) * capital_px)
    space_px = min(space_px, 1.35 * capital_px) + spacing * capital_px
    fixed = face.glyph("H", capital_px, aliased).advance_px == face.glyph("p", capital_px, aliased).advance_px
    wobble = dice.uniform(0, 0.04) * capital_px if dice.chance(0.15) else 0
    # A substituted font, or hinting for another size, leaves some letters touching and others apart.
    uneven = dice.uniform(0.06, 0.2) if not fixed and capital_px == CAPITAL_PX and dice.chance(0.16) else 0
    if not fixed and spacing < 0.03 and "ﬁ" in face.characters and dice.chance(0.6):
        text = text.replace("fi", "ﬁ").replace("fl", "ﬂ" if "ﬂ" in face.characters else "fl")
    # Some words are set in small capitals, and read as capitals. Cyrillic ones would look like its lower-case letters.
    may_be_small = capital_px == CAPITAL_PX and text.isupper() and text.isascii() and not fixed
    small_px = 21 if may_be_small and dice.chance(0.07) else capital_px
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
    """Let ink spread or starve."""
    level = dice.uniform(45, 160)
    soft = cv2.GaussianBlur(mask, (5, 5), dice.uniform(0.7, 1.3))
    changed = cv2.addWeighted(soft, 3, soft, 0, 128 - 3 * level)
    return changed if 0.62 < cv2.mean(changed)[0] / (cv2.mean(mask)[0] + 1e-6) < 1.9 else mask


def _shaped(mask: np.ndarray, width: float, slant: float) -> np.ndarray:
    """Scale to the standard height, narrow or widen, and slant."""
    scale = HEIGHT_PX / mask.shape[0]
    across, lean = scale * width, abs(slant) * CAPITAL_PX
    affine = np.array([[across, -slant * scale, slant * CAPITAL_PX + lean], [0, scale, (scale - 1) / 2]])
    return cv2.warpAffine(mask, affine, (int(mask.shape[1] * across + 2 * lean) + 2, HEIGHT_PX))


def cropped(mask: np.ndarray, level: int = _INKED) -> np.ndarray:
    """Remove the columns at both ends that have no ink above `level`."""
    columns = np.flatnonzero(mask.max(axis=0) > level)
    return mask[:, columns[0] : columns[-1] + 1] if len(columns) else mask


def _with_unlit(mask: np.ndarray, text: str, printer: str) -> Ink:
    """Crop a display's mask to its cells, and note where the lit ones start and end."""
    mask = cropped(mask, 5)
    lit = np.flatnonzero(mask.max(axis=0) > _INKED)
    return Ink(mask, text, printer, (int(lit[0]), mask.shape[1] - 1 - int(lit[-1])) if len(lit) else (0, 0))


def draw_text(dice: Dice, face: Face, text: str, spacing: float = 0.0) -> np.ndarray:
    """Set `text` plainly, in a mask that is cropped to the ink at both ends."""
    return cropped(_set(dice, face, text, CAPITAL_PX, False, spacing))


def draw_segments(dice: Dice, text: str) -> Ink:
    """Draw `text` on a segment display."""
    mask = segments.draw_digits(dice, text, CAPITAL_PX)
    ink = _with_unlit(_shaped(mask, 1, dice.choice((0, dice.uniform(-0.08, 0.25), dice.uniform(0, 0.2)))), text, "lcd")
    if not dice.chance(0.25):
        return ink
    # A unit or a tariff in small print beside the digits is a line of its own.
    small = draw_text(
        dice, pick_face(dice, "office"), dice.choice(("kWh", "kW", "kg", "g", "V", "%", "mmHg", "T1", "PM", "lb"))
    )
    small = cv2.resize(small, None, fx=(scale := dice.uniform(0.2, 0.36)), fy=scale, interpolation=cv2.INTER_AREA)
    beside = np.zeros((HEIGHT_PX, small.shape[1] + dice.randint(2, 9)), np.uint8)
    beside[dice.choice((10, 27, 29)) :][: len(small), -small.shape[1] :] = small
    return Ink(np.hstack([ink.mask, beside]), text, "lcd", (ink.margins_px[0], ink.margins_px[1] + beside.shape[1]))


def _draw_matrix(dice: Dice, length: int) -> Ink:
    text = texts.line_of_text(dice, dice.weighted({"trade": 5, "loose": 3, "figures": 2}), min(length, 16))[:20]
    text = " ".join("".join(c for c in text if c.isascii()).split()) or "0"
    mask = matrix.draw_matrix(dice, text, CAPITAL_PX)
    return _with_unlit(_shaped(mask, dice.log_uniform(0.65, 1.2), dice.gauss(0, 0.05)), text, "matrix")


def _draw_in_cells(dice: Dice, stacked: bool) -> Ink:
    """Draw characters at an even pitch: in the boxes of a form, or one above the other as on a container.

    A stack is drawn as its strip shows it, which runs from top to bottom, so its characters lie on their sides.
    """
    text = (
        texts.line_of_text(dice, dice.choice(("code", "loose")), 1)
        if stacked or dice.chance(0.35)
        else codes.counter(dice, 3, 9)
    )
    text = "".join(c for c in text.upper() if c.isascii() and c.isalnum())[:11].ljust(4 if stacked else 2, "7")
    face = pick_face(dice, dice.weighted({"office": 3, "text": 3, "technical": 3, "hand": 0 if stacked else 2}), text)
    pitch = round(CAPITAL_PX * (dice.uniform(1.12, 1.75) if stacked else dice.uniform(1.05, 2.5)))
    mask = np.zeros((HEIGHT_PX, pitch * len(text) + 4), np.uint8)
    half, gap = dice.randint(18, 34), dice.choice((0, 0, dice.randint(2, max(2, pitch // 6))))
    top = CAPITAL_PX - half if dice.chance(0.8) else CAPITAL_PX + dice.randint(0, 8)  # a box, or the teeth of a comb
    level, thickness = dice.randint(70, 255), dice.randint(1, 2)
    for index in range(0 if stacked else len(text)):
        left, right, bottom = index * pitch + gap + 1, (index + 1) * pitch - gap + 1, CAPITAL_PX + half
        corners = np.array([(left, top), (left, bottom), (right, bottom), (right, top)])
        cv2.polylines(mask, [corners], top < CAPITAL_PX, level, thickness)
    ends = []
    for index, character in enumerate(text):
        glyph = face.glyph(character, CAPITAL_PX).ink
        glyph = (np.rot90(glyph) if stacked else glyph)[:HEIGHT_PX, :pitch]
        left = index * pitch + 2 + (pitch - glyph.shape[1]) // 2
        place = mask[(HEIGHT_PX - len(glyph)) // 2 :][: len(glyph), left : left + glyph.shape[1]]
        np.maximum(place, glyph, out=place)
        ends += [left, left + glyph.shape[1]]
    return Ink(mask, text, "stack" if stacked else "boxes", (ends[0], mask.shape[1] - ends[-1]))


def _draw_in_grid(dice: Dice) -> Ink:
    """Draw one digit, or a short number, alone in a ruled cell. The rules lie in the margins."""
    text = dice.choice((dice.choice("0123456789"),) * 4 + (str(dice.randint(10, 99)), dice.choice("ABCDEFHKMNRSTX")))
    ink = draw_text(dice, pick_face(dice, dice.weighted({"office": 4, "text": 3, "technical": 1, "hand": 1})), text)
    before, after = (dice.randint(5, 26) for _ in range(2))
    mask, level = np.pad(ink, [(0, 0), (before, after)]), dice.randint(100, 255)
    for view, depth in (
        (mask, dice.randint(-6, 10)),
        (mask[::-1], dice.randint(-6, 10)),
        (mask.T, 0),
        (mask.T[::-1], 0),
    ):
        if depth >= 0:
            view[depth : depth + dice.randint(1, 3)] = level
    return Ink(mask, text, "boxes", (before, after))


def draw_leader(dice: Dice, width_px: int) -> Ink:
    """Draw the row of dots that leads the eye from an entry to its page number or price. It is no text."""
    mask, period, radius = np.zeros((HEIGHT_PX, width_px), np.uint8), dice.randint(8, 20), dice.choice((2, 2, 3))
    for x in range(dice.randint(6, 14), width_px - 6, period):
        cv2.circle(mask, (x, 40), radius, 255, -1, cv2.LINE_AA)
    return Ink(mask, "", "press")


def _with_check_digit(dice: Dice, face: Face, ink: Ink) -> Ink:
    """Put one more digit after a code, in a box of its own, as on a freight container."""
    digit, room_px, gap_px = dice.choice("0123456789"), dice.randint(3, 9), dice.randint(4, 30)
    glyph = cropped(_shaped(draw_text(dice, face, digit), dice.uniform(0.65, 1.1), 0))
    box = np.pad(glyph, [(0, 0), (gap_px + room_px, room_px + 2)])
    top = CAPITAL_PX // 2 - dice.randint(3, 7)
    cv2.rectangle(box, (gap_px, top), (box.shape[1] - 2, HEIGHT_PX - top), 255, dice.randint(1, 2))
    return Ink(np.hstack([ink.mask, box]), f"{ink.text} {digit}", ink.printer)


def _marked_up(dice: Dice, ink: Ink) -> Ink:
    """Now and then strike a printed line through, or lead it on to a number with dots."""
    if ink.printer in ("press", "sign", "screen") and len(ink.text) > 2 and dice.chance(0.02):
        mask, row, tilt = ink.mask.copy(), dice.randint(26, 33), dice.choice((0, 0, dice.randint(-8, 8)))
        cv2.line(mask, (0, row - tilt), (mask.shape[1], row + tilt), 255, dice.randint(1, 3), cv2.LINE_AA)
        return Ink(mask, ink.text, ink.printer)
    if ink.printer == "press" and len(ink.text) < 14 and dice.chance(0.04):
        leader = draw_leader(dice, dice.randint(100, 170)).mask
        parts = dice.choice(([ink.mask, leader], [leader, ink.mask]))
        margins = (leader.shape[1] - 30, 0) if parts[0] is leader else (0, leader.shape[1] - 30)
        return Ink(np.hstack(parts), ink.text, ink.printer, dice.choice((margins, (0, 0))))
    return ink


def printable(face: Face, text: str) -> str:
    """Return as much of the text as the face can set, in capitals if it has no small letters. It is never empty."""
    text = texts.in_capitals(text) if face.capitals_only else text
    return " ".join("".join(c for c in text if c in face.characters).split()) or "0"


def _text_for(dice: Dice, printer: str, kind: str, length: int) -> tuple[Face, str]:
    text = texts.line_of_text(dice, kind, length)
    if length == 1 and kind not in ("code", "mrz") and dice.chance(0.6):  # a quantity or a tick, alone in its cell
        text = dice.choice([dice.choice("0111223456789"), str(dice.randint(10, 40)), text[0]])
    if printer == "till" and length > 12 and dice.chance(0.025):  # a rule made of signs
        text = dice.choice("***=#") * length
    if own.WORDS and dice.chance(own.SHARE):
        first = dice.randrange(len(own.WORDS))
        text = " ".join(own.WORDS[first : first + length])[:length]
    face = pick_face(dice, dice.weighted(_GROUPS[printer]), "" if printer == "lcd" else text)
    if printer != "passport" and face.group == "mono" and dice.chance(0.6 if printer == "label" else 0.12):
        text = codes.with_zeros(dice) if face.marks_zero else text
    if own.FONTS and (dice.chance(own.SHARE) or not face.characters.issuperset(text)):
        face = pick_face(dice, "own")
    if printer == "lcd":
        # The seven-segment fonts draw some capitals as small letters, so they are given numbers only.
        number = "".join(c for c in codes.display(dice) if not c.isalpha()).strip(" .,:")
        text = texts.line_of_text(dice, "trade", 5) if "14" in face.name else number
    return triangular(face) if not text.isascii() and dice.chance(0.2) else face, printable(face, text)


def _serial_number(dice: Dice) -> tuple[Face, str]:
    """Choose a code in which only shape tells an O from a zero, and a face whose zeros are marked or narrow."""
    text = codes.with_zeros(dice)
    text = dice.choice(("", "", "", "SN ", "ID: ", "Key ", "No. ")) + text
    group = dice.weighted({"mono": 4, "office": 2, "common": 2, "text": 2})
    faces = (pick_face(dice, group, text) for _ in range(50))
    face = next((face for face in faces if face.marks_zero or face.narrow_zero), None) or pick_face(dice, group, text)
    return face, texts.in_capitals(text) if face.capitals_only else text


def _choose_face_and_text(dice: Dice, length: int, printer: str, kind: str | None) -> tuple[str, Face, str]:
    """Return the printer that sets this kind of line, with a face and a text for it."""
    if printer == "serial":
        return dice.choice(("label", "press")), *_serial_number(dice)
    if printer == "thermal":
        face, text = _text_for(dice, "till", dice.weighted(_THERMAL_KINDS), length)
        return "till", footless(face, dice.choice(("il", "ilrf", "ilrf1", "il1"))), text
    if printer == "spaced":
        printer = dice.choice(("press", "press", "sign"))
        face, text = _text_for(dice, printer, dice.weighted(_SPACED_KINDS), max(length, 4))
        return printer, face, printable(face, texts.in_capitals(text)) if dice.chance(0.6) else text
    if printer == "jargon":
        return "press", *_text_for(dice, "press", "uncommon", length)
    return printer, *_text_for(dice, printer, kind or dice.weighted(_KINDS[printer]), length)


def _typeset(dice: Dice, printer: str, face: Face, text: str, spaced: bool) -> tuple[np.ndarray, float]:
    """Set the text as the printer would, and choose how much to widen it."""
    spacing = dice.uniform(0.08, 0.4) if dice.chance(0.07) else dice.triangular(-0.07, 0.08, 0)
    if printer in ("sign", "label") and dice.chance(0.2):
        spacing = dice.log_uniform(0.1, 0.9 if printer == "sign" else 0.45)
    if spaced:
        spacing = dice.log_uniform(0.15, 1.1)
    width = dice.log_uniform(0.82, 1.18) if dice.chance(0.85) else dice.log_uniform(0.62, 1.5)
    if printer in ("sign", "label") and dice.chance(0.45):
        width = dice.log_uniform(0.5, 1.6)
    if face.group == "rom":
        width = dice.log_uniform(0.62, 1.12) if dice.chance(0.8) else dice.log_uniform(0.45, 2)
        spacing = dice.choice((0, 0, 0, 0.07, 0.14))
    if face.bitmap:
        mask = _set(dice, face, text, face.native_px, True, spacing)
        return _as_dots(dice, mask) if printer == "dots" else np.kron(mask, np.ones((2, 2), np.uint8)), width
    if face.group == "rom":
        return _set(
            dice, face, text, *((18, dice.chance(0.6)) if printer != "label" else (CAPITAL_PX, False)), spacing
        ), width
    if printer == "till":
        width = dice.log_uniform(0.55, 1.1) if dice.chance(0.92) else dice.uniform(1.2, 1.8)
        return _set(dice, face, text, *((14, True) if dice.chance(0.5) else (CAPITAL_PX, False)), spacing), width
    if printer == "dots":
        return _as_dots(
            dice, _set(dice, face, text, 8 if face.group == "pixel" else 10, True, max(spacing, 0.06))
        ), width
    if printer == "screen":
        return _set(dice, face, text, 8, dice.chance(0.25), max(spacing, 0)), 1.0
    return _set(
        dice, face, text, CAPITAL_PX, False, max(spacing, 0) if printer in ("lcd", "passport") else spacing
    ), width


def draw_line(dice: Dice, length: int, printer: str, kind: str | None = None) -> Ink:
    """Draw about `length` characters, of a kind that `line_of_text` knows.

    `printer` is one that sets type (press, till, dots, screen, sign, pen, label, passport, tiny), or lcd, matrix, hand,
    writing, boxes, cell, stack, price, barcode, serial, register, thermal, jargon or spaced.
    """
    slant = dice.uniform(-0.3, 0.4) if dice.chance(0.25 if printer in ("sign", "label") else 0) else dice.gauss(0, 0.02)
    slant = dice.uniform(-0.2, 0.3) if dice.chance(0.12) else slant
    if printer == "lcd" and dice.chance(0.9):
        return draw_segments(dice, codes.display(dice))
    if printer == "register":
        return replace(draw_segments(dice, codes.register(dice)), printer=printer)
    if printer == "matrix":
        return _draw_matrix(dice, length)
    if printer in ("boxes", "stack"):
        return _draw_in_cells(dice, printer == "stack")
    if printer == "hand":
        mask, text = handwriting.draw_number(dice, CAPITAL_PX)
        return Ink(cropped(_shaped(mask, dice.log_uniform(0.8, 1.3), dice.uniform(-0.15, 0.4))), text, printer)
    if printer == "cell":
        return _draw_in_grid(dice)
    if printer in ("price", "barcode"):
        mask, text = (
            retail.draw_price(dice, CAPITAL_PX) if printer == "price" else retail.draw_bar_code(dice, CAPITAL_PX, 0)
        )
        return Ink(cropped(_shaped(mask, dice.log_uniform(0.62, 1.25), slant)), text, printer)
    if printer == "writing":
        if not (written := writing.draw_writing(dice, CAPITAL_PX)):
            return draw_line(dice, length, "pen")
        mask, text = written
        width = max(dice.log_uniform(0.7, 1.35), 13 * len(text) / mask.shape[1])
        return Ink(cropped(_shaped(mask, width, dice.gauss(0.05, 0.25))), text, printer)
    if printer == "pen" and dice.chance(0.62):
        text = pen_letters.writable(texts.line_of_text(dice, kind or dice.weighted(_KINDS[printer]), length))
        return Ink(cropped(pen_letters.draw_pen_line(dice, text, CAPITAL_PX), 40), text, printer)
    spaced = printer == "spaced"
    printer, face, text = _choose_face_and_text(dice, length, printer, kind)
    mask, width = _typeset(dice, printer, face, text, spaced)
    # Two CTC steps a character are needed for doubled letters; a narrower line could not be labelled.
    width = max(width, 9.5 * len(text) / max(mask.shape[1] * HEIGHT_PX / mask.shape[0] - HEIGHT_PX + 1, 1))
    mask = cropped(_shaped(mask, min(width, 2), slant))
    if printer == "pen":
        mask = writing.unsteady(dice, mask)
    if printer not in ("screen", "lcd", "tiny") and dice.chance(0.4):
        mask = _reweighted(dice, mask)
    elif printer == "sign" and dice.chance(0.15):  # a poster's letters, so heavy that they touch
        mask = cv2.dilate(mask, np.ones((2, dice.randint(2, 3)), np.uint8))
    if printer == "label" and dice.chance(0.12):
        return _with_check_digit(dice, face, Ink(mask, text.translate(PLAIN), printer))
    return _marked_up(dice, Ink(mask, text.translate(PLAIN), printer))


def draw_cells(face: Face, text: str, width: float) -> Ink:
    """Draw text in a bitmap face, each character in a cell of its own, cropped to the cells and not to the ink."""
    size = face.native_px
    cell_px = round(face.glyph("0", size).advance_px)
    mask = np.zeros((4 * size, cell_px * (len(text) + 2)), np.uint8)
    for column, character in enumerate(text, 1):
        glyph = face.glyph(character if character in face.characters else "0", size)
        place = mask[round(2.5 * size) + glyph.top_px :, column * cell_px + glyph.left_px :]
        place[: glyph.ink.shape[0], : glyph.ink.shape[1]] |= glyph.ink
    shape = (round(len(text) * width * CAPITAL_PX), HEIGHT_PX)
    return Ink(cv2.resize(mask[size : 3 * size, cell_px:-cell_px], shape), text, "till")
