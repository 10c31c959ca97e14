"""The first pass of `find`: slide NSDF filters over the picture at one size, and list candidate places."""

import cmath
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from edge_ocr.enhance.normalise import halve
from edge_ocr.recognize.glyph.locate.kernels import flat_offsets, least_miss, local_least, matches
from edge_ocr.recognize.glyph.locate.shapes import LEVELS, ink_of, pose_matrix, posed
from edge_ocr.recognize.glyph.nsdf import synthesise

CAPITAL_PX = 14
# The (degrees, shear) of each filter. A filter combines views at the small rotations and scalings of `_JITTER`.
_POSES: list[tuple[float, float]] = [(0, 0.0), *((turn * side, 0.0) for turn in (8, 17) for side in (1, -1))]
_LEANS: list[tuple[float, float]] = [(0, lean * side) for lean in (0.25, 0.5) for side in (1, -1)]
_JITTER = ((0, 1.0), (2, 1.04), (-2, 0.96), (2, 0.96), (-2, 1.04))
# Later characters are tried only at rotations within this many degrees of the first character's.
_NEAR_DEGREES = 9
_TYPEFACES = 5
_POINTS = 28
_MAX_MISS, _MAX_NEXT_MISS = 0.36, 0.5
_PAD_PX = 4 * CAPITAL_PX
_NEAR_INK = np.ones((CAPITAL_PX + 1, 7), np.uint8)
# A peak is the best match within this many rows and columns.
_PEAK_REACH = (3, 2)
# The (columns, rows) of the half-size picture over which polarity is judged, and the highest ratio of ink to paper.
_GROUND_WINDOW, _MOST_INK = (13, 11), 1.4


class CandidatePlace(NamedTuple):
    """A place where the text may be: the middle of its first character, in the picture's pixels, and its pose."""

    miss: float
    x: float
    y: float
    capital_px: float
    degrees: float
    shear: float


