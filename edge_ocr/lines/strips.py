"""Cut a straight strip along each ridge."""

import cmath
import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import repeat
from typing import Any

import cv2
import numpy as np

from edge_ocr.common.ridge import Ridge
from edge_ocr.enhance.normalise import halve

# Room before and after a ridge, in capital heights, for punctuation that its band stopped short of.
MARGIN = 0.7
# Longer lines, of more than about 1,300 characters, are squeezed to this.
MAX_WIDTH_PX = 16_384
# Sampling more sparsely than this would alias, so such a strip is cut from a halved picture.
_MAX_STRIDE = 1.6
# A line is cut again at most this many capital heights beyond its ridge.
_REACH = 4.5


@dataclass(frozen=True, slots=True, eq=False)
class Strip:
    """A line made straight. The left edge of column i lies `start_px + i * column_px` along its `ridge`."""

    ridge: Ridge
    pixels: np.ndarray
    start_px: float
    column_px: float


class Pyramid:
    """A grey or BGR picture with its halvings, which are made when first needed and then serve every later cut.

    If `ridges` are given, only the part of the picture around them is halved. Threads may share a pyramid.
    """

    def __init__(self, picture: np.ndarray, ridges: Sequence[Ridge] = ()) -> None:
        self.picture, self._ridges = picture, ridges
        self._halved: list[np.ndarray] = []
        self._origin, self._lock = 0j, threading.Lock()

    def level(self, depth: int) -> np.ndarray:
        """Give the picture, halved `depth` times."""
        while len(self._halved) < depth:
            with self._lock:
                if len(self._halved) < depth:
                    self._halved.append(halve(self._halved[-1] if self._halved else self._part()))
        return self._halved[depth - 1] if depth else self.picture

    def in_level(self, point: complex | np.ndarray, depth: int) -> Any:
        """Give where points of the picture, as x + yj, lie in a level that has been made."""
        return (point + (0.5 + 0.5j - self._origin)) / (1 << depth) - (0.5 + 0.5j) if depth else point

    def _part(self) -> np.ndarray:
        if not self._ridges:
            return self.picture
        x, y = np.concatenate([ridge.points for ridge in self._ridges]).T.tolist()
        reach_px, (rows, columns) = _REACH * max(ridge.height_px for ridge in self._ridges), self.picture.shape[:2]
        # Starting on a multiple of 32 gives a line the same halved pixels whatever other lines are cut with it.
        left, top = (int(min(max(min(z) - reach_px, 0), side - 1)) // 32 * 32 for z, side in ((x, columns), (y, rows)))
        self._origin = complex(left, top)
        return self.picture[top : max(int(max(y) + reach_px), 1), left : max(int(max(x) + reach_px), 1)]


def _sampler(
    pyramid: Pyramid, ridge: Ridge, size: tuple[int, int], start_px: float, column_px: float, row_px: float
) -> Callable[..., np.ndarray]:
    """Give the call that samples a strip of this (width, rows). It takes OpenCV's arguments for the border."""
    depth = max(0, math.ceil(math.log2(row_px / _MAX_STRIDE)))
    level, shrink, (width, rows) = pyramid.level(depth), 1 << depth, size
    if len(ridge.points) == 2:
        first, last = ridge.ends
        axis = cmath.rect(1, cmath.phase(last - first))
        corner = pyramid.in_level(first + axis * complex(start_px + column_px / 2, (1 - rows) / 2 * row_px), depth)
        along, down = axis * column_px / shrink, axis * 1j * row_px / shrink
        matrix = np.array([[along.real, down.real, corner.real], [along.imag, down.imag, corner.imag]])
        return partial(cv2.warpAffine, level, matrix, size, flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)
    points, normals = ridge.course(np.arange(0.5, width) * column_px + start_px)
    frame = np.array([pyramid.in_level(points, depth), normals * (row_px / shrink)], np.complex64).view(np.float32)
    # `remap` takes no picture with a side of 32,767 px or more.
    grid = (_row_weights(rows) @ frame).reshape(rows, width, 2)
    return partial(cv2.remap, level[:32_766, :32_766], grid, None, cv2.INTER_LINEAR)  # type: ignore[call-overload]


@cache
def _row_weights(rows: int) -> np.ndarray:
    """Give the (rows, 2) multiples of a point on the ridge, and of a step down from it, that make each row."""
    return np.column_stack([np.ones(rows), np.arange(rows) - (rows - 1) / 2]).astype(np.float32)


def _touches_edge(ridge: Ridge, shape: Sequence[int]) -> bool:
    """Tell whether the ridge's letters may reach an edge of a picture of this shape."""
    first, last = ridge.ends
    near, far = min(first.real, first.imag, last.real, last.imag), shape[1] - max(first.real, last.real)
    return min(near, far, shape[0] - max(first.imag, last.imag)) < 0.6 * ridge.height_px


def _ground(strip: np.ndarray) -> list[float]:
    """Give the median colour of a strip's top and bottom rows."""
    count = 2 * strip.shape[1]
    ordered = np.sort(strip[:: len(strip) - 1].reshape(count, -1), axis=0, kind="stable")
    return [(low + high) / 2 for low, high in zip(*ordered[count // 2 - 1 : count // 2 + 1].tolist(), strict=True)]


def cut_strips(
    picture: np.ndarray | Pyramid,
    ridges: Sequence[Ridge],
    *,
    rows: int,
    capital_px: float,
    stretch: float | Sequence[float] = 1.0,
    multiple: int = 1,
) -> list[Strip]:
    """Cut one strip for each ridge of a grey or BGR picture, `rows` high with capitals of `capital_px` in its middle.

    Strips are `stretch` times wider than true, which may differ from line to line, and a `multiple` of pixels wide.
    Only the part of the picture that the ridges cover is touched.
    """
    pyramid, strips = picture if isinstance(picture, Pyramid) else Pyramid(picture, ridges), []
    for ridge, wider in zip(ridges, repeat(stretch) if isinstance(stretch, float | int) else stretch, strict=False):
        row_px, start_px = ridge.height_px / capital_px, -MARGIN * ridge.height_px
        length_px = ridge.length_px - 2 * start_px
        width = max(1, round(min(length_px * wider / row_px, MAX_WIDTH_PX) / multiple)) * multiple
        sample = _sampler(pyramid, ridge, (width, rows), start_px, length_px / width, row_px)
        pixels = sample(borderMode=cv2.BORDER_REPLICATE)
        if _touches_edge(ridge, pyramid.picture.shape):  # repeating the edge would smear its letters into bars
            pixels = sample(borderMode=cv2.BORDER_CONSTANT, borderValue=_ground(pixels))
        strips.append(Strip(ridge, pixels, start_px, length_px / width))
    return strips
