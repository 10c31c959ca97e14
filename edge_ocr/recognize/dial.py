"""Reads a needle dial by geometry and colour.

The dial is unrolled about its centre. The needle is then the one narrow shape that runs outward from the hub, which
tells it from a counterweight (not narrow) and from the printed scale (not joined to the hub).
"""

import cmath
import math
from dataclasses import dataclass

import cv2
import numpy as np

from edge_ocr.common.results import Line, Page, Word

_RADIUS_PX, _ANGLES = 48, 200
# A red needle exceeds the dial's face by at least this much in Lab's a*, and a dark one in brightness.
_MIN_REDNESS, _MIN_DARKNESS = 9.0, 30.0
# A needle's tip is narrower than twice this share of the dial's radius.
_HALF_WIDTH = 0.2
# The narrow part of a needle is at least this share of the radius long.
_MIN_LENGTH = 0.06
# A hub is thicker than the strokes of print: its radius is at least this share of the dial's.
_MIN_HUB = 0.1
_MIN_SIDE_PX = 16


@dataclass(frozen=True, slots=True)
class Needle:
    """A needle's `position` in tenths of a clockwise turn from the top, its length, and a `confidence` from 0 to 1."""

    position: float
    length_px: float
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
        The needle's hub, as x + yj.
    radius_px : float
        The dial's radius, roughly.
    up : complex
        The unit vector from the centre to the dial's zero.
    """
    mask = _needle_mask(_upright_patch(picture, centre, radius_px, up))
    if mask is None:
        return None
    radii = np.arange(_RADIUS_PX) + 0.5
    rays = np.exp(1j * (np.arange(_ANGLES) * math.tau / _ANGLES - math.pi / 2))
    grid = (rays[:, None] * radii + complex(_RADIUS_PX, _RADIUS_PX)).astype(np.complex64)
    polar = cv2.remap(mask, grid.real.copy(), grid.imag.copy(), cv2.INTER_LINEAR)
    apart = np.rint(np.minimum(_HALF_WIDTH * _RADIUS_PX / radii, 0.7) * _ANGLES / math.tau).astype(int)
    angles, rings = np.ogrid[:_ANGLES, :_RADIUS_PX]
    beside = np.maximum(polar[(angles + apart) % _ANGLES, rings], polar[(angles - apart) % _ANGLES, rings])
    joined = (np.cumsum(polar, axis=1) / (rings + 1)) ** 2
    narrow = np.maximum(polar - beside, 0) * joined * np.sqrt(radii / _RADIUS_PX)
    lengths = sum(np.roll(narrow.sum(axis=1), shift) for shift in range(-2, 3)) / (5 * _RADIUS_PX)
    best = int(np.argmax(lengths))
    if lengths[best] < _MIN_LENGTH / 2:
        return None
    offsets = (np.arange(_ANGLES) - best + _ANGLES // 2) % _ANGLES - _ANGLES // 2
    near = np.abs(offsets) <= _ANGLES // 14
    weights = lengths[near] ** 2
    position = (best + offsets[near] @ weights / weights.sum()) * 10 / _ANGLES % 10
    second = lengths[np.abs(offsets) > _ANGLES // 10].max()
    # A needle is symmetric about its axis and solid at its hub, which print and stains are not.
    axis = round(position * _ANGLES / 10)
    inner = polar[:, : _RADIUS_PX // 2]
    symmetry = np.minimum(inner, inner[(2 * axis - np.arange(_ANGLES)) % _ANGLES]).sum() / max(inner.sum(), 1)
    shape = np.clip((symmetry * polar[:, : _RADIUS_PX // 8].mean() - 0.4) / 0.3, 0, 1)
    confidence = min(shape, 2 * (1 - second / lengths[best]), lengths[best] / _MIN_LENGTH)
    tip = np.flatnonzero(narrow[best] >= 0.3 * narrow[best].max())[-1] + 1
    return Needle(float(position), float(tip * radius_px / _RADIUS_PX), float(confidence))


def find_hub(picture: np.ndarray, point: complex, radius_px: float, reach: float = 0.25) -> complex | None:
    """Find a needle's hub, the middle of the thickest red or dark shape, within `reach` radii of `point`.

    A needle stands above its scale, so a camera seldom sees the hub exactly at the dial's centre.
    """
    mask = _needle_mask(_upright_patch(picture, point, radius_px, -1j))
    if mask is None:
        return None
    solid = cv2.morphologyEx((mask > 0.5).astype(np.uint8), cv2.MORPH_CLOSE, np.ones((3, 3), np.uint8))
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
    hub = find_hub(picture, centre, radius_px) if 2 * radius_px >= _MIN_SIDE_PX else None
    needle = None if hub is None else read_needle(picture, hub, radius_px)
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


def _needle_mask(patch: np.ndarray) -> np.ndarray | None:
    """Give how much each pixel looks like the needle, from 0 to 1: by redness if the middle is red, else darkness."""
    distance = np.abs(_offsets()) / _RADIUS_PX
    if patch.ndim == 3:
        brightness, redness, _ = cv2.split(cv2.cvtColor(patch, cv2.COLOR_BGR2Lab).astype(np.float32))
        cues = [(redness, _MIN_REDNESS), (-brightness, _MIN_DARKNESS)]
    else:
        cues = [(-patch.astype(np.float32), _MIN_DARKNESS)]
    for cue, least in cues:
        # Opening removes the thin strokes of the printed scale.
        opened = cv2.morphologyEx(cv2.GaussianBlur(cue, (0, 0), 0.8), cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))
        face, needle = np.percentile(opened[distance < 1], 30), np.percentile(opened[distance < 0.45], 85)
        if needle - face >= least:
            return np.clip(((opened - face) / (needle - face) - 0.25) / 0.35, 0, 1).astype(np.float32)
    return None
