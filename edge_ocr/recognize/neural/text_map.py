"""Find lines with the text map, at as few scales as the picture needs."""

from functools import partial
from typing import Any

import cv2
import numpy as np

from edge_ocr.common.parallel import shared_map
from edge_ocr.enhance.normalise import halve, normalise
from edge_ocr.enhance.shadows import dark_windows
from edge_ocr.lines.ridge import Ridge
from edge_ocr.lines.scales import merge_scales, smaller_height_px
from edge_ocr.lines.trace import trace_ridges

_STRIDE_PX, _CELL_PX = 32, 4
_BAND_PIXELS, _OVERLAP_PX = 1_200_000, 64
# The first pass is at a size between these, as far as this much enlarging allows.
_FIRST_PIXELS = (300_000, 900_000)
_FIRST_ZOOM = 1.5
_MAX_PIXELS = 12_000_000
# Capital heights in the map's own pixels: where it is at its best, and outside which another scale does better.
_BEST_PX, _SMALL_PX, _LARGE_PX = 11.0, 6.8, 30.0
_COARSER, _COARSE_LEVELS, _LEAST_SIDE_PX = 2.6, 4, 20
_OVERLAP = 0.85  # a coarse pass also offers lines down to this share of the largest that a finer one is good for
_WINDOW_PX = 36
# A quarter of a scene's bands are weaker than this, and hardly one in fifty of those can be read.
_LEAST_SCORE = 0.65
# A closer pass reaches this far past the lines of the first, for the ones that it missed.
_SURROUND_PX = 120
# The map is at its best on level text, so a page that leans more than this is mapped again, turned.
_LEVEL = np.radians(14)


def _resized(grey: np.ndarray, scale: float) -> np.ndarray:
    while scale < 0.6:
        grey, scale = halve(grey), 2 * scale
    return grey if abs(scale - 1) < 1e-4 or min(grey.shape) < 2 else cv2.resize(grey, None, fx=scale, fy=scale)


def _common_angle(ridges: list[Ridge]) -> float:
    """The angle that nearly all of the text runs at; 0 if it is level, or if there is no such angle."""
    chords = np.array([complex(*(ridge.points[-1] - ridge.points[0])) / ridge.height_px for ridge in ridges])
    weights = np.abs(chords) * [ridge.score for ridge in ridges]
    agreed = weights @ np.exp(2j * np.angle(chords))
    angle = float(np.angle(agreed) / 2)
    return angle if abs(angle) > _LEVEL and abs(agreed) > max(15, 0.7 * weights.sum()) else 0.0


