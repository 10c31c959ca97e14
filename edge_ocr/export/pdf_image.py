"""A picture in an encoding that a PDF can hold."""

import zlib
from typing import Any

import cv2
import numpy as np

from edge_ocr.capture.pictures import load_picture
from edge_ocr.export.sheet import EncodedImage

# A picture is reduced only while it keeps this many pixels. 48 megapixels become 12, which is about 350 dpi on A4.
KEPT_PIXELS = 3_900_000


def encode_jpeg(pixels: np.ndarray, dpi: float | None, quality: int) -> EncodedImage:
    """Encode grey or BGR pixels as JPEG, at a `quality` from 1 to 100."""
    data = cv2.imencode(".jpg", pixels, [cv2.IMWRITE_JPEG_QUALITY, quality, cv2.IMWRITE_JPEG_OPTIMIZE, 1])[1]
    return EncodedImage(data.tobytes(), "jpeg", pixels.shape[1], len(pixels), 1 if pixels.ndim == 2 else 3, dpi)


def encode_image(pixels: np.ndarray, dpi: float | None = None, quality: int = 85) -> EncodedImage:
    """Encode pure black and white exactly, and anything else as JPEG."""
    height, width = pixels.shape[:2]
    grey = pixels if pixels.ndim == 2 else cv2.cvtColor(pixels, cv2.COLOR_BGR2GRAY)
    if not cv2.countNonZero(cv2.inRange(grey, (1,), (254,))):  # type: ignore[call-overload]
        return EncodedImage(zlib.compress(np.packbits(grey > 0, axis=1).tobytes()), "bits", width, height, 1, dpi)
    return encode_jpeg(pixels, dpi, quality)


def pdf_image(picture: Any) -> EncodedImage:
    """Decode anything that `Reader.read` takes, and encode it for a PDF page."""
    loaded = load_picture(picture, min_pixels=KEPT_PIXELS)
    pixels = cv2.threshold(loaded.pixels, 127, 255, cv2.THRESH_BINARY)[1] if loaded.was_bilevel else loaded.pixels
    return encode_image(pixels, loaded.dpi)
