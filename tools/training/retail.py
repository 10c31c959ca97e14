"""Draw the numbers that shops print: prices with small cents, and the digits under a bar code.

The masks are two capitals high, with the large digits in the middle.
"""

import cv2
import numpy as np

from tools.training import segments
from tools.training.dice import Dice
from tools.training.faces import Face, pick_face


def _digits(face: Face, text: str, capital_px: int, gap_px: int) -> np.ndarray:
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
    whole = str(int(dice.log_uniform(1, 300)) if dice.chance(0.9) else 0)
    cents = dice.choice((f"{dice.randrange(100):02}",) * 3 + (f"{dice.randrange(10)}{dice.choice('0599')}",) * 2)
    if dice.chance(0.22):  # an electronic shelf label
        return segments.draw_digits(dice, whole + cents, capital_px, raised=2), f"{whole}.{cents}"
    groups = {"office": 3, "text": 2.5, "technical": 3, "display": 3, "hand": 1.5, "script": 0.7}
    face = pick_face(dice, dice.weighted(groups), "0123456789$€£")
    scale, gap_px, top_px = dice.uniform(0.38, 0.72), dice.randint(0, 3), capital_px / 2
    raised, mark = dice.chance(0.75), dice.choice(("", "", "", ".", ","))
    small = _digits(face, cents, capital_px, gap_px + 1)
    if raised and dice.chance(0.2):
        small[capital_px + 3 : capital_px + 6] = 255  # the cents are underlined
    small = _placed(small, scale, top_px + (0 if raised else capital_px * (1 - scale)), dice.randint(0, 4))
    if raised and scale < 0.6 and dice.chance(0.3):  # the unit stands under the cents, in print too small to read
        unit = dice.clouds((dice.randint(3, 6), small.shape[1]), 2) > 0
        small[round(top_px) + capital_px - len(unit) :][: len(unit)] = unit * np.uint8(dice.randint(120, 255))
    bolder = np.ones((2, dice.randint(2, 4)) if dice.chance(0.4) else (1, 1), np.uint8)
    parts = [cv2.dilate(_placed(_digits(face, whole, capital_px, gap_px + 1), 1, top_px, 2), bolder), small]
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


def draw_bar_code(dice: Dice, capital_px: int, bars_px: int) -> tuple[np.ndarray, str]:
    """Draw the digits of an EAN or UPC code, with the guard bars between their groups. The bars are random.

    The mask has `bars_px` more rows above the usual two capitals, which the bars fill.
    """
    layout = dice.weighted({"1|6|6|": 5, "1|5|5|1": 3, "|4|4|": 1, "1|6|1": 0.7})
    groups = ["".join(dice.choices("00123456789", k=int(count or 0))) for count in layout.split("|")]
    face = pick_face(dice, dice.weighted({"mrz": 4, "office": 3, "mono": 1, "text": 1}), "0123456789")
    cell_px = round(face.glyph("0", capital_px).ink.shape[1] + capital_px * dice.uniform(0.08, 0.45))
    module_px, top_px = cell_px / 7, capital_px / 2
    outer_scale = dice.uniform(0.65, 1) if groups[-1] and dice.chance(0.7) else 1.0
    guard = np.zeros((2 * capital_px, round(module_px * dice.uniform(4, 6))), np.uint8)
    for middle in (guard.shape[1] / 2 - module_px, guard.shape[1] / 2 + module_px):
        guard[:, round(middle - module_px / 2) : round(middle + module_px / 2)] = 255
    guard[round(top_px + capital_px * dice.uniform(0, 1.05)) :] = 0
    parts, outer_guards = [], dice.choice((1, 2, 2, 3))
    for index, group in enumerate(groups):
        scale = outer_scale if index in (0, len(groups) - 1) else 1.0
        for digit in group:
            ink = _placed(_digits(face, digit, capital_px, 0), scale, top_px + capital_px * (1 - scale), 0)
            room = max(cell_px - ink.shape[1], 0)
            parts.append(np.pad(ink, [(0, 0), (room // 2, room - room // 2)]))
        # In UPC-A the bars of the first and the last digit are as long as the guards, which widens those gaps.
        is_wide = groups[-1] and index in (0, len(groups) - 2)
        parts.append(np.hstack([guard] * outer_guards) if is_wide else guard)
    mask = np.pad(np.hstack(parts[:-1]), [(bars_px, 0), (0, 0)])
    first, last = (len(groups[0]) * cell_px, mask.shape[1] - len(groups[-1]) * cell_px)
    bars = dice.clouds((1, last - first), module_px * dice.uniform(0.9, 1.4)) > 0
    mask[: bars_px + round(top_px - capital_px * dice.uniform(0.06, 0.3)), first:last] = bars * np.uint8(255)
    return mask, " ".join(filter(None, groups))
