"""The `denoise` setting: measure a picture's noise, and remove it by the chosen method."""

import cv2
import numpy as np

from edge_ocr.enhance.noise import measure_noise, remove_impulses
from edge_ocr.enhance.transforms import curvelet_denoise, wavelet_denoise

# Below this share of impulse pixels and this noise deviation in grey levels, denoising does not improve the reading.
# docs/benchmarks.md has the measurements.
_MIN_IMPULSES = 0.003
_MIN_SIGMA = 12.0
_SMOOTHING_PX = 0.6


def denoise(grey: np.ndarray, method: str = "auto") -> np.ndarray:
    """Return a uint8 grey picture with less noise, or the same array when nothing was done."""
    if method == "off" or not grey.size:
        return grey
    noise = measure_noise(grey)
    if noise.impulses >= _MIN_IMPULSES:  # a transform would smear each impulse into a blot
        grey = remove_impulses(grey, noise.sigma)
        noise = measure_noise(grey)
    if method == "wavelet":
        return wavelet_denoise(grey, noise.sigma)
    if method == "curvelet":
        return curvelet_denoise(grey, noise.sigma)
    return cv2.GaussianBlur(grey, (3, 3), _SMOOTHING_PX) if noise.sigma >= _MIN_SIGMA else grey
