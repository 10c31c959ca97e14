"""Draw the numbers that shops print: prices with small cents, and the digits under a bar code.

The masks are two capitals high, with the large digits in the middle.
"""

import cv2
import numpy as np

from tools.training import segments
from tools.training.dice import Dice
from tools.training.faces import Face, pick_face
from tools.training.stroke_digits import StrokeDigits


def _digits(face: Face | StrokeDigits, text: str, capital_px: int, gap_px: int) -> np.ndarray:
    """Set characters side by side, `gap_px` apart. The baseline lies one capital height below the top."""
    glyphs = [face.glyph(character, capital_px) for character in text]
    mask = np.zeros((2 * capital_px, sum(glyph.ink.shape[1] + gap_px for glyph in glyphs) - gap_px), np.uint8)
    left = 0
    for glyph in glyphs:
        place = mask[max(0, capital_px + glyph.top_px) :, left:][: len(glyph.ink), : glyph.ink.shape[1]]
        place[:] = glyph.ink[: len(place)]
        left += glyph.ink.shape[1] + gap_px
    return mask


def _placed(mask: np.ndarray, scale: float, top_px: float, gap_px: int) -> np.ndarray:
    """Shrink a mask from `_digits`, and put the top of its capitals at `top_px`, with a gap before it."""
    small = cv2.resize(mask, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    placed, top = np.zeros((len(mask), small.shape[1] + gap_px), np.uint8), round(top_px)
    placed[top:, gap_px:][: len(small)] = small[: len(mask) - top]
    return placed


def draw_price(dice: Dice, capital_px: int) -> tuple[np.ndarray, str]:
    """Draw a price whose cents are small, and raised or on the baseline.

    Small cents with no mark before them are labelled with a point, because that is the value that they mean.
    """
    whole = str(int(dice.log_uniform(1, dice.choice((100, 100, 2000)))) if dice.chance(0.92) else 0)
    # Prices end in 9 in some countries, and in 0 or 5 where there are no small coins.
    cents = dice.choice("01234567899") + dice.choice(dice.choice(("0123456789", "00599")))
    if dice.chance(0.2):  # an electronic shelf label
        return segments.draw_digits(dice, whole + cents, capital_px, raised=2), f"{whole}.{cents}"
    groups = {"office": 3, "text": 2.5, "technical": 3, "display": 2.5, "hand": 1.5, "script": 0.5}
    face = pick_face(dice, dice.weighted(groups), "0123456789$€£")
    by_pen = dice.chance(0.25)
    figures = StrokeDigits(dice, dice.uniform(0.09, 0.19)) if by_pen else face
    scale, gap_px, top_px = dice.triangular(0.39, 0.76, 0.5), dice.randint(0, 3), capital_px / 2
    raised, mark = dice.chance(0.8), dice.choice(("", "", "", "", ".", ","))
    small = _digits(figures, cents, capital_px, gap_px + 2)
    if (widen := 0.5 * capital_px / (scale * small.shape[1])) > 1:  # narrower cents could not be told apart
        small = cv2.resize(small, None, fx=widen, fy=1)
    if small[:capital_px].mean() < 75:  # small figures are cut bolder, or their hairlines would vanish
        small = cv2.dilate(small, np.ones((2, 2), np.uint8))
    if raised and dice.chance(0.2):
        small[capital_px + 3 : capital_px + 6] = 255  # the cents are underlined
    small = _placed(small, scale, top_px + (0 if raised else capital_px * (1 - scale)), dice.randint(0, 4))
    if raised and scale < 0.6 and dice.chance(0.3):  # the unit stands under the cents, in print too small to read
        unit = dice.clouds((dice.randint(3, 6), small.shape[1]), 2) > 0
        small[round(top_px) + capital_px - len(unit) :][: len(unit)] = unit * np.uint8(dice.randint(120, 255))
    bolder = np.ones((2, dice.randint(2, 4)) if not by_pen and dice.chance(0.4) else (1, 1), np.uint8)
    parts = [cv2.dilate(_placed(_digits(figures, whole, capital_px, gap_px + 1), 1, top_px, 2), bolder), small]
    if mark:
        sign = _placed(_digits(face, mark, capital_px, 0), 1, top_px, 2)
        if raised and sign.shape[1] < small.shape[1] and dice.chance(0.6):  # the mark stands under the cents
            np.maximum(small[:, : sign.shape[1]], sign, out=small[:, : sign.shape[1]])
        else:
            parts.insert(1, sign)
    currency = dice.choice("$$€£") * dice.chance(0.2)
    if currency:
        sign = _placed(_digits(face, currency, capital_px, 0), dice.choice((scale, 1)), top_px, 0)
        parts.insert(0, np.pad(sign, [(0, 0), (0, 2)]))
    return np.hstack(parts), f"{currency}{whole}{mark or '.'}{cents}"


def _bars(dice: Dice, digits: int, columns: int) -> np.ndarray:
    """Draw one row of the bars of some digits: each has two bars and two spaces in seven modules."""
    modules = []
    for _ in range(digits):
        first, second, third = sorted(dice.sample(range(1, 7), 3))
        modules += [255 * (first <= index < second or index >= third) for index in range(7)]
    return cv2.resize(np.array([modules], np.uint8), (columns, 1), interpolation=cv2.INTER_AREA)[0]


def draw_bar_code(dice: Dice, capital_px: int, bars_px: int) -> tuple[np.ndarray, str]:
    """Draw the digits of an EAN or UPC code, with the guard bars between their groups. The bars are random.

    The mask has `bars_px` more rows above the usual two capitals, which the bars fill. The first and the last digit
    stand outside the bars, up to three cells from the rest, and may be smaller and higher.
    """
    layout = dice.weighted({"1|6|6|": 4.5, "1|5|5|1": 4.5, "|4|4|": 0.8, "1|6|1": 0.7})
    groups = ["".join(dice.choices("00123456789", k=int(count or 0))) for count in layout.split("|")]
    face = pick_face(dice, dice.weighted({"mrz": 4, "office": 3, "mono": 1, "text": 1}), "0123456789")
    cell_px = round(face.glyph("0", capital_px).ink.shape[1] + capital_px * dice.triangular(0.05, 0.4, 0.15))
    module_px, top_px = cell_px / dice.triangular(5.5, 7, 7), capital_px / 2
    outer_scale = dice.uniform(0.6, 1) if groups[-1] and dice.chance(0.7) else 1.0
    outer_top_px = top_px + capital_px * (1 - outer_scale - dice.choice((0, 0, dice.uniform(0, 0.35))))
    short_px = bars_px + round(top_px - capital_px * dice.uniform(0.06, 0.3))
    long_px = bars_px + round(top_px + capital_px * dice.uniform(0, 1.05))
    rows, quiet_px = bars_px + 2 * capital_px, round(cell_px * dice.triangular(0, 0.9, 0.15))

    def upright(row: np.ndarray, length_px: int) -> np.ndarray:
        return (np.arange(rows) < length_px)[:, None] * row

    def figures(group: str, columns: int, scale: float, at_px: float) -> np.ndarray:
        mask = np.zeros((rows, columns), np.uint8)
        for index, digit in enumerate(group):
            ink = _placed(_digits(face, digit, capital_px, 0), scale, at_px, 0)
            left = max(0, round(columns / 2 + (index + 0.5 - len(group) / 2) * cell_px - ink.shape[1] / 2))
            place = mask[bars_px:, left : left + ink.shape[1]]
            np.maximum(place, ink[:, : place.shape[1]], out=place)
        return mask

    guard = cv2.resize(np.array([[0, 255, 0, 255, 0]], np.uint8), (round(5 * module_px), 1), None, 0, 0, cv2.INTER_AREA)
    parts = [upright(guard[0], long_px)]
    for group in groups[1:-1]:
        columns = round(7 * module_px * len(group))
        parts += [figures(group, columns, 1, top_px) | upright(_bars(dice, len(group), columns), short_px), parts[0]]
    if layout == "1|5|5|1":  # the bars of the outer digits lie inside the guards, and are most often as long
        length_px = long_px if dice.chance(0.8) else short_px
        for place in (1, -1):
            parts.insert(place, upright(_bars(dice, 1, round(7 * module_px)), length_px))
    quiet = np.zeros((rows, quiet_px), np.uint8)
    first, last = (
        [figures(group, round(cell_px * outer_scale), outer_scale, outer_top_px), quiet] if group else []
        for group in (groups[0], groups[-1])
    )
    return np.hstack(first + parts + last[::-1]), " ".join(filter(None, groups))
