"""One frame in the forms that the stream looks at, each made at most once."""

from functools import cached_property

import cv2
import numpy as np

from edge_ocr.common.errors import InputError
from edge_ocr.enhance.normalise import halve

# Change is recorded in square cells of this many frame pixels.
CELL_PX = 8
MAX_PIXELS = 50_000_000
MAX_SIDE_PX = 16_384
# The value of `Relief.detail` where the picture is flat.
FLAT = 112
_THUMBNAIL_PX, _MEDIUM_PX = 400, 1000


def check_frame(frame: object) -> np.ndarray:
    """The frame as a grey or BGR array."""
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


def edges(detail: np.ndarray) -> np.ndarray:
    """How far each pixel of a relief's detail is from flat."""
    return cv2.absdiff(detail, (FLAT,))  # type: ignore[call-overload]


class Relief:
    """A frame at half size, divided by its local brightness: edges stay, and light and exposure cancel.

    It shares no memory with the frame, so it may be kept when the camera reuses its buffer.
    """

    def __init__(self, half: np.ndarray) -> None:
        side = CELL_PX // 2
        padded = cv2.copyMakeBorder(half, 0, -half.shape[0] % side, 0, -half.shape[1] % side, cv2.BORDER_REPLICATE)
        # Lifting the blacks keeps the division from blowing up their noise.
        lifted = cv2.convertScaleAbs(padded, alpha=0.9, beta=24)
        self.light = cv2.resize(cv2.blur(halve(halve(lifted)), (5, 5)), lifted.shape[::-1])
        self.detail = cv2.divide(lifted, self.light, scale=FLAT)
        self.cells = (padded.shape[1] // side, padded.shape[0] // side)

    def _within(self, longest_px: int) -> tuple[np.ndarray, int]:
        picture, shrink = self.detail, 2
        while max(picture.shape) > longest_px:
            picture, shrink = halve(picture), 2 * shrink
        return picture, shrink

    @cached_property
    def thumbnail(self) -> tuple[np.ndarray, int]:
        """The detail small enough to follow the camera cheaply, and the frame pixels in one of its own."""
        return self._within(_THUMBNAIL_PX)

    @cached_property
    def medium(self) -> tuple[np.ndarray, int]:
        """The same, large enough to follow single lines."""
        return self._within(_MEDIUM_PX)

    @cached_property
    def crispness(self) -> float:
        """Higher for a sharper frame of one scene. It says nothing across scenes."""
        return cv2.norm(cv2.Laplacian(self.medium[0], cv2.CV_16S))

    def to_cells(self, mask: np.ndarray) -> np.ndarray:
        """Which cells hold any set pixel of a 0 or 255 mask that spans the frame."""
        while mask.shape[1] >= 2 * self.cells[0] and mask.shape[0] >= 2 * self.cells[1]:
            mask = halve(mask)
        return cv2.resize(mask, self.cells, interpolation=cv2.INTER_NEAREST) > 0


class View:
    """A checked frame. It lives no longer than the call that brought it. `spare` is memory for its grey form."""

    def __init__(self, frame: np.ndarray, spare: np.ndarray | None = None) -> None:
        self.frame, self._spare = frame, spare
        self.size = (frame.shape[1], frame.shape[0])
        self._levels: list[np.ndarray] = []

    @property
    def grey(self) -> np.ndarray:
        return self.level(0)

    @cached_property
    def relief(self) -> Relief:
        return Relief(self.level(1))

    def level(self, depth: int) -> np.ndarray:
        """The grey frame, halved `depth` times."""
        if not self._levels:
            self._levels.append(_grey(self.frame, self._spare))
        while len(self._levels) <= depth:
            self._levels.append(halve(self._levels[-1]))
        return self._levels[depth]

    def field(self, odd: int) -> np.ndarray:
        """`field_of(self.level(1), odd)`, made from only that half of the frame's memory."""
        (width, height), channels = self.size, self.frame.shape[2:]
        if self._levels or height < 4 or not self.frame.flags.c_contiguous:
            return field_of(self.level(1), odd)
        pairs = self.frame[: height // 4 * 4].reshape(height // 4, 2, 2 * width, *channels)[:, odd]
        spare = None if self._spare is None else self._spare[: height // 4 * 2].reshape(-1, 2 * width)
        return halve(_grey(pairs, spare).reshape(-1, width))


def field_of(picture: np.ndarray, odd: int) -> np.ndarray:
    """The even or the odd rows, as many of each."""
    return picture[odd : len(picture) // 2 * 2 : 2] if len(picture) > 1 else picture


def _grey(frame: np.ndarray, spare: np.ndarray | None) -> np.ndarray:
    return frame if frame.ndim == 2 else cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY, spare)
