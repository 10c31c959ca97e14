"""What every source of frames gives, and how it is read."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np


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
    skipped = 0

    @abstractmethod
    def read(self, timeout_s: float) -> Frame | Notice | None:
        """The next frame or notice. None if nothing came in time, or if the source has `ended`."""

    @abstractmethod
    def close(self) -> None: ...

    def __iter__(self) -> Iterator[Frame | Notice]:
        while not self.ended:
            if (item := self.read(0.2)) is not None:
                yield item

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
