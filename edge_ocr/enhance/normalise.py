"""Normalise a picture's local brightness and contrast, so that uneven lighting does not affect the detector."""

import cv2
import numpy as np

_CELL_PX = 8
_WINDOW_CELLS = (5, 5)
# Added to the local deviation, in grey levels, so that sensor noise on a bare wall is not blown up into ink.
_FLOOR = 4.0


def normalise(grey: np.ndarray) -> np.ndarray:
    """Give a uint8 picture less its local mean, over twice its local mean deviation, as float32 of the same shape.

    Both are taken over 40 px and computed at an eighth of the size; sides that divide by 8 are quickest.
    """
    size = grey.shape[::-1]
    cells = (max(1, size[0] // _CELL_PX), max(1, size[1] // _CELL_PX))

    def local_mean(picture: np.ndarray) -> np.ndarray:
        for _ in range(2):  # exact halving is many times faster than a general area resize
            picture = halve(picture)
        return cv2.blur(cv2.resize(picture, cells, interpolation=cv2.INTER_AREA), _WINDOW_CELLS)

    mean = cv2.resize(local_mean(grey), size)
    gain = np.float32(0.5) / (local_mean(cv2.absdiff(grey, mean)) + np.float32(_FLOOR))
    result = cv2.resize(gain, size)
    result *= cv2.subtract(grey, mean, dtype=cv2.CV_16S)
    return result


def halve(picture: np.ndarray) -> np.ndarray:
    """Take the mean of each 2x2 block. An odd last row or column is dropped, and a side of 1 is kept."""
    height, width = max(1, picture.shape[0] // 2), max(1, picture.shape[1] // 2)
    return cv2.resize(picture[: 2 * height, : 2 * width], (width, height), interpolation=cv2.INTER_AREA)
