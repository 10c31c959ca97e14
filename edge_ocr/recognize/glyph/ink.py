"""Turn a line's strip into clean ink: normalise it, and remove rules, neighbouring lines and slant."""

import cv2
import numpy as np

from edge_ocr.common.ridge import Ridge
from edge_ocr.enhance.colour import strip_to_grey
from edge_ocr.lines.jit import kernel
from edge_ocr.lines.strips import MARGIN, Strip, cut_strips

ROWS, CAPITAL_PX = 52, 24
CENTRE_ROW = (ROWS - 1) / 2
BASELINE_ROW = CENTRE_ROW + CAPITAL_PX / 2

_BODY = slice(14, 38)
_SLANTS = np.linspace(-0.6, 0.6, 25)
# Shares of the local contrast. A pixel fainter than `_FAINT` is paper, and one stronger than `_SOLID` is full ink.
_FAINT, _SOLID = 0.2, 0.9
_MIN_CONTRAST = 8.0
# The least ink for a pixel to be part of a connected component, and to be the core of a ruled line.
_BLOB_INK, _RULE_INK = 0.15, 0.3
# (top, bottom) rows of the strip. A blob that ends above the top or starts below the bottom belongs to another line.
# The range is narrower for blobs that touch the strip's edge, and for long, thin ones.
_OWN_ROWS, _OWN_ROWS_AT_EDGE, _OWN_ROWS_OF_RULES = (8, 41), (20, 32), (16, 36)
_MIN_BLOB_PX = 4
# A slant other than the expected one is chosen only if it aligns the strokes this many times better.
_CLEARLY_SHARPER = 1.06


def _box(width: int, height: int) -> np.ndarray:
    return np.ones((height, width), np.uint8)


