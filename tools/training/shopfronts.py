"""Draw names over shops and on posters, whose letters are mounted one by one, in layers, on a photograph."""

import cv2
import numpy as np

from edge_ocr.recognize.alphabet import PLAIN
from tools.training import camera, texts
from tools.training.dice import Dice
from tools.training.distortions import distorted
from tools.training.faces import Face, icons, pick_face
from tools.training.ink import CAPITAL_PX, HEIGHT_PX, printable
from tools.training.patches import Patch, exposed
from tools.training.surfaces import blurred, dilated, shifted
from tools.training.triangular import triangular

_MARGIN_PX = 24


def _lettering(dice: Dice, face: Face, text: str) -> tuple[np.ndarray, np.ndarray]:
    """Set letters that each have a size, a turn and a colour. Return their cover, and each column's tone."""
    jitter = dice.choice((0, 0, dice.uniform(0, 1)))
    spacing = dice.triangular(-0.06, 0.2, 0.02) if dice.chance(0.8) else dice.log_uniform(0.15, 0.7)
    width, colourful = dice.log_uniform(0.62, 1.35), dice.chance(0.15)
    slant = dice.uniform(0.1, 0.45) if dice.chance(0.15) else 0
    # Initials are often larger than the rest of a name in capitals.
    initial = dice.uniform(1.15, 1.4) if text.isupper() and dice.chance(0.15) else 1
    # On an arch the letters fan out, and a straight cut through it leaves them turned.
    fan = dice.triangular(-0.5, 0.9, 0.3) / max(len(text), 4) if dice.chance(0.15) else 0
    mask = np.zeros((HEIGHT_PX, (len(text) + 2) * 4 * CAPITAL_PX), np.uint8)
    tones, pen = np.ones(mask.shape[1], np.float32), 2.0 * CAPITAL_PX
    for index, (previous, character) in enumerate(zip(" " + text, text, strict=False)):
        if character == " ":
            pen += CAPITAL_PX * (dice.uniform(0.3, 0.6) + 1.5 * max(spacing, 0))
            continue
        glyph = face.glyph(character, CAPITAL_PX)
        turn = jitter * dice.gauss(0, 0.12) + fan * (index - (len(text) - 1) / 2)
        size = (initial if previous == " " else 1) * (1 + jitter * dice.triangular(-0.15, 0.15))
        linear = size * np.array([[width, -slant - turn], [turn * width, 1]])
        origin = linear @ (glyph.left_px, glyph.top_px) + (
            CAPITAL_PX,
            CAPITAL_PX * (1.5 + jitter * dice.gauss(0, 0.06)),
        )
        place = mask[:, round(pen) - CAPITAL_PX :][:, : 4 * CAPITAL_PX]
        if glyph.ink.size and place.size:
            np.maximum(place, cv2.warpAffine(glyph.ink, np.c_[linear, origin], place.shape[::-1]), out=place)
        tones[round(pen) :] = dice.uniform(0.4, 1.1) if colourful else 1
        pen += max(glyph.advance_px * size * width + spacing * CAPITAL_PX, 9 * character.isalnum())
    inked = np.flatnonzero(mask.max(axis=0) > 90)
    first, last = (inked[0], inked[-1]) if len(inked) else (2 * CAPITAL_PX, 3 * CAPITAL_PX)
    columns = np.s_[max(0, first - _MARGIN_PX) : last + _MARGIN_PX]
    return mask[:, columns] * np.float32(1 / 255), tones[columns]


