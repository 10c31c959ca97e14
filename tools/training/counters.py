"""Draw mechanical counters: drums of digits behind a window, any of which may stand between two digits."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from tools.training import codes
from tools.training.dice import Dice
from tools.training.dirt import soiled
from tools.training.faces import Face, pick_face
from tools.training.ink import CAPITAL_PX, draw_text
from tools.training.patches import Patch, exposed, paint
from tools.training.stroke_digits import StrokeDigits
from tools.training.surfaces import blurred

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
    face: Face | StrokeDigits
    if engraved := dice.chance(0.4):
        face = StrokeDigits(dice, dice.log_uniform(0.065, 0.16))
    else:
        face = pick_face(dice, dice.weighted({"technical": 6, "text": 2, "office": 2, "mono": 0.7}))
    # Whatever the font's own width is, a wheel's digits are 0.42 to 0.85 of their height wide.
    narrow = dice.triangular(0.42, 0.85, 0.58) * CAPITAL_PX / face.glyph("0", CAPITAL_PX).ink.shape[1]
    bolder = np.ones((1 if engraved else dice.choice((1, 1, 1, 2, 2, 3)),) * 2, np.uint8)
    inks = (face.glyph(digit, CAPITAL_PX).ink for digit in "0123456789")
    inks = (cv2.resize(ink, (max(2, round(ink.shape[1] * narrow)), len(ink))) for ink in inks)
    glyphs = [cv2.dilate(cv2.copyMakeBorder(ink, 1, 1, 1, 1, cv2.BORDER_CONSTANT), bolder) for ink in inks]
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


def _behind_windows(dice: Dice, picture: np.ndarray, drum: _Drum, gap_px: int) -> np.ndarray:
    """Cover the wheels with a face that has a window for each. The shaded side of a window resembles a 1."""
    opening, pitch = np.zeros(picture.shape, np.uint8), drum.width_px + gap_px
    inset = dice.randint(0, max(0, (drum.rows - round(0.95 * drum.step_px)) // 2))
    for left in range(gap_px, picture.shape[1], pitch):
        opening[inset : drum.rows - inset, left : left + drum.width_px] = 255
    share = np.clip(blurred(opening * np.float32(1 / 255), dice.uniform(0.5, 2)) * 4 - 1.5, 0, 1)
    lit = np.roll(share, (dice.randint(0, 3), dice.randint(-3, 3)), (0, 1))
    face = dice.choice((dice.uniform(0, 0.25), dice.uniform(0.6, 1.1)))
    return face + (picture * (1 - dice.uniform(0, 0.7) * (1 - lit)) - face) * share


def _with_dim_end(dice: Dice, picture: np.ndarray) -> np.ndarray:
    """Let one end of the window lie in shadow or out of focus, as under the rim of a lid."""
    reach = np.arange(picture.shape[1], dtype=np.float32) / (CAPITAL_PX * dice.uniform(0.8, 3))
    share = np.exp(-(reach[:: dice.choice((1, -1))] ** 2))
    dim = blurred(picture, dice.uniform(0.5, 1.6)) * dice.uniform(0.35, 0.8) + dice.uniform(0, 0.2)
    return picture + (dim - picture) * share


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
    if gap_px > 3 and dice.chance(0.22):
        picture = _behind_windows(dice, picture, drum, gap_px)
    height = np.linspace(-1, 1, drum.rows, dtype=np.float32)[:, None]
    picture *= 1 - dice.uniform(0, 0.7) * (height + dice.uniform(-0.5, 0.2)) ** 2 / 2  # the drum turns from the light
    if dice.chance(0.3):  # the shadow of the window's lip
        picture[: dice.randint(2, drum.rows // 3)] *= dice.uniform(0.35, 0.8)
    picture = _with_dim_end(dice, picture) if dice.chance(0.25) else picture
    if dice.chance(0.03):  # a speedometer's needle
        x = dice.randrange(picture.shape[1])
        cv2.line(picture, (x, 0), (x + dice.choice((-1, 1)) * dice.randint(15, 90), drum.rows), dice.random(), 2)
    margin = gap_px + (drum.width_px - drum.glyphs[0].shape[1]) / 2
    left_px, right_px, unit, unit_end_px = margin, picture.shape[1] - margin, "", 0
    if dice.chance(0.2):
        picture, unit, unit_end_px = _with_unit(dice, picture)
    elif dice.chance(0.35):  # a tight crop, or a slanting view, takes the frame and up to a fifth of an end digit
        start, lost = (round(dice.uniform(0.3 * margin, margin + 0.22 * drum.glyphs[0].shape[1])) for _ in range(2))
        picture = picture[:, start : picture.shape[1] - lost]
        left_px, right_px = max(left_px - start, 0), min(right_px - start, picture.shape[1])
    dirty = dice.chance(0.55)
    picture = soiled(dice, picture) if dirty else picture
    patch = exposed(dice, picture, "".join(map(str, digits)), left_px, right_px, specks=not dirty)
    return replace(patch, turns=tuple(turns), unit=unit, unit_reach_px=unit_end_px - right_px if unit else 0.0)
