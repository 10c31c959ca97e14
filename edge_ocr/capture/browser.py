"""The source `browser`: frames that a web page sends from the camera of its phone or laptop."""

import io
import threading
import time

import cv2
import numpy as np

from edge_ocr.capture.frames import Frame, Notice, Source
from edge_ocr.common.errors import InputError
from edge_ocr.settings.camera import CameraSettings

NAME = "browser"
MAX_FRAME_BYTES = 4_000_000
MAX_SIDE_PX = 4096
MAX_FPS = 30.0
_MIN_SIDE_PX = 16


class BrowserSource(Source):
    """A live source that a server feeds with `offer`. It keeps only the newest frame, and decodes only those read.

    Attributes
    ----------
    long_px, fps
        The longer side of the frames that a page should send, and the most that it may send in a second.
    """

    name = NAME
    live = True

    def __init__(self, settings: CameraSettings) -> None:
        self.long_px, self.fps = min(max(settings.size), MAX_SIDE_PX), min(settings.fps, MAX_FPS)
        self._timeout_s = settings.frame_timeout_s
        self._flags = cv2.IMREAD_GRAYSCALE if settings.colour is False else cv2.IMREAD_COLOR
        self._start = self._offered_at = time.monotonic()
        self._news = threading.Condition()
        self._jpeg: bytes | None = None
        self._is_lost = False
        self._has_spoken = False

    @property
    def is_silent(self) -> bool:
        """Tell whether the last frame came longer ago than the camera's timeout."""
        return time.monotonic() - self._offered_at > self._timeout_s

    def offer(self, jpeg: bytes) -> None:
        """Take a frame from any thread, in place of one that still waits. Raise `InputError` if it is no fit JPEG."""
        _check_jpeg(jpeg)
        with self._news:
            self.skipped += self._jpeg is not None
            self._jpeg, self._offered_at = jpeg, time.monotonic()
            self._news.notify_all()

    def read(self, timeout_s: float) -> Frame | Notice | None:
        with self._news:
            if not self._has_spoken:
                self._has_spoken = True
                return self._lose("waiting for a phone or a laptop to open the page")
            self._news.wait_for(lambda: self._jpeg or self.ended, timeout_s)
            if self._jpeg is None:
                return self._lose("the page has stopped sending") if self.is_silent and not self._is_lost else None
            time_s = self._offered_at - self._start
            if self._is_lost:
                self._is_lost = False
                return Notice("camera_back", f"{NAME}: a page is sending its camera's picture", time_s)
            jpeg, self._jpeg = self._jpeg, None
        pixels = cv2.imdecode(np.frombuffer(jpeg, np.uint8), self._flags)
        return None if pixels is None else Frame(pixels, time_s)

    def close(self) -> None:
        with self._news:
            self.ended = True
            self._news.notify_all()

    def _lose(self, cause: str) -> Notice:
        self._is_lost = True
        return Notice("camera_lost", f"{NAME}: {cause}", time.monotonic() - self._start)


def _check_jpeg(jpeg: bytes) -> None:
    """Check a frame by its header alone, because a small file can unpack into a huge picture."""
    from PIL.JpegImagePlugin import JpegImageFile

    try:
        width, height = JpegImageFile(io.BytesIO(jpeg)).size
    except (SyntaxError, OSError, ValueError):
        raise InputError("a frame must be a JPEG") from None
    if not _MIN_SIDE_PX <= min(width, height) <= max(width, height) <= MAX_SIDE_PX:
        raise InputError(f"a frame's sides must be from {_MIN_SIDE_PX} to {MAX_SIDE_PX} pixels; got {width}x{height}")


def matches(spec: str) -> bool:
    return spec == NAME


def open_camera(_spec: str, settings: CameraSettings) -> BrowserSource:
    return BrowserSource(settings)
