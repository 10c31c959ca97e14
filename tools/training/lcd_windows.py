"""Draw the whole LCD window of a meter, a scale or a thermostat: digits among other marks, in poor light."""

import math
from dataclasses import replace
from functools import lru_cache

import cv2
import numpy as np

from tools.training import camera, codes, segments
from tools.training.dice import Dice
from tools.training.dirt import soiled
from tools.training.faces import icons, pick_face
from tools.training.ink import CAPITAL_PX, draw_text
from tools.training.patches import Patch, exposed, paint
from tools.training.surfaces import blurred, shifted

_MARGIN_PX = 50
_LEGENDS = (
    "kWh kW kvarh m³ kg lb g V A % °C mmHg SYS DIA /min T1 T2 L1 L2 L3 TOTAL NET ZERO SET AUTO km mi ODO TRIP".split()
)


@lru_cache(maxsize=1024)
def _legend(seed: int) -> np.ndarray:
    """Set a unit or a word, cropped to its capitals. Setting is slow, so a stock of them is kept."""
    dice = Dice(seed)
    legend = dice.choice(_LEGENDS)
    return draw_text(dice, pick_face(dice, "office", legend), legend)[12:-10]


def _annunciator(dice: Dice) -> np.ndarray:
    """Draw a small legend, symbol or bar graph, under half of the digits' height."""
    rows = dice.randint(6, 13)
    if dice.chance(0.3):
        return cv2.resize(dice.choice(icons()), (rows, rows), interpolation=cv2.INTER_AREA)
    if dice.chance(0.12):
        return np.tile(np.array([255, 255, 255, 0, 0], np.uint8), (rows // 2 + 1, dice.randint(3, 9)))
    mask = _legend(dice.randrange(1024))
    return cv2.resize(mask, (max(2, mask.shape[1] * rows // len(mask)), rows), interpolation=cv2.INTER_AREA)


def _add_marks(dice: Dice, cover: np.ndarray, left: int, right: int) -> None:
    """Put legends round the digits, and now and then a lamp, a scratch or the window's edge beside them."""
    for _ in range(dice.choice((0, 1, 2, 4))):
        mark = _annunciator(dice)
        above, below, anywhere = 12 - len(mark), dice.randint(47, 49), dice.randint(left, right)
        after, before = right + dice.randint(3, 12), left - mark.shape[1] - dice.randint(4, 14)
        beside = (dice.choice((13, 43 - len(mark), dice.randint(14, 30))), after)
        # Before the digits, a mark at half height would look like a minus sign.
        places = (above, anywhere), (below, anywhere), beside, beside, (dice.choice((22 - len(mark), 35)), before)
        paint(cover, mark, *dice.choice(places), dice.uniform(0.5, 1))
    if dice.chance(0.25):
        x, level = dice.choice((left - dice.randint(9, 30), right + dice.randint(9, 30))), dice.uniform(0.4, 1)
        if dice.chance(0.45):
            for y in dice.choice(((dice.choice((15, 19, 38)),), (14, 28, 42))):
                cv2.circle(cover, (x, y), dice.randint(3, 5), level, -1)
        else:  # unlike a 1, it runs on past the digits' rows
            top, bottom = dice.choice(((0, 56), (0, 56), (0, dice.randint(20, 40)), (dice.randint(16, 36), 56)))
            cv2.line(cover, (x + dice.randint(-4, 4), top), (x, bottom), level, dice.randint(1, 3))


def _reflective(dice: Dice, cover: np.ndarray, left: int, right: int) -> np.ndarray:
    """Show dark segments, which cast a shadow on the reflector. One end may fade, as when seen from the side."""
    if dice.chance(0.4):
        cover = np.maximum(cover, blurred(shifted(cover, dice.gauss(0, 1.2), dice.gauss(0.5, 1)), 1) * 0.35)
    if dice.chance(0.6):
        along = np.clip((np.arange(cover.shape[1], dtype=np.float32) - left) / max(right - left, 1), 0, 1)
        cover *= 1 - dice.uniform(0, 0.65) * dice.choice((along, 1 - along)) ** dice.log_uniform(1, 5)
    return 1 - blurred(cover, dice.uniform(0.3, 0.9))


def _luminous(dice: Dice, cover: np.ndarray) -> np.ndarray:
    """Show lit segments that bloom. In one colour channel, an overexposed segment may be darker than its own rim."""
    light = cover**2
    picture = np.minimum(blurred(light, dice.uniform(0.4, 1.3)) * dice.uniform(1, 2.2), 1)
    picture = np.maximum(picture, cover * dice.uniform(0, 1.2))
    picture += cv2.blur(light, (dice.choice((5, 9, 15)),) * 2) * dice.uniform(0, 0.8)
    return picture - light * dice.uniform(0.2, 0.6) * dice.chance(0.15)


def _mirrored_edge(dice: Dice, shape: tuple[int, int]) -> np.ndarray:
    """Draw the straight edge of something that the glass mirrors, from 0 on one side to 1 on the other."""
    rows, columns = (axis.astype(np.float32) for axis in np.ogrid[: shape[0], : shape[1]])
    angle = dice.uniform(0, 2 * np.pi)
    across = (columns - dice.uniform(0, shape[1])) * math.cos(angle) + (rows - dice.uniform(10, 46)) * math.sin(angle)
    return np.clip(across / dice.log_uniform(1.5, 15), 0, 1)


def draw_lcd_window(dice: Dice) -> Patch:
    """Draw a reading with legends round it, under glass. Dirt is kept thin over a decimal point."""
    text = codes.register(dice) if dice.chance(0.6) else codes.display(dice)
    mask, points = segments.draw_display(dice, text, CAPITAL_PX)
    slant = dice.choice((0, dice.uniform(0, 0.2)))
    shear = np.array([[1, -slant, slant * CAPITAL_PX + _MARGIN_PX], [0, 1, 0]], float)
    mask = cv2.warpAffine(mask, shear, (mask.shape[1] + 2 * _MARGIN_PX, len(mask)))
    lit = np.flatnonzero(mask.max(axis=0) > 90)
    left, right = (int(lit[0]), int(lit[-1])) if len(lit) else (_MARGIN_PX, 2 * _MARGIN_PX)
    start = max(0, left - round(dice.log_uniform(2, _MARGIN_PX)))
    cover = mask[:, start : right + round(dice.log_uniform(3, _MARGIN_PX))] * np.float32(1 / 255)
    left, right = left - start, right - start
    _add_marks(dice, cover, left, right)
    picture = _luminous(dice, cover) if dice.chance(0.2) else _reflective(dice, cover, left, right)
    if dice.chance(0.45):
        picture = picture + camera.reflections(dice, cover.shape, CAPITAL_PX) * dice.uniform(0.1, 0.6)
    if dice.chance(0.25):
        picture = picture + (dice.uniform(0.9, 1.6) - picture) * _mirrored_edge(dice, cover.shape) * dice.uniform(
            0.2, 0.6
        )
    if dice.chance(0.22):
        clean, picture = picture, soiled(dice, picture)
        for point in points:
            x = round(point.real + slant * (CAPITAL_PX - point.imag)) + _MARGIN_PX - start
            near = np.exp(-(((np.arange(cover.shape[1], dtype=np.float32) - x) / 7) ** 2))
            picture += (clean - picture) * (0.7 * near)
    # The window's lip may hide the edge of the top or the bottom segments, but not a point.
    lowest = max((round(point.imag) + 3 for point in points), default=41)
    top, bottom = dice.randint(0, 14), max(dice.randint(41, 56), lowest)
    patch = exposed(dice, np.clip(picture[top:bottom], 0, 1.5), text, left, right, specks=False)
    patch = replace(patch, middle_px=CAPITAL_PX - top)
    if dice.chance(0.2):  # an unlit display is far darker than its housing
        dim = dice.log_uniform(17, 50) / patch.contrast
        patch = replace(patch, pixels=patch.pixels * dim, contrast=patch.contrast * dim) if dim < 1 else patch
    return patch
