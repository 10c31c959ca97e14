"""Find the rows and columns of a picture that have no fine detail, so that the detector can skip them."""

import cv2
import numpy as np

from edge_ocr.enhance.normalise import halve

TILE_PX = 32
# Detail is judged in square cells of this size, and the cells on either side are kept with it.
_CELL_PX = 8
# The least step in grey that counts as an edge, at each level of grey: about 5% of it.
_LEAST_STEP = np.rint(5 + 0.045 * np.arange(256)).astype(np.uint8)


def _cell_maxima(halved: np.ndarray) -> np.ndarray:
    side = _CELL_PX // 2
    rows = halved.reshape(-1, side, halved.shape[1]).max(axis=1)
    return cv2.transpose(cv2.transpose(rows).reshape(-1, side, len(rows)).max(axis=1))


def _tiles(has_detail: np.ndarray) -> np.ndarray:
    widened = np.convolve(has_detail, np.ones(5, bool))[2:-2]
    return np.flatnonzero(widened.reshape(-1, TILE_PX // _CELL_PX).any(axis=1))


def detailed_tiles(grey: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give the numbers of the rows and of the columns of tiles that may hold small print.

    The sides of `grey` are multiples of `TILE_PX`. Letters have edges both ways, which a rule or a frame has not.
    """
    halved = halve(grey)
    framed = cv2.copyMakeBorder(halved, 1, 1, 1, 1, cv2.BORDER_REPLICATE)
    across = _cell_maxima(cv2.absdiff(framed[1:-1, 2:], framed[1:-1, :-2]))
    down = _cell_maxima(cv2.absdiff(framed[2:, 1:-1], framed[:-2, 1:-1]))
    detail = np.minimum(across, down) > cv2.LUT(_cell_maxima(halved), _LEAST_STEP)
    return _tiles(detail.any(axis=1)), _tiles(detail.any(axis=0))
