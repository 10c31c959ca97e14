"""Training strips for the line reader, as the text map would cut them out of a photograph."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from edge_ocr.recognize import strip_input
from tools.training import camera
from tools.training.dice import Dice
from tools.training.faces import icons
from tools.training.ink import CAPITAL_PX, HEIGHT_PX, Ink, draw_clutter, draw_line

_DITHER = (np.array([[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]]) + 0.5) / 16


@dataclass(frozen=True, slots=True)
class Strip:
    """`log_scale` is the log of how much too large the letters are, and `drop` how many capital heights too low."""

    pixels: np.ndarray
    text: str
    upside_down: bool
    log_scale: float
    drop: float


def _paste(canvas: np.ndarray, mask: np.ndarray, top: int, left: int) -> None:
    mask = mask[max(0, -top) :, max(0, -left) :]
    place = canvas[max(0, top) :, max(0, left) :][: mask.shape[0], : mask.shape[1]]
    np.maximum(place, mask[: place.shape[0], : place.shape[1]], out=place)


def _in_context(dice: Dice, ink: Ink) -> np.ndarray:
    """The line with margins, parts of the lines above and below, and rules."""
    before, after = (int(CAPITAL_PX * dice.triangular(0.15, 1.3, 0.7)) for _ in range(2))
    if overshot := dice.chance(0.06):  # a ridge that runs on, over a logo or a bullet
        before, after = (margin + dice.randint(0, 60) for margin in (before, after))
    width = before + ink.mask.shape[1] + after
    canvas = np.zeros((HEIGHT_PX + 16, width), np.uint8)
    _paste(canvas, ink.mask, 8, before)
    for margin, left in ((before, before - 52), (after, width - after + 12)):
        if overshot and margin > 35 and dice.chance(0.6):
            _paste(canvas, dice.choice(icons())[:, :40], dice.randint(12, 24), left)
    pitch = int(CAPITAL_PX * dice.uniform(1.1 if ink.text == ink.text.upper() else 1.3, 1.9))
    for side in (-1, 1):
        if dice.chance(0.5) and ink.printer != "lcd":
            _paste(canvas, np.roll(ink.mask, dice.randrange(width), 1), 8 + side * pitch, dice.randint(-40, 60))
    level, thickness = dice.randint(120, 255), dice.randint(1, 3)
    if dice.chance(0.12):
        row = dice.choice((dice.randint(50, 60), dice.randint(50, 60), dice.randint(10, 18)))
        start = dice.choice((0, before, dice.randrange(width)))
        cv2.line(canvas, (start, row), (width, row + dice.randint(-2, 2)), level, thickness)
    if dice.chance(0.1):
        column = dice.choice((dice.randint(0, max(0, before - 6)), width - dice.randint(1, max(1, after - 6))))
        canvas[:, column : column + thickness] = level
    if dice.chance(0.08):
        for _ in range(dice.randint(1, width // 30 + 1)):
            cv2.circle(canvas, (dice.randrange(width), dice.randrange(72)), dice.randint(0, 1), 255, -1)
    return canvas


def _as_traced(dice: Dice, canvas: np.ndarray, scale: float, drop: float, loose: float) -> np.ndarray:
    """Cut 48 rows with the errors of a traced ridge: in height, in position and in course."""
    width = canvas.shape[1]
    course = dice.clouds((1, width), 1, dice.uniform(80, 300)) * (dice.uniform(0, 1.7) * loose)
    rows = (np.arange(48, dtype=np.float32)[:, None] - 23.5) / np.float32(scale) + (35.5 - drop * CAPITAL_PX)
    columns = np.arange(int(width * scale), dtype=np.float32) / np.float32(scale)
    course = course[:, columns.astype(int)]
    return cv2.remap(canvas, np.tile(columns, (48, 1)), rows + course, cv2.INTER_LINEAR)


def _displayed(dice: Dice, cover: np.ndarray, contrast: float) -> np.ndarray:
    """The face of an LCD: reflections as strong as the digits, and the window's bright frame."""
    shape = cover.shape
    picture = cover * -contrast * (1 + 0.2 * dice.clouds(shape, shape[0], 2))
    picture += dice.clouds((1, shape[1]), 2 * shape[0]) * (contrast * dice.uniform(0, 0.8))
    if dice.chance(0.75):
        glare = camera.reflections(dice, shape, 0.58 * shape[0]) * (contrast * dice.uniform(0.4, 1.8))
        picture += glare * (1 - dice.uniform(0, 0.6) * cover)
    frame, lip = contrast * dice.log_uniform(1, 8), dice.chance(0.5)
    for view, margin in ((picture, 3), (picture[::-1], 3), (picture.T, 4), (picture.T[::-1], 6)):
        if dice.chance(0.3):
            depth = dice.randint(0, round(margin * shape[0] / 24))
            view[:depth] += frame
            view[depth : depth + dice.randint(1, 2)] -= contrast * lip  # the shadow of the window's lip
    return picture * dice.choice((1, 1, 1, -1)) + dice.uniform(contrast + 10, 140)