def _points(picture: np.ndarray) -> np.ndarray:
    """Return (N, 3) row, column and value for a random sample of a filter's points, which screens as well as all."""
    rows, columns = np.nonzero(picture > picture.max() // 2)
    chosen = np.random.default_rng(0).permutation(len(rows))[:_POINTS]
    return np.column_stack([rows - CAPITAL_PX, columns - CAPITAL_PX, picture[rows, columns]])[np.sort(chosen)]


def _filter_and_dual(shape: np.ndarray, degrees: float, shear: float) -> tuple[np.ndarray, np.ndarray]:
    views = [posed(shape, CAPITAL_PX, pose_matrix(degrees + turn, shear, size)) for turn, size in _JITTER]
    shared, dual = synthesise(np.stack(views))
    # The ground that matters is inside the character and just around it.
    near = np.zeros_like(dual)
    cv2.fillConvexPoly(near, cv2.convexHull(cv2.findNonZero(views[0] // (LEVELS // 3))), 1)
    return _points(shared), _points((dual - (255 - LEVELS)) * cv2.dilate(near, np.ones((5, 3), np.uint8)))


class FilterBank:
    """One character's filters and their duals, sorted by rotation."""

    def __init__(self, shapes: np.ndarray) -> None:
        faces = range(min(len(shapes), _TYPEFACES))
        filters = sorted((pose, face) for face in faces for pose in _POSES + _LEANS * (face == 0))
        self.poses = [pose for pose, _ in filters]
        parts = [part for pose, face in filters for part in _filter_and_dual(shapes[face], *pose)]
        points, sizes = np.concatenate(parts), [len(part) for part in parts]
        self._points = np.column_stack([np.repeat(np.arange(len(parts)) % 2, sizes), points[:, :2]])
        self._above_px, self._beside_px = np.abs(points[:, :2]).max(axis=0).tolist()
        weights = np.array([1 / max(part[:, 2].sum(), 1) for part in parts], np.float32).reshape(-1, 2)
        self._filters = points[:, 2].astype(np.uint8), np.cumsum([0, *sizes]), weights
        self._turned_like = {degrees: self._near_turn(degrees) for degrees, _ in _POSES}
        widths = [np.count_nonzero(shape.max(axis=0) > 64) / len(shape) * 2 for shape in shapes]
        self.width_px = float(np.median(widths)) * CAPITAL_PX
        self.ink = float(shapes.mean())

    def _near_turn(self, degrees: float) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Return the points, values, starts and weights of the filters that are turned by about `degrees`."""
        near = [index for index, (own, _) in enumerate(self.poses) if abs(own - degrees) <= _NEAR_DEGREES]
        values, starts, weights = self._filters
        own = starts[2 * near[0] : 2 * near[-1] + 3]
        return self._points[own[0] : own[-1]], values[own[0] : own[-1]], own - own[0], weights[near[0] : near[-1] + 1]

    def peaks(self, scene: np.ndarray, top: int, allowed: np.ndarray) -> np.ndarray:
        """Return (N, 4) miss, x, y and best filter of the local best matches in a (2, H, W) scene and its negative.

        `allowed` marks the places to try, in the rows from `top` on.
        """
        offsets, origin = flat_offsets(self._points, *scene.shape[1:]), top * scene.shape[2]
        places, misses, pairs = matches(scene.ravel(), origin, allowed.ravel(), offsets, *self._filters, _MAX_MISS)
        return local_least(places, misses, pairs, scene.shape[2], *_PEAK_REACH)

    def follow(
        self, scene: np.ndarray, point: complex, way: complex, reach: tuple[float, float], degrees: float
    ) -> tuple:
        """Return the least miss and its place, searching from `point` along `way` between the distances `reach`."""
        corners = [point + way * complex(far, side * (1.5 + 0.2 * far)) for far in reach for side in (-1, 1)]
        xs, ys, pad = [c.real for c in corners], [c.imag for c in corners], max(self._above_px, self._beside_px)
        left, top, right, bottom = math.floor(min(xs)), math.floor(min(ys)), math.ceil(max(xs)), math.ceil(max(ys))
        if min(left, top) < pad or bottom + pad >= scene.shape[1] or right + pad >= scene.shape[2]:
            return math.inf, point
        filters = self._turned_like[degrees]
        miss, x, y = least_miss(
            scene, left, top, right, bottom, self._above_px, self._beside_px, *filters, _MAX_NEXT_MISS
        )
        return miss, complex(x, y)


def _chain(scene: np.ndarray, start: complex, degrees: float, banks: Sequence[FilterBank | None]) -> Iterator[tuple]:
    """Return the miss and place of each character after the first, for as long as they are found. None is a space."""
    way, point, before, spaced = cmath.rect(1, -math.radians(degrees)), start, banks[0], False
    for bank in banks[1:]:
        if bank is None or before is None:
            spaced = True
            continue
        touching = (before.width_px + bank.width_px) / 2
        reach = 0.8 * touching, 1.1 * touching + CAPITAL_PX * (1.6 if spaced else 0.6)
        miss, point = bank.follow(scene, point, way, reach, degrees)
        if miss > _MAX_NEXT_MISS:
            return
        yield miss, point
        before, spaced = bank, False
        if abs(point - start) > 1.5 * CAPITAL_PX:
            way = (point - start) / abs(point - start)


def places_by_polarity(grey: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mark where dark text may be, and where light text may be, in a picture that is scaled to `CAPITAL_PX`.

    Ink covers less than its ground does, so the local mean is nearer to the ground's level. Without this, the gaps
    between dark letters would be searched as light ones, at as much cost again.
    """
    half, window = halve(grey), np.ones(_GROUND_WINDOW[::-1], np.uint8)
    low, high, mean = cv2.erode(half, window), cv2.dilate(half, window), cv2.blur(half, _GROUND_WINDOW)
    above, below = cv2.subtract(mean, low), cv2.subtract(high, mean)
    marks = (near < cv2.convertScaleAbs(far, alpha=_MOST_INK) for near, far in ((below, above), (above, below)))
    dark, light = (cv2.resize(mark.view(np.uint8), grey.shape[::-1], interpolation=cv2.INTER_NEAREST) for mark in marks)
    return dark.view(bool), light.view(bool)


def screen(
    grey: np.ndarray, allowed: np.ndarray, capital_px: float, banks: Sequence[FilterBank | None], most: int
) -> list[CandidatePlace]:
    """Find candidates for dark text of about `capital_px`, where `allowed`. `grey` is scaled to `CAPITAL_PX`."""
    ink = ink_of(grey, CAPITAL_PX)
    scene = np.zeros((2, ink.shape[0] + 2 * _PAD_PX, ink.shape[1] + 2 * _PAD_PX), np.uint8)
    scene[0, _PAD_PX:-_PAD_PX, _PAD_PX:-_PAD_PX] = ink
    np.subtract(LEVELS, scene[0], out=scene[1])
    near_ink = np.zeros((len(ink), scene.shape[2]), bool)
    near_ink[:, _PAD_PX:-_PAD_PX] = allowed & (cv2.dilate(ink, _NEAR_INK) > LEVELS * 6 // 10)
    assert banks[0] is not None
    peaks, zoom, candidates = banks[0].peaks(scene, _PAD_PX, near_ink), capital_px / CAPITAL_PX, []
    for first_miss, x, y, winner in peaks[np.argsort(peaks[:, 0], kind="stable")[:most]].tolist():
        (degrees, shear), start = banks[0].poses[int(winner)], complex(x, y + _PAD_PX)
        found = [(first_miss, start), *_chain(scene, start, degrees, banks)]
        if len(found) < sum(bank is not None for bank in banks):
            continue
        if abs(span := found[-1][1] - start) > CAPITAL_PX:  # several letters give a better angle than one
            degrees = -float(np.degrees(np.angle(span)))
        miss = sum(miss for miss, _ in found) / len(found)
        candidates.append(CandidatePlace(miss, (x - _PAD_PX) * zoom - 0.5, y * zoom - 0.5, capital_px, degrees, shear))
    return candidates
