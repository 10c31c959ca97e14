"""Draw text as software draws it, on the pixels of a PDF page, a web graphic or a film, with no camera in between."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from edge_ocr.recognize.alphabet import PLAIN
from tools.training import camera, texts
from tools.training.dice import Dice
from tools.training.faces import Face, pick_face
from tools.training.ink import CAPITAL_PX, printable
from tools.training.surfaces import blurred, shifted

# For each medium: its groups of faces, its kinds of text, and the least and the most height of its capitals in pixels.
_MEDIA = {
    "pdf": ({"office": 7, "common": 3, "text": 8, "mono": 0.4}, {"table": 7, "prose": 2, "loose": 1.5}, (4.3, 8.2)),
    "web": (
        {"office": 4, "common": 3, "text": 6, "display": 2, "mono": 1, "hand": 0.3},
        {"prose": 4, "loose": 4, "trade": 2.5, "everyday": 1, "russian": 0.4},
        (5.5, 14),
    ),
    "caption": (
        {"office": 5, "common": 3, "text": 5, "display": 1},
        {"dialogue": 7, "prose": 1.5, "everyday": 1.5, "russian": 0.5},
        (8, 20),
    ),
}
MEDIA = tuple(_MEDIA)
_SCRIPT_PX = 18
# The room beside a line, in capital heights.
_ROOM = 1.5


@dataclass(frozen=True, slots=True)
class Raster:
    """A uint8 mask at its true size. Its text runs from `left_px` to `right_px`, and stands on row `baseline_px`."""

    mask: np.ndarray
    text: str
    medium: str
    capital_px: float
    baseline_px: int
    left_px: int
    right_px: int


def _with_scripts(dice: Dice, text: str) -> tuple[str, dict[int, int]]:
    """Add an index, an exponent or a footnote's mark to a word. Also return how far each such character is raised."""
    words = text.split()
    head = " ".join(words[: dice.randint(1, len(words))])
    if not head[-1].isalnum():
        return text, {}
    if dice.chance(0.3) and head[-1].isalpha():
        script, raised_px = dice.choice((*"0112234ijnt", "50", "max", "10")), -dice.randint(4, 7)
    else:
        script, raised_px = dice.choice((*"aabbcde1145**+", "a,b", "-1", "-1", "th")), dice.randint(10, 15)
    if head[-1].isdigit() and script[-1].isdigit():  # it would read as part of the number
        script = dice.choice("abc*")
    return head + script + text[len(head) :], dict.fromkeys(range(len(head), len(head) + len(script)), raised_px)