def is_dark_on_light(strip: np.ndarray) -> bool:
    """Return whether the text is dark. Erasing the true ink leaves a flatter picture, and changes less of it."""
    small = cv2.resize(strip[6:-6], None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    costs = []
    for operation in (cv2.MORPH_CLOSE, cv2.MORPH_OPEN):
        ground = cv2.morphologyEx(small, operation, _box(5, 5))
        roughness = cv2.norm(ground[1:], ground[:-1], cv2.NORM_L1) + 0.3 * small.size
        costs.append(roughness * cv2.norm(ground, small, cv2.NORM_L1))
    return costs[0] <= costs[1]


def _quantile(values: np.ndarray, share: float) -> float:
    at = int(share * (values.size - 1))
    return float(np.partition(values, at, axis=None)[at])


def to_ink(strip: np.ndarray) -> np.ndarray:
    """Return a dark-on-light uint8 strip as float32 ink from 0 to 1, whatever the light on each part of it."""
    smooth = cv2.GaussianBlur(strip, (3, 3), 0)
    ground = cv2.blur(cv2.morphologyEx(smooth, cv2.MORPH_CLOSE, _box(17, 17)), (3, 3))
    depth = cv2.subtract(ground, smooth)
    # The closing follows the noise's bright peaks, so even bare paper lies this far below `ground`.
    noise = _quantile(depth[::3, ::5], 0.4)
    peaks = cv2.dilate(depth[_BODY].max(axis=0)[None], _box(2 * CAPITAL_PX + 1, 1))
    level = np.maximum(
        peaks - np.float32(noise), max(0.45 * (_quantile(peaks, 0.6) - noise), 2.5 * noise, _MIN_CONTRAST)
    )
    level = cv2.blur(level, (CAPITAL_PX + 1, 1))
    if noise < 0.06 * level.mean():
        depth = cv2.subtract(ground, strip)
    ink = depth * (np.float32(1 / (_SOLID - _FAINT)) / level)
    ink -= (np.float32(noise) / level + np.float32(_FAINT)) / np.float32(_SOLID - _FAINT)
    return np.clip(ink, 0, 1, out=ink)


@kernel
def _extents(labels: np.ndarray, count: int) -> np.ndarray:
    """Return each component's left, top, right, bottom and area. OpenCV's would also measure the paper, slowly."""
    out = np.zeros((5, count), np.int32)
    out[:2] = 1 << 30
    for y in range(labels.shape[0]):
        for x, label in enumerate(labels[y]):
            if label:
                out[0, label], out[1, label] = min(out[0, label], x), min(out[1, label], y)
                out[2, label], out[3, label] = max(out[2, label], x + 1), y + 1
                out[4, label] += 1
    return out


@kernel
def _painted(labels: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    out = np.empty(labels.shape, np.uint8)
    for y in range(labels.shape[0]):
        for x in range(labels.shape[1]):
            out[y, x] = chosen[np.uint32(labels[y, x])]
    return out


def own_ink(ink: np.ndarray, margin_px: float) -> np.ndarray:
    """Remove rules, specks, the lines above and below, and whatever pokes into the margins at the ink's ends."""
    mask = (ink > _BLOB_INK).view(np.uint8)
    solid = (ink > _RULE_INK).view(np.uint8)
    outside = {"borderType": cv2.BORDER_CONSTANT, "borderValue": 0}
    for box, spread in ((_box(3 * CAPITAL_PX + 1, 1), _box(1, 3)), (_box(1, 41), _box(3, 1))):
        cores = cv2.erode(solid, box, **outside)  # type: ignore[call-overload]
        if cv2.countNonZero(cores):
            rules: np.ndarray = cv2.dilate(cv2.dilate(cores, box), spread)
            mask, ink = mask & ~rules, ink * (1 - rules)
    count, labels = cv2.connectedComponents(mask, connectivity=8)
    left, top, right, bottom, area = _extents(labels, count)
    width = right - left
    foreign = (bottom < _OWN_ROWS[0]) | (top > _OWN_ROWS[1]) | (area < _MIN_BLOB_PX)
    foreign |= ((top == 0) & (bottom < _OWN_ROWS_AT_EDGE[0])) | ((bottom == ROWS) & (top > _OWN_ROWS_AT_EDGE[1]))
    foreign |= ((left == 0) & (right < margin_px)) | ((right == ink.shape[1]) & (left > ink.shape[1] - margin_px))
    # A frame that is not quite level escapes the search for rules.
    is_rule = (width > 2.5 * CAPITAL_PX) & (area < 5 * width)
    foreign |= is_rule & ((bottom < _OWN_ROWS_OF_RULES[0]) | (top > _OWN_ROWS_OF_RULES[1]))
    foreign[0] = True
    kept = cv2.dilate(_painted(labels, ~foreign), _box(3, 3))
    kept[:3] = kept[-3:] = 0
    return np.multiply(ink, kept, dtype=np.float32)


def line_strip(picture: np.ndarray, ridge: Ridge) -> Strip:
    """Crop a line's strip. Pixels outside the picture become paper, since repeating the edge would draw streaks."""
    strip = cut_strips(picture, [ridge], rows=ROWS, capital_px=CAPITAL_PX)[0]
    limit, reach = np.array(picture.shape[1::-1]) - 0.5, 0.75 * ridge.height_px
    if ridge.points.min() < reach or (ridge.points > limit - reach).any():
        points, normals = ridge.at(strip.start_px + (np.arange(strip.pixels.shape[1]) + 0.5) * strip.column_px)
        places = points + normals * ((np.arange(ROWS) - CENTRE_ROW) * ridge.height_px / CAPITAL_PX)[:, None, None]
        outside = ((places < -0.5) | (places > limit)).any(axis=2)
        strip.pixels[outside] = cv2.medianBlur(strip.pixels, CAPITAL_PX + 7)[outside]
    return strip


def line_ink(strip: np.ndarray, *, inverted: bool = False) -> np.ndarray:
    """Return the ink of a line's grey or BGR strip, light or dark. `inverted` assumes the less likely polarity."""
    grey = strip_to_grey(strip)
    return own_ink(to_ink(grey if is_dark_on_light(grey) != inverted else 255 - grey), 0.7 * MARGIN * CAPITAL_PX)


@kernel
def _sharpness(edges: np.ndarray, slants: np.ndarray, out: np.ndarray) -> None:
    rows, width = edges.shape
    columns = np.empty(width + 2 * rows, np.float32)
    for index in range(len(slants)):
        columns[:] = 0
        for y in range(rows):
            shifted, row = columns[rows + round(slants[index] * (y - rows / 2)) :], edges[y]
            for x in range(width):
                shifted[x] += row[x]
        total = np.float32(0)
        for x in range(len(columns)):
            total += columns[x] * columns[x]
        out[index] = total


def measure_slant(ink: np.ndarray, expected: float | None = None) -> float:
    """Measure the rightward lean at which strokes line up best; `expected` unless another is clearly better."""
    sharpness = np.empty(len(_SLANTS))
    _sharpness(cv2.Sobel(ink[_BODY], cv2.CV_32F, 1, 0), _SLANTS, sharpness)
    best = int(sharpness.argmax())
    if expected is not None and sharpness[best] <= _CLEARLY_SHARPER * np.interp(expected, _SLANTS, sharpness):
        return expected
    near = slice(max(best - 2, 0), best + 3)
    return float(np.average(_SLANTS[near], weights=sharpness[near] - sharpness[near].min() + 1e-9))


def upright(ink: np.ndarray, slant: float) -> np.ndarray:
    """Return the ink sheared about its middle row, so that strokes with that lean stand straight."""
    if slant == 0:
        return ink
    return cv2.warpAffine(ink, np.array([[1, slant, -slant * CENTRE_ROW], [0, 1, 0]]), ink.shape[::-1])
