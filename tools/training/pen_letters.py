"""Handwritten lines drawn as pen strokes, joined or printed. Each line has a new writer, with habits of their own."""

import unicodedata
from functools import cache

import cv2
import numpy as np

from edge_ocr.recognize.alphabet import PLAIN
from tools.training import pen_digits
from tools.training.dice import Dice

# Forms are parted by "|", and written as in `pen_digits`, but in ninths of a capital's height along both axes. Row 0 is
# the top of a capital, 4 that of a small letter, 9 the baseline, and d (13) the foot of a descender.
# The first stroke of these runs from where the pen arrives to where it leaves for the next letter.
_JOINED = {
    "a": "45 24 06 08 29 47 44 44 48 59|34 34 15 07 19 37 44 44 48 59|24 24 06 19 37 44 44 49|35 14 07 18 35 35 48 58",
    "b": "07 33 30 11 08 29 47 44 44 55|10 10 05 09 09 16 35 47 29 08|06 32 20 03 08 29 47 35 16 16 56",
    "c": "35 24 06 08 29 48|34 34 15 07 19 48|24 24 06 18 39",
    "d": "45 24 06 08 29 47 50 50 48 59|35 15 07 19 37 52 50 42 48 59|35 15 07 29 47 43 20 01|35 06 19 36 40 40 49",
    "e": "08 26 35 24 05 08 29 48|07 25 14 06 19 38|07 36 24 06 18 39|08 25 25 07 19 38",
    "f": "07 33 30 11 16 1d 3c 28 18 18 47|40 21 15 0d/06 45|06 32 30 12 1d 1d 18 47|07 32 20 14 1c 0d 0a 47",
    "g": "45 24 06 08 29 47 44 44 4b 2d 1c 39 58|34 15 07 28 44 44 3d|34 05 18 36 44 44 3b 1d 0b 48",
    "h": "06 32 30 11 09 09 16 34 45 48 59|10 10 09 09 25 45 48 59|06 22 10 04 09 09 35 35 38 59",
    "i": "14 14 08 19 28/11 12|04 04 08 29/21 31|15 15 19 28/10 21",
    "j": "24 24 2b 0d 0b 38/21 22|24 24 1d/21 31",
    "k": "06 32 30 11 09 09 15 34 45 17 17 39 58|10 10 09 09 17 44 44 17 17 49",
    "l": "07 24 31 20 02 08 29 38|10 10 07 19 38|07 22 10 04 18 39",
    "m": "05 14 15 19 19 25 34 45 49 49 55 64 75 78 89|04 04 08 19 34 34 38 49 64 64 68 79"
    "|04 04 09 09 34 34 39 39 64 64 68 79|04 04 09 09 15 34 39 39 45 64 68 79",
    "n": "05 14 15 19 19 25 34 45 48 59|04 04 09 09 34 34 38 49|04 04 09 09 15 34 38 49|05 05 09 27 35 35 38 59",
    "o": "34 15 07 29 47 45 24 35 55|24 06 18 39 46 34 24 55|24 24 06 19 38 35 14 45|24 05 08 29 37 34 34 55",
    "p": "14 14 0d 0d 17 34 45 48 59|14 14 0d 0d 16 34 46 38 19 19 58|13 13 1d 1d 16 35 47 29 58",
    "q": "45 24 06 08 29 47 44 44 4d 4d 49 68|34 15 07 28 44 44 3d|34 05 18 36 44 44 3d 3d 48 57",
    "r": "04 03 15 34 34 38 49|04 04 19 19 16 24 45|14 14 25 35 35 28 49|04 04 08 19 25 34 45",
    "s": "24 24 36 38 19 08 08 29 48|34 14 16 38 29 08|14 14 36 28 09|24 24 37 29 18 18 48",
    "t": "11 11 08 19 38/04 44|10 10 18 29 38/03 53|11 11 19 19 06 06 46|11 11 08 29/14 54",
    "u": "04 04 08 19 37 44 44 48 59|04 04 08 19 34 34 38 49|05 05 19 35 35 49",
    "v": "04 15 18 29 47 44 44 65|04 04 19 19 34 34 55|05 14 19 37 34 24 55",
    "w": "04 04 08 19 35 35 38 49 67 64 64 75|04 04 19 19 35 35 49 49 64",
    "x": "05 14 26 38 49/44 09|05 14 36 28 09 09 27 44 54 54 36 49 68",
    "y": "04 04 08 19 37 44 44 4b 2d 1c 39 58|04 04 18 37 44 44 2d",
    "z": "05 24 36 18 18 39 3c 1d 1b 48|04 14 44 44 09 09 28 49",
}
_PRINTED = {
    "a": "45 24 06 08 29 47 44 44 49|15 34 45 49 49 46 17 08 29 48",
    "b": "00 09 09 06 24 46 48 29 08|00 08 29 47 35 06",
    "c": "45 24 06 08 29 48",
    "d": "45 24 06 08 29 47/40 49|40 49 49 45 24 06 18 48",
    "e": "07 46 34 14 06 18 39 48|06 36 34 05 08 29 48",
    "f": "41 30 12 19/04 34|40 21 1c/05 45",
    "g": "45 24 06 18 38 44 44 4b 2d 0c|44 14 06 28 45 45 4c 1d",
    "h": "00 09 09 06 24 45 49",
    "i": "04 09/01 02",
    "j": "24 2b 1d 0c/21 22",
    "k": "00 09/44 07 07 49|00 09/34 06/16 49",
    "l": "00 09|00 08 19 28",
    "m": "04 09 09 05 24 35 39 39 35 54 65 69|09 14 14 38 38 54 54 69",
    "n": "04 09 09 06 24 45 49|09 05 24 45 49",
    "o": "24 05 08 29 48 45 24 14",
    "p": "04 0d/05 24 46 38 08|0d 04 04 34 46 28 08",
    "q": "45 24 06 18 38 44 44 4d|44 14 06 28 45 45 4d 4d 6b",
    "r": "04 09 09 06 24 35|09 05 14 34",
    "s": "35 24 05 16 37 38 19 08|34 05 37 29 09",
    "t": "11 18 29 38/04 34|21 29/04 44",
    "u": "04 08 29 47 44 44 49|04 08 29 48 44",
    "v": "04 29 29 44",
    "w": "04 19 19 35 35 59 59 64|04 08 19 36 36 59 68 64",
    "x": "04 49/44 09",
    "y": "04 29/44 1d|04 07 28 44 44 4b 2d 0c",
    "z": "04 44 44 09 09 49|04 44 44 09 09 49/16 46",
    "ß": "0b 02 20 42 24 24 56 48 29",
    "A": "09 30 30 69/16 56|09 12 30 52 69/05 65|09 27 50 50 69 69 26 26 76|08 19 40 40 59/16 75",
    "B": "00 09/00 40 52 24 24 66 58 09|19 10 10 41 43 24 24 56 48 19|20 19/02 30 61 34 34 66 49 28",
    "C": "61 40 12 05 18 39 68|52 60 31 05 18 39 67|03 33 51 40 13 17 39 68",
    "D": "00 09/00 41 64 47 09|21 19/01 30 63 57 29 08|20 27 09 08 39 66 62 30 02",
    "E": "50 00 00 09 09 59/04 44|51 30 12 34 34 06 19 58|00 09/00 50/04 44/09 59|10 07 19 58/10 50/04 44",
    "F": "50 00 00 09/04 44|00 09/00 60/04 44|01 20 70/40 37 19 08/25 55",
    "G": "61 40 12 05 18 39 68 65 65 35|51 30 04 18 48 55 55 59/35 75|51 30 03 17 46 54 54 5b 3d 2b 68",
    "H": "00 09/50 59/05 54|01 20 20 19 09/60 58 69/15 64",
    "I": "00 09|20 29/00 40/09 49|11 40 40 37 19 08",
    "J": "40 47 29 07|10 60/40 47 29 07|12 20 40 40 3b 1d 0b 48",
    "K": "00 09/50 05 05 59|10 09/50 14/24 48 69",
    "L": "00 09 09 59|10 08 08 58|13 42 40 22 18 09 08 49 68",
    "M": "09 00 00 36 36 70 70 79|09 20 20 38 38 60 60 79|09 17 30 30 39 39 70 70 79|01 10 19 19 21 40 49 49 51 70 79",
    "N": "09 00 00 59 59 50|09 17 20 20 59 59 61 80|01 10 19 19 22 40 52 58 69",
    "O": "30 11 05 18 39 58 64 51 20|40 12 06 29 57 62 40 22 53",
    "P": "00 09/00 40 52 44 05|09 10 10 41 53 15|30 28 09/02 30 61 54 35",
    "Q": "30 11 05 18 39 58 64 51 20/36 7a",
    "R": "00 09/00 40 52 34 04 04 59|09 10 10 41 43 15 15 48 69|20 19/02 30 61 34 34 58 79",
    "S": "51 30 01 13 45 57 39 08|50 21 23 46 38 09|09 35 51 40 22 46 48 29 07",
    "T": "00 60/30 39|01 20 70/40 37 29 08|01 70/31 38 49",
    "U": "00 06 29 57 50|00 07 29 56 50 50 59|01 10 17 39 56 60 60 68 79",
    "V": "00 39 39 60|01 10 29 29 53 70",
    "W": "00 29 29 43 43 69 69 80|00 07 29 44 44 59 87 80",
    "X": "00 59/50 09",
    "Y": "00 34 34 60/34 39|00 34/60 19|00 03 25 50 50 5b 3d 1b",
    "Z": "00 50 50 09 09 59|00 50 50 09 09 59/15 55",
    ".": "08 09",
    ",": "18 19 0b",
    ":": "04 05/08 09",
    ";": "14 15/18 19 0b",
    "-": "06 36|06 45",
    "'": "10 11 03",
    '"': "00 02/20 22",
    "!": "00 06/08 09",
    "?": "01 20 41 24 26/28 29",
    "(": "20 03 07 2b",
    ")": "00 23 27 0b",
    "/": "40 0a",
    "+": "05 45/23 27",
    "=": "04 44/07 47",
    "%": "60 09/10 01 13 21 10/56 47 59 67 56",
    "$": "51 30 02 45 57 39 08/30 2a",
    "€": "61 40 12 16 39 68/04 44/06 46",
}
# Combining marks, as they stand over a small letter.
_MARKS = {
    "\u0301": "12 30",
    "\u0300": "10 32",
    "\u0302": "02 20 20 42",
    "\u030c": "00 22 22 40",
    "\u0308": "11 12/31 32",
    "\u0303": "02 11 32 41",
    "\u030a": "20 11 22 31 20",
    "\u0327": "29 3b 1c",
}
_PLACES, _FINE = np.vander(np.linspace(0, 1, 4, endpoint=False), 4), 16
# Weights of four neighbouring points. A careful pen goes through every point, and a hasty one cuts the corners.
_CAREFUL = _PLACES @ np.array([[-1, 3, -3, 1], [2, -5, 4, -1], [-1, 0, 1, 0], [0, 2, 0, 0]]) / 2
_HASTY = _PLACES @ np.array([[-1, 3, -3, 1], [3, -6, 3, 0], [-3, 0, 3, 0], [1, 4, 1, 0]]) / 6


