"""Colour to grey without losing text that differs from its ground in hue alone."""

import cv2
import numpy as np

_LUMA = np.array([0.114, 0.587, 0.299])
# Brightness is the sharpest and quietest channel of any camera or codec, so it is left only for a far stronger one.
_PICTURE_GAIN, _STRIP_GAIN = 9.0, 2.5


def _strongest_mix(edges: np.ndarray, gain: float) -> np.ndarray | None:
    """Weights for B, G and R under which the (N, 3) differences have `gain` times the power of brightness, if any."""
    power = (edges.T @ edges).astype(np.float64)
    in_brightness = _LUMA @ power @ _LUMA
    if power.trace() / 3 <= gain * in_brightness / 3:
        return None
    mix = np.linalg.eigh(power)[1][:, -1]
    mix /= np.abs(mix).sum()
    return mix if mix @ power @ mix > gain * in_brightness else None


def _mixed(bgr: np.ndarray, mix: np.ndarray | None) -> np.ndarray:
    if mix is None:
        return cv2.cvtColor(bgr, cv2.COLOR_BGR2GRAY)
    return cv2.transform(bgr, np.append(mix, -255 * mix[mix < 0].sum())[None])


def to_grey(picture: np.ndarray) -> np.ndarray:
    """A grey or BGR picture as grey: its brightness, unless nearly all of its edges are in colour."""
    if picture.ndim == 2:
        return picture
    stride = max(1, round((picture.size / 30_000) ** 0.5))
    sample = picture[::stride, ::stride].astype(np.float32)
    return _mixed(picture, _strongest_mix((sample[1:] - sample[:-1]).reshape(-1, 3), _PICTURE_GAIN))


def has_colour(picture: np.ndarray) -> bool:
    """Whether enough of a picture is vivid for it to be worth cutting strips in colour."""
    if picture.ndim == 2:
        return False
    stride = max(1, round((picture.size / 12_000) ** 0.5))
    blue, green, red = cv2.split(np.ascontiguousarray(picture[::stride, ::stride]))
    return bool(np.count_nonzero(cv2.max(cv2.absdiff(blue, green), cv2.absdiff(red, green)) > 70) > 0.01 * blue.size)


def strip_to_grey(strip: np.ndarray) -> np.ndarray:
    """A grey or BGR strip as grey, in the mix of colours that best parts its letters from their ground."""
    if strip.ndim == 2:
        return strip
    middle = strip[len(strip) // 3 : -len(strip) // 3 : 2].astype(np.float32)
    return _mixed(strip, _strongest_mix((middle[:, 2:] - middle[:, :-2]).reshape(-1, 3), _STRIP_GAIN))
