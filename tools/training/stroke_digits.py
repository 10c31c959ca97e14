"""Digits drawn along their centre lines, as an engraver's cutter or a marker pen draws them.

Counters, containers and price cards use shapes that few fonts have: a plain bar for 1, a flat-topped 3, an open 4, and
a 6 with a straight stem. Points are x + yj, as shares of the digit's width and height.
"""

import cv2
import numpy as np

from tools.training.dice import Dice
from tools.training.faces import Glyph

_ALONG = np.linspace(0, np.pi / 180, 17)
_FINE = 2


class StrokeDigits:
    """One random design of the ten digits. `weight` is the stroke's width as a share of the digits' height."""

    def __init__(self, dice: Dice, weight: float) -> None:
        self._weight, self._width = weight, max(dice.triangular(0.46, 0.75, 0.58), 2.9 * weight)
        self._squareness = dice.choice((1, dice.uniform(0.55, 1)))
        self._waist, self._bowl_top = dice.uniform(0.43, 0.5), dice.uniform(0.34, 0.45)
        self._shoulder, self._curl = dice.uniform(0.2, 0.3), dice.uniform(135, 180)
        self._forms = [dice.random() for _ in range(10)]
        self._forms[9] = self._forms[6]
        self._glyphs: dict[tuple[str, int], Glyph] = {}

    def _arc(self, top: float, bottom: float, start: float, end: float, half_width: float = 0.5) -> list[complex]:
        """Follow an oval between two heights. Angles are in degrees, anticlockwise from the right."""
        angles = np.radians(start) + _ALONG * (end - start)
        x, y = (np.sign(axis) * np.abs(axis) ** self._squareness for axis in (np.cos(angles), np.sin(angles)))
        return (0.5 + half_width * x + 0.5j * (top + bottom - (bottom - top) * y)).tolist()

    def _paths(self, digit: int) -> list[list[complex]]:
        arc, form, waist, bowl, curl = self._arc, self._forms[digit], self._waist, self._bowl_top, self._curl
        match digit:
            case 0:
                cap = 2 * max(self._shoulder, form / 2)
                return [[*arc(0, cap, 0, 180), *arc(1 - cap, 1, 180, 360), 1 + 0.5j * cap]]
            case 1:
                flag = [] if form < 0.35 else [0.1 + 0.25j * form]
                return [[*flag, 0.55, 0.55 + 1j]] + [[0.1 + 1j, 1 + 1j]] * (form > 0.88)
            case 2:
                return [[*arc(0, 2 * self._shoulder, curl, -30, 0.47), 1j, 1 + 1j]]
            case 3 if form < 0.4:
                return [[0.05, 0.95, 0.4 + 1j * (waist - 0.04), *arc(waist - 0.04, 1, 90, -curl)]]
            case 3:
                return [[*arc(0, waist, curl, -90, 0.45), 0.35 + 1j * waist, *arc(waist, 1, 90, -curl)]]
            case 4:
                bar = 1j * (0.22 + waist + 0.2 * (bowl - 0.34))
                if form < 0.5:
                    return [[0.76 + 1j, 0.76, bar, 1 + bar]]
                return [[0.3 + 0.3 * form, bar, 1 + bar], [0.76 + 0.42j, 0.76 + 1j]]
            case 5:
                return [[0.92, 0.12, 0.06 + 1j * (bowl + 0.08), *arc(bowl, 1, 125, -curl)]]
            case 6 | 9:
                side = 0.5j * (1 + bowl)
                stem = [0.5 + 0.5 * form, 0.07 + side - 0.14j]
                if form > 0.5:
                    stem = [*arc(0, 2.4 * self._shoulder, 200 - curl + 20, 180), side]
                paths = [stem, arc(bowl, 1, 0, 360)]
                return paths if digit == 6 else [[1 + 1j - point for point in path] for path in paths]
            case 7:
                return [[0.15j] * (form < 0.3) + [0, 1, 0.2 + 0.25 * form + 1j]]
        return [arc(0, waist, 0, 360, 0.44), arc(waist, 1, 0, 360)]

    def glyph(self, character: str, capital_px: int) -> Glyph:
        """Return a digit's ink, as `Face.glyph` does."""
        if (character, capital_px) not in self._glyphs:
            rows, columns = _FINE * capital_px, _FINE * round(self._width * capital_px)
            stroke = max(2, round(self._weight * rows))
            fine = np.zeros((rows, columns), np.uint8)
            span = np.array([columns, rows]) - stroke - 1
            paths = [np.array(path, complex).view(float).reshape(-1, 2) for path in self._paths(int(character))]
            lines = [((path * span + stroke / 2) * 16).astype(np.int32) for path in paths]
            cv2.polylines(fine, lines, False, 255, stroke, cv2.LINE_8, 4)
            ink = cv2.resize(fine, None, fx=1 / _FINE, fy=1 / _FINE, interpolation=cv2.INTER_AREA)
            left, _, width, _ = cv2.boundingRect(ink)
            self._glyphs[character, capital_px] = Glyph(ink[:, left : left + width], 0, -capital_px, width + 2)
        return self._glyphs[character, capital_px]