@cache
def _strokes(form: str) -> list[list[complex]]:
    return [[complex(int(x, 16), int(y, 16)) for x, y in stroke.split()] for stroke in form.split("/")]


def writable(text: str) -> str:
    """Return as much of the text as there are strokes for. It is never empty."""

    def known(character: str) -> str:
        base, *marks = unicodedata.normalize("NFD", character)
        if base not in _PRINTED and base not in "0123456789 ":
            return ""
        return character if all(mark in _MARKS for mark in marks) else base

    return " ".join("".join(map(known, text.translate(PLAIN))).split()) or "0"


class _Writer:
    """One person's forms of the letters, and how evenly they repeat them."""

    def __init__(self, dice: Dice) -> None:
        self._dice, self._forms = dice, {}
        self.joins = dice.choice((0, dice.uniform(0.3, 0.9), dice.uniform(0.8, 1), 1))
        self._quirk, self._tremor = dice.uniform(0.1, 0.38), dice.uniform(0.03, 0.2)
        self._gap = dice.uniform(0.5, 2.4) if self.joins else dice.uniform(1.1, 2.8)

    def _moved(self, strokes: list[list[complex]], by: float) -> list[list[complex]]:
        random = self._dice.random
        moved = {p: p + 3.4 * by * complex(random() - 0.5, random() - 0.5) for stroke in strokes for p in stroke}
        return [[moved[p] for p in stroke] for stroke in strokes]

    def _letter(self, letter: str) -> tuple[list[list[complex]], bool]:
        """Return a letter's strokes, and whether it can be joined."""
        dice = self._dice
        if letter not in self._forms or dice.chance(0.15):
            joined = letter in _JOINED and dice.chance(0.1 + 0.9 * self.joins)
            if letter.isdigit():
                form, width = dice.choice(pen_digits.FORMS[letter]), dice.uniform(0.45, 0.65)
            else:
                form, width = dice.choice((_JOINED if joined else _PRINTED)[letter].split("|")), dice.uniform(0.8, 1.2)
            strokes = [[complex(p.real * width, p.imag) for p in stroke] for stroke in _strokes(form)]
            self._forms[letter] = self._moved(strokes, self._quirk if letter.isalnum() else 0.1), joined
        strokes, joined = self._forms[letter]
        return self._moved(strokes, self._tremor), joined

    def write(self, text: str) -> list[list[complex]]:
        """Return the strokes of a line."""
        dice, pen, strokes = self._dice, 0.0, []
        running: list[complex] = []
        for character in text:
            if character == " ":
                pen, running = pen + self._gap + dice.uniform(2.5, 6), []
                continue
            letter, *marks = unicodedata.normalize("NFD", character)
            parts, joined = self._letter(letter)
            across = [p.real for stroke in parts for p in stroke]
            left, width = min(across), max(across) - min(across)
            parts = parts[:1] if marks and letter == "i" else parts
            for mark in marks:
                lift = 4j if letter.isupper() and mark != "\u0327" else 0
                over = left + width / 2 - 2 + dice.uniform(-0.5, 1) - lift
                parts += [[p + over for p in stroke] for stroke in self._moved(_strokes(_MARKS[mark]), 0.15)]
            size, origin = dice.triangular(0.85, 1.17), complex(pen, 9 + dice.triangular(-0.5, 0.5))
            first, *others = ([(p - left - 9j) * size + origin for p in stroke] for stroke in parts)
            if joined and running and dice.chance(self.joins):
                if running[-1].imag > 7 and first[0].imag < 6:  # the pen swings up from below
                    running.append(complex(pen - 0.2 * self._gap, 7))
                running += first
            else:
                if joined and first[0].imag < 6 and letter not in "acdgoq" and dice.chance(0.3):
                    first.insert(0, complex(pen - 1.5, 8))
                strokes.append(running := first)
            running = running if joined else []
            strokes += others
            pen += width * size + self._gap * dice.uniform(0.7, 1.3) + (0 if joined else 0.4)
        return strokes


