"""HEIC, as iPhones save it, through libheif."""

from typing import BinaryIO

import numpy as np

from edge_ocr.capture.pictures.picture import Picture, PictureDecoder, check_size
from edge_ocr.capture.pictures.pixels import plain_pixels, shrunk
from edge_ocr.common.errors import MissingExtraError


class HeicDecoder(PictureDecoder):
    """The primary picture, which libheif turns upright."""

    def __init__(self, file: BinaryIO) -> None:
        self._data = file.read()

    def decode(self, index: int, colour: bool, min_pixels: int) -> Picture:
        try:
            import pi_heif
        except ImportError:
            raise MissingExtraError("HEIC", "heif") from None
        image = pi_heif.open_heif(self._data, bgr_mode=True)
        check_size(*image.size)
        # The copy frees us from libheif's buffer, which is read-only.
        pixels = plain_pixels(shrunk(np.asarray(image), min_pixels), colour)
        return Picture(np.require(pixels, requirements=["C", "W", "O"]), *image.size)
