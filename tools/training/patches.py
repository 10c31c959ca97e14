"""Lines that come with their own ground: plates, signboards, marker sleeves and real strips."""

import re
from dataclasses import dataclass, replace

import cv2
import numpy as np

from tools.training import camera, codes, sets
from tools.training.dice import Dice
from tools.training.faces import icons, pick_face
from tools.training.ink import CAPITAL_PX, Ink, draw_line, draw_text
from tools.training.painted_points import with_point
from tools.training.surfaces import dilated


@dataclass(frozen=True, slots=True)
class Patch:
    """A float32 picture whose capitals are 28 px high, centred on `middle_px`, from `left_px` to `right_px`.

    `contrast` is that of the characters, in grey levels. In a `real` patch all of these are estimates.
    A counter has `turns`: how far each of its evenly spaced wheels has turned past its digit. It may also have a
    `unit`, which ends `unit_reach_px` beyond `right_px` and is part of the text only in a crop that holds all of it.
    """

    pixels: np.ndarray
    text: str
    left_px: float
    right_px: float
    middle_px: float
    contrast: float
    real: bool = False
    turns: tuple[float, ...] = ()
    unit: str = ""
    unit_reach_px: float = 0.0


def paint(picture: np.ndarray, mask: np.ndarray, top: int, left: int, level: float) -> None:
    """Paint a uint8 mask on to the picture, as far as it fits."""
    mask = mask[max(0, -top) :, max(0, -left) :]
    place = picture[max(0, top) :, max(0, left) :][: mask.shape[0], : mask.shape[1]]
    place += (level - place) * (mask[: place.shape[0], : place.shape[1]] * np.float32(1 / 255))


def _weathered(dice: Dice, picture: np.ndarray, specks: bool = True) -> np.ndarray:
    """Add dirt, mist and uneven light to a picture whose levels run from 0 to 1."""
    shape = picture.shape
    if specks and dice.chance(0.45):
        field = dice.clouds(shape, dice.log_uniform(1.5, 7)) + 0.6 * dice.clouds(shape, 25) - dice.uniform(1, 2)
        picture = picture + (dice.random() - picture) * np.clip(field * 1.5, 0, dice.uniform(0.3, 0.8))
    if dice.chance(0.45):
        mist = np.clip(dice.clouds(shape, dice.uniform(20, 90)) * 0.3 + 0.2, 0, 0.65)
        picture = picture + (dice.uniform(0.3, 1.3) - picture) * mist
    return picture * np.clip(1 + dice.clouds(shape, dice.uniform(30, 120)) * dice.uniform(0, 0.3), 0.4, 1.5)


