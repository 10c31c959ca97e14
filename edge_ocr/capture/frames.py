"""What every source of frames gives, and how it is read."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

Crop = tuple[float, float, float, float]
_TURNS = {90: cv2.ROTATE_90_CLOCKWISE, 180: cv2.ROTATE_180, 270: cv2.ROTATE_90_COUNTERCLOCKWISE}


@dataclass(frozen=True, slots=True)
class Frame:
    """Upright uint8 pixels, grey (H, W) or BGR (H, W, 3), that the source never writes to again.

    `time_s` counts from the start of the source and never goes back, whatever the wall clock does.
    """

    pixels: np.ndarray
    time_s: float


@dataclass(frozen=True, slots=True)
class Notice:
    """News about the source itself. `state` is camera_lost, camera_back or skipped."""

    state: str
    message: str
    time_s: float


class Source(ABC):
    """Frames in order. A `live` source has no end, and skips frames that its reader is too slow for."""

    name: str  # fit for a log: it holds no password
    live = False
    ended = False
    skipped = 0  # frames that came while the reader was busy

    @abstractmethod
    def read(self, timeout_s: float) -> Frame | Notice | None:
        """The next frame or notice. None if nothing came in time, or if the source has `ended`."""

    @abstractmethod
    def close(self) -> None: ...

    def linger(self) -> None:  # noqa: B027
        """The reader is still finding text. A lone picture then stays in view; other sources go on as they would."""

    def __iter__(self) -> Iterator[Frame | Notice]:
        while not self.ended:
            if (item := self.read(0.2)) is not None:
                yield item

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def unturned(crop: Crop, rotation: int) -> Crop:
    """Where a crop of the upright view lies in the picture before it is turned clockwise by `rotation`."""
    left, top, right, bottom = crop
    for _ in range(rotation // 90):
        left, top, right, bottom = top, 1 - right, bottom, 1 - left
    return left, top, right, bottom


def shape_frame(pixels: np.ndarray, rotation: int, crop: Crop | None, colour: bool | None) -> np.ndarray:
    """Turn clockwise and crop. With `colour` the result is BGR; otherwise it stays as it came, which costs nothing."""
    if crop is not None:
        height, width = pixels.shape[:2]
        left, top, right, bottom = unturned(crop, rotation)
        x, y = min(round(left * width), width - 1), min(round(top * height), height - 1)
        pixels = pixels[y : max(round(bottom * height), y + 1), x : max(round(right * width), x + 1)].copy()
    if rotation:
        pixels = cv2.rotate(pixels, _TURNS[rotation])
    return cv2.cvtColor(pixels, cv2.COLOR_GRAY2BGR) if colour and pixels.ndim == 2 else pixels
