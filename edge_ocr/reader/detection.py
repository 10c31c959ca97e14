"""Decode a picture at the smallest size that shows its text, and detect its lines."""

from typing import Any, NamedTuple

import numpy as np

from edge_ocr.capture.pictures import load_picture
from edge_ocr.common.ridge import Ridge
from edge_ocr.enhance.colour import has_colour, to_grey
from edge_ocr.enhance.denoise import denoise
from edge_ocr.lines.scales import is_clear_of, smaller_height_px
from edge_ocr.recognize import Engine
from edge_ocr.recognize.select import is_page

# A large file is first decoded at a fraction of its size that leaves this many pixels. If its capitals then prove
# too small to read, it is decoded again, with up to `MOST_PIXELS`, which bounds memory.
_FIRST_PIXELS, MOST_PIXELS = 1_500_000, 10_000_000
_LEGIBLE_PX = 9.0
# A picture of more pixels than this is first searched at under half of its size, where small type leaves no trace.
_LARGE_PIXELS = 4_000_000


class Prepared(NamedTuple):
    """A picture as strips are cut from it, as lines are found in it, and its full size, which may be larger."""

    source: np.ndarray
    grey: np.ndarray
    width: int
    height: int


def _prepared(picture: Any, min_pixels: int, denoising: str) -> Prepared:
    """Decode and denoise a picture. Its colours, which take most of its memory, are kept only if they are vivid."""
    loaded = load_picture(picture, min_pixels=min_pixels)
    plain = to_grey(loaded.pixels)
    grey = denoise(plain, denoising)
    source = loaded.pixels if grey is plain and has_colour(loaded.pixels) else grey
    return Prepared(source, grey, loaded.width, loaded.height)


def detected(picture: Any, engine: Engine, denoising: str) -> tuple[Prepared, list[Ridge], list[Ridge]]:
    """Decode a picture and give what `Engine.detect` does. If its type is or may be small, decode it larger."""
    seen = _prepared(picture, _FIRST_PIXELS, denoising)
    ridges, others = engine.detect(seen.grey)
    if seen.grey.shape[1] < seen.width and (small_px := smaller_height_px(ridges)) < _LEGIBLE_PX:
        larger = _prepared(picture, int(min(seen.grey.size * (_LEGIBLE_PX / small_px) ** 2, MOST_PIXELS)), denoising)
        if larger.grey.size > seen.grey.size:
            return larger, *engine.detect(larger.grey)
    if seen.width * seen.height > _LARGE_PIXELS and not is_page(ridges):
        larger = _prepared(picture, _LARGE_PIXELS, denoising)
        zoom = larger.grey.shape[1] / seen.grey.shape[1]
        enlarged = np.column_stack([np.eye(2) * zoom, np.full(2, (zoom - 1) / 2)])
        ridges, others = ([ridge.transformed(enlarged) for ridge in some] for some in (ridges, others))
        small = engine.detect(larger.grey, _LEGIBLE_PX)[0]
        return larger, ridges + [ridge for ridge in small if is_clear_of(ridge, ridges + others)], others
    return seen, ridges, others
