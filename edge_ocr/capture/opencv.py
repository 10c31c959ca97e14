"""What USB cameras, network cameras and video files share of OpenCV."""

import os
import re
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import cv2
import numpy as np

from edge_ocr.capture.frames import shape_frame
from edge_ocr.capture.live import taking_turn
from edge_ocr.common.errors import InputError
from edge_ocr.settings.camera import CameraSettings

_DECODE_TRIES = 10
_OPTIONS_VARIABLE = "OPENCV_FFMPEG_CAPTURE_OPTIONS"
_options_lock = threading.Lock()  # costs nothing more: OpenCV opens one stream at a time anyway


def silence_opencv() -> None:
    """Stop OpenCV's and FFmpeg's own logs: they print whole URLs, passwords included, and some go to stdout."""
    os.environ.pop("OPENCV_FFMPEG_DEBUG", None)
    os.environ["OPENCV_FFMPEG_LOGLEVEL"] = "-8"
    logging = cv2 if hasattr(cv2, "setLogLevel") else cv2.utils.logging  # type: ignore[attr-defined]
    logging.setLogLevel(0)


def is_utf8(name: str) -> bool:
    """Tell whether a file name is valid UTF-8. OpenCV crashes on one that is not."""
    return not any("\ud800" <= letter <= "\udfff" for letter in name)


@contextmanager
def _ffmpeg_options(options: Mapping[str, str]) -> Iterator[None]:
    """Pass options to FFmpeg in the one way that OpenCV has, an environment variable. The user's own there win."""
    with taking_turn(_options_lock):
        own = os.environ.get(_OPTIONS_VARIABLE)
        quoted = [f"{name};" + re.sub(r"([\\'|;])", r"\\\1", value) for name, value in options.items()]
        os.environ[_OPTIONS_VARIABLE] = "|".join([*quoted, own] if own else quoted)
        try:
            yield
        finally:
            if own is None:
                del os.environ[_OPTIONS_VARIABLE]
            else:
                os.environ[_OPTIONS_VARIABLE] = own


def open_ffmpeg(location: str, timeout_s: float, options: Mapping[str, str] | None = None) -> cv2.VideoCapture:
    """Open a file or a URL. `options` are FFmpeg's own, for the protocol and the demuxer."""
    silence_opencv()
    # Timeouts work only when given here. Each decoding thread past the first delays the picture by a frame.
    timeout_ms = round(timeout_s * 1000)
    timeouts = [cv2.CAP_PROP_OPEN_TIMEOUT_MSEC, timeout_ms, cv2.CAP_PROP_READ_TIMEOUT_MSEC, timeout_ms]
    with _ffmpeg_options(options or {}):
        capture = cv2.VideoCapture(location, cv2.CAP_FFMPEG, [*timeouts, cv2.CAP_PROP_N_THREADS, 2])
    capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, 1)  # OpenCV 4.11 does not turn phone video unless asked
    return capture


class DecodingCamera(ABC):
    """A camera whose frames need decoding, which fails now and then."""

    def __init__(self, settings: CameraSettings) -> None:
        self._settings = settings

    def pixels(self) -> np.ndarray | None:
        for _ in range(_DECODE_TRIES):
            if (pixels := self._decode()) is not None:
                return shape_frame(pixels, self._settings)
            self.grab()
        raise InputError("the camera's frames cannot be decoded")

    @abstractmethod
    def grab(self) -> None: ...

    @abstractmethod
    def _decode(self) -> np.ndarray | None: ...


class OpenCvCamera(DecodingCamera):
    """A camera behind a `cv2.VideoCapture`."""

    _capture: cv2.VideoCapture

    def _decode(self) -> np.ndarray | None:
        return self._capture.retrieve()[1]

    def grab(self) -> None:
        if not self._capture.grab():
            raise InputError("the camera has stopped sending frames")

    def close(self) -> None:
        self._capture.release()
