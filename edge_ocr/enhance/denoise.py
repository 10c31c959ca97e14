"""Denoising of a grey picture."""

import cv2
import numpy as np


def denoise(grey: np.ndarray, method: str = "auto") -> np.ndarray:
    """A uint8 grey picture with less noise, or the same array when nothing was done."""
    return grey if method in ("auto", "off") else cv2.medianBlur(grey, 3)