def draw_pen_line(dice: Dice, text: str, capital_px: int) -> np.ndarray:
    """Write text that is `writable`, in a mask two capitals high."""
    writer = _Writer(dice)
    strokes = writer.write(text)
    points = np.array([p for stroke in strokes for p in (stroke[0], stroke[0], *stroke, stroke[-1], stroke[-1])])
    small, tall, deep = dice.triangular(0.3, 0.72, 0.52), dice.uniform(0.92, 1.15), dice.uniform(0.25, 0.6)
    if not any(map(str.islower, text)):
        small = 0.55 * tall
    rise = np.interp(points.imag, (-5, 0, 4, 9, 13, 16), (tall + 0.4, tall, small, 0, -deep, -deep - 0.2))
    along = points.real * (dice.log_uniform(0.75, 1.65 if writer.joins > 0.8 else 1.35) * (0.06 + 0.09 * small))
    along = along * max(1, 0.4 * len(text) / (along.max() + 0.5))  # each character needs room for its CTC steps
    wave = np.sin(along * dice.uniform(0.3, 1.5) + dice.uniform(0, 7))
    rise = rise * (1 + wave * dice.uniform(0, 0.13))
    along += rise * (
        dice.triangular(-0.3, 0.6 + 0.4 * writer.joins, 0.2) + np.sin(along * dice.uniform(1, 3)) * dice.uniform(0, 0.1)
    )
    rise += np.sin(along * dice.uniform(0.3, 1.2) + dice.uniform(0, 7)) * dice.uniform(0, 0.07)
    corners = np.stack([along - along.min() + 0.2, 1.5 - rise], axis=1) * capital_px
    weights = _CAREFUL + (_HASTY - _CAREFUL) * dice.triangular(0, 1.1, 0.2)
    curve = np.stack([corners[first : len(corners) - 3 + first] for first in range(4)], axis=1)
    curve = (weights @ curve * _FINE).astype(np.int32)
    ends = np.cumsum([len(stroke) + 4 for stroke in strokes]).tolist()
    lines = [curve[start : end - 3].reshape(-1, 2) for start, end in zip([0, *ends], ends, strict=False)]
    mask = np.zeros((2 * capital_px, int(corners[:, 0].max()) + 8), np.uint8)
    cv2.polylines(mask, lines, False, 255, 1, cv2.LINE_AA, 4)
    # The nib is round, or broad and held at an angle.
    nibs = ([[1]], [[1, 1]], [[1, 1], [1, 1]], [[0, 1], [1, 0]], [[0, 1, 1], [1, 1, 0]], [[1, 1, 1]] * 2)
    mask = cv2.dilate(mask, np.array(dice.choice(nibs if small > 0.45 else nibs[:4]), np.uint8))
    if dice.chance(0.5):  # the pressure varies
        pressure = np.clip(dice.clouds(mask.shape, dice.uniform(5, 20)) * dice.uniform(0, 0.25) + 0.9, 0.45, 1)
        mask = (mask * pressure).astype(np.uint8)
    return mask
