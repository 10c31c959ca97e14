"""Seven-segment digits of any build, drawn from polygons: fonts hold only a few."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from tools.training.dice import Dice

_LIT = dict(
    pair.split("=")
    for pair in """0=abcdef 1=bc 2=abdeg 3=abcdg 4=bcfg 5=acdfg 6=acdefg 7=abc 8=abcdefg 9=abcdfg -=g °=abfg A=abcefg
    b=cdefg C=adef d=bcdeg E=adefg F=aefg H=bcefg I=bc L=def n=ceg O=abcdef o=cdeg P=abefg r=eg S=acdfg t=defg
    U=bcdef c=deg h=cefg J=bcde u=cde y=bcdfg""".split()
) | {" ": ""}
# Ends of each segment, as fractions of the digit's width and height.
_ENDS = {
    "a": (0, 0, 1, 0), "b": (1, 0, 1, 0.5), "c": (1, 0.5, 1, 1), "d": (0, 1, 1, 1),
    "e": (0, 0.5, 0, 1), "f": (0, 0, 0, 0.5), "g": (0, 0.5, 1, 0.5),
}  # fmt: skip
_FINE = 16
_SQUARE = 0.85 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
_DISC = np.array([(np.cos(angle), np.sin(angle)) for angle in np.arange(0.5, 8) * np.pi / 4])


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


def draw_point(ink: np.ndarray, x: float, y: float, radius: float, square: bool, level: int) -> None:
    """Draw a point as a polygon, because OpenCV draws a small circle as a diamond of two thirds of its area."""
    corners = (_SQUARE if square else _DISC) * max(radius - 0.3, 0.5) + (x, y)
    cv2.fillConvexPoly(ink, (corners * _FINE).astype(np.int32), level, cv2.LINE_AA, 4)


def _cells_of(dice: Dice, text: str) -> tuple[str, int]:
    """Lay the text out in cells, some of them blank, and choose the index from which digits are small.

    Only a fraction or a clock's seconds are small, so small digits mean a point even where blur has erased it.
    """
    if text.startswith("-") and dice.chance(0.45):  # the sign has a cell of its own, at the left end
        text = "-" + " " * dice.choice((1, 1, 2)) + text[1:]
    text = " " * dice.choice((0, 0, 1, 2, 3, max(0, 6 - len(text)))) + text
    mark = text.rfind(":") if text.count(":") == 2 else text.find(".") if text.count(".") == 1 else -1
    is_fraction = mark > 0 and text[mark - 1].isdigit() and text[mark + 1 : mark + 2].isdigit()
    return text, mark + 1 if is_fraction and dice.chance(0.33) else len(text)


def _shapes(dice: Dice, text: str) -> dict[str, str]:
    """Choose the segments of each character. Makers differ on the tails of 6, 7 and 9."""
    tails = dice.choice([{}, {}, {}, {"7": "abcf"}, {"7": "abcf"}, {"6": "cdefg", "9": "abcfg"}, {"9": "abcfg"}])
    # Beside letters, a 6 without its tail would be a b.
    return _LIT | ({} if any(map(str.isalpha, text)) else tails)


def draw_plain_digits(text: str) -> np.ndarray:
    """Draw digits of an average build, each in the middle of a cell of 24 by 40 px."""
    cell = _Cell(2, 14, 35, 24, 4.5, 0, 2, 0, 1, 0.5, "pointed")
    ink = np.zeros((40, 24 * len(text)), np.uint8)
    for index, digit in enumerate(text):
        _draw_cell(ink, cell, 24 * index + 4.5, _LIT[digit], 255)
    return ink


def draw_digits(dice: Dice, text: str, capital_px: int, raised: int = 0) -> np.ndarray:
    """Draw a mask two digits high with the digits in its middle. Unlit segments stay under grey level 86.

    The last `raised` digits are small and hang from the top, as the cents of a price do.
    """
    return draw_display(dice, text, capital_px, raised)[0]


def draw_display(dice: Dice, text: str, capital_px: int, raised: int = 0) -> tuple[np.ndarray, list[complex]]:
    """Return the mask of `draw_digits`, and the places of its decimal points as x + yj."""
    stroke = capital_px * dice.log_uniform(0.05, 0.21)
    width = max(capital_px * dice.triangular(0.26, 0.82, 0.48) - stroke / 2, 1.6 * stroke)
    pitch = width + stroke * 1.45 + capital_px * dice.log_uniform(0.05, 0.45)
    ghost = dice.randint(8, 85) if dice.chance(0.45) and not raised else 0
    gap, bevel = min(stroke * dice.uniform(0, 0.8), 0.13 * width), stroke * dice.choice((0.5, 0.5, 0.2, 0))
    bar_share = dice.choice((1, dice.uniform(0.55, 1)))
    style = dice.weighted({"pointed": 4, "mitred": 3, "butted": 1.5, "rounded": 1.5})
    gap *= 0.5 if style in ("mitred", "butted") else 1
    build = (stroke, gap, bevel, ghost, bar_share, dice.triangular(0.44, 0.52, 0.5), style)
    cell = _Cell((capital_px + stroke) / 2, width, capital_px - stroke, pitch, *build)
    lit = _shapes(dice, text)
    # A point is about as wide as a stroke. A smaller one would not outlast the camera, and its label would be a guess.
    point_px, square = max(stroke * dice.uniform(0.36, 0.72), 0.042 * capital_px), dice.chance(0.5)
    point_y = cell.top + cell.height + dice.triangular(-0.05, 0.2, 0.0) * capital_px
    # A display that lights its digits in turn shows some of them dimmer to a fast shutter.
    dimmest = dice.uniform(130 + 1.2 * ghost, 240) if dice.chance(0.2) else 255
    colon_px = max(pitch * dice.choice((0, dice.uniform(0.1, 0.6))), 2 * point_px + 2 - (pitch - width - stroke))
    # Half of all points are squeezed in between evenly spaced digits. Some lie nearer to the digit before them.
    point_room_px = pitch * dice.choice((0, dice.uniform(0.05, 0.4)))
    unlit_point = int(ghost * dice.choice((0, 1, 1, dice.uniform(0.6, 1))))  # every cell has one, or none has
    point_share = dice.triangular(0.2, 0.65, 0.5)
    text, small_from = (text, len(text) - raised) if raised else _cells_of(dice, text)
    ink = np.zeros((2 * capital_px, int(pitch * (len(text) + 2) + 2 * colon_px)), np.uint8)
    left, points = stroke + 1, []
    for index, character in enumerate(text):
        free_px = cell.pitch - cell.width - cell.stroke
        if index == small_from:
            cell = cell.smaller(dice.uniform(0.45, 0.8), dice.chance(0.15) or raised > 0)
        edge = left - cell.stroke / 2 - free_px
        if character in ".,":
            left += point_room_px if index else 2 * point_px + free_px
            points.append(complex(edge + (left - cell.stroke / 2 - edge) * (point_share if index else 0.6), point_y))
        elif character == ":":
            for share in (0.3, 0.7):
                draw_point(ink, edge + (free_px + colon_px) / 2, cell.top + cell.height * share, point_px, square, 255)
            left += colon_px
        else:
            _draw_cell(ink, cell, left, lit[character], int(dice.uniform(dimmest, 255)))
            left += cell.pitch
            if unlit_point and text[index + 1 : index + 2] not in (".", ",", ":"):
                x = left - cell.stroke / 2 - (cell.pitch - cell.width - cell.stroke) * (1 - point_share)
                draw_point(ink, x, point_y, point_px, square, unlit_point)
    for point in points:  # electrodes cannot touch, so the corners of the digits give way to a point
        draw_point(ink, point.real, point.imag, point_px + 0.04 * capital_px, square, 0)
        if "," in text:
            tail = np.array([(point.real + 1, point.imag + 1), (point.real - 2, point.imag + capital_px * 0.22)])
            cv2.polylines(ink, [tail.astype(np.int32)], False, 255, 2, cv2.LINE_AA)
        draw_point(ink, point.real, point.imag, point_px, square, 255)
    return ink, points
