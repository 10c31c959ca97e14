"""Find lines with the text map, at as few scales as the picture needs."""

import cmath
import math
from functools import partial
from typing import Any

import cv2
import numpy as np

from edge_ocr.common.parallel import shared_map
from edge_ocr.common.ridge import Ridge
from edge_ocr.enhance.detail import TILE_PX, detailed_tiles
from edge_ocr.enhance.normalise import normalise
from edge_ocr.lines.scales import merge_scales, smaller_height_px
from edge_ocr.lines.strips import Pyramid
from edge_ocr.lines.trace import THRESHOLD, BandPixels, trace_ridges

_STRIDE_PX, _CELL_PX = TILE_PX, 4
_BAND_PIXELS, _OVERLAP_PX = 1_200_000, 64
# The first pass is at a size between these, as far as this much enlarging allows.
_FIRST_PIXELS = (300_000, 900_000)
_FIRST_ZOOM = 1.5
_MAX_PIXELS = 12_000_000
# Capital heights in the map's own pixels: where it is at its best, and outside which another scale does better.
_BEST_PX, _SMALL_PX, _LARGE_PX = 11.0, 6.8, 30.0
_COARSER, _COARSE_LEVELS, _LEAST_SIDE_PX = 2.6, 4, 20
_OVERLAP = 0.85  # a coarse pass also offers lines down to this share of the largest that a finer one is good for
_LEAST_HEIGHT = 0.765  # a band's pixels may each give this share of the height that the whole line must have
# The height that the map's own figure is a logarithm of, and the logit that some pixel of any legible band reaches.
_USUAL_PX, _LEAST_LOGIT = 12, 0.6
_BAND_LOGIT = math.log(THRESHOLD / (1 - THRESHOLD))
# Blank parts are skipped only if both sides are longer than this. A crop of a line or two needs its margins.
_SKIPPING_SIDE_PX = 320
# A scale this near a halving of the picture is not worth a resampling.
_NEAR_SCALE = 0.06
# A closer pass reaches this far past the lines of the first, for the ones that it missed.
_SURROUND_PX = 120
# The map is at its best on level text, so a page that leans more than this is mapped again, turned.
_LEVEL = np.radians(14)


def _snapped(scale: float) -> float:
    halving = 2.0 ** min(round(math.log2(scale)), 0)
    return halving if abs(scale / halving - 1) < _NEAR_SCALE else scale


def _resized(pyramid: Pyramid, scale: float) -> np.ndarray:
    depth = max(0, math.ceil(math.log2(0.6 / scale)))
    grey, scale = pyramid.level(depth), scale * 2**depth
    return grey if abs(scale - 1) < 1e-4 or min(grey.shape) < 2 else cv2.resize(grey, None, fx=scale, fy=scale)


def _common_angle(ridges: list[Ridge]) -> float:
    """Find the angle that nearly all of the text runs at; 0 if it is level, or if there is no such angle."""
    chords = [(ridge.chord, ridge.score / ridge.height_px) for ridge in ridges]
    doubled = [cmath.rect(abs(chord) * weight, 2 * cmath.phase(chord)) for chord, weight in chords]
    agreed = sum(doubled)
    angle = cmath.phase(agreed) / 2
    return angle if abs(angle) > _LEVEL and abs(agreed) > max(15, 0.7 * sum(map(abs, doubled))) else 0.0


