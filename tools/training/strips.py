"""Draw training strips for the recognisers, as they would be cut from a photograph along a detected ridge."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import cv2
import numpy as np

from edge_ocr.recognize import strip_input
from tools.training import camera, mined, raster, surfaces
from tools.training.clutter import draw_clutter
from tools.training.dice import Dice
from tools.training.faces import icons
from tools.training.ink import CAPITAL_PX, HEIGHT_PX, Ink, draw_line
from tools.training.patch_kinds import PATCHES
from tools.training.patches import Patch, surrounded

_DITHER = (np.array([[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]]) + 0.5) / 16
_ON_PAPER = ("press", "till", "dots", "screen", "passport", "thermal", "jargon", "tiny", *raster.MEDIA)
# The height of the smallest capitals that each printer's lines are photographed at, in pixels.
_SMALLEST_PX = {
    "press": 5.5, "till": 6.5, "passport": 6.5, "sign": 7, "screen": 8, "label": 8, "dots": 9, "pen": 10.5, "boxes": 9,
    "stack": 9, "matrix": 10, "lcd": 15, "hand": 11, "register": 16, "writing": 13, "price": 16, "barcode": 8,
}  # fmt: skip
_SMALLEST_PATCH_PX = {"plate": 8.5, "shopfront": 8.5, "real": 13, "distorted": 13, "window": 15, "board": 14,
    "shelf": 16, "inkjet": 12, "ean": 9, "container": 10, "bib": 9}  # fmt: skip
# Specks and wear would forge or erase the decimal points of these printers.
_UNSPECKLED = ("lcd", "register", "price")
# How often part of another line shows above a line, and below it, where that is less than half of the time.
_NEIGHBOUR_CHANCE = {"lcd": 0.08, "register": 0.08, "boxes": 0, "stack": 0, "hand": 0.1, "label": 0.2, "writing": 0.15,
    "price": 0.1, "barcode": 0}  # fmt: skip
_WORN_CHANCE = {"till": 0.45, "dots": 0.45, "tiny": 0, "writing": 0.03, "pen": 0.05}
# The range of capital heights of the printer "tiny", in pixels. Such print comes from screens and PDFs, so it is clean.
_TINY_PX = (4.6, 7.6)
# How many times each line is photographed, and how many photographs wait, so that one line's lie far apart.
_SHOWINGS, _WAITING = 3, 400
# How often each printer's ink lies on each surface. None is plain paper or paint.
_SURFACES = {
    "sign": {None: 10, surfaces.lettered: 8, surfaces.glowing: 1.8, surfaces.embossed: 0.8},
    "screen": {None: 10, surfaces.lettered: 1},
    "label": {None: 10, surfaces.embossed: 2.5, surfaces.on_security_paper: 0.5},
    "stack": {None: 10, surfaces.lettered: 2},
    "lcd": {None: 4.5, surfaces.backlit: 5, surfaces.glowing: 2.5},
    "register": {None: 1, surfaces.backlit: 3},
    "matrix": {None: 2.5, surfaces.backlit: 3.5, surfaces.glowing: 4, surfaces.embossed: 0.8},
    "hand": {None: 4, surfaces.on_security_paper: 5},
    "writing": {None: 12, surfaces.on_security_paper: 1},
    "price": {None: 10, surfaces.backlit: 3},
    "passport": {None: 5, surfaces.on_security_paper: 4},
}


@dataclass(frozen=True, slots=True)
class Strip:
    """`log_scale` is the log of how much too large the letters are, and `drop` how many capital heights too low.

    Both are NaN where they are not known. A strip that is `upside_down` may also be mirrored.
    `cut_short` says whether the text runs on beyond the strip's left end, and beyond its right end. If it does,
    `text` holds more than the strip shows. A counter's `turns` give the turn of the nearest wheel at each CTC step.
    """

    pixels: np.ndarray
    text: str
    kind: str
    upside_down: bool
    log_scale: float
    drop: float
    cut_short: tuple[bool, bool] = (False, False)
    turns: np.ndarray | None = None


def _paste(canvas: np.ndarray, mask: np.ndarray, top: int, left: int) -> None:
    mask = mask[max(0, -top) :, max(0, -left) :]
    place = canvas[max(0, top) :, max(0, left) :][: mask.shape[0], : mask.shape[1]]
    np.maximum(place, mask[: place.shape[0], : place.shape[1]], out=place)


def _margin_px(dice: Dice, kind: str) -> int:
    """Choose the room beside a line. Numbers are also cut with wide margins, to be sure of their ends."""
    wide = kind not in _ON_PAPER and dice.chance(0.1 if kind == "sign" else 0.3)
    return int(CAPITAL_PX * (dice.uniform(1, 2.25) if wide else dice.triangular(0.15, 1.3, 0.7)))


def _in_context(dice: Dice, ink: Ink, overshoot: float) -> np.ndarray:
    """Draw the line with margins, parts of the lines above and below, and rules."""
    before, after = (_margin_px(dice, ink.printer) for _ in range(2))
    if ink.printer in ("lcd", "register", "matrix") and dice.chance(0.55):  # unlit cells draw a ridge on
        before, after = before + min(ink.margins_px[0], 5 * CAPITAL_PX), after + min(ink.margins_px[1], 5 * CAPITAL_PX)
    if overshot := dice.chance(overshoot):  # a ridge that runs on, over a logo or a bullet
        before, after = (margin + dice.randint(0, 60) for margin in (before, after))
    width = before + ink.mask.shape[1] - sum(ink.margins_px) + after
    canvas = np.zeros((HEIGHT_PX + 16, width), np.uint8)
    _paste(canvas, ink.mask, 8, before - ink.margins_px[0])
    for margin, left in ((before, before - 52), (after, width - after + 12)):
        if overshot and margin > 35 and not any(ink.margins_px) and dice.chance(0.6 if overshoot < 0.1 else 0):
            _paste(canvas, dice.choice(icons())[:, :40], dice.randint(12, 24), left)
    pitch = int(CAPITAL_PX * dice.uniform(1.1 if ink.text == ink.text.upper() else 1.3, 1.9))
    for side in (-1, 1):
        if dice.chance(_NEIGHBOUR_CHANCE.get(ink.printer, 0.5)):
            _paste(canvas, np.roll(ink.mask, dice.randrange(width), 1), 8 + side * pitch, dice.randint(-40, 60))
    level, thickness = dice.randint(120, 255), dice.randint(1, 3)
    if dice.chance(0.12):
        row = dice.choice((dice.randint(50, 60), dice.randint(50, 60), dice.randint(10, 18)))
        start = dice.choice((0, before, dice.randrange(width)))
        cv2.line(canvas, (start, row), (width, row + dice.randint(-2, 2)), level, thickness)
    if dice.chance(0.1):
        column = dice.choice((dice.randint(0, max(0, before - 6)), width - dice.randint(1, max(1, after - 6))))
        canvas[:, column : column + thickness] = level
    if dice.chance(0.08) and ink.printer not in _UNSPECKLED:
        for _ in range(dice.randint(1, width // 30 + 1)):
            cv2.circle(canvas, (dice.randrange(width), dice.randrange(72)), dice.randint(0, 1), 255, -1)
    return canvas


def _as_traced(dice: Dice, canvas: np.ndarray, middle_px: float, fit: tuple[float, float], loose: float) -> np.ndarray:
    """Cut 48 rows with the errors of a traced ridge: in height and position, as `fit` says, and in course."""
    width, scale = canvas.shape[1], np.float32(math.exp(fit[0]))
    columns = np.arange(int(width * scale), dtype=np.float32) / scale
    course = dice.clouds((1, len(columns)), 1, dice.uniform(80, 300)) * (dice.uniform(0, 1.7) * loose)
    rows = (np.arange(48, dtype=np.float32)[:, None] - 23.5) / scale
    if loose > 1 and dice.chance(0.3):  # seen at an angle, one end is nearer than the other
        along = columns / width - 0.5
        rows = rows * (1 + along * dice.uniform(-0.4, 0.4)) + along * dice.gauss(0, 3)
    rows = rows + course + np.float32(middle_px - 0.5 - fit[1] * CAPITAL_PX)
    return cv2.remap(canvas, columns[None].repeat(48, 0), rows, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def _displayed(dice: Dice, cover: np.ndarray, contrast: float) -> np.ndarray:
    """Draw the face of an LCD: reflections as strong as the digits, and the window's bright frame."""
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
    """Draw an unlit LCD in a bright housing: the whole window, with the shadow of its lip at the ends."""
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
    picture = paper + (level - paper) * cover
    if dice.chance(0.4):
        picture *= np.clip(0.85 + dice.uniform(0, 0.2) * dice.clouds(shape, shape[0] * dice.uniform(0.7, 6)), 0.4, 1.1)
    return 255 - picture if dice.chance(0.4 if busy else 0.1) else picture


