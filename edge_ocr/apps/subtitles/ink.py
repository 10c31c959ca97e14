"""Takes the scene away from behind light letters. On a bright scene, outlined letters are otherwise hollow and thin."""

import cv2
import numpy as np

# Levels are shares of the way from the picture's darkest to its lightest.
_LIGHT, _INK = 0.55, 0.85
_INK_SHARE = 0.25  # of a letter's pixels are at the ink's level; the rest are its soft edge


def isolate_ink(picture: np.ndarray) -> np.ndarray:
    """Blacken all of a grey crop but the light shapes that are wholly surrounded by dark, and as light as the ink."""
    low, high = np.percentile(picture, (1, 99.5))
    light = (picture > low + _LIGHT * (high - low)).astype(np.uint8)
    light = cv2.copyMakeBorder(light, 1, 1, 1, 1, cv2.BORDER_CONSTANT, value=(1,))
    cv2.floodFill(light, None, (0, 0), (0,))  # light parts of the scene reach the border
    # The hole of an "o" is light and surrounded too. It differs in that the dark round it does not reach the border.
    outside = light.copy()
    cv2.floodFill(outside, None, (0, 0), (1,), flags=8)
    cv2.floodFill(outside, None, (0, 0), (2,))
    count, labels = cv2.connectedComponents((light & (outside == 2))[1:-1, 1:-1], connectivity=4)
    inked = np.bincount(labels[picture > low + _INK * (high - low)], minlength=count)
    is_letter = inked > _INK_SHARE * np.bincount(labels.ravel())
    is_letter[0] = False
    letters = cv2.dilate(is_letter[labels].astype(np.uint8), np.ones((3, 3), np.uint8))
    return np.where(letters, picture, np.uint8(low))