def _with_ornaments(dice: Dice, cover: np.ndarray) -> np.ndarray:
    """Add what a sign writer puts round a name: a flourish below it, another line, or emblems at its ends."""
    extra, (rows, columns) = np.zeros(cover.shape, np.uint8), cover.shape
    kind = dice.choice(("flourish", "line", "line", "emblems"))
    if kind == "flourish":
        along = np.linspace(dice.uniform(0, 0.3), dice.uniform(0.7, 1), 12)
        down = dice.uniform(47, 52) + np.sin(along * dice.uniform(2, 7) + dice.uniform(0, 7)) * dice.uniform(0, 4)
        cv2.polylines(extra, [np.c_[along * columns, down].astype(np.int32)], False, 255, dice.randint(1, 4))
    elif kind == "line":
        scale, gap_px = dice.uniform(0.35, 1.2), dice.uniform(2, 8)
        top = 1.5 * CAPITAL_PX + gap_px - scale * 14 if dice.chance(0.5) else 14 - gap_px - scale * 1.5 * CAPITAL_PX
        matrix = np.array([[scale, 0, dice.uniform(-0.3, 0.5) * columns], [0, scale, top]])
        return np.maximum(cover, cv2.warpAffine(cover, matrix, (columns, rows)))
    elif columns > 2 * _MARGIN_PX:
        emblem = cv2.resize(dice.choice(icons()), (_MARGIN_PX - 6, dice.randint(14, 26)), interpolation=cv2.INTER_AREA)
        for left in dice.choice(((0,), (columns - emblem.shape[1],), (0, columns - emblem.shape[1]))):
            extra[(rows - len(emblem)) // 2 :][: len(emblem), left : left + emblem.shape[1]] = emblem
    return np.maximum(cover, extra * np.float32(1 / 255))


def _ground(dice: Dice, shape: tuple[int, int]) -> np.ndarray:
    """Draw a wall, a window or corrugated metal, with levels about 0."""
    if dice.chance(0.12):
        steps = np.indices(shape, np.float32)[dice.randint(0, 1)] * dice.log_uniform(0.15, 0.9)
        return np.clip(np.sin(steps) * dice.log_uniform(1, 4), -1, 1) * dice.uniform(0.04, 0.2)
    scene = camera.scenery(dice, shape)
    return (scene - scene.mean()) * (dice.random() ** 2 * 0.25 / max(float(scene.std()), 25))


def _face_tone(dice: Dice, cover: np.ndarray, tones: np.ndarray) -> np.ndarray:
    """Fill the letters: flat, with a gradient, a texture, a bevel, or the bulbs of a marquee."""
    fill = np.broadcast_to(tones, cover.shape)
    style = dice.weighted({"flat": 5, "gradient": 1.5, "texture": 1.5, "bevel": 1.5, "inline": 1, "bulbs": 0.4})
    if style == "gradient":
        return fill * np.clip(0.8 + 0.35 * dice.clouds((len(cover), 1), dice.uniform(6, 25)), 0.25, 1.3)
    if style == "texture":
        return fill * np.clip(0.85 + 0.25 * dice.clouds(cover.shape, dice.log_uniform(1.5, 14)), 0.2, 1.3)
    soft = blurred(cover, dice.uniform(1, 2))
    if style == "bevel":
        return fill * (0.8 + dice.uniform(0.5, 1.5) * (soft - shifted(soft, dice.gauss(0, 1.2), dice.gauss(0, 1.2))))
    if style == "inline":
        return fill * (1 - dice.uniform(0.4, 1) * np.clip((soft / (float(soft.max()) + 1e-3) - 0.8) * 8, 0, 1))
    if style == "bulbs":
        rows, columns = np.indices(cover.shape, np.float32) * dice.uniform(1, 1.8)
        return fill * (0.75 + 0.25 * (np.sin(rows) + np.sin(columns)))
    return fill


def draw_shopfront(dice: Dice) -> Patch:
    """Draw a word or two with any of a shadow, a side, a border and a glow."""
    text = texts.name_on_sign(dice)
    face = pick_face(dice, dice.weighted({"display": 6, "text": 5, "office": 2, "technical": 1, "hand": 1.5}), text)
    text = printable(face, text)
    cover, tones = _lettering(dice, triangular(face) if dice.chance(0.3) else face, text)
    weight = float(cv2.blur(cover, (5, 5)).max())  # hairlines bear neither a busy ground nor much blur
    cover = cv2.dilate(cover, np.ones((2, 2), np.uint8)) if dice.chance(0.25) or weight < 0.6 else cover
    cover = _with_ornaments(dice, cover) if dice.chance(0.3) else cover
    cover = camera.worn(dice, cover, CAPITAL_PX) if weight > 0.9 and dice.chance(0.1) else cover
    picture = _ground(dice, cover.shape) * weight
    border_px = dice.weighted({0: 6, 1: 2, 2: 1.5, 3: 0.5})
    body, fill = dilated(cover, border_px), _face_tone(dice, cover, tones)
    if dice.chance(0.3):
        x, y, tone = dice.gauss(0, 2.2), dice.gauss(1, 1.8), dice.choice((dice.uniform(-0.6, -0.1), 0.4))
        side = np.maximum(shifted(body, x, y), shifted(body, x / 2, y / 2))
        picture += (tone - picture) * blurred(side, dice.choice((0, 0, 1.5)))
    if dice.chance(0.15):  # light spills round the letters
        picture += blurred(body, dice.log_uniform(1.2, 6)) * dice.uniform(0.3, 1.1)
    if border_px:
        tone = dice.uniform(-0.8, 0.2)
        if weight > 0.75 and dice.chance(0.4):  # the border stands out more than the face does, as a neon tube
            tone, fill = 1.0, fill * dice.uniform(-0.4, 0.45)
        picture += (tone - picture) * body
    picture += (fill - picture) * cover
    if dice.chance(0.12):  # a lit sign overexposes the sensor, which fattens its letters and narrows their counters
        picture = np.minimum(blurred(picture, dice.uniform(0.8, 1.8) * weight), dice.uniform(0.45, 0.8))
    elif weight > 0.9 and dice.chance(0.12):  # far off or out of focus
        picture = blurred(picture, dice.uniform(1, 2.1))
    picture = cv2.normalize(picture, None, 0, 1, cv2.NORM_MINMAX)
    picture = 1 - picture if dice.chance(0.4) else picture
    return distorted(dice, exposed(dice, picture, text.translate(PLAIN), _MARGIN_PX, picture.shape[1] - _MARGIN_PX))
