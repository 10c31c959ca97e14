"""JPEG and PNG. Pillow reads the headers; OpenCV, which is a quarter to a third faster, decodes the pixels."""

import io
import struct
import zlib
from collections.abc import Iterator

import cv2
import numpy as np
from PIL import JpegImagePlugin, PngImagePlugin

from edge_ocr.capture.pictures.picture import MAX_JPEG_PIXELS, MAX_PIXELS, Decoder, Picture, RefusedError, check_size
from edge_ocr.capture.pictures.pillow_formats import HUGE_PIXELS, dpi_of, from_pillow, orientation_of, pixels_of
from edge_ocr.capture.pictures.pixels import plain_pixels, shrink_factor, shrunk, upright

# In `imdecode` flags, or-ed with grey (0) or colour (1).
_REDUCED = {
    1: 0,
    2: cv2.IMREAD_REDUCED_GRAYSCALE_2,
    4: cv2.IMREAD_REDUCED_GRAYSCALE_4,
    8: cv2.IMREAD_REDUCED_GRAYSCALE_8,
}
_PIXEL_CHUNKS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND")


def _decode(data: bytes, flags: int) -> np.ndarray | None:
    return cv2.imdecode(np.frombuffer(data, np.uint8), flags)


class JpegDecoder(Decoder):
    def __init__(self, data: bytes) -> None:
        self._data = data

    def decode(self, index: int, colour: bool, min_pixels: int) -> Picture:
        file = io.BytesIO(self._data)
        image = JpegImagePlugin.JpegImageFile(file)
        size, scan_start = image.size, file.tell()
        # A progressive file is held whole while it is decoded, at whatever size.
        check_size(*size, MAX_PIXELS if image.info.get("progressive") else MAX_JPEG_PIXELS)
        factor = shrink_factor(*size, min(min_pixels, MAX_PIXELS // 4))
        pixels = None
        # OpenCV pads a file that was cut short without a word; Pillow says so.
        if image.mode != "CMYK" and self._data.rfind(b"\xff\xd9", scan_start) >= 0:
            mode = cv2.IMREAD_COLOR if colour and image.mode != "L" else cv2.IMREAD_GRAYSCALE
            pixels = _decode(self._data, mode | _REDUCED[factor] | cv2.IMREAD_IGNORE_ORIENTATION)
        if pixels is None:
            image.draft(None, (size[0] // factor, size[1] // factor))
            pixels = pixels_of(image, colour)
        return upright(pixels, size, orientation_of(image), dpi_of(image))


def _png_chunks(data: bytes) -> Iterator[tuple[bytes, memoryview]]:
    """Each chunk's name and its whole bytes."""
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


class PngDecoder(Decoder):
    def __init__(self, data: bytes) -> None:
        if len(data) >= 24:
            check_size(*struct.unpack_from(">II", data, 16))
        chunks = list(_png_chunks(data))
        # libpng complains on stderr about profiles and text that are common and harmless, so it never sees them.
        kept = [chunk for name, chunk in chunks if name in _PIXEL_CHUNKS]
        self._data = data if len(kept) == len(chunks) else b"".join([data[:8], *kept])
        tags = [chunk for name, chunk in chunks if name in (b"eXIf", b"pHYs")]
        header = [chunk for name, chunk in chunks if name in (b"IHDR", b"PLTE", b"tRNS")]
        self._header = PngImagePlugin.PngImageFile(io.BytesIO(b"".join([data[:8], *header, *tags, b"\0\0\0\0IDAT"])))

    def decode(self, index: int, colour: bool, min_pixels: int) -> Picture:
        header = self._header
        # OpenCV ignores a transparent grey, and holds its pixels twice as it hands them over.
        if (header.mode in ("1", "L") and "transparency" in header.info) or header.width * header.height > HUGE_PIXELS:
            pixels = from_pillow(PngImagePlugin.PngImageFile(io.BytesIO(self._data)), colour, min_pixels).pixels
        elif (decoded := _decode(self._data, cv2.IMREAD_UNCHANGED)) is not None:
            pixels = plain_pixels(shrunk(decoded, min_pixels), colour and header.mode != "LA")
        else:
            raise RefusedError("the PNG file is damaged: its pixels cannot be unpacked")
        return upright(pixels, header.size, orientation_of(header), dpi_of(header))
