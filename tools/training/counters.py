"""Draw mechanical counters: drums of digits behind a window, any of which may stand between two digits."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from tools.training import codes
from tools.training.dice import Dice
from tools.training.dirt import soiled
from tools.training.faces import pick_face
from tools.training.ink import CAPITAL_PX, draw_text
from tools.training.patches import Patch, exposed, paint

_UNITS = ("m³", "m³", "m³", "m³", "kWh", "kWh", "km", "L", "ft³", "gal", "h")


@dataclass(frozen=True, slots=True)
class _Drum:
    """The build that all wheels of one counter share. `step_px` is the distance between two digits on the drum."""

    glyphs: list[np.ndarray]
    width_px: int
    step_px: float
    rows: int
    radius_px: float


def wheel_turns(dice: Dice, count: int) -> tuple[list[int], list[float]]:
    """Choose the digit that each wheel shows most of, and how far it has turned past that digit, from -0.5 to 0.5.

    A wheel that passes from 9 to 0 takes the wheel to its left along, as the carry gear does.
    """
    digits = [int(digit) for digit in codes.counter(dice, count, count)]
    play = dice.uniform(0, 0.09)
    turns = [float(np.clip(dice.gauss(0, play), -0.22, 0.22)) for _ in digits]
    if dice.chance(0.8):
        turns[-1] = dice.uniform(-0.5, 0.5)
    if dice.chance(0.35):  # a worn counter, or one that is geared throughout
        turns[dice.randrange(count)] = dice.uniform(-0.5, 0.5)
    if dice.chance(0.2):
        for index in range(count - 1, max(0, count - 1 - dice.randint(1, 3)), -1):
            digits[index] = 9 if turns[index] > 0 else 0
            turns[index - 1] = float(np.clip(turns[index] + dice.gauss(0, 0.03), -0.5, 0.5))
    return digits, turns


def _drum(dice: Dice) -> _Drum:
    face = pick_face(dice, dice.weighted({"technical": 6, "text": 2, "office": 2, "mono": 0.7}))
    # Whatever the font's own width is, a wheel's digits are 0.42 to 0.85 of their height wide.
    narrow = dice.triangular(0.42, 0.85, 0.58) * CAPITAL_PX / face.glyph("0", CAPITAL_PX).ink.shape[1]
    bolder = np.ones((dice.choice((1, 1, 1, 2, 2, 3)),) * 2, np.uint8)
    inks = (cv2.resize(face.glyph(digit, CAPITAL_PX).ink, None, fx=narrow, fy=1) for digit in "0123456789")
    glyphs = [cv2.dilate(np.pad(ink, 1), bolder) for ink in inks]
    step_px = CAPITAL_PX * dice.triangular(1.12, 1.85, 1.3)
    rows = round(max(CAPITAL_PX * dice.triangular(1.12, 2.1, 1.45), 0.95 * step_px))
    return _Drum(glyphs, glyphs[0].shape[1] + round(dice.log_uniform(2, 16)), step_px, rows, step_px * 10 / (2 * np.pi))


def _wheel_ink(drum: _Drum, digit: int, turn: float, rising: bool) -> np.ndarray:
    """Draw the ink cover of one wheel as its window shows it: the digits foreshorten towards the top and the bottom."""
    flat = np.zeros((4 * CAPITAL_PX, drum.width_px), np.float32)
    for other in (-1, 0, 1):
        glyph = drum.glyphs[(digit + other) % 10]
        top = round((len(flat) - len(glyph)) / 2 + (other - turn) * drum.step_px * (1 if rising else -1))
        paint(flat, glyph, top, (drum.width_px - glyph.shape[1]) // 2, 1.0)
    heights = np.arange(drum.rows) - (drum.rows - 1) / 2
    along_drum = np.arcsin(heights / drum.radius_px) * drum.radius_px
    return flat[np.rint(along_drum + (len(flat) - 1) / 2).astype(int)]


def _wheel_gap(dice: Dice, rows: int, columns: int) -> np.ndarray:
    """Draw what shows between two wheels, as a mask: a bar of the frame, a shadow, or the teeth of the carry gear."""
    mask = np.zeros((rows + 40, columns), np.uint8)
    kind = dice.weighted({"bar": 4, "line": 2.5, "teeth": 3.5, "none": 1})
    if kind == "bar":
        mask[:] = 255
    elif kind != "none":
        mask[:, dice.choice((np.s_[: dice.randint(1, 3)], np.s_[-dice.randint(1, 3) :]))] = dice.randint(90, 255)
        if kind == "teeth":
            period = dice.randint(9, 24)
            teeth = np.arange(rows + 40) % period < period * dice.uniform(0.35, 0.75)
            mask[teeth, : max(2, columns - dice.randint(0, 3))] = 255
    return mask


def _with_unit(dice: Dice, picture: np.ndarray) -> tuple[np.ndarray, str, int]:
    """Print a unit on the face to the right of the window. Also return the unit and the column where it ends."""
    unit = dice.choice(_UNITS)
    mask = draw_text(dice, pick_face(dice, dice.choice(("office", "technical")), unit), unit)
    scale = dice.uniform(0.55, 1.15)
    mask = cv2.resize(mask, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    gap_px, dark = dice.randint(3, 20), dice.chance(0.25)
    face = np.full((len(picture), gap_px + mask.shape[1] + 6), dice.uniform(0, 0.2) if dark else 1, np.float32)
    paint(face, mask, (len(face) - len(mask)) // 2 + dice.randint(-3, 6), gap_px, float(dark))
    return np.hstack([picture, face]), unit, picture.shape[1] + gap_px + mask.shape[1]


def draw_wheels(dice: Dice) -> Patch:
    """Draw a mechanical counter. A wheel between two digits is labelled with the one that shows more."""
    digits, turns = wheel_turns(dice, dice.choice((3, 4, 5, 5, 5, 6, 6, 7, 8, 8)))
    drum, gap_px = _drum(dice), round(dice.log_uniform(2, 24))
    light, red_from = dice.chance(0.6), len(digits) - dice.choice((0, 0, 1, 1, 2, 3, 3))
    # Each pair is the grey level of a wheel and that of its digits.
    black = (1.0, dice.uniform(0, 0.25)) if light else (dice.uniform(0, 0.2), 1.0)
    red_digits, red_wheel = (1.0, dice.uniform(0.3, 0.68)), (dice.uniform(0.3, 0.55), 1.0)
    red = dice.weighted({red_digits: 5 if light else 1, red_wheel: 1 if light else 4, black[::-1]: 0.8})
    gap = _wheel_gap(dice, drum.rows, gap_px)
    gap_level = dice.choice((0, 0, dice.uniform(0, 0.7), dice.uniform(0.4, 1.1)))
    pitch, rising = drum.width_px + gap_px, dice.chance(0.8)
    picture = np.full((drum.rows, pitch * len(digits) + gap_px), black[0], np.float32)
    for index, (digit, turn) in enumerate(zip(digits, turns, strict=True)):
        ground, level = red if index >= red_from else black
        ground *= dice.uniform(0.85, 1)
        wheel = ground + (level - ground) * _wheel_ink(drum, digit, turn, rising)
        picture[:, gap_px + index * pitch :][:, : drum.width_px] = wheel
    if dice.chance(0.15):  # the fastest wheel carries a scale
        picture[np.arange(drum.rows) % dice.randint(4, 8) < 1, -gap_px - dice.randint(3, 6) : -gap_px] = level
    for index in range(len(digits) + 1):
        paint(picture, gap[dice.randrange(40) :][: drum.rows], 0, index * pitch, gap_level)
    height = np.linspace(-1, 1, drum.rows, dtype=np.float32)[:, None]
    picture *= 1 - dice.uniform(0, 0.7) * (height + dice.uniform(-0.5, 0.2)) ** 2 / 2  # the drum turns from the light
    if dice.chance(0.3):  # the shadow of the window's lip
        picture[: dice.randint(2, drum.rows // 3)] *= dice.uniform(0.35, 0.8)
    margin = gap_px + (drum.width_px - drum.glyphs[0].shape[1]) / 2
    right_px, unit, unit_end_px = picture.shape[1] - margin, "", 0
    if dice.chance(0.2):
        picture, unit, unit_end_px = _with_unit(dice, picture)
    picture = soiled(dice, picture) if dice.chance(0.5) else picture
    patch = exposed(dice, picture, "".join(map(str, digits)), margin, right_px)
    return replace(patch, turns=tuple(turns), unit=unit, unit_reach_px=unit_end_px - right_px if unit else 0.0)
