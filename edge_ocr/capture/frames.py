"""What every source of frames gives, and how it is read."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from edge_ocr.settings.camera import CameraSettings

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
    """News about the source itself. `state` is camera_lost, camera_back, light_failed, light_back or skipped."""

    state: str
    message: str
    time_s: float


@dataclass(frozen=True, slots=True)
class CameraInfo:
    """A camera that is plugged in: the SOURCE that opens it, and its model's name."""

    source: str
    name: str


class Source(ABC):
    """Frames in order. A `live` source has no end, and skips frames that its reader is too slow for."""

    name: str  # fit for a log: it holds no password
    live = False
    ended = False
    resting = False  # the camera is off between two bursts, so that its silence is no fault
    skipped = 0  # frames that came while the reader was busy

    @abstractmethod
    def read(self, timeout_s: float) -> Frame | Notice | None:
        """Return the next frame or notice, or None if nothing came in time or the source has `ended`."""

    @abstractmethod
    def close(self) -> None: ...

    def linger(self) -> None:  # noqa: B027
        """Prolong a still picture or a camera's burst, up to a limit, because its text has not settled yet."""

    def keep_awake(self, duration_s: float) -> None:  # noqa: B027
        """Make a camera that rests or idles give all its frames from now until `duration_s` has passed."""

    def set_idle(self, idle: bool) -> None:  # noqa: B027
        """Say whether the view is still. While it is, a camera gives a frame only every `idle_delay_s`."""

    def __iter__(self) -> Iterator[Frame | Notice]:
        while not self.ended:
            if (item := self.read(0.2)) is not None:
                yield item

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def crop_on_sensor(crop: Crop, settings: CameraSettings) -> Crop:
    """Map a crop of the upright view to the picture as it was before `settings` turned and mirrored it."""
    left, top, right, bottom = crop
    if settings.mirror:
        left, right = 1 - right, 1 - left
    for _ in range(settings.rotation // 90):
        left, top, right, bottom = top, 1 - right, bottom, 1 - left
    return left, top, right, bottom


def shape_frame(pixels: np.ndarray, settings: CameraSettings) -> np.ndarray:
    """Turn, mirror and crop a frame. Grey becomes BGR if `settings.colour` is set; all else stays as it came."""
    if settings.crop is not None:
        height, width = pixels.shape[:2]
        left, top, right, bottom = crop_on_sensor(settings.crop, settings)
        x, y = min(round(left * width), width - 1), min(round(top * height), height - 1)
        pixels = pixels[y : max(round(bottom * height), y + 1), x : max(round(right * width), x + 1)].copy()
    if settings.rotation:
        pixels = cv2.rotate(pixels, _TURNS[settings.rotation])
    if settings.mirror:
        pixels = cv2.flip(pixels, 1)
    return cv2.cvtColor(pixels, cv2.COLOR_GRAY2BGR) if settings.colour and pixels.ndim == 2 else pixels
