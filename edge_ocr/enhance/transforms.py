"""Gaussian noise taken out by thresholding wavelet or curvelet coefficients, after Grigoryev, Khaustov and Spitsyn."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from edge_ocr.common.errors import MissingExtraError

# A curvelet transform is built for one shape, so pictures are cut into tiles of that shape. That also bounds memory.
_TILE_PX, _MARGIN_PX = 256, 12
# In deviations of the noise. The paper's threshold, the root of twice the log of the size, is 4.4 and eats strokes.
_WAVELET_SIGMAS, _CURVELET_SIGMAS = 1.8, 1.5


def _shrunk(coefficients: np.ndarray, threshold: float) -> np.ndarray:
    """Apply the garrote: small coefficients vanish and large ones stay, with no jump between to ring."""
    power = np.abs(coefficients) ** 2
    return coefficients * np.maximum(1 - np.float32(threshold**2) / np.maximum(power, np.float32(1e-12)), 0)


def _by_tiles(grey: np.ndarray, clean: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    inner = _TILE_PX - 2 * _MARGIN_PX
    padded = np.pad(grey, [(_MARGIN_PX, _MARGIN_PX + -side % inner) for side in grey.shape], "symmetric")
    result = np.empty(grey.shape, np.uint8)
    for top in range(0, grey.shape[0], inner):
        for left in range(0, grey.shape[1], inner):
            tile = clean(padded[top : top + _TILE_PX, left : left + _TILE_PX].astype(np.float32))
            place = result[top : top + inner, left : left + inner]
            place[:] = np.rint(tile[_MARGIN_PX:, _MARGIN_PX:][: len(place), : place.shape[1]]).clip(0, 255)
    return result


def wavelet_denoise(grey: np.ndarray, sigma: float) -> np.ndarray:
    """Threshold two levels of the Haar transform. With a `sigma` of 0 the picture comes back as it was."""
    try:
        import pywt
    except ImportError:
        raise MissingExtraError("wavelet denoising", "denoise") from None

    def clean(tile: np.ndarray) -> np.ndarray:
        coarse, *levels = pywt.wavedec2(tile, "haar", level=2)
        levels = [tuple(_shrunk(band, _WAVELET_SIGMAS * sigma) for band in level) for level in levels]
        return pywt.waverec2([coarse, *levels], "haar")

    return _by_tiles(grey, clean)


@cache
def _curvelets() -> tuple[Any, list[list[list[float]]]]:
    """Make the transform of a tile, and the deviation that unit white noise has in each of its wedges."""
    try:
        from curvelets.numpy import UDCT
    except ImportError:
        raise MissingExtraError("curvelet denoising", "denoise") from None
    transform = UDCT(shape=(_TILE_PX, _TILE_PX), num_scales=4, wedges_per_direction=3)
    scales = transform.forward(np.random.default_rng(0).standard_normal((_TILE_PX, _TILE_PX), np.float32))
    return transform, [[[float(wedge.std()) for wedge in wedges] for wedges in scale] for scale in scales]


def curvelet_denoise(grey: np.ndarray, sigma: float) -> np.ndarray:
    """Threshold curvelets by scale and direction. With a `sigma` of 0 the picture comes back as it was."""
    transform, gains = _curvelets()

    def clean(tile: np.ndarray) -> np.ndarray:
        scales = transform.forward(tile)
        for scale, scale_gains in zip(scales[1:], gains[1:], strict=True):
            for wedges, wedge_gains in zip(scale, scale_gains, strict=True):
                for index, gain in enumerate(wedge_gains):
                    wedges[index] = _shrunk(wedges[index], _CURVELET_SIGMAS * sigma * gain)
        return transform.backward(scales)

    return _by_tiles(grey, clean)