def _set(dice: Dice, face: Face, text: str, raised: dict[int, int], capital_px: float, hinted: bool) -> np.ndarray:
    """Set a line whose baseline lies two capitals down, on a pixel's edge.

    Hinted glyphs are fitted to the pixels. Others are drawn large and averaged down, but a renderer keeps few copies of
    each, so it moves them to the nearest whole, half or quarter pixel. That makes small type unevenly spaced.
    """
    size = round(capital_px) if hinted else CAPITAL_PX
    fine, aliased = size / capital_px, hinted and size >= 7 and dice.chance(0.15)
    width = 1.0 if hinted or dice.chance(0.75) else dice.log_uniform(0.8, 1.15)
    snap_px = 1.0 if hinted else fine / width * dice.choice((1, 1, 0.5, 0.25, 0.25, 0.01))
    spacing_px = 0 if hinted else size * dice.choice((0, dice.triangular(-0.09, 0.14, -0.02)))
    space_px = max(face.glyph(" ", size, aliased).advance_px * dice.uniform(0.8, 1.4), 0.28 * size) + 2 * spacing_px
    # Signs are set off by thin spaces, and the cells of a table by wide ones.
    thin_space, stretched = dice.uniform(0.4, 1), dice.uniform(1.5, 4) if dice.chance(0.15) else 1
    above, below = round(2 * capital_px), round(capital_px)
    baseline, pen = round(above * fine), _ROOM * size / width
    mask = np.zeros((round((above + below) * fine), int((2.2 * len(text) + 3 * text.count(" ") + 5) * size)), np.uint8)
    for index, character in enumerate(text):
        if character == " ":
            thin = text[index - 1] in "±×=<" or text[index + 1] in "±×=<%"
            pen += max(space_px * (thin_space if thin else stretched), (0.17 if thin else 0.26) * size)
            continue
        glyph = face.glyph(character, _SCRIPT_PX if index in raised else size, aliased)
        top = max(0, baseline + glyph.top_px - raised.get(index, 0))
        left = max(0, round(round(pen / snap_px) * snap_px) + glyph.left_px)
        place = mask[top : top + glyph.ink.shape[0], left : left + glyph.ink.shape[1]]
        np.maximum(place, glyph.ink[: place.shape[0], : place.shape[1]], out=place)
        pen += glyph.advance_px + spacing_px
    mask = mask[:, : round(pen + _ROOM * size / width)]
    if hinted:
        return mask
    if dice.chance(0.1):  # some renderers darken stems
        mask = cv2.dilate(mask, np.ones((dice.randint(1, 2), 2), np.uint8))
    elif dice.chance(0.3):  # a light weight, where the strokes can spare it
        lighter = cv2.erode(mask, np.ones((dice.randint(1, 2), 2), np.uint8))
        mask = lighter if cv2.mean(lighter)[0] > 0.55 * cv2.mean(mask)[0] else mask
    return cv2.resize(mask, None, fx=width / fine, fy=(above + below) / len(mask), interpolation=cv2.INTER_AREA)


def draw_raster(dice: Dice, length: int, medium: str) -> Raster:
    """Set about `length` characters for one of the `MEDIA`."""
    groups, kinds, sizes = _MEDIA[medium]
    text = texts.line_of_text(dice, dice.weighted(kinds), length)
    if length == 1 and medium == "pdf" and dice.chance(0.5):
        text = dice.choice((str(dice.randint(0, 9)), str(dice.randint(0, 99)), dice.choice("%+nNPp–")))
    face, capital_px = pick_face(dice, dice.weighted(groups), text), dice.log_uniform(*sizes)
    if medium == "pdf" and face.bold:  # half of a family's files are bold, but far less of a document
        face = pick_face(dice, dice.weighted(groups), text)
    text, raised = printable(face, text), {}
    hinted = face.group == "common" and capital_px < 11.5 and dice.chance(0.25 if medium == "pdf" else 0.7)
    if hinted:
        capital_px = round(capital_px)
    elif medium == "pdf" and dice.chance(0.12) and not face.capitals_only and face.characters.issuperset("*+,-"):
        text, raised = _with_scripts(dice, text)
    mask = _set(dice, face, text, raised, capital_px, hinted)
    inked = np.flatnonzero(mask.max(axis=0) > 20)
    if not len(inked):
        return draw_raster(dice, length, medium)
    return Raster(mask, text.translate(PLAIN), medium, capital_px, round(2 * capital_px), inked[0], inked[-1] + 1)


def _with_neighbours(dice: Dice, raster: Raster) -> np.ndarray:
    """Return the ink's cover, from 0 to 1, with parts of the lines above and below."""
    mask, pitch = raster.mask.copy(), round(raster.capital_px * dice.uniform(1.45, 2.2))
    for rows, source in ((np.s_[pitch:], np.s_[:-pitch]), (np.s_[:-pitch], np.s_[pitch:])):
        if dice.chance(0.4):
            np.maximum(mask[rows], np.roll(raster.mask[source], dice.randrange(mask.shape[1]), 1), out=mask[rows])
    return mask * np.float32(1 / 255)


