"""The form in which the line reader takes its strips, in training and in use."""

import cv2
import numpy as np

from edge_ocr.enhance.shadows import unframed

HEIGHT_PX = 24
CAPITAL_PX = 14
STEP_PX = 4
# Strips are stretched a little, so that narrow doubled letters still leave CTC a step for the blank between them.
STRETCH = 1.1
# Strips are read side by side in one row, with this many empty columns between them.
GAP_PX = 12


def standardise(strip: np.ndarray) -> np.ndarray:
    """A (24, W) uint8 strip as float32 with level light, unit contrast and, as far as can be told, bright ink."""
    strip = unframed(strip)
    # Whatever is darker or brighter than the letters' own area is a frame or a neighbour, and must not set the scale.
    low, high = cv2.minMaxLoc(strip[5:19, 10:-10] if strip.shape[1] > 32 else strip)[:2]
    values = np.minimum(np.maximum(strip, int(low)), int(high)).astype(np.float32)
    values -= cv2.blur(cv2.reduce(values, 0, cv2.REDUCE_AVG), (81, 1), borderType=cv2.BORDER_REFLECT)
    power = cv2.reduce(values * values, 0, cv2.REDUCE_AVG)
    power = 0.7 * cv2.blur(power, (81, 1), borderType=cv2.BORDER_REFLECT) + 0.3 * cv2.mean(power)[0]
    # The middle rows hold more ink than the margins do, so their mean has the sign of the ink.
    sign = 1 if cv2.mean(values[8:18])[0] > 0 else -1
    values *= sign / (np.sqrt(power) + 2)
    return values
