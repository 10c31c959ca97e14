"""Reads a needle dial by geometry and colour.

The needle is the red or dark shape in the dial's middle. It points along its axis of symmetry, towards the end that is
narrow, which tells the tip from a hub or a counterweight.
"""

import cmath
import math
from dataclasses import dataclass

import cv2
import numpy as np

from edge_ocr.common.results import Line, Page, Word

# A dial is scaled to this radius. Its needle is unrolled into this many rings and angles.
_RADIUS_PX, _RINGS, _ANGLES = 48, 64, 200
# Strokes of each of these widths are erased in turn, to part the needle from the printed scale.
_STROKES_PX = 3, 5, 7
# A highlight of up to this width does not cut a needle in two.
_HIGHLIGHT_PX = 5
# A red needle exceeds the dial's face by at least this much in Lab's a*, and a dark one in brightness.
_MIN_REDNESS, _MIN_DARKNESS = 9.0, 30.0
# A needle's tip is narrower than twice this share of the dial's radius.
_HALF_WIDTH = 0.2
# The narrow part of a needle is at least this share of the radius long.
_MIN_LENGTH = 0.06
_MIN_SYMMETRY = 0.4
# A hub is thicker than the strokes of print: its radius is at least this share of the dial's.
_MIN_HUB = 0.1
_MIN_SIDE_PX = 16


@dataclass(frozen=True, slots=True)
class Needle:
    """A needle's `position`, in tenths of a clockwise turn from the top. `symmetry` and `confidence` are 0 to 1."""

    position: float
    length_px: float
    symmetry: float
    confidence: float

    @property
    def text(self) -> str:
        """The position to a tenth, from "0.0" to "9.9"."""
        return f"{round(self.position, 1) % 10:.1f}"


def read_needle(picture: np.ndarray, centre: complex, radius_px: float, up: complex = -1j) -> Needle | None:
    """Find the needle of one dial. Returns None if there is none.

    Parameters
    ----------
    picture : uint8 array, grey or BGR
    centre : complex
        The dial's centre or the needle's hub, as x + yj.
    radius_px : float
        The dial's radius, roughly.
    up : complex
        The unit vector from the centre to the dial's zero.
    """
    masks = _needle_masks(_upright_patch(picture, centre, radius_px, up))
    needles = (needle for mask in masks if (needle := _needle_in(mask, radius_px)))
    return max(needles, key=lambda needle: needle.confidence * needle.symmetry**2, default=None)


