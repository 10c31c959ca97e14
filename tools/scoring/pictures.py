"""Pictures of known text: drawn by the training generator, or taken from the groups that training holds out."""

import json
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import cv2
import numpy as np

from edge_ocr.common.ridge import Ridge
from edge_ocr.recognize.strip_input import CAPITAL_PX, STRETCH
from tools.training import camera, ink, sets
from tools.training.dice import Dice
from tools.training.faces import pick_face
from tools.training.strips import draw_strips
from tools.training.texts import line_of_text

# None of these kinds is made of real strips, which the networks would have been trained on.
_STRIP_KINDS = {
    "lcd": 20, "register": 5, "wheels": 14, "window": 5, "sign": 14, "label": 7, "plate": 5, "matrix": 5, "board": 3,
    "sleeve": 3, "shopfront": 4, "hand": 4, "pen": 2, "dots": 3, "press": 3, "till": 3, "screen": 3, "price": 3,
    "barcode": 1, "marker": 2, "cell": 2,
}  # fmt: skip


@dataclass(frozen=True)
class Picture:
    """A grey picture and the text along each of its `lines`. Unless it is `complete`, it may hold other text too.

    Pictures of one `group` are near copies.
    """

    pixels: np.ndarray
    lines: list[tuple[Ridge, str]]
    complete: bool = True
    group: str = ""


def _level(left: float, right: float, y: float, height_px: float) -> Ridge:
    return Ridge(np.array([(left, y), (right, y)], np.float32), height_px)


def _warped(picture: Picture, scale: float, degrees: float) -> Picture:
    """Enlarge and turn a picture, on a canvas that holds all of it."""
    rows, columns = picture.pixels.shape
    matrix = cv2.getRotationMatrix2D(((columns - 1) / 2, (rows - 1) / 2), degrees, scale)
    size = np.maximum(np.abs(matrix[:, :2]) @ (columns, rows), 2).round()
    matrix[:, 2] += (size - (columns, rows)) / 2
    size_px = size.astype(int).tolist()
    pixels = cv2.warpAffine(picture.pixels, matrix, size_px, None, cv2.INTER_CUBIC, 0, np.median(picture.pixels))
    return replace(picture, pixels=pixels, lines=[(ridge.transformed(matrix), text) for ridge, text in picture.lines])


def _turn(dice: Dice) -> float:
    """Choose an angle in degrees. How seldom text is upside down here is the model's prior for the way up."""
    return dice.weighted({0: 55, dice.gauss(0, 4): 27, dice.uniform(0, 360): 14, 180: 4})


def _mounted(dice: Dice, strip: np.ndarray, text: str, capital_px: float, group: str = "") -> Picture:
    """Make a picture of a strip: a tight crop, a plain ground round it, or a panel in a scene."""
    rows, columns = strip.shape
    scale = dice.log_uniform(13, 44) / capital_px
    if dice.chance(0.3):
        tight = Picture(strip, [(_level(0, columns, rows / 2, capital_px), text)], group=group)
        return _warped(tight, scale, 180 * dice.chance(0.04))
    top, bottom, left, right = (round(capital_px * dice.uniform(0.2, reach)) for reach in (2, 2, 2.5, 2.5))
    ground = cv2.blur(cv2.copyMakeBorder(strip, top, bottom, left, right, cv2.BORDER_REPLICATE), (rows, rows))
    if dice.chance(0.45):
        ground = np.clip(camera.scenery(dice, ground.shape) * dice.uniform(0.3, 1), 0, 255).astype(np.uint8)
    elif dice.chance(0.6):
        ground[:] = np.median(strip[:: rows - 1])
    ground[top : top + rows, left : left + columns] = strip
    line = _level(left, left + columns, top + rows / 2, capital_px)
    return _warped(Picture(ground, [(line, text)], group=group), scale, _turn(dice))


def _drawn_lines(dice: Dice) -> Iterator[Picture]:
    for strip in draw_strips(dice, _STRIP_KINDS):
        if not (strip.upside_down or any(strip.cut_short)):
            pixels = cv2.resize(strip.pixels, None, fx=2 / STRETCH, fy=2, interpolation=cv2.INTER_CUBIC)
            yield _mounted(dice, pixels, strip.text, 2 * CAPITAL_PX)


def _real_lines(dice: Dice) -> Iterator[Picture]:
    real = sets.lines(held_out=True)
    # Handwriting has by far the most lines, and is a small part of what users read.
    shares = {name: len(lines) ** 0.5 * (0.35 if name.startswith("writing") else 1) for name, lines in real.items()}
    while True:
        line = dice.choice(real[dice.weighted(shares)])
        pixels = line.pixels
        if dice.chance(0.4):
            pixels = camera.photographed(dice, pixels.astype(np.float32), line.capital_px, 2 * float(pixels.std()))
        yield _mounted(dice, pixels, line.text, line.capital_px, line.group)


