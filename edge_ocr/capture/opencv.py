"""USB and network cameras, through OpenCV."""

import math
import os
import socket
import sys
import time
from abc import ABC, abstractmethod
from urllib.parse import urlsplit

import cv2
import numpy as np

from edge_ocr.capture.frames import shape_frame
from edge_ocr.capture.mjpeg import decode_jpeg
from edge_ocr.common.errors import InputError
from edge_ocr.settings.camera import CameraSettings

URL_PORTS = {"rtsp": 554, "rtsps": 322, "rtmp": 1935, "http": 80, "https": 443}
_DECODE_TRIES = 10
_MJPG = cv2.VideoWriter.fourcc(*"MJPG")


def silence_opencv() -> None:
    """Stop OpenCV's and FFmpeg's own logs: they print whole URLs, passwords included, and some go to stdout."""
    os.environ.pop("OPENCV_FFMPEG_DEBUG", None)
    os.environ["OPENCV_FFMPEG_LOGLEVEL"] = "-8"
    logging = cv2 if hasattr(cv2, "setLogLevel") else cv2.utils.logging  # type: ignore[attr-defined]
    logging.setLogLevel(0)


def is_utf8(name: str) -> bool:
    """OpenCV crashes on a name that is not."""
    return not any("\ud800" <= letter <= "\udfff" for letter in name)


def open_ffmpeg(location: str, timeout_s: float) -> cv2.VideoCapture:
    silence_opencv()
    # Timeouts work only when given here. Each decoding thread past the first delays the picture by a frame.
    timeout_ms = round(timeout_s * 1000)
    options = [cv2.CAP_PROP_OPEN_TIMEOUT_MSEC, timeout_ms, cv2.CAP_PROP_READ_TIMEOUT_MSEC, timeout_ms]
    capture = cv2.VideoCapture(location, cv2.CAP_FFMPEG, [*options, cv2.CAP_PROP_N_THREADS, 2])
    capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, 1)  # OpenCV 4.11 does not turn phone video unless asked
    return capture


class DecodingCamera(ABC):
    """A camera whose frames need decoding, which fails now and then."""

    def __init__(self, settings: CameraSettings) -> None:
        self._settings = settings

    def pixels(self) -> np.ndarray:
        for _ in range(_DECODE_TRIES):
            if (pixels := self._decode()) is not None:
                return shape_frame(pixels, self._settings.rotation, self._settings.crop, self._settings.colour)
            self.grab()
        raise InputError("the camera's frames cannot be decoded")

    @abstractmethod
    def grab(self) -> None: ...

    @abstractmethod
    def _decode(self) -> np.ndarray | None: ...


class _OpenCvCamera(DecodingCamera):
    _capture: cv2.VideoCapture

    def _decode(self) -> np.ndarray | None:
        return self._capture.retrieve()[1]

    def grab(self) -> None:
        if not self._capture.grab():
            raise InputError("the camera has stopped sending frames")

    def close(self) -> None:
        self._capture.release()


class UsbCamera(_OpenCvCamera):
    """A V4L2 device, or on other systems the camera of that index."""

    def __init__(self, device: str, settings: CameraSettings) -> None:
        super().__init__(settings)
        silence_opencv()
        self._capture = capture = self._open_device(device) if sys.platform == "linux" else self._open_index(device)
        if not capture.isOpened():
            raise InputError("the camera is busy, or is not a USB camera (for a Raspberry Pi camera, use `picamera`)")
        # The format goes first: uncompressed ones, which V4L2 prefers, give few frames a second at large sizes.
        capture.set(cv2.CAP_PROP_FOURCC, _MJPG)
        capture.set(cv2.CAP_PROP_FRAME_WIDTH, settings.size[0])
        capture.set(cv2.CAP_PROP_FRAME_HEIGHT, settings.size[1])
        capture.set(cv2.CAP_PROP_FPS, math.ceil(settings.fps))
        is_jpeg = sys.platform == "linux" and capture.get(cv2.CAP_PROP_FOURCC) == _MJPG
        self._undecoded = is_jpeg and capture.set(cv2.CAP_PROP_CONVERT_RGB, 0)
        if settings.exposure_ms is not None:
            capture.set(cv2.CAP_PROP_AUTO_EXPOSURE, 1)  # V4L2's "manual"
            capture.set(cv2.CAP_PROP_EXPOSURE, max(1, round(settings.exposure_ms * 10)))  # in units of 100 us

    def _decode(self) -> np.ndarray | None:
        data = super()._decode()
        if data is None or not self._undecoded:
            return data
        return decode_jpeg(data.tobytes(), self._settings.colour is not False)

    def _open_device(self, device: str) -> cv2.VideoCapture:
        if not os.path.exists(device):
            raise InputError("no such camera; `edge-ocr doctor` lists those that are plugged in")
        if not os.access(device, os.R_OK | os.W_OK):
            raise InputError("no permission to use the camera; add this user to the group video")
        os.environ["OPENCV_VIDEOIO_V4L_SELECT_TIMEOUT"] = str(max(1, round(self._settings.frame_timeout_s)))
        return cv2.VideoCapture(os.path.realpath(device), cv2.CAP_V4L2)

    @staticmethod
    def _open_index(device: str) -> cv2.VideoCapture:
        return cv2.VideoCapture(int(device.removeprefix("/dev/video")))


class NetworkCamera(_OpenCvCamera):
    """A stream that FFmpeg plays: RTSP, RTMP, or a video or still picture over HTTP."""

    def __init__(self, url: str, settings: CameraSettings) -> None:
        super().__init__(settings)
        # UDP loses packets, and OpenCV 4.11 prefers TCP only if this variable is set.
        os.environ.setdefault("OPENCV_FFMPEG_CAPTURE_OPTIONS", "rtsp_transport;tcp")
        self._url = url
        self._open()

    def _open(self) -> None:
        self._capture = open_ffmpeg(self._url, self._settings.frame_timeout_s)
        if not self._capture.isOpened():
            raise InputError(self._diagnose())
        self._grabbed, self._opened_at = 0, time.monotonic()
        # A stream that knows its length is a file, which would otherwise rush by at the speed of the network.
        is_file = self._capture.get(cv2.CAP_PROP_FRAME_COUNT) > 1 and self._url.startswith("http")
        self._period_s = 1 / max(self._capture.get(cv2.CAP_PROP_FPS), 1) if is_file else 0

    def grab(self) -> None:
        if self._period_s:
            time.sleep(max(0, self._opened_at + self._grabbed * self._period_s - time.monotonic()))
        try:
            super().grab()
        except InputError:
            if self._grabbed != 1:
                raise
            self.close()
            time.sleep(max(0, self._opened_at + 1 / self._settings.fps - time.monotonic()))
            self._open()
            super().grab()
        self._grabbed += 1

    def _diagnose(self) -> str:
        """OpenCV does not say why an address failed, so knock at the same port to tell the common causes apart."""
        parts = urlsplit(self._url)
        try:
            socket.create_connection((parts.hostname, parts.port or URL_PORTS[parts.scheme]), 1).close()
        except OSError as error:
            return f"cannot connect: {error.strerror or 'no answer'}"
        return "the server answers but sends no video; check the path, the user and the password"
