"""Find lines with the text map, at as few scales as the picture needs."""

from typing import Any

import cv2
import numpy as np

from edge_ocr.enhance.normalise import halve, normalise
from edge_ocr.lines.ridge import Ridge
from edge_ocr.lines.scales import merge_scales
from edge_ocr.lines.trace import trace_ridges

_STRIDE_PX = 32
# The first look is at a size between these, as far as doubling allows.
_FIRST_PIXELS = (300_000, 1_100_000)
_MAX_PIXELS = 12_000_000
# Capital heights in the map's own pixels: where it is at its best, and outside which another scale does better.
_BEST_PX, _SMALL_PX, _LARGE_PX = 11.0, 6.8, 28.0
_COARSER = 3.0


def _resized(grey: np.ndarray, scale: float) -> np.ndarray:
    while scale < 0.6:
        grey, scale = halve(grey), 2 * scale
    return grey if abs(scale - 1) < 1e-4 or min(grey.shape) < 2 else cv2.resize(grey, None, fx=scale, fy=scale)


def _smaller_height_px(ridges: list[Ridge]) -> float:
    """The capital height that a quarter of the text is below; infinite when there is too little text to say."""
    ridges = sorted(ridges, key=lambda ridge: ridge.height_px)
    letters = np.cumsum([0] + [ridge.length_px * ridge.score / ridge.height_px for ridge in ridges])
    return ridges[np.searchsorted(letters, letters[-1] / 4) - 1].height_px if letters[-1] > 8 else np.inf


class TextMap:
    def __init__(self, session: Any) -> None:
        self._session = session

    def find(self, grey: np.ndarray, height_px: float | None = None) -> list[Ridge]:
        largest = min((_MAX_PIXELS / grey.size) ** 0.5, 3.0)
        if height_px:
            scale = min(_BEST_PX / height_px, largest)
            return self._ridges(_resized(grey, scale), scale)
        scale = min((float(np.clip(grey.size, *_FIRST_PIXELS)) / grey.size) ** 0.5, 2.0)
        seen = _resized(grey, scale)
        ridges = self._ridges(seen, scale)
        small_px = _smaller_height_px(ridges)
        if small_px * scale < _SMALL_PX and largest > 1.25 * scale:
            finer = min(0.85 * _BEST_PX / small_px, largest)
            ridges = merge_scales(self._ridges(_resized(grey, finer), finer), ridges, _LARGE_PX / finer)
        while min(seen.shape) >= 20 * _COARSER:
            floor_px, scale, seen = _LARGE_PX / scale, scale / _COARSER, _resized(seen, 1 / _COARSER)
            ridges = merge_scales(ridges, self._ridges(seen, scale), floor_px)
        return ridges

    def _ridges(self, seen: np.ndarray, scale: float) -> list[Ridge]:
        """The lines of a picture that was resized by `scale`, in the pixels that it had before."""
        height, width = seen.shape
        padded = cv2.copyMakeBorder(seen, 0, -height % _STRIDE_PX, 0, -width % _STRIDE_PX, cv2.BORDER_REPLICATE)
        cells = self._session.run(None, {"input": normalise(padded)[None, None]})[0][0]
        if cells[:4].max() < 0:
            return []
        shares = 1 / (1 + np.exp(-np.clip(cells[:4], -20, 20)))
        band = np.empty((2 * cells.shape[1], 2 * cells.shape[2]), np.float32)
        for corner, share in enumerate(shares):
            band[corner // 2 :: 2, corner % 2 :: 2] = share
        band[(height + 1) // 2 :] = band[:, (width + 1) // 2 :] = 0
        heights = np.exp(np.clip(cells[4], -1.2, 2)) * (12 / scale)
        return trace_ridges(band, heights, cv2.phase(cells[5], cells[6]) / 2, 2 / scale)
