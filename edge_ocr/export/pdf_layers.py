"""Mixed raster content (MRC): a page of print as a sharp ink mask between two coarse colour layers.

The page is drawn as ``background * (1 - mask) + ink * mask``. The mask has four levels, so letters keep their
anti-aliased edges, and no symbol is ever substituted for another, as lossy JBIG2 would do.
"""

import zlib
from dataclasses import replace

import cv2
import numpy as np

from edge_ocr.enhance.colour import luma
from edge_ocr.export.pdf_image import encode_image, encode_jpeg
from edge_ocr.export.sheet import EncodedImage, InkLayer

_MASK_TOP = 3  # the highest of the mask's levels, which take two bits
_COARSE_PX = 4  # page pixels along one pixel of a colour layer
_STROKE_CELLS = 5  # in such coarse pixels: anything wider is background, unless it is near black
_MIN_CONTRAST = 110  # in grey levels: fainter ink uses only the mask's lower levels, so that noise uses none
_INK_QUALITY = 50
# How far the layers may differ from the page, as a root mean square in any tile: in fine detail, by some grey levels
# and a share of the tile's contrast; and in the colour of coarse pixels, by some grey levels. Photographs fail here.
_TILE_PX = 48
_MAX_DETAIL_ERROR, _MAX_DETAIL_ERROR_SHARE = 2.0, 0.1
_MAX_COLOUR_ERRORS = 35.0, 15.0, 20.0  # blue, green and red; the eye resolves blue least, and grey counts as green


def _coarse(pixels: np.ndarray) -> np.ndarray:
    """Average blocks of `_COARSE_PX` pixels."""
    return cv2.resize(pixels, None, fx=1 / _COARSE_PX, fy=1 / _COARSE_PX, interpolation=cv2.INTER_AREA)


def _fine(coarse: np.ndarray) -> np.ndarray:
    return cv2.resize(coarse, None, fx=_COARSE_PX, fy=_COARSE_PX)


def _extremes(grey: np.ndarray) -> list[np.ndarray]:
    """Return the lightest and the darkest pixel of each block of `_COARSE_PX`."""
    block = np.ones((_COARSE_PX,) * 2, np.uint8)
    return [
        np.ascontiguousarray(extreme(grey, block, anchor=(0, 0))[::_COARSE_PX, ::_COARSE_PX])
        for extreme in (cv2.dilate, cv2.erode)
    ]


def _ink_mask(grey: np.ndarray) -> np.ndarray:
    """Return each pixel's level from 0 to `_MASK_TOP`, between the paper and the darkest ink near it."""
    (lightest, darkest), stroke = _extremes(grey), np.ones((_STROKE_CELLS,) * 2, np.uint8)
    paper = cv2.morphologyEx(lightest, cv2.MORPH_CLOSE, stroke)
    paper[paper < _MIN_CONTRAST] = 255
    contrast = np.maximum(cv2.subtract(paper, cv2.blur(cv2.erode(darkest, stroke), (3, 3))), _MIN_CONTRAST)
    return np.minimum(cv2.divide(cv2.subtract(_fine(paper), grey), _fine(contrast), scale=_MASK_TOP), _MASK_TOP)


def _weighted_mean(sums: np.ndarray, weights: np.ndarray, reach: int, default: float) -> np.ndarray:
    """Divide `sums` by `weights`. Where there is no weight, use the mean within `reach`, and then `default`."""
    trace = 1e-3
    wide = (cv2.blur(sums, (reach, reach)) + default * trace**2) / (cv2.blur(weights, (reach, reach)) + trace**2)
    return np.clip((sums + trace * wide) / (weights + trace) + 0.5, 0, 255).astype(np.uint8)


