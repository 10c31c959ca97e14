"""Seven-segment digits of any build, drawn from polygons: fonts hold only a few."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from tools.training.dice import Dice

_LIT = dict(
    pair.split("=")
    for pair in """0=abcdef 1=bc 2=abdeg 3=abcdg 4=bcfg 5=acdfg 6=acdefg 7=abc 8=abcdefg 9=abcdfg -=g °=abfg A=abcefg
    b=cdefg C=adef d=bcdeg E=adefg F=aefg H=bcefg I=bc L=def n=ceg O=abcdef o=cdeg P=abefg r=eg S=acdfg t=defg
    U=bcdef""".split()
) | {" ": ""}
# Ends of each segment, as fractions of the digit's width and height.
_ENDS = {
    "a": (0, 0, 1, 0), "b": (1, 0, 1, 0.5), "c": (1, 0.5, 1, 1), "d": (0, 1, 1, 1),
    "e": (0, 0.5, 0, 1), "f": (0, 0, 0, 0.5), "g": (0, 0.5, 1, 0.5),
}  # fmt: skip
_FINE = 16


@dataclass(frozen=True, slots=True)
class _Cell:
    """The build of one digit, in pixels.

    `ghost` is the grey level of an unlit segment, and `bar_share` the thickness of a level one as a share of `stroke`.
    `waist` is how far down the middle bar lies, as a share of `height`. `style` is the shape of a segment's ends.
    """

    top: float
    width: float
    height: float
    pitch: float
    stroke: float
    gap: float
    bevel: float
    ghost: int
    bar_share: float
    waist: float
    style: str

    def smaller(self, scale: float, raised: bool) -> "_Cell":
        top = self.top if raised else self.top + self.height * (1 - scale)
        sizes = {name: getattr(self, name) * scale**0.8 for name in ("width", "pitch", "stroke", "gap", "bevel")}
        return replace(self, top=top, height=self.height * scale, **sizes)


def _segment_corners(cell: _Cell, name: str, left: float) -> list[complex]:
    """Return the outline of one segment, as x + yj."""
    x0, y0, x1, y1 = _ENDS[name]
    level = y0 == y1
    along = 1 if level else 1j
    half = max(cell.stroke * (cell.bar_share if level else 1) - 0.8, 0.4) / 2
    start, end = (
        complex(left + x * cell.width, cell.top + (cell.waist if y == 0.5 else y) * cell.height)
        for x, y in ((x0, y0), (x1, y1))
    )
    start, end, side = start + along * cell.gap, end - along * cell.gap, 1j * along * half
    if cell.style == "mitred" and name != "g":  # trapezoids, whose long sides make the digit's outline
        outward, reach = side * (1 if name in "def" else -1), along * half
        return [start - reach + outward, end + reach + outward, end - reach - outward, start + reach - outward]
    if cell.style == "butted":  # rectangles: the upright ones reach the corners, and the level ones lie between them
        reach = along * (cell.stroke / 2 if level else -half * 0.9)
        first, last = start + reach * (level or y0 == 0), end - reach * (level or y1 == 1)
        return [first + side, last + side, last - side, first - side]
    first, last = start + along * cell.bevel, end - along * cell.bevel
    if cell.style == "rounded":
        cap = [side * np.exp(1j * angle) for angle in np.linspace(0, np.pi, 6)]
        return [first + point for point in cap] + [last - point for point in cap]
    return [start, first + side, last + side, end, last - side, first - side]


def _draw_cell(ink: np.ndarray, cell: _Cell, left: float, lit: str, level: int) -> None:
    for name in sorted(_ENDS, key=lit.__contains__):  # lit segments go on top
        if value := level if name in lit else cell.ghost:
            corners = _segment_corners(cell, name, left)
            points = np.array([(point.real * _FINE, point.imag * _FINE) for point in corners], np.int32)
            cv2.fillConvexPoly(ink, points, value, cv2.LINE_AA, 4)


def _draw_point(ink: np.ndarray, x: float, y: float, radius: float, square: bool, level: int) -> None:
    x, y, radius = int(x * _FINE), int(y * _FINE), int(radius * _FINE)
    if square:
        reach = int(0.75 * radius)
        cv2.rectangle(ink, (x - reach, y - reach), (x + reach, y + reach), level, -1, cv2.LINE_AA, 4)
    else:
        cv2.circle(ink, (x, y), radius, level, -1, cv2.LINE_AA, 4)


def _cells_of(dice: Dice, text: str) -> tuple[str, int]:
    """Lay the text out in cells, some of them blank, and choose the index from which digits are small."""
    if text.startswith("-") and dice.chance(0.45):  # the sign has a cell of its own, at the left end
        text = "-" + " " * dice.choice((1, 1, 2)) + text[1:]
    text = " " * dice.choice((0, 0, 0, 1, 1, 2, 3)) + text
    mark = max(text.rfind("."), text.rfind(":") if text.count(":") == 2 else -1)
    if mark > 0 and dice.chance(0.33):
        return text, mark + 1
    return text, len(text) - 1 if len(text) > 4 and dice.chance(0.04) else len(text)


def draw_digits(dice: Dice, text: str, capital_px: int, raised: int = 0) -> np.ndarray:
    """Draw a mask two digits high with the digits in its middle. Unlit segments stay under grey level 86.

    The last `raised` digits are small and hang from the top, as the cents of a price do.
    """
    stroke = capital_px * dice.log_uniform(0.05, 0.21)
    width = max(capital_px * dice.triangular(0.26, 0.78, 0.5) - stroke / 2, 1.6 * stroke)
    pitch = width + stroke * 1.7 + capital_px * dice.log_uniform(0.05, 0.45)
    ghost = int(dice.uniform(10, 85)) if dice.chance(0.45) and not raised else 0
    gap, bevel = min(stroke * dice.uniform(0, 0.8), 0.13 * width), stroke * dice.choice((0.5, 0.5, 0.2, 0))
    bar_share = dice.choice((1, dice.uniform(0.55, 1)))
    style = dice.weighted({"pointed": 4, "mitred": 3, "butted": 1.5, "rounded": 1.5})
    gap *= 0.5 if style in ("mitred", "butted") else 1
    build = (stroke, gap, bevel, ghost, bar_share, dice.triangular(0.44, 0.52, 0.5), style)
    cell = _Cell((capital_px + stroke) / 2, width, capital_px - stroke, pitch, *build)
    lit = _LIT | dice.choice([{}, {}, {}, {"7": "abcf"}, {"7": "abcf"}, {"6": "cdefg", "9": "abcfg"}, {"9": "abcfg"}])
    point_px, square = max(stroke * dice.uniform(0.3, 0.75), 0.9), dice.chance(0.5)
    point_y = cell.top + cell.height + dice.triangular(-0.05, 0.2, 0.02) * capital_px
    # A display that lights its digits in turn shows some of them dimmer to a fast shutter.
    dimmest = dice.uniform(120 + 1.2 * ghost, 235) if dice.chance(0.2) else 255
    colon_px = pitch * dice.choice((0, dice.uniform(0.1, 0.6), dice.uniform(0.1, 0.6)))
    point_room_px = colon_px * dice.choice((0, 0, 0.5))  # most points are squeezed in between evenly spaced digits
    text, small_from = (text, len(text) - raised) if raised else _cells_of(dice, text)
    ink = np.zeros((2 * capital_px, int(pitch * (len(text) + 2))), np.uint8)
    left = stroke + 1
    for index, character in enumerate(text):
        between = left - (cell.pitch - cell.width) / 2
        if index == small_from:
            cell = cell.smaller(dice.uniform(0.42, 0.8), dice.chance(0.22) or raised > 0)
        if character in ".,":
            _draw_point(ink, between, point_y, point_px, square, 255)
            if character == ",":
                tail = np.array([(between + 1, point_y + 1), (between - 2, point_y + capital_px * 0.22)])
                cv2.polylines(ink, [tail.astype(np.int32)], False, 255, 2, cv2.LINE_AA)
            left += point_room_px
        elif character == ":":
            for share in (0.3, 0.7):
                _draw_point(ink, between + colon_px / 2, cell.top + cell.height * share, point_px, square, 255)
            left += colon_px
        else:
            if ghost and index and text[index - 1] not in ".,:":
                _draw_point(ink, between, point_y, point_px, square, ghost)
            _draw_cell(ink, cell, left, lit[character], int(dice.uniform(dimmest, 255)))
            left += cell.pitch
    return ink
