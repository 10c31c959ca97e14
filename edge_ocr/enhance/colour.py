"""Colour to grey without losing text that differs from its ground in hue alone."""

import cv2
import numpy as np

_LUMA = np.array([0.114, 0.587, 0.299])
# Brightness has the least blur and noise, so a mix of colours replaces it only if its edges have this much more power.
_PICTURE_GAIN, _STRIP_GAIN = 9.0, 2.5
# A picture's edges are judged from about this many samples, in square blocks of this many a side.
_SAMPLES, _BLOCK = 10_000, 8
# The mean squared step between a block's samples, in grey levels, below which its colour is noise.
_LEAST_POWER = 120.0


def _strongest_mix(edges: np.ndarray, gain: float) -> np.ndarray | None:
    """Return the B, G and R weights that give (N, 3) differences `gain` times their power in brightness, or None."""
    power = (edges.T @ edges).astype(np.float64)
    in_brightness = _LUMA @ power @ _LUMA
    if max(power.diagonal().tolist()) <= gain * in_brightness:  # no mix has more power than its strongest colour
        return None
    mix = np.linalg.eigh(power)[1][:, -1]
    mix /= np.abs(mix).sum()
    return mix if mix @ power @ mix > gain * in_brightness else None


def _mixed(bgr: np.ndarray, mix: np.ndarray | None) -> np.ndarray:
    if mix is None:
        return cv2.cvtColor(bgr, cv2.COLOR_BGR2GRAY)
    return cv2.transform(bgr, np.append(mix, -255 * mix[mix < 0].sum())[None])


def _sampled(picture: np.ndarray, stride: int) -> np.ndarray:
    """Copy every `stride`th pixel of every `stride`th row. Slicing would copy three bytes at a time."""
    return picture[::stride].take(np.arange(0, picture.shape[1], stride), axis=1)


def luma(picture: np.ndarray) -> np.ndarray:
    """Give the plain brightness of a grey or BGR picture."""
    return picture if picture.ndim == 2 else cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY)


def to_grey(picture: np.ndarray) -> np.ndarray:
    """Return a grey or BGR picture as grey: its brightness, plus its colour wherever nearly all edges are in colour."""
    if picture.ndim == 2:
        return picture
    grey = cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY)
    stride = max(1, round((grey.size / _SAMPLES) ** 0.5))
    sample = _sampled(picture, stride).astype(np.float32)
    if len(sample) < 2:
        return grey
    edges = sample[1:] - sample[:-1]
    blocks = [max(1, side // _BLOCK) for side in edges.shape[1::-1]]
    power, in_brightness = (
        cv2.resize(squares, blocks, interpolation=cv2.INTER_AREA)
        for squares in (cv2.transform(edges * edges, np.full((1, 3), 1 / 3)), cv2.transform(edges, _LUMA[None]) ** 2)
    )
    coloured = ((power > _PICTURE_GAIN * in_brightness) & (power > _LEAST_POWER)).view(np.uint8)
    if not coloured.any():
        return grey
    mix = _strongest_mix(edges[cv2.resize(coloured, edges.shape[1::-1], interpolation=cv2.INTER_NEAREST) > 0], 1)
    if mix is None:
        return grey
    # Only the detail of the colour is added, so that the borders of the blocks make no edges of their own.
    colour, size = _mixed(picture, mix), grey.shape[::-1]
    ground = cv2.resize(
        cv2.blur(cv2.resize(colour[::stride, ::stride], blocks, interpolation=cv2.INTER_AREA), (3, 3)), size
    )
    share = cv2.resize(
        cv2.dilate(coloured * np.uint8(255), np.ones((3, 3), np.uint8)) * (in_brightness < power / 2), size
    )
    detail = cv2.multiply(cv2.subtract(colour, ground, dtype=cv2.CV_16S), share, scale=1 / 255, dtype=cv2.CV_16S)
    return cv2.add(grey, detail, dtype=cv2.CV_8U)


def has_colour(picture: np.ndarray) -> bool:
    """Tell whether enough of a picture is vivid for it to be worth cutting strips in colour."""
    if picture.ndim == 2:
        return False
    stride = max(1, round((picture.size / 12_000) ** 0.5))
    blue, green, red = cv2.split(_sampled(picture, stride))
    return bool(np.count_nonzero(cv2.max(cv2.absdiff(blue, green), cv2.absdiff(red, green)) > 70) > 0.01 * blue.size)


def strip_to_grey(strip: np.ndarray) -> np.ndarray:
    """Give a grey or BGR strip as grey, in the mix of colours that best parts its letters from their ground."""
    if strip.ndim == 2:
        return strip
    middle = strip[len(strip) // 3 : -len(strip) // 3 : 2].astype(np.float32)
    return _mixed(strip, _strongest_mix((middle[:, 2:] - middle[:, :-2]).reshape(-1, 3), _STRIP_GAIN))
