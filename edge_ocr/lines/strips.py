"""Cut a straight strip along each ridge."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import repeat
from typing import Any

import cv2
import numpy as np

from edge_ocr.enhance.normalise import halve
from edge_ocr.lines.ridge import Ridge

# Room before and after a ridge, in capital heights, for punctuation that its band stopped short of.
MARGIN = 0.7
# Longer lines, of more than about 1,300 characters, are squeezed to this.
MAX_WIDTH_PX = 16_384
# Sampling more sparsely than this would alias, so such a strip is cut from a halved picture.
_MAX_STRIDE = 1.6


@dataclass(frozen=True, slots=True, eq=False)
class Strip:
    """A line made straight. The left edge of column i lies `start_px + i * column_px` along its ridge."""

    pixels: np.ndarray
    start_px: float
    column_px: float


def _cut(level: np.ndarray, ridge: Ridge, size: tuple[int, int], start: float, steps: tuple[float, float],
         origin: tuple[int, int], shrink: int, ground: list[float] | None = None) -> np.ndarray:  # fmt: skip
    """Sample `level`, which is the picture from `origin` on, `shrink` times smaller.

    Beyond its edges lies the colour `ground`, or without one the nearest pixel.
    """
    border: dict[str, Any] = {
        "borderMode": cv2.BORDER_CONSTANT if ground else cv2.BORDER_REPLICATE,
        "borderValue": ground or 0,
    }
    (width, rows), (column_px, row_px) = size, steps
    if len(ridge.points) == 2:
        (x0, y0), (x1, y1) = ridge.points.tolist()
        angle = math.atan2(y1 - y0, x1 - x0)
        cos, sin, along, down = math.cos(angle), math.sin(angle), start + column_px / 2, -(rows - 1) / 2 * row_px
        x, y = x0 + along * cos - down * sin - origin[0], y0 + along * sin + down * cos - origin[1]
        offset = (1 - shrink) / 2
        matrix = np.array([[column_px * cos, -row_px * sin, x + offset], [column_px * sin, row_px * cos, y + offset]])
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return cv2.warpAffine(level, matrix / shrink, size, flags=flags, **border)
    points, normals = ridge.at(start + (np.arange(width) + 0.5) * column_px)
    points = ((points - origin + 0.5) / shrink - 0.5).astype(np.float32)
    down_px = ((np.arange(rows) - (rows - 1) / 2) * row_px / shrink).astype(np.float32)
    grid = points.ravel() + down_px[:, None] * normals.astype(np.float32).ravel()
    # `remap` takes no picture with a side of 32,767 px or more.
    return cv2.remap(level[:32_766, :32_766], grid.reshape(rows, width, 2), None, cv2.INTER_LINEAR, **border)  # type: ignore[call-overload]


def _touches_edge(ridge: Ridge, size: Sequence[int]) -> bool:
    """Tell whether the ridge's letters may reach an edge of a picture of this (width, height)."""
    (x0, y0), (x1, y1), reach = ridge.points[0].tolist(), ridge.points[-1].tolist(), 0.6 * ridge.height_px
    return min(x0, y0, x1, y1, size[0] - max(x0, x1), size[1] - max(y0, y1)) < reach


def cut_strips(
    picture: np.ndarray,
    ridges: Sequence[Ridge],
    *,
    rows: int,
    capital_px: float,
    stretch: float | Sequence[float] = 1.0,
    multiple: int = 1,
) -> list[Strip]:
    """One strip for each ridge of a grey or BGR picture, `rows` high with capitals of `capital_px` in its middle.

    Strips are `stretch` times wider than true, which may differ from line to line, and a `multiple` of pixels wide.
    Only the part of the picture that the ridges cover is touched.
    """
    if not ridges:
        return []
    points = np.concatenate([ridge.points for ridge in ridges])
    reach = max(ridge.height_px for ridge in ridges) * (MARGIN + rows / capital_px) + 2
    limit = np.array(picture.shape[1::-1])
    # Starting on a multiple of 32 gives a line the same halved pixels whatever other lines are cut with it.
    left, top = (np.clip(points.min(axis=0) - reach, 0, limit - 1).astype(int) // 32 * 32).tolist()
    right, bottom = np.clip(points.max(axis=0) + reach, 1, limit).astype(int).tolist()
    levels, strips = [picture[top:bottom, left:right]], []
    for ridge, wider in zip(ridges, stretch if isinstance(stretch, Sequence) else repeat(stretch), strict=False):
        row_px, start = ridge.height_px / capital_px, -MARGIN * ridge.height_px
        depth = max(0, math.ceil(math.log2(row_px / _MAX_STRIDE)))
        while len(levels) <= depth:
            levels.append(halve(levels[-1]))
        length_px = ridge.length_px - 2 * start
        width = max(1, round(min(length_px * wider / row_px, MAX_WIDTH_PX) / multiple)) * multiple
        cut = partial(
            _cut, levels[depth], ridge, (width, rows), start, (length_px / width, row_px), (left, top), 1 << depth
        )
        pixels = cut()
        if _touches_edge(ridge, picture.shape[1::-1]):  # repeating the edge would smear its letters into bars
            pixels = cut(np.median(pixels[:: rows - 1].reshape(2 * width, -1), axis=0).tolist())
        strips.append(Strip(pixels, start, length_px / width))
    return strips