def exposed(dice: Dice, picture: np.ndarray, text: str, left_px: float, right_px: float, specks: bool = True) -> Patch:
    """Weather a picture whose levels run from 0 to 1, and give it grey levels.

    Turn `specks` off for a picture that is soiled already, or where a speck would look like a decimal point.
    """
    contrast = dice.log_uniform(45, 230)
    pixels = _weathered(dice, picture, specks) * contrast + dice.uniform(0, 240 - contrast)
    middle = pixels[max(0, len(pixels) // 2 - 14) :][:28, max(0, round(left_px)) : round(right_px) + 1]
    gain = min(1.0, 270 / max(float(middle.max()), 1))  # more overexposure would wash characters out
    # Thin strokes and mist leave less contrast than the ink has, and the camera's noise must allow for that.
    shown = 3 * float(cv2.meanStdDev(middle - cv2.blur(middle, (CAPITAL_PX, CAPITAL_PX)))[1][0, 0])
    return Patch(pixels * gain, text, left_px, right_px, len(picture) / 2, gain * min(0.7 * contrast, shown))


def _crest(dice: Dice, columns: int) -> np.ndarray:
    """Draw a coat of arms, or two seals one above the other, as a mask two capitals high."""
    mask = np.zeros((2 * CAPITAL_PX, columns), np.uint8)
    if dice.chance(0.5):
        rows = dice.randint(10, 26)
        mask[CAPITAL_PX - rows // 2 :][:rows, 2:-2] = cv2.resize(dice.choice(icons()), (columns - 4, rows))
    else:
        for row in dice.choice([(21, 35), (21, 35), (28,), (34,)]):
            cv2.circle(
                mask, (columns // 2, row), min(columns // 2 - 2, dice.randint(4, 6)), 255, dice.choice((-1, -1, 2))
            )
    return cv2.convertScaleAbs(mask, alpha=dice.uniform(0.25, 0.85))


def _plate_ink(dice: Dice) -> tuple[np.ndarray, str]:
    face = pick_face(dice, dice.weighted({"technical": 8, "mono": 1.5, "common": 0.5}))
    groups, spacing = codes.plate(dice), dice.uniform(0.01, 0.13)
    masks = [draw_text(dice, face, group, spacing) for group in groups]
    # Plates have characters of 0.4 to 0.75 of their height in width, whatever the font's own are.
    narrow = min(dice.uniform(0.41, 0.8) * CAPITAL_PX * len("".join(groups)) / sum(m.shape[1] for m in masks), 1.3)
    masks = [cv2.resize(mask, (max(2, round(mask.shape[1] * narrow)), len(mask))) for mask in masks]
    parts, text = [masks[0]], groups[0]
    for group, mask in zip(groups[1:], masks[1:], strict=True):
        kind, between = (
            dice.weighted({"space": 4, "hyphen": 2, "crest": 3}),
            np.zeros((len(mask), dice.randint(10, 18)), np.uint8),
        )
        if kind == "hyphen":
            between[26:30, 3:-3] = 255
        parts += [_crest(dice, between.shape[1] + 2) if kind == "crest" else between, mask]
        text += ("-" if kind == "hyphen" else " ") + group
    return cv2.dilate(np.hstack(parts), np.ones((dice.choice((1, 1, 2)),) * 2, np.uint8)), text


def draw_plate(dice: Dice) -> Patch:
    """Draw a number plate, with its rim, country band, crest, bolts and small print."""
    ink, text = _plate_ink(dice)
    tall, band_px = dice.chance(0.3), dice.randint(9, 16) * dice.chance(0.5)
    rows = dice.randint(50, 62) if tall else dice.randint(35, 44)
    left, right = band_px + dice.randint(4, 12), dice.randint(4, 12)
    picture = np.ones((rows, left + ink.shape[1] + right), np.float32)
    if tall and dice.chance(0.5):
        picture -= camera.scenery(dice, picture.shape) * np.float32(dice.uniform(0, 0.4) / 255)
    if band_px:
        picture[:, :band_px] = dice.uniform(0.15, 0.55)
        paint(picture, cv2.resize(dice.choice(icons()), (band_px - 3, 8)), rows - 14, 2, 1.0)
        cv2.circle(picture, (band_px // 2, rows // 3), band_px // 3, dice.uniform(0.5, 0.8))
    for top in (rows // 2 - 26, rows // 2 + 15) if tall else ():
        if dice.chance(0.75):
            small = cv2.resize(draw_line(dice, 8, "sign").mask, None, fx=0.22, fy=0.2, interpolation=cv2.INTER_AREA)
            paint(picture, small, top, (picture.shape[1] - small.shape[1]) // 2, dice.uniform(0, 0.5))
    if dice.chance(0.4):  # the relief of pressed characters
        paint(
            picture,
            ink,
            rows // 2 - CAPITAL_PX + dice.randint(-1, 2),
            left + dice.randint(-1, 1),
            dice.uniform(0.4, 1.3),
        )
    paint(picture, ink, rows // 2 - CAPITAL_PX, left, dice.uniform(0, 0.2))
    for share in (0.22, 0.78) if dice.chance(0.4) else ():
        row = dice.choice((3, 4, rows // 2)) if not tall else 5
        cv2.circle(picture, (int(share * picture.shape[1]), row), dice.randint(1, 2), dice.uniform(0.1, 0.8), -1)
    if dice.chance(0.7):
        inset = dice.randint(0, 2)
        cv2.rectangle(
            picture,
            (inset, inset),
            (picture.shape[1] - 1 - inset, rows - 1 - inset),
            dice.uniform(0, 0.4),
            dice.randint(1, 2),
        )
    if dice.chance(0.3):  # the shadow of the boot lid
        picture[: dice.randint(3, rows // 2)] *= dice.uniform(0.4, 0.8)
    return exposed(dice, 1 - picture if dice.chance(0.17) else picture, text, left, left + ink.shape[1])


def draw_board(dice: Dice) -> Patch:
    """Draw words on a signboard or a packet, in a face and up to two borders, each of its own tone.

    The other patches hold mostly digits, so without these a weathered ground in a frame would be a sign of digits.
    """
    ink = draw_line(dice, dice.choice((1, 3, 5, 8)), "sign")
    left, right = dice.randint(5, 24), dice.randint(5, 24)
    mask = np.pad(ink.mask, [(0, 0), (left, right)])
    picture = dice.clouds(mask.shape, dice.log_uniform(2, 40), dice.log_uniform(0.2, 5)) * dice.uniform(0, 0.1)
    tones = [0.0, 1.0]  # from the ground inwards
    for _ in range(dice.choice((0, 0, 0, 1, 1, 2))):
        tones.insert(0, dice.uniform(0, 0.7))
    if len(tones) > 2 and dice.chance(0.5):  # the border stands out more than the face does
        tones[-2:] = 1.0, dice.uniform(0, 0.4)
    picture += tones[0]
    x, y = dice.choice(((0, 0), (dice.randint(-2, 2), dice.randint(-1, 2))))  # a border off centre is a letter's side
    for depth, tone in reversed(list(enumerate(tones[:0:-1]))):
        border = dilated(mask, depth)
        paint(picture, border, y * (depth > 0), x * (depth > 0), tone)
        paint(picture, border, 0, 0, tone)
    trim = dice.randint(0, 10)
    picture = picture[trim : len(picture) - trim]
    return exposed(dice, 1 - picture if dice.chance(0.5) else picture, ink.text, left, left + ink.mask.shape[1])


def _marker_ink(dice: Dice) -> Ink:
    """Print a wire's name as a sleeve printer does: in narrow cells, with ink that spreads or partly fails to take."""
    text = codes.wire(dice)
    face = pick_face(dice, dice.weighted({"mono": 4, "rom": 3, "office": 2, "technical": 1}), text)
    mask = draw_text(dice, face, text, dice.uniform(0, 0.15))
    mask = cv2.resize(mask, (round(len(text) * CAPITAL_PX * dice.triangular(0.45, 1, 0.6)), len(mask)))
    if dice.chance(0.35):
        mask = cv2.dilate(mask, np.ones((dice.randint(1, 2), 2), np.uint8))
    if dice.chance(0.4):
        taken = np.clip(0.8 + 0.3 * dice.clouds(mask.shape, dice.log_uniform(3, 20), dice.log_uniform(0.4, 6)), 0.3, 1)
        mask = (mask * taken).astype(np.uint8)
    return Ink(mask, text, "label")


def draw_sleeve(dice: Dice) -> Patch:
    """Draw a code on a wire or a pipe: its characters wrap round a lit cylinder, and may roll out of sight."""
    ink = _marker_ink(dice) if dice.chance(0.65) else draw_line(dice, 8, "label")
    left, right = (round(dice.log_uniform(4, 50)) for _ in range(2))
    flat = np.ones((2 * CAPITAL_PX, left + ink.mask.shape[1] + right), np.float32)
    paint(flat, ink.mask, 0, left, dice.uniform(0, 0.3))
    for end, room_px in ((flat, left), (flat[:, ::-1], right)):
        if dice.chance(0.3):  # the sleeve's mouth, from which the wire comes out
            mouth = np.zeros((len(flat), room_px), np.uint8)
            cv2.ellipse(
                mouth, (0, CAPITAL_PX), (dice.randint(1, room_px // 2), dice.randint(18, 34)), 0, 0, 360, 255, -1
            )
            paint(end, mouth, 0, 0, dice.uniform(0, 0.6))
    radius, roll = CAPITAL_PX * dice.log_uniform(0.75, 1.6), dice.triangular(-0.75, 0.75)
    roll = float(np.sign(roll)) * min(abs(roll), 1.45 - CAPITAL_PX / 2 / radius)
    top, bottom = (radius * np.sin(roll + sign * CAPITAL_PX / 2 / radius) for sign in (-1, 1))
    zoom = CAPITAL_PX / (bottom - top)
    angles = np.arcsin(np.linspace(-1, 1, round(2 * radius * zoom)))
    rows = np.clip((angles - roll) * radius + CAPITAL_PX, 0, len(flat) - 1).astype(int)
    shade = 1 - dice.uniform(0.2, 0.7) * (1 - np.cos(angles + dice.uniform(-0.5, 0.7)))
    picture = cv2.resize(flat[rows] * shade[:, None].astype(np.float32), None, fx=zoom, fy=1)
    patch = exposed(dice, picture, ink.text, left * zoom, picture.shape[1] - right * zoom, dice.chance(0.4))
    return replace(patch, middle_px=float(zoom * (radius + (top + bottom) / 2)))


def real_patch(dice: Dice, line: sets.RealLine, varied: bool = True) -> Patch:
    """Scale a real strip to the standard height. With `varied`, change its width, tones and polarity."""
    scale = CAPITAL_PX / line.capital_px
    # Strips may have been squeezed at their source, so their characters are brought towards a usual width.
    usual = 0.8 * line.capital_px * (len(line.text) + 0.7) / line.pixels.shape[1]
    stretch = (
        (min(usual, 1) ** dice.uniform(0.3, 1) if usual < 0.7 else 1) * dice.log_uniform(0.75, 1.3) if varied else 1
    )
    size = (max(round(line.pixels.shape[1] * scale * stretch), 12 * len(line.text)), round(len(line.pixels) * scale))
    pixels = cv2.resize(line.pixels, size, interpolation=cv2.INTER_AREA).astype(np.float32)
    if varied:
        pixels = cv2.pow(cv2.normalize(pixels, None, 0.01, 1, cv2.NORM_MINMAX), dice.log_uniform(0.6, 1.7))
        pixels = _weathered(dice, pixels, "." not in line.text) if dice.chance(0.25) else pixels
        span = dice.log_uniform(60, 240)
        pixels = (1 - pixels if dice.chance(0.25) else pixels) * span + dice.uniform(0, 245 - span)
    margin = 0.2 * CAPITAL_PX
    return Patch(pixels, line.text, margin, size[0] - margin, line.middle_px * scale, 2 * float(pixels.std()), True)


def surrounded(dice: Dice, patch: Patch, reach_px: int) -> Patch:
    """Extend a patch by `reach_px` all round: with a housing, with a scene, or as padding extends a tight crop."""
    kind = dice.weighted({"housing": 5, "scene": 1 if patch.real else 2.5, "median": 3, "smeared": 1.5})
    rows, columns = patch.pixels.shape
    pixels = cv2.copyMakeBorder(patch.pixels, *(reach_px,) * 4, cv2.BORDER_REPLICATE)
    if kind != "smeared":
        level = float(np.median(patch.pixels[:: rows - 1]))
        if kind == "housing":
            pixels = dice.clouds(pixels.shape, 60) * dice.uniform(0, 15) + dice.uniform(10, 240)
        elif kind == "scene":
            pixels = camera.scenery(dice, pixels.shape) * dice.uniform(0.3, 1)
        else:
            pixels[:] = level
        if kind != "median" and dice.chance(0.5):
            out = dice.randint(0, 5)
            corners = (reach_px - out, reach_px - out), (reach_px + columns + out, reach_px + rows + out)
            cv2.rectangle(
                pixels, *corners, dice.choice((dice.uniform(0, 70), dice.uniform(0, 255))), dice.randint(2, 7)
            )
        pixels[reach_px : reach_px + rows, reach_px : reach_px + columns] = patch.pixels
    places = {name: getattr(patch, name) + reach_px for name in ("left_px", "right_px", "middle_px")}
    return replace(patch, pixels=pixels, **places)


def draw_real(dice: Dice) -> Patch:
    """Take a strip of the real sets, other than handwritten words. Without any, draw a signboard in its place."""
    if not (real := {name: lines for name, lines in sets.lines().items() if not name.startswith("writing")}):
        return draw_board(dice)
    # A small set gets more than its share, but not so much that it is learnt by heart.
    name = dice.weighted(
        {name: len(lines) ** 0.6 * (0.3 if name.startswith("hand") else 1) for name, lines in real.items()}
    )
    line = dice.choice(real[name])
    if name.startswith(("segment", "lcd")) and re.fullmatch("[0-9]{2,}", line.text) and dice.chance(0.6):
        line = with_point(dice, line, joined=name.startswith("segment"))
    return real_patch(dice, line)
