"""A display with a digit of an odd shape, which only teaching can read."""

import cv2
import numpy as np

from tests.support.drawing import draw_text


def odd_display(text, size_px=44, seed=0, shape=(120, 360)):
    """Ordinary digits, but for each 4, which looks like a Z."""
    picture = draw_text(text.replace("4", "Z"), size_px=size_px, shape=shape, origin=(40 + seed % 7, 32))
    noisy = cv2.GaussianBlur(picture, (0, 0), 0.8) + np.random.default_rng(seed).normal(0, 3, picture.shape)
    return noisy.clip(0, 255).astype(np.uint8)