@cache
def _scenes() -> list[Picture]:
    """Give the held-out scenes with their texts, which `sets.scenes` leaves out."""
    rows = [
        json.loads(row)
        for path in sorted(Path(os.environ[sets.FOLDER_VARIABLE]).glob("*/scenes.jsonl"))
        for row in filter(str.strip, path.read_text("utf-8").splitlines())
    ]
    held_out = [row for row in rows if row["lines"] and sets.is_held_out(row.get("group", row["file"]))]
    return [
        Picture(
            scene.pixels,
            [
                (Ridge(ends, height_px), line["text"])
                for (_, ends, height_px), line in zip(scene.lines, row["lines"], strict=True)
            ],
            complete=False,
            group=row.get("group", row["file"]),
        )
        for scene, row in zip(sets.scenes(held_out=True), held_out, strict=True)
    ]


def _real_scenes(dice: Dice) -> Iterator[Picture]:
    while True:
        scene = dice.choice(_scenes())
        capital_px = float(np.median([ridge.height_px for ridge, _ in scene.lines]))
        scale = min(dice.log_uniform(8, 24) / capital_px, 1.5)
        pixels = cv2.GaussianBlur(scene.pixels, (0, 0), max(0.4 / scale - 0.3, 0.1))
        yield _warped(replace(scene, pixels=pixels), scale, _turn(dice))


def _typeset(dice: Dice, rows: int, printer: str, fading: bool) -> tuple[np.ndarray, list[tuple[Ridge, str]]]:
    """Set rows of prose or of a table's cells. Gives the cover of ink, from 0 to 1, and the lines."""
    capital_px, is_table = ink.CAPITAL_PX, dice.chance(0.5)
    pitch = round(capital_px * dice.uniform(1.4, 2.4))
    lengths = (
        [dice.choice((1, 1, 3, 3, 6, 12)) for _ in range(dice.randint(1, 4))] if is_table else [dice.choice((8, 30))]
    )
    kinds = [dice.choice((None, "figures")) if length < 4 and printer != "lcd" else None for length in lengths]
    columns = [
        [ink.draw_line(dice, *how) for _ in range(rows)] for how in zip(lengths, [printer] * 4, kinds, strict=False)
    ]
    has_leaders = printer == "press" and dice.chance(0.15)
    gaps = [round(capital_px * dice.uniform(*(6, 20) if has_leaders else (1, 4))) for _ in columns]
    widths = [max(one.mask.shape[1] for one in column) + gap for column, gap in zip(columns, gaps, strict=True)]
    cover, lines, left = np.zeros((rows * pitch + 4 * capital_px, sum(widths) + capital_px), np.float32), [], capital_px
    for column, width in zip(columns, widths, strict=True):
        for row, one in enumerate(column):
            top, (height, length) = capital_px + row * pitch, one.mask.shape
            place = cover[top : top + height, left : left + length]
            strength = dice.log_uniform(0.15, 1) if fading and dice.chance(0.4) else 1
            np.maximum(place, one.mask[: len(place)] * np.float32(strength / 255), out=place)
            lines.append((_level(left, left + length, top + height / 2, capital_px), one.text))
            if has_leaders:
                leader = ink.draw_leader(dice, width - length).mask
                cover[top : top + len(leader), left + length : left + width] += leader / np.float32(255)
        left += width
    return cover.clip(max=1), lines