def _with_show_through(dice: Dice, cover: np.ndarray) -> np.ndarray:
    """Add the faint, mirrored print of the sheet's other side, which also runs on beyond the line's ends."""
    rows, columns = cover.shape
    inked = np.flatnonzero(cover[rows // 3 : -rows // 3].max(axis=0) > 0.3)
    if not len(inked):
        return cover
    back = np.pad(cover[:, inked[0] : inked[-1] + 1], [(0, 0), (0, rows // 6)])[:, ::-1]
    back = back.take(np.arange(columns) + dice.randrange(columns), axis=1, mode="wrap")
    back = np.roll(back, dice.choice((dice.randrange(rows), dice.randint(-rows // 8, rows // 8))), 0)
    back = surfaces.blurred(back, rows * dice.uniform(0, 0.035)) * dice.log_uniform(0.05, 0.36)
    return cover + back * (1 - cover)


def _faxed(dice: Dice, cover: np.ndarray) -> np.ndarray:
    """Draw a bilevel scan, in which hairlines drop out or counters fill in."""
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
    if dice.chance(0.08):  # a copier turns a shaded field into patches of specks
        shade = np.clip(dice.clouds(cover.shape, dice.uniform(8, 60)) * 0.4, -0.8, 0.5) - dice.uniform(1.1, 1.9)
        cover = np.maximum(cover, dice.noise(cover.shape) + shade + level)
    return (cover + dice.noise(cover.shape) * dice.uniform(0, 0.08) < level).astype(np.uint8) * 255


def _misfit(dice: Dice, loose: float) -> tuple[float, float]:
    return min(max(dice.gauss(0, 0.085 * loose), -0.34), 0.24), dice.gauss(0, 0.043 * loose)


def _size(canvas: np.ndarray, capital_px: float) -> tuple[int, int]:
    height = round(capital_px * 48 / CAPITAL_PX)
    return max(4, round(canvas.shape[1] * height / 48)), height


def _lit(dice: Dice, cover: np.ndarray, printer: str, capital_px: float) -> tuple[np.ndarray, float]:
    """Return the ink on one of its printer's surfaces, and its contrast."""
    contrast = dice.uniform(90, 250) if dice.chance(0.7) else dice.uniform(25, 90)
    if surface := dice.weighted(_SURFACES.get(printer, {None: 1})):
        contrast = dice.log_uniform(12, 160) if surface is surfaces.backlit else contrast
        return surface(dice, cover, capital_px, contrast), contrast
    if printer != "lcd":
        return _printed(dice, cover, contrast, dice.chance(0.5 if printer in ("sign", "stack") else 0.05)), contrast
    if dice.chance(0.45):
        contrast = dice.log_uniform(10, 40)
        cover = np.pad(cover, [(0, 0), (dice.randint(0, 3 * len(cover) // 2), dice.randint(0, len(cover) // 2))])
        return _in_window(dice, cover, contrast), contrast
    contrast = dice.log_uniform(10, 110)
    return _displayed(dice, cover, contrast), contrast


def _as_tight_crop(dice: Dice, grey: np.ndarray, cover: np.ndarray, fit: tuple[float, float]) -> np.ndarray:
    """Keep only a box round the ink, in the flat ground that `cut_strips` lays beyond a picture's edges.

    Every kind of strip is sometimes framed like this. If only counters and plates were, which seldom have a decimal
    point, the recogniser would learn to drop the points of all framed numbers.
    """
    rows = len(grey)
    inked = np.flatnonzero(cover[rows // 5 : -rows // 5].max(axis=0) > 0.3)
    if not len(inked):
        return grey
    capital_px = rows * CAPITAL_PX / 48 * math.exp(fit[0])
    middle_px = rows / 2 + fit[1] * capital_px
    top, bottom = (middle_px + side * capital_px * dice.triangular(0.38, 1, 0.58) for side in (-1, 1))
    left, right = (inked[at] + side * capital_px * dice.triangular(-0.04, 0.7, 0.1) for at, side in ((0, -1), (-1, 1)))
    corners = np.array([(left, top), (right, top), (right, bottom), (left, bottom)])
    corners[:, 1] += np.array([-1, 1, 1, -1]) * capital_px * dice.gauss(0, 0.05)
    inside = cv2.fillConvexPoly(np.zeros_like(grey), np.rint(corners).astype(np.int32), 1)
    edges = np.sort(grey.take([round(top), round(bottom)], axis=0, mode="clip"), axis=None)
    ground = float(edges[len(edges) // 2])
    ground += dice.gauss(0, 0.3) * cv2.meanStdDev(grey)[1].item()
    return np.where(inside, grey, np.uint8(min(max(ground, 0), 255)))


def _finished(dice: Dice, grey: np.ndarray, text: str, kind: str, fit: tuple[float, float]) -> Strip:
    """Scale a strip to the reader's height. A few are turned over or mirrored, short ones most often."""
    steps = max(2, round(grey.shape[1] * strip_input.HEIGHT_PX / len(grey) * strip_input.STRETCH / strip_input.STEP_PX))
    pixels = cv2.resize(grey, (steps * strip_input.STEP_PX, strip_input.HEIGHT_PX))
    turned = bool(text) and len(text) < 24 and dice.chance(0.06 if kind in _ON_PAPER else 0.09)
    if turned:
        pixels = cv2.flip(pixels, dice.choice((-1, -1, -1, 0, 1)) if kind in ("press", "sign") else -1)
    return Strip(pixels, text, kind, turned, *fit)


def _ink_strip(dice: Dice, ink: Ink) -> Strip:
    """Photograph a line of ink. A few strips hold no text."""
    loose = 1.0 if ink.printer in _ON_PAPER else 1.45
    log_scale, drop = _misfit(dice, loose)
    if ink.text.islower() and dice.chance(0.2):  # the detector has taken small letters for capitals
        log_scale = dice.uniform(0.05, 0.3)
        drop -= 0.4 * log_scale
    two_sided = ink.printer in ("press", "till", "pen", "writing") and dice.chance(0.08)
    canvas = _as_traced(dice, _in_context(dice, ink, 0.5 if two_sided else 0.06), 36, (log_scale, drop), loose)
    tiny = ink.printer == "tiny"
    capital_px = dice.uniform(*_TINY_PX) if tiny else min(dice.log_uniform(_SMALLEST_PX[ink.printer], 27), 22)
    size, cover, text = _size(canvas, capital_px), canvas * np.float32(1 / 255), ink.text
    specks = ink.printer not in _UNSPECKLED
    if specks and dice.chance(_WORN_CHANCE.get(ink.printer, 0.12)):
        cover = camera.worn(dice, cover, CAPITAL_PX)
    if dice.chance(0.17) and ink.printer in ("press", "till"):
        grey = cv2.resize(_faxed(dice, cover), size, interpolation=cv2.INTER_AREA)
    else:
        cover = cv2.resize(cover, size, interpolation=cv2.INTER_AREA)
        picture, contrast = _lit(dice, _with_show_through(dice, cover) if two_sided else cover, ink.printer, capital_px)
        if loose > 1:  # thin strokes show less than their ink's contrast, and bear less noise
            contrast *= min(1.0, 0.2 + float(cv2.blur(cover, (3, 3)).max()))
        if dice.chance(0.04):
            nothing = dice.choice((camera.scenery, camera.scenery, camera.scenery, camera.bare_surface))
            picture, text = nothing(dice, (size[1], min(size[0], dice.randint(20, 120)))), ""
            contrast = min(contrast, float(picture.std()) * 3)
        # Handwriting has less legibility to spare, and the real kind has been through a camera already.
        spare = {"writing": 0.55, "pen": 0.65, "hand": 0.8}.get(ink.printer, 1)
        grey = camera.photographed(dice, picture, capital_px * spare, contrast, specks)
        if grey.shape == cover.shape and dice.chance(0.04 if ink.printer in _ON_PAPER else 0.3):
            grey = _as_tight_crop(dice, grey, cover, (log_scale, drop))
    return _finished(dice, grey, text, ink.printer, (log_scale, drop))


def _raster_strip(dice: Dice, line: raster.Raster) -> Strip:
    """Cut a line that software drew, in one step from its own pixels, as `cut_strips` does."""
    log_scale, drop = _misfit(dice, 1.0)
    left, right = (
        end + side * line.capital_px * _margin_px(dice, line.medium) / CAPITAL_PX
        for end, side in ((line.left_px, -1), (line.right_px, 1))
    )
    row_px = line.capital_px / strip_input.CAPITAL_PX / math.exp(log_scale)
    columns = (right - left) / row_px * strip_input.STRETCH * dice.log_uniform(0.93, 1.15)
    columns = strip_input.STEP_PX * round(max(columns / strip_input.STEP_PX, 1.3 * len(line.text) + 2))
    column_px, tilt = (right - left) / columns, dice.triangular(-0.12, 0.12) * line.capital_px / columns
    top = line.baseline_px - line.capital_px * (0.5 + drop) - (strip_input.HEIGHT_PX - 1) / 2 * row_px
    matrix = np.array([[column_px, 0, left + column_px / 2 - 0.5], [tilt, row_px, top - 0.5 - tilt * columns / 2]])
    flags, size = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, (columns, strip_input.HEIGHT_PX)
    pixels = cv2.warpAffine(raster.shown(dice, line), matrix, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)
    turned = 1 < len(line.text) < 24 and dice.chance(0.02)
    return Strip(cv2.flip(pixels, -1) if turned else pixels, line.text, line.medium, turned, log_scale, drop)


def patch_strip(dice: Dice, patch: Patch, kind: str, varied: bool = True) -> Strip:
    """Photograph a patch. Unless it is `varied`, it is only cut, as a perfect ridge would cut it."""
    patch = surrounded(dice, patch, 64)
    before, after = (_margin_px(dice, kind) if varied else 20 for _ in range(2))
    text = patch.text
    if patch.unit and varied and dice.chance(0.5):  # the detector has taken the unit for a part of the line
        after += round(patch.unit_reach_px)
    if patch.unit and after > 0.9 * patch.unit_reach_px:
        text += " " + patch.unit
    canvas = patch.pixels[:, round(patch.left_px - before) : round(patch.right_px + after)]
    width_px = canvas.shape[1]
    if varied and dice.chance(0.4):
        slant = dice.triangular(-0.35, 0.35)
        shear = np.array([[1, slant, -slant * patch.middle_px], [0, 1, 0]])
        canvas = cv2.warpAffine(canvas, shear, canvas.shape[::-1], borderMode=cv2.BORDER_REPLICATE)
    fit = _misfit(dice, 1.1 if patch.real else 1.5) if varied else (0.0, 0.0)
    canvas = _as_traced(dice, canvas, patch.middle_px, fit, 1.2 * varied)
    capital_px = min(dice.log_uniform(_SMALLEST_PATCH_PX.get(kind, 11), 30), 22) if varied else 20
    picture = cv2.resize(canvas, _size(canvas, capital_px), interpolation=cv2.INTER_AREA)
    # A real strip has been through a camera already, so it has less legibility to spare.
    grey = (
        camera.photographed(dice, picture, capital_px * (0.55 if patch.real else 0.9), patch.contrast)
        if varied
        else picture
    )
    strip = _finished(
        dice, cv2.convertScaleAbs(np.maximum(grey, 0)), text, kind, (math.nan,) * 2 if patch.real else fit
    )
    if not patch.turns:
        return strip
    steps = strip.pixels.shape[1] // strip_input.STEP_PX
    along = ((np.arange(steps) + 0.5) * (width_px / steps) - before) / (patch.right_px - patch.left_px)
    wheels = np.clip((along * len(patch.turns)).astype(int), 0, len(patch.turns) - 1)
    return replace(strip, turns=np.array(patch.turns, np.float32)[wheels])


def _cut_short(dice: Dice, strip: Strip) -> Strip:
    """Now and then take an end off a strip, so that it stops inside its text, as when the detector misses a digit."""
    steps = strip.pixels.shape[1] // strip_input.STEP_PX
    # The widest margin is 9 steps, so a cut at 11 or more lies inside the text.
    if steps < 26 or len(strip.text) < 4 or strip.upside_down or not dice.chance(0.035):
        return strip
    lost_px, at_left = strip_input.STEP_PX * dice.randint(11, steps // 2), dice.chance(0.5)
    pixels = strip.pixels[:, lost_px:] if at_left else strip.pixels[:, :-lost_px]
    return replace(strip, pixels=pixels, cut_short=(at_left, not at_left), turns=None)


def _subject(dice: Dice, kind: str) -> Callable[[], Strip]:
    """Draw a line of one kind, and return what makes a different strip of it at each call."""
    if kind in PATCHES:
        return partial(patch_strip, dice, PATCHES[kind](dice), kind)
    length = dice.choice((1, 3, 3, 5, 8, 14))
    if kind in (*_ON_PAPER, "pen"):
        length = dice.choice((1, 3, 6, 10, 14, 18, 22, 26))
    if kind in raster.MEDIA:
        return partial(_raster_strip, dice, raster.draw_raster(dice, length, kind))
    return partial(_ink_strip, dice, draw_clutter(dice) if dice.chance(0.025) else draw_line(dice, length, kind))


def draw_strips(dice: Dice, kinds: dict[str, float]) -> Iterator[Strip]:
    """Yield endless strips of 24 rows, of printers, media and kinds of patch in the given proportions.

    Drawing a line is more than half of the work, so each is photographed again some time later.
    """
    later: list[Callable[[], Strip]] = []
    while True:
        kind = dice.weighted(kinds)
        if kind == "mined":
            found = [*mined.sample(dice), *mined.sample(dice)][:_SHOWINGS]
            yield from (Strip(pixels, text, kind, False, math.nan, math.nan) for pixels, text in found)
            continue
        show = _subject(dice, kind)
        later += [show] * (_SHOWINGS - 1)
        yield _cut_short(dice, show())
        while len(later) > _WAITING:
            yield _cut_short(dice, later.pop(dice.randrange(len(later)))())
