"""Slide banks of NSDF filters over a whole picture, at one size, and keep the places worth a closer look."""

import cmath
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from edge_ocr.recognize.glyph.nsdf import synthesise
from edge_ocr.recognize.locate.kernels import flat_offsets, least_miss, slide
from edge_ocr.recognize.locate.shapes import LEVELS, ink_of, pose_matrix, posed

CAPITAL_PX = 14
# (degrees, shear) of each filter. Each is made of small turns and changes of size about its pose.
_POSES = [(0, 0.0), *((turn * side, 0.0) for turn in (8, 17) for side in (1, -1))]
_LEANS = [(0, lean * side) for lean in (0.25, 0.5) for side in (1, -1)]
_JITTER = ((0, 1.0), (2, 1.04), (-2, 0.96), (2, 0.96), (-2, 1.04))
_TYPEFACES = 5
_POINTS = 28
_MAX_MISS, _MAX_NEXT_MISS = 0.36, 0.5
_PAD_PX = 4 * CAPITAL_PX


class Candidate(NamedTuple):
    """A place where the text may be: the middle of its first character, in the picture's pixels, and its pose."""

    miss: float
    x: float
    y: float
    capital_px: float
    degrees: float
    shear: float


def _points(picture: np.ndarray) -> np.ndarray:
    """Give (N, 3) row, column and value of points spread over a filter. A sample of them screens as well as all."""
    rows, columns = np.nonzero(picture > picture.max() // 2)
    chosen = np.random.default_rng(0).permutation(len(rows))[:_POINTS]
    return np.column_stack([rows - CAPITAL_PX, columns - CAPITAL_PX, picture[rows, columns]])[np.sort(chosen)]


class FilterBank:
    """One character's filters and duals."""

    def __init__(self, shapes: np.ndarray) -> None:
        self.poses: list[tuple[float, float]] = []
        parts = []
        for number, shape in enumerate(shapes[:_TYPEFACES]):
            for degrees, shear in _POSES + _LEANS * (number == 0):
                views = [posed(shape, CAPITAL_PX, pose_matrix(degrees + turn, shear, size)) for turn, size in _JITTER]
                shared, dual = synthesise(np.stack(views))
                # The ground that matters is inside the character and just around it.
                near = np.zeros_like(dual)
                cv2.fillConvexPoly(near, cv2.convexHull(cv2.findNonZero(views[0] // (LEVELS // 3))), 1)
                dual = (dual - (255 - LEVELS)) * cv2.dilate(near, np.ones((5, 3), np.uint8))
                parts += [_points(shared), _points(dual)]
                self.poses.append((degrees, shear))
        points, sizes = np.concatenate(parts), [len(part) for part in parts]
        self._points = np.column_stack([np.repeat(np.arange(len(parts)) % 2, sizes), points[:, :2]])
        self._reach_px = int(np.abs(points[:, :2]).max())
        weights = np.array([1 / max(part[:, 2].sum(), 1) for part in parts], np.float32).reshape(-1, 2)
        self._filters = points[:, 2].astype(np.uint8), np.cumsum([0, *sizes]), weights
        widths = [np.count_nonzero(shape.max(axis=0) > 64) / len(shape) * 2 for shape in shapes]
        self.width_px = float(np.median(widths)) * CAPITAL_PX
        self.ink = float(shapes.mean())

    def slide(self, scene: np.ndarray, rows: range, misses: np.ndarray, limit: float) -> np.ndarray:
        """Lower `misses` along some rows of a (2, H, W) scene and its negative, and give each place's best filter."""
        winners = np.zeros(misses.shape, np.int32)
        offsets, origin = flat_offsets(self._points, *scene.shape[1:]), rows.start * scene.shape[2]
        slide(scene.ravel(), origin, offsets, *self._filters, limit, misses.reshape(-1), winners.reshape(-1))
        return winners

    def follow(self, scene: np.ndarray, point: complex, way: complex, reach: tuple[float, float]) -> tuple:
        """Give the least miss, and its place, at a distance within `reach` of `point`, roughly along `way`."""
        corners = [point + way * complex(far, side * (1.5 + 0.2 * far)) for far in reach for side in (-1, 1)]
        xs, ys, pad = [c.real for c in corners], [c.imag for c in corners], self._reach_px
        left, top, right, bottom = math.floor(min(xs)), math.floor(min(ys)), math.ceil(max(xs)), math.ceil(max(ys))
        if min(left, top) < pad or bottom + pad >= scene.shape[1] or right + pad >= scene.shape[2]:
            return math.inf, point
        miss, x, y = least_miss(scene, left, top, right, bottom, pad, self._points, *self._filters, _MAX_NEXT_MISS)
        return miss, complex(x, y)


def _chain(scene: np.ndarray, start: complex, degrees: float, banks: Sequence[FilterBank | None]) -> Iterator[tuple]:
    """Give the miss and place of each character after the first, for as long as they are found. None is a space."""
    way, point, before, spaced = cmath.rect(1, -math.radians(degrees)), start, banks[0], False
    for bank in banks[1:]:
        if bank is None or before is None:
            spaced = True
            continue
        touching = (before.width_px + bank.width_px) / 2
        reach = 0.8 * touching, 1.1 * touching + CAPITAL_PX * (1.6 if spaced else 0.6)
        miss, point = bank.follow(scene, point, way, reach)
        if miss > _MAX_NEXT_MISS:
            return
        yield miss, point
        before, spaced = bank, False
        if abs(point - start) > 1.5 * CAPITAL_PX:
            way = (point - start) / abs(point - start)


def screen(grey: np.ndarray, capital_px: float, banks: Sequence[FilterBank | None], most: int) -> list[Candidate]:
    """Find candidates for dark text with capitals of about `capital_px`. `grey` is already scaled to `CAPITAL_PX`."""
    ink = np.pad(ink_of(grey, CAPITAL_PX), _PAD_PX)
    scene = np.stack([ink, LEVELS - ink])
    rows = range(_PAD_PX, len(ink) - _PAD_PX)
    near_ink = cv2.dilate(ink, np.ones((CAPITAL_PX + 1, 7), np.uint8))[_PAD_PX:-_PAD_PX] > LEVELS * 0.6
    misses = near_ink.astype(np.float32) * 2
    assert banks[0] is not None
    winners = banks[0].slide(scene, rows, misses, _MAX_MISS)
    misses[~near_ink] = 2
    peaks = (misses < _MAX_MISS) & (misses == cv2.erode(misses, np.ones((7, 5), np.uint8)))
    ys, xs = np.divmod(np.flatnonzero(peaks), misses.shape[1])
    zoom, candidates = capital_px / CAPITAL_PX, []
    for index in np.argsort(misses[ys, xs], kind="stable")[:most]:
        y, x = int(ys[index]), int(xs[index])
        (degrees, shear), start = banks[0].poses[winners[y, x]], complex(x, y + _PAD_PX)
        found = [(float(misses[y, x]), start), *_chain(scene, start, degrees, banks)]
        if len(found) < sum(bank is not None for bank in banks):
            continue
        if abs(span := found[-1][1] - start) > CAPITAL_PX:  # the line's own course is surer than one letter's
            degrees = -float(np.degrees(np.angle(span)))
        miss = sum(miss for miss, _ in found) / len(found)
        candidates.append(Candidate(miss, (x - _PAD_PX) * zoom - 0.5, y * zoom - 0.5, capital_px, degrees, shear))
    return candidates
