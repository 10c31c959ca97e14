"""JPEG and PNG. Pillow reads the headers, and the fastest of three libraries for each kind decodes the pixels."""

import io
import struct
import zlib
from collections.abc import Iterator
from contextlib import closing

import cv2
import numpy as np
import simplejpeg
from PIL import Image, JpegImagePlugin, PngImagePlugin

from edge_ocr.capture.pictures.picture import (
    MAX_JPEG_PIXELS,
    MAX_PIXELS,
    Picture,
    PictureDecoder,
    RefusedError,
    check_size,
)
from edge_ocr.capture.pictures.pillow_formats import HUGE_PIXELS, dpi_of, from_pillow, orientation_of, pixels_of
from edge_ocr.capture.pictures.pixels import is_opaque, plain_pixels, shrink_factor, shrunk, upright
from edge_ocr.common.memory import make_room

_PIXEL_CHUNKS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND")
# The end of a PNG's header if it is RGB or RGBA, of 8 bits, and not interlaced.
_PLAIN_COLOUR = (bytes([8, 2, 0, 0, 0]), bytes([8, 6, 0, 0, 0]))
_BAND_PIXELS = 1 << 16


def _decode_in_place(header: Image.Image, data: bytes) -> np.ndarray | None:
    """Have Pillow unpack a PNG's RGB or RGBA into one array, and make that BGR, or BGRA if it is not opaque.

    OpenCV holds a picture twice as it hands it over. Like it, this gives None for damaged data.
    """
    (width, height), mode = header.size, header.mode.ljust(4, "X")
    pixels = np.empty((height, width, 4), np.uint8)
    with closing(Image.frombuffer(mode, header.size, pixels, "raw", mode, 0, 1)) as image:
        try:
            image.frombytes(data, "zip", header.mode)
        except ValueError:
            return None
        if not image.readonly:  # this Pillow has written to a copy, and not to our array
            pixels = np.array(image)
    if mode == "RGBA" and not is_opaque(pixels):
        return cv2.cvtColor(pixels, cv2.COLOR_RGBA2BGRA, pixels)
    bgr, rows = np.ndarray((height, width, 3), np.uint8, pixels), 1 + _BAND_PIXELS // width
    for top in range(0, height, rows):
        bgr[top : top + rows] = cv2.cvtColor(pixels[top : top + rows], cv2.COLOR_RGBA2BGR)
    pixels.resize((height, width, 3), refcheck=False)
    return pixels


def _jpeg_pixels(data: bytes, colour: bool, width: int, height: int) -> np.ndarray | None:
    """Decode a JPEG to BGR or grey at this size, straight into its array. Gives None if only Pillow may manage it."""
    try:
        pixels = simplejpeg.decode_jpeg(
            data, "BGR" if colour else "GRAY", min_width=width, min_height=height, strict=False
        )
    except ValueError:
        return None
    return pixels if colour else pixels[..., 0]


class JpegDecoder(PictureDecoder):
    def __init__(self, data: bytes) -> None:
        self._data = data

    def decode(self, index: int, colour: bool, min_pixels: int) -> Picture:
        file = io.BytesIO(self._data)
        image = JpegImagePlugin.JpegImageFile(file)
        size, scan_start = image.size, file.tell()
        # A progressive file is held whole while it is decoded, at whatever size.
        check_size(*size, MAX_PIXELS if image.info.get("progressive") else MAX_JPEG_PIXELS)
        factor = shrink_factor(*size, min(min_pixels, MAX_PIXELS // 4))
        make_room(size[0] * size[1] * len(image.mode) // factor**2)
        pixels = None
        # simplejpeg pads a file that was cut short without a word; Pillow says so.
        if image.mode != "CMYK" and self._data.rfind(b"\xff\xd9", scan_start) >= 0:
            pixels = _jpeg_pixels(self._data, colour and image.mode != "L", *(-(-side // factor) for side in size))
        if pixels is None:
            image.draft(None, (size[0] // factor, size[1] // factor))
            pixels = pixels_of(image, colour)
        return upright(pixels, size, orientation_of(image), dpi_of(image))


def _png_chunks(data: bytes) -> Iterator[tuple[bytes, memoryview]]:
    """Yield each chunk's name and its whole bytes."""
    view, start = memoryview(data), 8
    while start + 12 <= len(data):
        length, name = struct.unpack_from(">I4s", data, start)
        end = start + length + 12
        if end > len(data):
            break
        if name in _PIXEL_CHUNKS and zlib.crc32(view[start + 4 : end - 4]) != int.from_bytes(view[end - 4 : end]):
            raise RefusedError("the PNG file is damaged: a checksum is wrong")
        yield name, view[start:end]
        if name == b"IEND":
            return
        start = end
    raise RefusedError("the PNG file is cut short")


class PngDecoder(PictureDecoder):
    def __init__(self, data: bytes) -> None:
        if len(data) >= 24:
            check_size(*struct.unpack_from(">II", data, 16))
        chunks = list(_png_chunks(data))
        # libpng complains on stderr about profiles and text that are common and harmless, so it never sees them.
        kept = [chunk for name, chunk in chunks if name in _PIXEL_CHUNKS]
        self._data = data if len(kept) == len(chunks) else b"".join([data[:8], *kept])
        self._compressed = [chunk[8:-4] for name, chunk in chunks if name == b"IDAT"]
        tags = [chunk for name, chunk in chunks if name in (b"eXIf", b"pHYs")]
        header = [chunk for name, chunk in chunks if name in (b"IHDR", b"PLTE", b"tRNS")]
        self._header = PngImagePlugin.PngImageFile(io.BytesIO(b"".join([data[:8], *header, *tags, b"\0\0\0\0IDAT"])))

    def decode(self, index: int, colour: bool, min_pixels: int) -> Picture:
        header = self._header
        make_room(header.width * header.height * len(header.mode))
        # OpenCV ignores a transparent grey, and holds its pixels twice as it hands them over.
        if (header.mode in ("1", "L") and "transparency" in header.info) or header.width * header.height > HUGE_PIXELS:
            pixels = from_pillow(PngImagePlugin.PngImageFile(io.BytesIO(self._data)), colour, min_pixels).pixels
        elif (decoded := self._unpacked()) is not None:
            pixels = plain_pixels(shrunk(decoded, min_pixels), colour and header.mode != "LA")
        else:
            raise RefusedError("the PNG file is damaged: its pixels cannot be unpacked")
        return upright(pixels, header.size, orientation_of(header), dpi_of(header))

    def _unpacked(self) -> np.ndarray | None:
        if self._data[24:29] in _PLAIN_COLOUR and "transparency" not in self._header.info:
            return _decode_in_place(self._header, b"".join(self._compressed))
        return cv2.imdecode(np.frombuffer(self._data, np.uint8), cv2.IMREAD_UNCHANGED)
