"""The JPEG frames that USB and HTTP cameras send."""

import io
import re
from collections.abc import Iterable, Iterator

import numpy as np
import simplejpeg

from edge_ocr.common.errors import InputError
from edge_ocr.settings.camera import MAX_SIDE_PX

MAX_FRAME_BYTES = 32 << 20
_START, _END = b"\xff\xd8\xff", b"\xff\xd9"
_START_OF_SCAN = 0xDA
_START_OR_END = re.compile(rb"\xff[\xd8\xd9]")


def decode_jpeg(data: bytes, colour: bool) -> np.ndarray | None:
    """Decode a frame to BGR or grey pixels, or give None if it is broken.

    OpenCV is of no use here, since it writes a line to stderr for each frame of many common cameras.
    """
    data += _END  # some cameras leave the end marker out
    try:
        height, width, colour_space, _ = simplejpeg.decode_jpeg_header(data)
        _check_size(width, height)
        if colour and colour_space != "Gray":
            return simplejpeg.decode_jpeg(data, "BGR", strict=False)
        return simplejpeg.decode_jpeg(data, "GRAY", strict=False)[:, :, 0]
    except ValueError:
        return _decode_odd_jpeg(data, colour)


def _decode_odd_jpeg(data: bytes, colour: bool) -> np.ndarray | None:
    """Decode with Pillow, which is slower and takes three times the memory, but forgives some webcams' headers."""
    from PIL.JpegImagePlugin import JpegImageFile

    try:
        image = JpegImageFile(io.BytesIO(data))
        _check_size(*image.size)
        if colour and image.mode == "RGB":
            return np.frombuffer(image.tobytes("raw", "BGR"), np.uint8).reshape(image.height, image.width, 3)
        image.draft("L", image.size)
        return np.asarray(image.convert("L"))
    except (OSError, SyntaxError, ValueError):
        return None


def _check_size(width: int, height: int) -> None:
    if max(width, height) > MAX_SIDE_PX:
        raise InputError(f"frames of {width}x{height} are over the limit of {MAX_SIDE_PX} pixels a side")


def split_jpegs(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Yield each whole JPEG in a stream of bytes, as soon as its last byte has come.

    Multipart headers are skipped rather than trusted: cameras get boundaries and lengths wrong in many ways.
    """
    data = bytearray()
    # Once `data` begins with a picture, `at` is how much of it has been looked at.
    at, in_scan = 0, False
    for chunk in chunks:
        data += chunk
        while True:
            if not at:
                start = data.find(_START)
                del data[: start if start >= 0 else -len(_START)]
                if start < 0:
                    break
                at, in_scan = 2, False
            elif not in_scan:  # segments are stepped over, because one may hold a thumbnail with its own end marker
                if len(data) < at + 4:
                    break
                if data[at] != 0xFF or data[at + 1] == _START[1]:
                    del data[:2]
                    at = 0
                elif data[at + 1] == 0xFF:  # padding
                    at += 1
                else:
                    in_scan = data[at + 1] == _START_OF_SCAN
                    at += 2 + int.from_bytes(data[at + 2 : at + 4])
            elif marker := _START_OR_END.search(data, at):
                if marker[0] == _END:
                    yield bytes(data[: marker.end()])
                del data[: marker.start()]
                at = 0
            else:
                at = max(at, len(data) - 1)
                break
        if len(data) > MAX_FRAME_BYTES:
            raise InputError(f"a frame is over the limit of {MAX_FRAME_BYTES >> 20} MB")
