"""One frame in the forms that the stream looks at, each made at most once."""

from functools import cached_property

import cv2
import numpy as np

from edge_ocr.common.errors import InputError
from edge_ocr.enhance.colour import has_colour
from edge_ocr.enhance.normalise import halve
from edge_ocr.lines.strips import Pyramid

MAX_PIXELS = 50_000_000
MAX_SIDE_PX = 16_384
# The value of a normalised picture where it is flat.
FLAT = 112
_THUMBNAIL_PX = 400


def check_frame(frame: object) -> np.ndarray:
    """Return the frame as a grey or BGR array, or raise `InputError`."""
    if not isinstance(frame, np.ndarray):
        raise InputError(f"a frame must be a grey or BGR uint8 array; got {type(frame).__name__}")
    if frame.dtype != np.uint8:
        raise InputError(f"a frame must be a uint8 array; got {frame.dtype}")
    if frame.ndim not in (2, 3) or frame.shape[2:] not in ((), (1,), (3,), (4,)) or not frame.size:
        raise InputError(f"a frame's shape must be (rows, columns) or (rows, columns, 3); got {frame.shape}")
    rows, columns = frame.shape[:2]
    if rows * columns > MAX_PIXELS or max(rows, columns) > MAX_SIDE_PX:
        raise InputError(
            f"a frame of {columns}x{rows} is over the limit of {MAX_PIXELS:,} pixels, or {MAX_SIDE_PX:,} a side"
        )
    if frame.shape[2:] == (4,):
        return cv2.cvtColor(frame, cv2.COLOR_BGRA2BGR)
    return frame[:, :, 0] if frame.shape[2:] == (1,) else frame


def without_light(grey: np.ndarray) -> np.ndarray:
    """Divide a grey picture by its local brightness: edges stay, and exposure and shadows cancel."""
    # Lifting the blacks keeps the division from blowing up their noise.
    lifted = cv2.convertScaleAbs(grey, alpha=0.9, beta=24)
    light = cv2.resize(cv2.blur(halve(halve(lifted)), (5, 5)), lifted.shape[::-1])
    return cv2.divide(lifted, light, scale=FLAT)


def edges(normalised: np.ndarray) -> np.ndarray:
    """Measure how far each pixel of a picture `without_light` is from flat."""
    return cv2.absdiff(normalised, (FLAT,))  # type: ignore[call-overload]


class Thumbnail:
    """A grey picture `shrink` times smaller than its frame. It shares no memory with the frame, so it may be kept."""

    def __init__(self, half: np.ndarray) -> None:
        self._half, self.shrink = half, 2
        while max(half.shape) * 2 // self.shrink > _THUMBNAIL_PX:
            self.shrink *= 2

    @cached_property
    def grey(self) -> np.ndarray:
        """The picture as it was lit."""
        picture = self._half
        for _ in range(self.shrink.bit_length() - 2):
            picture = halve(picture)
        return picture

    @cached_property
    def pixels(self) -> np.ndarray:
        """The picture `without_light`."""
        return without_light(self.grey)

    @cached_property
    def edge_strength(self) -> np.ndarray:
        """How far from flat the picture is around each pixel, over the window of optical flow."""
        return cv2.blur(edges(self.pixels), (16, 16))


class StreamFrame:
    """A checked frame and its time on the stream's clock. It lives no longer than the call that brought it."""

    def __init__(self, pixels: np.ndarray, time_s: float, spare: np.ndarray | None = None) -> None:
        """Take a frame. `spare` is memory for the grey form, which saves allocating it for every frame."""
        self.pixels, self.time_s = pixels, time_s
        self.size = (pixels.shape[1], pixels.shape[0])
        self._grey = Pyramid(pixels if pixels.ndim == 2 else cv2.cvtColor(pixels, cv2.COLOR_BGR2GRAY, spare))

    def level(self, depth: int) -> np.ndarray:
        """Return the grey frame, halved `depth` times."""
        return self._grey.level(depth)

    @cached_property
    def thumbnail(self) -> Thumbnail:
        return Thumbnail(self.level(1))

    @cached_property
    def for_reader(self) -> np.ndarray:
        """The frame in colour if that could matter to the reader, and otherwise the cheaper grey."""
        return self.pixels if has_colour(self.pixels) else self.level(0)
