"""From whatever a decoder gives to upright 8-bit grey or BGR."""

import cv2
import numpy as np

from edge_ocr.capture.pictures.picture import Picture

# Formats that cannot be decoded small are shrunk afterwards, which saves no decoding and so is done only to bound
# the memory of later stages: they keep this many times `min_pixels`.
SPARE_PIXELS = 3
# Of 255: the fall in alpha that marks the rim of what is drawn, the grey from which that rim is light ink, and the
# mean alpha below which the picture is ink on nothing rather than a card with cut corners.
_RIM_ALPHA_STEP, _LIGHT_INK_LEVEL, _SPARSE_MEAN_ALPHA = 40, 160, 170
# EXIF orientation to (transpose, flip code), in that order.
_TURNS = {2: (False, 1), 3: (False, -1), 4: (False, 0), 5: (True, None), 6: (True, 1), 7: (True, -1), 8: (True, 0)}


def shrink_factor(width: int, height: int, min_pixels: int) -> int:
    """Return the largest of 1, 2, 4 and 8 that leaves `min_pixels`."""
    return next((n for n in (8, 4, 2) if width * height >= min_pixels * n * n and min(width, height) >= 16 * n), 1)


def _to_8_bits(pixels: np.ndarray) -> np.ndarray:
    """Stretch to the range in use: instruments keep 10 or 12 bits in 16, and floats have no fixed range."""
    if pixels.dtype == np.uint8:
        return pixels
    if pixels.ndim == 3 and pixels.shape[2] == 4:
        opaque = np.iinfo(pixels.dtype).max if pixels.dtype.kind in "iu" else 1
        return np.dstack([_to_8_bits(pixels[..., :3]), cv2.convertScaleAbs(pixels[..., 3], alpha=255 / opaque)])
    if pixels.dtype != np.uint16:
        pixels = np.nan_to_num(pixels.astype(np.float32), copy=False, posinf=0, neginf=0)
    low, high = float(pixels.min()), float(pixels.max())
    if low == high:
        return np.full(pixels.shape, 255 if high else 0, np.uint8)
    return cv2.convertScaleAbs(pixels, alpha=255 / (high - low), beta=-255 * low / (high - low))


def _on_ground(pixels: np.ndarray, alpha: np.ndarray) -> np.ndarray:
    """Lay a picture on white, or on black where that would hide what is drawn along its transparent parts."""
    rim = (alpha - cv2.erode(alpha, np.ones((3, 3), np.uint8)) > _RIM_ALPHA_STEP).view(np.uint8)
    rim_colour = cv2.mean(pixels, rim)[: 1 if pixels.ndim == 2 else 3]
    light_ink = np.mean(rim_colour) > _LIGHT_INK_LEVEL and alpha.mean() < _SPARSE_MEAN_ALPHA
    cover = alpha if pixels.ndim == 2 else cv2.cvtColor(alpha, cv2.COLOR_GRAY2BGR)
    if light_ink:
        return cv2.multiply(pixels, cover, scale=1 / 255)
    return cv2.bitwise_not(cv2.multiply(cv2.bitwise_not(pixels), cover, scale=1 / 255))


def is_opaque(pixels: np.ndarray) -> bool:
    """Tell whether the last of four uint8 channels is full. As the top byte of a word, that takes one quick pass."""
    return bool(np.ascontiguousarray(pixels).view("<u4").min() >= 0xFF000000)


def plain_pixels(pixels: np.ndarray, colour: bool) -> np.ndarray:
    """Convert grey, BGR or BGRA of any depth to opaque uint8. An array that is so already is not copied."""
    pixels, alpha = _to_8_bits(pixels), None
    if pixels.ndim == 3 and pixels.shape[2] == 4:
        if not is_opaque(pixels):
            alpha = cv2.extractChannel(pixels, 3)
        pixels = cv2.cvtColor(pixels, cv2.COLOR_BGRA2BGR)
    if alpha is not None:
        pixels = _on_ground(pixels, alpha)
    return pixels if colour or pixels.ndim == 2 else cv2.cvtColor(pixels, cv2.COLOR_BGR2GRAY)


def shrunk(pixels: np.ndarray, min_pixels: int) -> np.ndarray:
    """Shrink a whole decoded picture if it is huge."""
    factor = shrink_factor(pixels.shape[1], pixels.shape[0], SPARE_PIXELS * min_pixels)
    return (
        pixels if factor == 1 else cv2.resize(pixels, None, fx=1 / factor, fy=1 / factor, interpolation=cv2.INTER_AREA)
    )


def upright(pixels: np.ndarray, size: tuple[int, int], orientation: object = 1, dpi: float | None = None) -> Picture:
    """Apply an EXIF orientation to pixels whose full stored (width, height) is `size`."""
    transpose, flip = _TURNS.get(orientation, (False, None)) if isinstance(orientation, int) else (False, None)
    if transpose:
        pixels, size = cv2.transpose(pixels), size[::-1]
    if flip is not None:
        pixels = cv2.flip(pixels, flip, pixels if transpose else None)
    return Picture(pixels, *size, dpi)