def _colour_layers(channel: np.ndarray, mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fit the coarse background and ink of one colour channel."""
    clear = cv2.compare(cv2.dilate(mask, np.ones((3, 3), np.uint8)), np.zeros_like(mask), cv2.CMP_EQ)
    background = _weighted_mean(
        _coarse(channel & clear).astype(np.float32), _coarse(clear) / np.float32(255), _STROKE_CELLS, 255
    )
    alpha = mask * np.uint8(255 // _MASK_TOP)
    # Least squares for (background - page) = alpha * (background - ink).
    darkening = _coarse(cv2.multiply(cv2.subtract(_fine(background), channel), alpha, scale=1 / 255))
    weights = _coarse(cv2.multiply(alpha, alpha, scale=1 / 255)) / np.float32(255)
    depth = _weighted_mean(cv2.blur(darkening.astype(np.float32), (3, 3)), cv2.blur(weights, (3, 3)), 15, 200)
    return background, cv2.subtract(background, depth)


def _colour_error(channel: np.ndarray, mask: np.ndarray, background: np.ndarray, ink: np.ndarray) -> float:
    """Measure how far the layers of one colour channel are from its coarse pixels, in the worst tile."""
    cover = _coarse(mask * np.uint8(255 // _MASK_TOP))
    drawn = cv2.subtract(background, cv2.multiply(cv2.subtract(background, ink), cover, scale=1 / 255))
    squares = np.square(cv2.absdiff(drawn, _coarse(channel)), dtype=np.float32)
    return float(cv2.blur(squares, (_TILE_PX // _COARSE_PX,) * 2).max()) ** 0.5


def _keeps_detail(grey: np.ndarray, mask: np.ndarray, background: np.ndarray, ink: np.ndarray) -> bool:
    """Say whether the layers, all given in grey, give the page's own pixels, in every tile."""
    darkening = cv2.multiply(_fine(cv2.subtract(background, ink)), mask, scale=1 / _MASK_TOP)
    error, tile = cv2.absdiff(cv2.subtract(_fine(background), darkening), grey), (_TILE_PX // _COARSE_PX,) * 2
    squares = _coarse(cv2.multiply(error, error, scale=1 / 32)) * np.float32(32)
    lightest, darkest = _extremes(grey)
    contrast = cv2.subtract(cv2.dilate(lightest, np.ones(tile)), cv2.erode(darkest, np.ones(tile)))
    return bool(
        (np.sqrt(np.abs(cv2.blur(squares, tile))) < _MAX_DETAIL_ERROR + _MAX_DETAIL_ERROR_SHARE * contrast).all()
    )


def _encode_mask(mask: np.ndarray) -> EncodedImage:
    packed = mask[:, ::4] << 6 | mask[:, 1::4] << 4 | mask[:, 2::4] << 2 | mask[:, 3::4]
    return EncodedImage(zlib.compress(packed.tobytes()), "mask", mask.shape[1], len(mask), 1)


def encode_layers(pixels: np.ndarray, dpi: float | None = None, quality: int = 85) -> EncodedImage | None:
    """Encode a page as layers, or return None if they would not reproduce it, as with a photograph.

    Parameters
    ----------
    pixels : (H, W) or (H, W, 3) uint8 array
        An evenly lit page, grey or BGR.
    dpi : float, optional
        Its resolution, if that is known.
    quality : int
        The JPEG quality of the background, from 1 to 100.
    """
    height, width = pixels.shape[:2]
    if min(height, width) < _TILE_PX:
        return None
    # The layers are drawn over one rectangle, so the page must hold a whole number of coarse pixels.
    pixels = cv2.copyMakeBorder(pixels, 0, -height % _COARSE_PX, 0, -width % _COARSE_PX, cv2.BORDER_REPLICATE)
    grey = luma(pixels)
    mask, layers = _ink_mask(grey), []
    for index, limit in enumerate(_MAX_COLOUR_ERRORS if pixels.ndim == 3 else _MAX_COLOUR_ERRORS[1:2]):
        channel = cv2.extractChannel(pixels, index)
        layers.append(_colour_layers(channel, mask))
        if _colour_error(channel, mask, *layers[-1]) > limit:
            return None
    background, ink = (cv2.merge(channels) for channels in zip(*layers, strict=True))
    if not _keeps_detail(grey, mask, luma(background), luma(ink)):
        return None
    # Ink changes colour from word to word at most, and less than a background does.
    ink = cv2.resize(ink, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    layer = InkLayer(encode_jpeg(ink, None, _INK_QUALITY), _encode_mask(mask))
    return replace(encode_jpeg(background, dpi, quality), ink=layer)


def encode_smallest(pixels: np.ndarray, dpi: float | None = None, quality: int = 85) -> EncodedImage:
    """Encode a page as layers if they are faithful and smaller, and otherwise as `encode_image` does."""
    plain = encode_image(pixels, dpi, quality)
    layered = encode_layers(pixels, dpi, quality) if plain.encoding == "jpeg" else None
    return layered if layered and layered.size_bytes < plain.size_bytes else plain
