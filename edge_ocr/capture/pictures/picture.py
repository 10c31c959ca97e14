"""A decoded picture, the limits on its size, and what every decoder offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

# A big JPEG is decoded at a half, a quarter or an eighth of its size as long as this many pixels remain.
MIN_PIXELS = 2_500_000
MAX_PIXELS = 80_000_000
# A JPEG is never held at its full size, so the 200 megapixels of the largest phone sensors fit.
MAX_JPEG_PIXELS = 250_000_000
MAX_SIDE_PX = 65_500  # the longest side that libjpeg writes
MAX_PAGES = 10_000


@dataclass(frozen=True, slots=True, eq=False)
class Picture:
    """Upright uint8 pixels, grey (H, W) or BGR (H, W, 3), which may be fewer than the file holds.

    `width`, `height` and `dpi` are those of the full upright picture. `dpi` is None where the file does not say.
    `was_bilevel` says that the file is pure black and white, and that any grey comes from resizing.
    """

    pixels: np.ndarray
    width: int
    height: int
    dpi: float | None = None
    was_bilevel: bool = False


class RefusedError(Exception):
    """A cause without a file name, which `Document` adds."""


class PictureDecoder(ABC):
    """One open file. Opening reads only headers."""

    page_count = 1

    @abstractmethod
    def decode(self, index: int, colour: bool, min_pixels: int) -> Picture: ...

    def close(self) -> None:  # noqa: B027 - most decoders hold nothing but memory
        """Release what the decoder holds outside Python's memory."""


def check_size(width: int, height: int, max_pixels: int = MAX_PIXELS) -> None:
    if width < 1 or height < 1:
        raise RefusedError(f"the picture is empty ({width} x {height} pixels)")
    if width * height > max_pixels or max(width, height) > MAX_SIDE_PX:
        raise RefusedError(
            f"too many pixels: {width} x {height}; the limit is {max_pixels // 10**6} megapixels "
            f"and {MAX_SIDE_PX} a side"
        )


def plausible_dpi(dpi: float) -> float | None:
    """Give the resolution, unless it is the 72 or 96 that cameras and editors write when they do not know."""
    return float(round(dpi, 1)) if 97 < dpi <= 2400 else None
