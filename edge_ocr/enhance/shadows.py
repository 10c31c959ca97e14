"""Bring up the strokes of a line in a dark window, such as an unlit display in a bright housing."""

import cv2
import numpy as np

_DARK = 110  # the mean grey of a line, above which it is in no dark window
_LOGS = np.rint(np.log1p(np.arange(256) / 20) * 97).astype(np.uint8)
_WIDER_THAN_A_STROKE = np.ones((5, 5), np.uint8)


def unframed(strip: np.ndarray) -> np.ndarray:
    """Remove the bright frame and the reflections from a grey strip that was cut from a dark window.

    Any other strip is returned unchanged.
    """
    core = strip[len(strip) // 4 : -len(strip) // 4]
    if cv2.mean(core)[0] > _DARK:
        return strip
    middle = np.s_[len(strip) // 4 : -len(strip) // 4, strip.shape[1] // 6 : strip.shape[1] - strip.shape[1] // 6]
    levels = np.sort(strip[middle], axis=None, kind="stable")  # by radix, which is several times quicker
    frame_level = 1.3 * int(levels[len(levels) * 85 // 100]) + 12
    if np.count_nonzero(strip[:: len(strip) - 1] > frame_level) < 0.3 * strip.shape[1]:  # in the top and bottom rows
        return strip
    # In logarithms a stroke is as deep under a reflection as beside it.
    logs = cv2.LUT(np.minimum(strip, np.uint8(min(255, 1.6 * frame_level))), _LOGS)
    dark, lit = (cv2.morphologyEx(logs, kind, _WIDER_THAN_A_STROKE) for kind in (cv2.MORPH_BLACKHAT, cv2.MORPH_TOPHAT))
    strokes = lit if cv2.mean(lit[middle])[0] > 1.6 * cv2.mean(dark[middle])[0] else dark
    return cv2.convertScaleAbs(strokes, alpha=220 / max(int(strokes[middle].max()), 8))
