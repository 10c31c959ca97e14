"""Draw the whole LCD window of a meter, a scale or a thermostat: digits among other marks, in poor light."""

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
_LEGENDS = "kWh kW kvarh m³ kg lb g V A % °C mmHg SYS DIA /min T1 T2 L1 L2 L3 TOTAL NET ZERO SET AUTO".split()


def _annunciator(dice: Dice) -> np.ndarray:
    """Draw a small legend or symbol, a third of the digits' height at most."""
    rows = dice.randint(5, 9)
    if dice.chance(0.4):
        return cv2.resize(dice.choice(icons()), (rows, rows), interpolation=cv2.INTER_AREA)
    legend = dice.choice(_LEGENDS)
    mask = draw_text(dice, pick_face(dice, "office", legend), legend)[12:-10]
    return cv2.resize(mask, None, fx=rows / len(mask), fy=rows / len(mask), interpolation=cv2.INTER_AREA)


def draw_lcd_window(dice: Dice) -> Patch:
    """Draw a reading with legends round it. One end may fade, as an LCD does when it is seen from the side."""
    text = codes.register(dice) if dice.chance(0.65) else codes.display(dice)
    mask = np.pad(segments.draw_digits(dice, text, CAPITAL_PX), [(0, 0), (_MARGIN_PX, _MARGIN_PX)])
    shear = np.array([[1, -(slant := dice.choice((0, dice.uniform(0, 0.2)))), slant * CAPITAL_PX], [0, 1, 0]], float)
    mask = cv2.warpAffine(mask, shear, mask.shape[::-1])
    lit = np.flatnonzero(mask.max(axis=0) > 90)
    left, right = (int(lit[0]), int(lit[-1])) if len(lit) else (_MARGIN_PX, 2 * _MARGIN_PX)
    cover = mask * np.float32(1 / 255)
    for _ in range(dice.choice((0, 1, 2, 4))):
        mark = _annunciator(dice)
        above, below, anywhere = 12 - len(mark), dice.randint(46, 48), dice.randint(left, right)
        after, before = right + dice.randint(4, 12), left - mark.shape[1] - dice.randint(4, 14)
        places = (above, anywhere), (below, anywhere), (dice.randint(14, 34), after), (dice.randint(12, 18), before)
        paint(cover, mark, *dice.choice(places), dice.uniform(0.5, 1))
    if dice.chance(0.4):
        cover = np.maximum(cover, blurred(shifted(cover, dice.gauss(0, 1.2), dice.gauss(0.5, 1)), 1) * 0.4)
    along = np.clip((np.arange(cover.shape[1], dtype=np.float32) - left) / max(right - left, 1), 0, 1)
    cover *= 1 - dice.uniform(0, 0.65) * dice.choice((along, 1 - along)) ** dice.log_uniform(1, 5)
    picture = 1 - blurred(cover, dice.uniform(0.3, 0.9))
    if dice.chance(0.6):
        picture += camera.reflections(dice, cover.shape, CAPITAL_PX) * dice.uniform(0.1, 0.7)
    picture = soiled(dice, picture) if dice.chance(0.2) else picture
    start = max(0, left - round(dice.log_uniform(4, _MARGIN_PX)))  # slanted digits lean into the margin
    end = right + round(dice.log_uniform(3, _MARGIN_PX))
    trim = dice.randint(0, 10)
    picture = picture[trim : len(picture) - trim, start:end]
    picture = 1 - picture if dice.chance(0.12) else picture
    return exposed(dice, np.clip(picture, 0, 1.3), text, left - start, right - start)