def _in_window(dice: Dice, cover: np.ndarray, contrast: float) -> np.ndarray:
    """An unlit LCD in a bright housing: the whole window is in the strip, with the shadow of its lip at the ends."""
    rows, columns = cover.shape
    inked = np.flatnonzero(cover[rows // 3 : -rows // 3].max(axis=0) > 0.4)
    first, last = (inked[0], inked[-1]) if len(inked) else (0, columns)
    light = contrast * dice.uniform(1.2, 2.2) * np.exp(0.25 * dice.clouds(cover.shape, rows * dice.uniform(0.5, 2)))
    picture = light * (1 - dice.uniform(0.4, 0.8) * cover) + dice.uniform(0, 15)
    picture += np.maximum(camera.reflections(dice, cover.shape, 0.58 * rows), 0) * (contrast * dice.uniform(0, 1.6))
    left, right = first - rows * dice.log_uniform(0.2, 2), last + rows * dice.log_uniform(0.2, 1)
    top, bottom, lean = rows * dice.uniform(-0.03, 0.16), rows * dice.uniform(0.84, 1.03), rows * dice.gauss(0, 0.05)
    corners = np.array([(left - lean, top), (right + lean, top), (right, bottom), (left, bottom)])
    corners = (16 * (corners + dice.noise((4, 2)) * (0.02 * rows))).astype(np.int32)
    window, lip = np.zeros((2, rows, columns), np.uint8)
    cv2.fillConvexPoly(window, corners, 255, cv2.LINE_AA, 4)
    for edge, (start, end) in enumerate(zip(corners, np.roll(corners, -1, 0), strict=True)):
        if dice.chance(0.6 if edge % 2 else 0.3):
            inward = np.array([(0, -1, 0, 1)[edge] * dice.randint(0, 2 * rows), 0])
            cv2.line(lip, start + inward, end + inward, dice.randint(60, 200), dice.randint(1, 3), cv2.LINE_AA, 4)
    housing = np.float32(min(250, float(picture.mean()) * dice.uniform(2, 6)))
    return housing + (picture * (1 - lip * np.float32(1 / 255)) - housing) * (window * np.float32(1 / 255))


def _printed(dice: Dice, cover: np.ndarray, contrast: float, busy: bool) -> np.ndarray:
    shape = cover.shape
    paper = np.full(shape, dice.uniform(contrast, 255), np.float32)
    level = paper[0, 0] - contrast
    if busy:
        scene = camera.scenery(dice, shape)
        paper += (scene - scene.mean()) * (contrast * dice.uniform(0.001, 0.004))
    elif dice.chance(0.08):  # print showing through from the other side
        paper -= (
            np.roll(cv2.blur(cover[:, ::-1], (3, 3)), dice.randint(0, shape[0]), 0) * contrast * dice.uniform(0, 0.25)
        )
    picture = paper + (level - paper) * cover
    if dice.chance(0.4):
        picture *= np.clip(0.85 + dice.uniform(0, 0.2) * dice.clouds(shape, shape[0] * dice.uniform(0.7, 6)), 0.4, 1.1)
    return 255 - picture if dice.chance(0.4 if busy else 0.1) else picture


def _faxed(dice: Dice, cover: np.ndarray) -> np.ndarray:
    """A bilevel scan, in which hairlines drop out or counters fill in."""
    across = dice.uniform(0.45, 1)
    down = across if dice.chance(0.75) else max(0.32, across / 2)
    cover = cv2.GaussianBlur(cover, (5, 5), dice.uniform(0.4, 1.2))
    cover = cv2.resize(cover, None, fx=across, fy=down)
    level = dice.uniform(0.22, 0.6) * float(cover.max())
    if dice.chance(0.1):  # dithered: grey edges turn to dots, and so does a tinted ground
        tint = dice.choice((0, dice.uniform(0.05, 0.35)))
        screen = np.tile(_DITHER, (cover.shape[0] // 4 + 1, cover.shape[1] // 4 + 1))[
            : cover.shape[0], : cover.shape[1]
        ]
        paper = tint + cover * (dice.uniform(0.9, 1.5) / (float(cover.max()) + 1e-3)) < screen
        return (~paper if tint and dice.chance(0.3) else paper).astype(np.uint8) * 255
    return (cover + dice.noise(cover.shape) * dice.uniform(0, 0.08) < level).astype(np.uint8) * 255


def draw_strips(dice: Dice) -> Iterator[Strip]:
    """Endless strips of 24 rows. Setting a line is half of the work, so each is photographed again some time later."""
    later: list[Ink] = []
    while True:
        length = dice.choice((1, 3, 6, 10, 14, 18, 22, 26, 30, 34))
        later.append(draw_clutter(dice) if dice.chance(0.025) else draw_line(dice, length))
        yield _strip(dice, later[-1])
        if len(later) > 600:
            yield _strip(dice, later.pop(dice.randrange(len(later))))


def _strip(dice: Dice, ink: Ink) -> Strip:
    """A few strips hold no text, and a few are upside down."""
    loose = 1.35 if ink.printer in ("sign", "lcd", "pen") else 1.0
    log_scale, drop = min(max(dice.gauss(0, 0.085 * loose), -0.3), 0.22), dice.gauss(0, 0.043 * loose)
    if ink.text.islower() and dice.chance(0.2):  # the map has taken small letters for capitals
        log_scale = dice.uniform(0.05, 0.3)
        drop -= 0.4 * log_scale
    canvas = _as_traced(dice, _in_context(dice, ink), math.exp(log_scale), drop, loose)
    smallest = {"dots": 9, "lcd": 13, "sign": 7.5, "pen": 9, "screen": 8, "till": 6.5}.get(ink.printer, 5.5)
    capital_px = min(dice.log_uniform(smallest, 27), 22)
    height = round(capital_px * 48 / CAPITAL_PX)
    width = max(4, round(canvas.shape[1] * height / 48))
    cover = canvas * np.float32(1 / 255)
    if ink.printer == "sign" and dice.chance(0.35):
        cover = camera.decorated(dice, cover, CAPITAL_PX)
    elif dice.chance(0.45 if ink.printer in ("till", "dots") else 0.15):
        cover = camera.worn(dice, cover, CAPITAL_PX)
    text = ink.text
    if dice.chance(0.17) and ink.printer in ("press", "till"):
        grey = cv2.resize(_faxed(dice, cover), (width, height), interpolation=cv2.INTER_AREA)
    else:
        cover = cv2.resize(cover, (width, height), interpolation=cv2.INTER_AREA)
        if ink.printer == "lcd" and dice.chance(0.4):
            contrast = dice.log_uniform(10, 40)
            cover = np.pad(cover, [(0, 0), (dice.randint(0, 3 * height // 2), dice.randint(0, height // 2))])
            picture = _in_window(dice, cover, contrast)
        elif ink.printer == "lcd":
            contrast = dice.log_uniform(10, 110)
            picture = _displayed(dice, cover, contrast)
        else:
            contrast = dice.uniform(90, 250) if dice.chance(0.7) else dice.uniform(25, 90)
            picture = _printed(dice, cover, contrast, dice.chance(0.55 if ink.printer == "sign" else 0.05))
        if dice.chance(0.04):
            nothing = dice.choice((camera.scenery, camera.scenery, camera.bare_surface))
            picture, text = nothing(dice, (height, min(width, dice.randint(20, 120)))), ""
            contrast = min(contrast, float(picture.std()) * 3)
        grey = camera.photographed(dice, picture, capital_px, contrast)
    steps = max(2, round(grey.shape[1] * strip_input.HEIGHT_PX / height * strip_input.STRETCH / strip_input.STEP_PX))
    pixels = cv2.resize(grey, (steps * strip_input.STEP_PX, strip_input.HEIGHT_PX))
    upside_down = bool(text) and len(text) < 24 and dice.chance(0.06)
    return Strip(pixels[::-1, ::-1].copy() if upside_down else pixels, text, upside_down, log_scale, drop)