def _only_tiles(padded: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Close up a picture, so that only these rows and columns of tiles remain."""
    if len(rows) * len(columns) * TILE_PX**2 == padded.size:
        return padded
    kept = padded.reshape(-1, TILE_PX, padded.shape[1] // TILE_PX, TILE_PX).take(rows, axis=0).take(columns, axis=2)
    return kept.reshape(len(rows) * TILE_PX, -1)


def _band_pixels(
    cells: np.ndarray, rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int], least_px: float
) -> BandPixels | None:
    """Give the marked pixels of a band map of this shape, or None if no band is clear and `least_px` or so high.

    `cells` is the network's output for these `rows` and `columns` of tiles. A cell has a logit for each of its four
    pixels, the log of a height, and a direction. Few cells are marked, so only those are converted.
    """
    planes = cells.reshape(len(cells), -1)
    is_marked = planes[:4] > _BAND_LOGIT
    if least_px:
        is_marked &= planes[4] >= math.log(_LEAST_HEIGHT * least_px / (_USUAL_PX / 2))
    flat = is_marked.ravel().nonzero()[0]
    logits = planes.take(flat)
    if logits.max(initial=0) < _LEAST_LOGIT:
        return None
    corner = flat // planes.shape[1]
    cell = flat - corner * planes.shape[1]
    row = cell // cells.shape[2]
    in_tile = np.arange(0, TILE_PX // 2, _CELL_PX // 2)
    tops, lefts = ((tiles[:, None] * (TILE_PX // 2) + in_tile).ravel() for tiles in (rows, columns))
    y, x = tops.take(row) + (corner >> 1), lefts.take(cell - row * cells.shape[2]) + (corner & 1)
    heights = np.exp(np.minimum(np.maximum(planes[4].take(cell), -1.2), 2)) * (_USUAL_PX / 2)
    if heights.max() <= least_px:
        return None
    doubled = np.empty(len(cell), np.complex64)
    doubled.real, doubled.imag = planes[5].take(cell), planes[6].take(cell)
    doubled *= 1 / (np.abs(doubled) + 1e-6)
    marked = BandPixels(y * shape[1] + x, 1 / (1 + np.exp(-logits)), heights, doubled)
    is_inside = (y < shape[0]) & (x < shape[1])
    return marked if is_inside.all() else marked.take(is_inside.nonzero()[0])


class TextMap:
    def __init__(self, session: Any, threads: int = 1) -> None:
        self._session, self._threads = session, threads

    def find(self, grey: Pyramid, height_px: float | None = None) -> tuple[list[Ridge], list[Ridge]]:
        """Return the lines at the scale that suits most of the text, and the ridges that other scales offer."""
        largest = min((_MAX_PIXELS / grey.picture.size) ** 0.5, 3.0)
        if height_px:
            scale = _snapped(min(_BEST_PX / height_px, largest))
            return self._ridges(_resized(grey, scale), scale), []
        (least, most), size = _FIRST_PIXELS, grey.picture.size
        scale = _snapped(min((min(max(size, least), most) / size) ** 0.5, _FIRST_ZOOM))
        seen = _resized(grey, scale)
        with shared_map(min(self._threads, 2)) as shared:
            coarse = shared(partial(self._coarse_passes, seen), [scale])  # a second thread takes these meanwhile
            return self._fine_passes(grey, seen, scale, largest), next(coarse)

    def _fine_passes(self, grey: Pyramid, seen: np.ndarray, scale: float, largest: float) -> list[Ridge]:
        ridges = self._ridges(seen, scale)
        small_px, angle = smaller_height_px(ridges), _common_angle(ridges)
        too_small = small_px * scale < _SMALL_PX and largest > 1.25 * scale
        if not (too_small or angle):
            return ridges
        finer = min(0.85 * _BEST_PX / small_px, largest) if too_small else scale
        return merge_scales(self._closer_pass(grey, ridges, finer, angle), ridges, _LARGE_PX / finer)

    def _coarse_passes(self, seen: np.ndarray, scale: float) -> list[Ridge]:
        """Return ever larger lines."""
        larger: list[Ridge] = []
        for _ in range(_COARSE_LEVELS):
            if min(seen.shape) < _LEAST_SIDE_PX * _COARSER:
                break
            floor_px, scale, seen = _LARGE_PX / scale, scale / _COARSER, _resized(Pyramid(seen), 1 / _COARSER)
            larger += self._ridges(seen, scale, _OVERLAP * floor_px)
        return larger

    def _closer_pass(self, grey: Pyramid, ridges: list[Ridge], scale: float, angle: float) -> list[Ridge]:
        """Map the part of the picture that holds the ridges again, at `scale` and with lines at `angle` made level."""
        source = _resized(grey, min(scale, 1.0))
        matrix = cv2.getRotationMatrix2D((0, 0), np.degrees(angle), scale)
        points = np.concatenate([ridge.points for ridge in ridges]) @ matrix[:, :2].T
        corners = np.array([(0, 0), (1, 0), (0, 1), (1, 1)]) * grey.picture.shape[::-1] @ matrix[:, :2].T
        low = np.maximum(points.min(axis=0) - _SURROUND_PX, corners.min(axis=0))
        high = np.minimum(points.max(axis=0) + _SURROUND_PX, corners.max(axis=0))
        matrix[:, 2] = -low
        from_source: np.ndarray = matrix / [min(scale, 1.0), min(scale, 1.0), 1]
        from_source[:, 2] += from_source[:, :2].sum(axis=1) * (1 - min(scale, 1.0)) / 2  # pixel centres, not corners
        size = np.maximum(high - low, 1).astype(int).tolist()
        view = cv2.warpAffine(source, from_source, size, borderMode=cv2.BORDER_REPLICATE)
        back = cv2.invertAffineTransform(matrix)
        found = [ridge.transformed(back) for ridge in self._ridges(view, 1.0)]
        return [ridge for ridge in found if ((ridge.centre >= 0) & (ridge.centre < grey.picture.shape[::-1])).all()]

    def _cells(self, padded: np.ndarray) -> np.ndarray:
        """Give the network's output. A large picture goes through in bands, to bound the memory of its layers."""
        count = -(-padded.size // _BAND_PIXELS)
        rows = max(-(-len(padded) // (count * _STRIDE_PX)) * _STRIDE_PX, 4 * _OVERLAP_PX)
        parts = []
        for top in range(0, len(padded), rows):
            above = min(top, _OVERLAP_PX)
            band = normalise(padded[top - above : top + rows + _OVERLAP_PX])
            cells = self._session.run(None, {"input": band[None, None]})[0][0]
            parts.append(cells[:, above // _CELL_PX : (above + rows) // _CELL_PX])
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    def _ridges(self, seen: np.ndarray, scale: float, least_px: float = 0) -> list[Ridge]:
        """Find the lines of a picture that was resized by `scale`, in the pixels that it had before.

        Capitals under `least_px` are passed over.
        """
        height, width = seen.shape
        padded = cv2.copyMakeBorder(seen, 0, -height % _STRIDE_PX, 0, -width % _STRIDE_PX, cv2.BORDER_REPLICATE)
        rows, columns = (np.arange(side // TILE_PX) for side in padded.shape)
        if min(padded.shape) > _SKIPPING_SIDE_PX and not least_px:
            rows, columns = detailed_tiles(padded)
            if not len(rows):
                return []
            padded = _only_tiles(padded, rows, columns)
        cells = self._cells(padded)
        marked = _band_pixels(
            cells, rows, columns, shape := ((height + 1) // 2, (width + 1) // 2), least_px * scale / 2
        )
        return trace_ridges(marked, shape, 2 / scale, least_px) if marked else []
