"""Network streams that FFmpeg plays, through OpenCV."""

import socket
import time
from urllib.parse import urlsplit

import cv2

from edge_ocr.capture.opencv import OpenCvCamera, open_ffmpeg
from edge_ocr.common.errors import InputError
from edge_ocr.settings.camera import CameraSettings

URL_PORTS = {"rtsp": 554, "rtsps": 322, "rtmp": 1935, "http": 80, "https": 443}


class NetworkCamera(OpenCvCamera):
    """A stream that FFmpeg plays: RTSP, RTMP, or a video or still picture over HTTP."""

    def __init__(self, url: str, settings: CameraSettings) -> None:
        super().__init__(settings)
        self._url = url
        self._open()

    def _open(self) -> None:
        self._capture = open_ffmpeg(self._url, self._settings.frame_timeout_s, {"rtsp_transport": "tcp"})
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