def _needle_in(mask: np.ndarray, radius_px: float) -> Needle | None:
    # The centroid lies on the needle's axis, even where glare or parallax has moved the hub.
    centroid = complex((mask * _offsets()).sum() / mask.sum())
    radii = np.arange(_RINGS) + 0.5
    rays = np.exp(1j * (np.arange(_ANGLES) * math.tau / _ANGLES - math.pi / 2))
    places = (rays[:, None] * radii + centroid).astype(np.complex64)
    polar = cv2.remap(mask, places.real + _RADIUS_PX, places.imag + _RADIUS_PX, cv2.INTER_LINEAR)
    apart = np.rint(np.minimum(_HALF_WIDTH * _RADIUS_PX / radii, 0.7) * _ANGLES / math.tau).astype(int)
    angles, rings = np.ogrid[:_ANGLES, :_RINGS]
    beside = np.maximum(polar[(angles + apart) % _ANGLES, rings], polar[(angles - apart) % _ANGLES, rings])
    joined = (np.cumsum(polar, axis=1) / (rings + 1)) ** 2
    narrow = np.maximum(polar - beside, 0) * joined * np.abs(places) / _RADIUS_PX
    lengths = np.mean([np.roll(narrow.sum(axis=1), shift) for shift in range(-2, 3)], axis=0) / _RADIUS_PX
    # Convolving each ring with itself gives its overlap with its mirror image, for every axis at once.
    overlaps = np.fft.irfft(np.fft.rfft(polar, axis=0) ** 2 @ radii, _ANGLES) / max((polar**2 @ radii).sum(), 1)
    symmetries = overlaps[2 * np.arange(_ANGLES) % _ANGLES]
    merits = lengths * symmetries**6
    best = int(np.argmax(merits))
    if lengths[best] < _MIN_LENGTH / 2 or symmetries[best] < _MIN_SYMMETRY:
        return None
    offsets = (np.arange(_ANGLES) - best + _ANGLES // 2) % _ANGLES - _ANGLES // 2
    near = np.abs(offsets) <= _ANGLES // 14
    position = (best + np.average(offsets[near], weights=merits[near] ** 2)) * 10 / _ANGLES % 10
    lead = 1 - merits[np.abs(offsets) > _ANGLES // 10].max() / merits[best]
    alone = 4 * lengths[near].sum() / lengths.sum()  # below 1 for the star wheel that shows a leak
    confidence = min(1, (symmetries[best] - _MIN_SYMMETRY) / 0.3, 2 * lead, lengths[best] / _MIN_LENGTH, alone**3)
    tip = places[best, np.flatnonzero(narrow[best] >= 0.3 * narrow[best].max())[-1]]
    return Needle(float(position), float(abs(tip) * radius_px / _RADIUS_PX), float(symmetries[best]), float(confidence))


def find_hub(picture: np.ndarray, point: complex, radius_px: float, reach: float = 0.25) -> complex | None:
    """Find a needle's hub, the middle of the thickest red or dark shape, within `reach` radii of `point`.

    A needle stands above its scale, so a camera seldom sees the hub exactly at the dial's centre.
    """
    masks = _needle_masks(_upright_patch(picture, point, radius_px, -1j))
    if not masks:
        return None
    solid = (masks[-1] > 0.5).astype(np.uint8)
    depth = cv2.distanceTransform(np.pad(solid, 1), cv2.DIST_L2, 5)[1:-1, 1:-1]
    offsets = _offsets()
    depth[np.abs(offsets) > reach * _RADIUS_PX] = 0
    if depth.max() < _MIN_HUB * _RADIUS_PX:
        return None
    deepest = offsets.flat[np.argmax(depth)]
    core = (depth > 0.85 * depth.max()) & (np.abs(offsets - deepest) < depth.max())
    return point + complex(offsets[core].mean()) * radius_px / _RADIUS_PX


def read_dial(picture: np.ndarray, width: int, height: int) -> Page:
    """Read a grey or BGR picture that one upright dial fills. The text is the needle's position, such as "7.4".

    `width` and `height` are the picture's full size, in which the line's polygon is given.
    """
    rows, columns = picture.shape[:2]
    centre, radius_px = complex(columns - 1, rows - 1) / 2, min(rows, columns) / 2
    has_hub = 2 * radius_px >= _MIN_SIDE_PX and find_hub(picture, centre, radius_px) is not None
    needle = read_needle(picture, centre, radius_px) if has_hub else None
    if needle is None or needle.confidence < 0.3:
        return Page((), width, height)
    text, confidence = needle.text, round(needle.confidence, 3)
    polygon = (0.0, 0.0), (float(width), 0.0), (float(width), float(height)), (0.0, float(height))
    return Page((Line(text, confidence, polygon, (Word(text, confidence, polygon),)),), width, height)


def _offsets() -> np.ndarray:
    """Give each pixel of a patch as x + yj from its centre."""
    steps = np.arange(-_RADIUS_PX, _RADIUS_PX + 1)
    return steps + 1j * steps[:, None]


def _upright_patch(picture: np.ndarray, centre: complex, radius_px: float, up: complex) -> np.ndarray:
    """Cut out the dial with its zero at the top, `_RADIUS_PX` in radius."""
    side = 2 * _RADIUS_PX + 1
    fine = side * min(math.ceil(radius_px / _RADIUS_PX), 4)
    step = cmath.rect(radius_px / _RADIUS_PX * side / fine, cmath.phase(up * 1j))
    corner = centre - step * (1 + 1j) * (fine - 1) / 2
    matrix = np.array([[step.real, -step.imag, corner.real], [step.imag, step.real, corner.imag]])
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    patch = cv2.warpAffine(picture, matrix, (fine, fine), flags=flags, borderMode=cv2.BORDER_REPLICATE)
    return cv2.resize(patch, (side, side), interpolation=cv2.INTER_AREA)


def _needle_masks(patch: np.ndarray) -> list[np.ndarray]:
    """Give how much each pixel looks like the needle, from 0 to 1: by redness if the middle is red, else darkness.

    Each mask has lost thicker strokes than the one before. That parts a needle from the scale, but blunts its tip.
    """
    dial, middle = (np.abs(_offsets()) < reach * _RADIUS_PX for reach in (1, 0.45))
    if patch.ndim == 3:
        brightness, redness, _ = cv2.split(cv2.cvtColor(patch, cv2.COLOR_BGR2Lab).astype(np.float32))
        cues = [(redness, _MIN_REDNESS), (-brightness, _MIN_DARKNESS)]
    else:
        cues = [(-patch.astype(np.float32), _MIN_DARKNESS)]
    for cue, least in cues:
        blurred, masks = cv2.GaussianBlur(cue, (0, 0), 0.8), []
        for stroke_px in _STROKES_PX:
            opened = cv2.morphologyEx(blurred, cv2.MORPH_OPEN, _disc(stroke_px))
            (palest, face), needle = np.percentile(opened[dial], (5, 30)), np.percentile(opened[middle], 85)
            if needle - face >= max(least, 2 * (face - palest)):  # it must stand out from noise and stains too
                mask = np.clip(((opened - face) / (needle - face) - 0.25) / 0.35, 0, 1)
                masks.append(_middle_shape(mask * dial, middle))
        if masks:
            return masks
    return []


def _middle_shape(mask: np.ndarray, middle: np.ndarray) -> np.ndarray:
    """Keep the shape that covers most of the `middle`, and fill its holes: a highlight, a rivet or a metal plate."""
    solid = cv2.morphologyEx((mask > 0.4).astype(np.uint8), cv2.MORPH_CLOSE, _disc(_HIGHLIGHT_PX))
    outlines = cv2.findContours(solid, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    shapes = (cv2.drawContours(np.zeros_like(solid), [outline], -1, (1,), cv2.FILLED) for outline in outlines)
    shape, square = max(shapes, key=lambda shape: shape[middle].sum()), np.ones((3, 3), np.uint8)
    return np.maximum(mask * cv2.dilate(shape, square), cv2.erode(shape, square)).astype(np.float32)


def _disc(width_px: int) -> np.ndarray:
    return cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (width_px, width_px))