def _printed(dice: Dice, rows: int, printer: str, capital_px: float) -> Picture:
    """Photograph a sheet. Some are spotless, some are mirrored, and on some the back shows through."""
    cover, lines = _typeset(dice, rows, printer, fading=dice.chance(0.3))
    if dice.chance(0.12):
        back = _typeset(dice, rows + dice.randint(2, 4), "press", fading=False)[0][:, ::-1]
        shape = np.maximum(cover.shape, back.shape)
        cover, back = (np.pad(one, [(0, more) for more in shape - one.shape]) for one in (cover, back))
        cover = np.maximum(cover, cv2.blur(back, (4, 4)) * dice.uniform(0.1, 0.35))
    elif dice.chance(0.2):
        cover = camera.worn(dice, cover, ink.CAPITAL_PX)
    scale, contrast = capital_px / ink.CAPITAL_PX, dice.uniform(70, 230)
    cover = cv2.resize(cover, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    lines = [(ridge.transformed(np.eye(2, 3) * scale), text) for ridge, text in lines]
    levels = dice.uniform(contrast, 255) - contrast * cover
    levels = 255 - levels if dice.chance(0.2) else levels
    pixels = levels.astype(np.uint8) if dice.chance(0.25) else camera.photographed(dice, levels, capital_px, contrast)
    if printer == "press" and dice.chance(0.08):
        flip = np.array([[-1, 0, pixels.shape[1] - 1], [0, 1, 0]])
        pixels, lines = cv2.flip(pixels, 1), [(ridge.transformed(flip), text) for ridge, text in lines]
    return _warped(Picture(pixels, lines), 1, _turn(dice))


def _signs(dice: Dice) -> Iterator[Picture]:
    while True:
        printer = dice.weighted({"press": 4, "sign": 3, "screen": 2, "lcd": 3, "label": 1})
        yield _printed(dice, dice.choice((1, 1, 1, 2, 3)), printer, dice.log_uniform(10 if printer == "lcd" else 7, 30))


def _pages(dice: Dice) -> Iterator[Picture]:
    while True:
        printer = dice.weighted({"press": 6, "till": 3, "screen": 1.5, "dots": 0.5, "pen": 0.5})
        yield _printed(dice, dice.randint(7, 11), printer, dice.log_uniform(4.8, 14))


def _photographed_line(dice: Dice, mask: np.ndarray, text: str) -> Picture:
    contrast = dice.uniform(70, 230)
    levels = dice.uniform(contrast, 255) - np.pad(mask, [(0, 0), (8, 8)]) * np.float32(contrast / 255)
    pixels = camera.photographed(dice, 255 - levels if dice.chance(0.4) else levels, ink.CAPITAL_PX / 2, contrast)
    return _mounted(dice, pixels, text, ink.CAPITAL_PX)


def _plain_print(dice: Dice) -> Iterator[Picture]:
    """Draw a word or a few in an ordinary office font."""
    while True:
        text = line_of_text(dice, dice.choice(("prose", "trade", "figures")), dice.choice((4, 10, 18)))
        if text.isascii():
            yield _photographed_line(dice, ink.draw_text(dice, pick_face(dice, "office", text), text), text)


def _short_numbers(dice: Dice) -> Iterator[Picture]:
    """Draw numbers of one or two digits, such as scores, which the other sources seldom hold alone."""
    while True:
        text = str(dice.randrange(dice.choice((10, 10, 100))))
        face = pick_face(dice, dice.choice(("office", "technical", "display")), "0123456789")
        mask = ink.draw_segments(dice, text).mask if dice.chance(0.5) else ink.draw_text(dice, face, text)
        yield _photographed_line(dice, mask, text)


def _without_text(dice: Dice) -> Iterator[Picture]:
    while True:
        if dice.chance(0.55):
            # Few photographs are held out, so each is shown in many ways.
            pixels = dice.choice(sets.backgrounds(held_out=True))[:, :: dice.choice((1, -1)), dice.randrange(3)]
            pixels = cv2.resize(255 - pixels if dice.chance(0.3) else pixels, None, fx=dice.log_uniform(0.7, 1.4), fy=1)
            yield _warped(Picture(pixels, []), dice.log_uniform(0.5, 1.6), dice.choice((0, 90, 180, 270)))
        else:
            draw = camera.scenery if dice.chance(0.8) else camera.bare_surface
            shape = (dice.randint(30, 90), dice.randint(60, 300)) if dice.chance(0.4) else (260, 400)
            yield Picture(camera.photographed(dice, draw(dice, shape), 14, 60), [])


_SOURCES: dict[str, Callable[[Dice], Iterator[Picture]]] = {
    "real lines": _real_lines,
    "real scenes": _real_scenes,
    "drawn lines": _drawn_lines,
    "signs": _signs,
    "plain print": _plain_print,
    "short numbers": _short_numbers,
    "pages": _pages,
    "no text": _without_text,
}
# Each source's share of the pictures. The real ones are those that training holds out.
DRAWN = {"drawn lines": 34, "signs": 9, "plain print": 3, "short numbers": 5, "pages": 5}
EVERYTHING = DRAWN | {"real lines": 33, "real scenes": 8, "no text": 16}
# The glyph engine is meant for clear print in a font like its templates, so its model is fitted mostly on that.
CLEAR_PRINT = {"plain print": 12, "signs": 1, "pages": 0.2, "no text": 3}


def pictures(seed: int, shares: dict[str, float]) -> Iterator[tuple[str, Picture]]:
    """Yield endless pictures from sources in the given `shares`, each with the name of its source."""
    dice = Dice(seed)
    streams = {name: _SOURCES[name](dice) for name in shares}
    while True:
        yield (name := dice.weighted(shares)), next(streams[name])