class TextMap:
    def __init__(self, session: Any, threads: int = 1) -> None:
        self._session, self._threads = session, threads

    def find(self, grey: np.ndarray, height_px: float | None = None) -> tuple[list[Ridge], list[Ridge]]:
        """Return the lines at the scale that suits most of the text, and their rivals from other scales."""
        largest = min((_MAX_PIXELS / grey.size) ** 0.5, 3.0)
        if height_px:
            scale = min(_BEST_PX / height_px, largest)
            return self._ridges(_resized(grey, scale), scale), []
        scale = min((float(np.clip(grey.size, *_FIRST_PIXELS)) / grey.size) ** 0.5, _FIRST_ZOOM)
        seen = _resized(grey, scale)
        with shared_map(min(self._threads, 2)) as shared:
            coarse = shared(partial(self._coarse_passes, seen), [scale])  # a second thread takes these meanwhile
            return self._fine_passes(grey, seen, scale, largest), next(coarse)

    def _fine_passes(self, grey: np.ndarray, seen: np.ndarray, scale: float, largest: float) -> list[Ridge]:
        ridges = self._ridges(seen, scale)
        small_px, angle = smaller_height_px(ridges), _common_angle(ridges)
        too_small = small_px * scale < _SMALL_PX and largest > 1.25 * scale
        if not (too_small or angle):
            return ridges
        finer = min(0.85 * _BEST_PX / small_px, largest) if too_small else scale
        return merge_scales(self._closer_pass(grey, ridges, finer, angle), ridges, _LARGE_PX / finer)

    def _coarse_passes(self, seen: np.ndarray, scale: float) -> list[Ridge]:
        """Return ever larger lines, and then the lines in dark windows."""
        larger: list[Ridge] = []
        in_windows: list[Ridge] = []
        for level in range(_COARSE_LEVELS):
            if min(seen.shape) < _LEAST_SIDE_PX * _COARSER:
                break
            floor_px, scale, seen = _LARGE_PX / scale, scale / _COARSER, _resized(seen, 1 / _COARSER)
            if not level:
                in_windows = self._in_dark_windows(seen, scale)
            larger += [r for r in self._ridges(seen, scale, 0.65 * floor_px) if r.height_px > _OVERLAP * floor_px]
        return larger + in_windows

    def _in_dark_windows(self, seen: np.ndarray, scale: float) -> list[Ridge]:
        """Return the lines that nearly fill a dark window, whose bright frame drowns them in the whole picture."""
        found = []
        for window in dark_windows(seen):
            zoom = min(_WINDOW_PX / window.thickness_px, 3.0)
            view = cv2.copyMakeBorder(_resized(window.pixels, zoom), 12, 12, 12, 12, cv2.BORDER_REPLICATE)
            shift = (np.array([window.left, window.top]) - 11.5 / zoom) / scale - 0.5
            back = np.column_stack([np.eye(2) / zoom / scale, shift])
            found += [r.transformed(back) for r in self._ridges(view, 1.0) if r.height_px > 0.3 * _WINDOW_PX]
        return found

    def _closer_pass(self, grey: np.ndarray, ridges: list[Ridge], scale: float, angle: float) -> list[Ridge]:
        """Map the part of the picture that holds the ridges again, at `scale` and with lines at `angle` made level."""
        source = _resized(grey, min(scale, 1.0))
        matrix = cv2.getRotationMatrix2D((0, 0), np.degrees(angle), scale)
        points = np.concatenate([ridge.points for ridge in ridges]) @ matrix[:, :2].T
        corners = np.array([(0, 0), (1, 0), (0, 1), (1, 1)]) * grey.shape[::-1] @ matrix[:, :2].T
        low = np.maximum(points.min(axis=0) - _SURROUND_PX, corners.min(axis=0))
        high = np.minimum(points.max(axis=0) + _SURROUND_PX, corners.max(axis=0))
        matrix[:, 2] = -low
        from_source: np.ndarray = matrix / [min(scale, 1.0), min(scale, 1.0), 1]
        from_source[:, 2] += from_source[:, :2].sum(axis=1) * (1 - min(scale, 1.0)) / 2  # pixel centres, not corners
        size = np.maximum(high - low, 1).astype(int).tolist()
        view = cv2.warpAffine(source, from_source, size, borderMode=cv2.BORDER_REPLICATE)
        back = cv2.invertAffineTransform(matrix)
        found = [ridge.transformed(back) for ridge in self._ridges(view, 1.0)]
        return [ridge for ridge in found if ((ridge.centre >= 0) & (ridge.centre < grey.shape[::-1])).all()]

    def _cells(self, padded: np.ndarray) -> np.ndarray:
        """The network's output. A large picture goes through in bands, to bound the memory of its layers."""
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
        """The lines of a picture that was resized by `scale`, in the pixels that it had before.

        Capitals under `least_px` are passed over.
        """
        height, width = seen.shape
        padded = cv2.copyMakeBorder(seen, 0, -height % _STRIDE_PX, 0, -width % _STRIDE_PX, cv2.BORDER_REPLICATE)
        cells = self._cells(padded)
        heights = cv2.exp(np.clip(cells[4], -1.2, 2)) * (12 / scale)
        if least_px:
            cells[:4, heights < least_px] = -9
        if cells[:4].max() < 0:
            return []
        band = np.empty((2 * cells.shape[1], 2 * cells.shape[2]), np.float32)
        for corner, logits in enumerate(cells[:4]):
            band[corner // 2 :: 2, corner % 2 :: 2] = 1 / (1 + cv2.exp(-logits))
        band[(height + 1) // 2 :] = band[:, (width + 1) // 2 :] = 0
        ridges = trace_ridges(band, heights, cv2.phase(cells[5], cells[6]) / 2, 2 / scale)
        return [ridge for ridge in ridges if ridge.score > _LEAST_SCORE]
