"""Paint decimal points on to real LCD strips. Those of the sets have almost none, and would teach the same of all."""

from dataclasses import replace
from functools import cache
from itertools import product

import cv2
import numpy as np

from tools.training import segments
from tools.training.dice import Dice
from tools.training.sets import RealLine

# A fit with a lower correlation than this may be a digit out of step.
_LEAST_FIT = 0.55


@cache
def _fitted_feet(data: bytes, rows: int, text: str) -> tuple[float, float, float, float] | None:
    """Fit plain dark digits to a strip. Return the first cell's bottom left corner, the pitch and the height."""
    strip = np.frombuffer(data, np.uint8).reshape(rows, -1).astype(np.float32)
    strip = cv2.resize(strip, (12 * len(text), 24), interpolation=cv2.INTER_AREA)
    dark = np.pad(cv2.morphologyEx(strip, cv2.MORPH_BLACKHAT, np.ones((7, 7), np.uint8)), 4)
    plain, best, found = segments.draw_plain_digits(text), _LEAST_FIT, None
    for slant, height, pitch in product((0, 0.13, 0.26), (12, 15, 18, 21), np.arange(7, 12.5, 0.5)):
        digits = cv2.resize(plain, (round(pitch * len(text)), height), interpolation=cv2.INTER_AREA)
        shear = np.array([[1, -slant, slant * height], [0, 1, 1]], float)
        digits = cv2.warpAffine(digits, shear, (digits.shape[1] + round(slant * height), height + 2))
        _, fit, _, (x, y) = cv2.minMaxLoc(cv2.matchTemplate(dark, digits.astype(np.float32), cv2.TM_CCOEFF_NORMED))
        if fit > best:
            across, down = len(data) / rows / strip.shape[1], rows / 24
            best, found = fit, ((x - 4) * across, (y - 3 + height) * down, pitch * across, height * down)
    return found


def with_point(dice: Dice, line: RealLine, joined: bool) -> RealLine:
    """Paint a point between two digits, as dark as their segments. A line whose digits cannot be found stays as it is.

    A `joined` line is made of single digits' pictures, so its cells fill it evenly.
    """
    rows, columns = line.pixels.shape
    if joined:
        height_px = line.capital_px
        feet = (-0.03 * height_px, line.middle_px + height_px / 2, columns / len(line.text), height_px)
    elif not (feet := _fitted_feet(line.pixels.tobytes(), rows, line.text)):
        return line
    start_px, foot_px, pitch_px, height_px = feet
    place = max(1, len(line.text) - dice.choice((1, 1, 2, 3)))
    x = start_px + pitch_px * (place + dice.uniform(-0.05, 0.05))
    y = min(foot_px + height_px * dice.uniform(-0.1, 0.03), rows - 4)
    mask = np.zeros_like(line.pixels)
    segments.draw_point(mask, x, y, height_px * dice.uniform(0.045, 0.085), dice.chance(0.5), 255)
    beside = line.pixels[rows // 5 : -rows // 5, max(0, round(x - pitch_px)) : round(x + pitch_px)]
    cover = cv2.GaussianBlur(mask, (3, 3), 0.7) / 255
    ink, ground = np.percentile(beside, (1, 60))
    # On a segment or in a shadow, the point would not show.
    if np.average(line.pixels, weights=cover + 1e-9) < 0.6 * ink + 0.4 * ground:
        return line
    pixels = line.pixels + (ink - line.pixels) * cover
    return replace(line, pixels=pixels.astype(np.uint8), text=f"{line.text[:place]}.{line.text[place:]}")