def _on_page(dice: Dice, raster: Raster, cover: np.ndarray) -> np.ndarray:
    """Show a line in a document or on a web page: perhaps among rules, on a tint, a gradient or a picture."""
    size, web = raster.capital_px, raster.medium == "web"
    cover = cover ** np.float32(dice.log_uniform(0.65, 1.4))
    if dice.chance(0.2):  # a filter across the subpixels, or a picture that was scaled
        cover = cv2.GaussianBlur(cover, (3, dice.choice((1, 3))), dice.uniform(0.35, 0.25 + 0.045 * size))
    rule, chance = dice.uniform(0.3, 1), 0.08 if web else 0.25
    for row in (raster.baseline_px - size * dice.uniform(1.3, 1.9), raster.baseline_px + size * dice.uniform(0.2, 0.8)):
        if dice.chance(chance):
            cover[round(row) : round(row) + 1] = rule
    for column in (raster.left_px - 1 - size * dice.uniform(0.2, 1), raster.right_px + size * dice.uniform(0.2, 1)):
        if dice.chance(chance / 2) and column >= 0:
            cover[:, round(column) : round(column) + 1] = rule
    contrast = dice.uniform(60, 255) if dice.chance(0.7 if web else 0.2) else dice.uniform(200, 255)
    picture = cover * -contrast
    if web and dice.chance(0.5):
        ground = dice.clouds(cover.shape, size * dice.uniform(1, 4), dice.log_uniform(1, 20)) * dice.uniform(0, 0.2)
        if dice.chance(0.4):
            ground += (camera.scenery(dice, cover.shape) - 128) * dice.uniform(0, 0.003)
        if size > 7 and dice.chance(0.4):
            ground += blurred(shifted(cover, dice.uniform(0, 1.5), 1), dice.random()) * dice.uniform(-0.3, 0.7)
        picture += ground * (1 - cover) * contrast
    picture += 255 if dice.chance(0.2 if web else 0.7) else dice.uniform(contrast, 255)
    return 255 - picture if dice.chance(0.45 if web else 0.06) else picture


def _over_film(dice: Dice, raster: Raster, cover: np.ndarray) -> np.ndarray:
    """Show a subtitle over a scene, with a dark outline, a shadow or a box behind it."""
    scene, reach_px = camera.scenery(dice, cover.shape), max(0.8, raster.capital_px * dice.uniform(0.04, 0.13))
    cover = np.minimum(cover / max(0.4, float(cv2.blur(cover, (2, 2)).max()) - 0.1), 1)  # subtitles have no hairlines
    style = dice.weighted({"outline": 7, "shadow": 1.5, "box": 1.5})
    if style == "outline":
        dark = np.minimum(blurred(cover, 0.6 * reach_px) * np.float32(dice.uniform(3, 8)), 1)
    elif style == "shadow":
        dark = 0.3 + 0.7 * np.minimum(blurred(shifted(cover, reach_px, reach_px), 0.6 * reach_px) * 2, 1)
    else:
        dark, edge = np.zeros_like(cover), round(raster.capital_px * dice.uniform(0.1, 0.6))
        rows = np.s_[round(raster.capital_px * dice.uniform(0.4, 0.8)) : round(raster.baseline_px + 2 + edge)]
        dark[rows, max(0, raster.left_px - edge) : raster.right_px + edge] = dice.uniform(0.55, 1)
    scene *= 1 - dark * dice.uniform(0.8, 1)
    picture = scene + (dice.uniform(200, 255) - scene) * cover
    return blurred(picture, raster.capital_px * dice.uniform(0, 0.06)) if dice.chance(0.5) else picture


def shown(dice: Dice, raster: Raster) -> np.ndarray:
    """Return the line in its medium as a grey picture of the mask's size, often compressed."""
    show = _over_film if raster.medium == "caption" else _on_page
    picture = cv2.convertScaleAbs(np.maximum(show(dice, raster, _with_neighbours(dice, raster)), 0))
    if dice.chance(0.55):
        quality = dice.randint(max(30, 95 - math.ceil(5 * raster.capital_px)), 95)
        picture = camera.compressed(picture, quality)
    return picture
