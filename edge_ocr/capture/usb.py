"""USB cameras, through OpenCV's V4L2 backend, or `webcams` on Windows and macOS. SOURCE is a number or a device."""

import math
import os
import re
import sys
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from edge_ocr.capture.frames import CameraInfo, Source
from edge_ocr.capture.live import LiveSource
from edge_ocr.capture.mjpeg import decode_jpeg
from edge_ocr.capture.opencv import OpenCvCamera, silence_opencv
from edge_ocr.capture.webcams import Webcam, list_webcams
from edge_ocr.common.errors import InputError
from edge_ocr.common.files import read_system_file
from edge_ocr.settings.camera import CameraSettings

V4L2_DEVICES = Path("/sys/class/video4linux")
STABLE_NAMES = Path("/dev/v4l/by-id")
_SPEC = re.compile(r"\d{1,3}|/dev/video\d+|/dev/v4l/.+", re.ASCII)
_MJPG = cv2.VideoWriter.fourcc(*"MJPG")
# Values of V4L2_CID_EXPOSURE_AUTO. Most webcams have no iris, and offer aperture priority as their automatic mode.
_AUTOMATIC, _MANUAL, _APERTURE_PRIORITY = 0, 1, 3
_EXPOSURE_UNITS_PER_MS = 10


def _has_v4l2() -> bool:
    return sys.platform == "linux"


def matches(spec: str) -> bool:
    return bool(_SPEC.fullmatch(spec) or (spec.startswith("/dev/") and _SPEC.fullmatch(os.path.realpath(spec))))


def open_camera(spec: str, settings: CameraSettings) -> Source:
    if not _has_v4l2() and spec.isdigit():
        return LiveSource(f"camera {spec}", partial(Webcam, int(spec), settings), settings)
    device = f"/dev/video{int(spec)}" if spec.isdigit() else spec
    return LiveSource(device, partial(UsbCamera, device, settings), settings)


def list_cameras() -> list[CameraInfo]:
    """List the USB cameras, each by a name that survives replugging if it has one."""
    if not _has_v4l2():
        return list_webcams()
    stable = {os.path.basename(os.path.realpath(link)): str(link) for link in STABLE_NAMES.glob("*")}
    return [
        CameraInfo(stable.get(device.name, f"/dev/{device.name}"), read_system_file(device / "name"))
        for device in sorted(V4L2_DEVICES.glob("video*"), key=lambda path: (len(path.name), path.name))
        # A Pi also has a dozen video devices that are codecs, and each camera has a second one for metadata.
        if "/usb" in os.path.realpath(device) and read_system_file(device / "index") == "0"
    ]


class UsbCamera(OpenCvCamera):
    """A V4L2 device."""

    def __init__(self, device: str, settings: CameraSettings) -> None:
        super().__init__(settings)
        silence_opencv()
        self._capture = capture = self._open_device(device)
        if not capture.isOpened():
            raise InputError("the camera is busy, or is not a USB camera (for a Raspberry Pi camera, use `picamera`)")
        # The format goes first: uncompressed ones, which V4L2 prefers, give few frames a second at large sizes.
        capture.set(cv2.CAP_PROP_FOURCC, _MJPG)
        capture.set(cv2.CAP_PROP_FRAME_WIDTH, settings.size[0])
        capture.set(cv2.CAP_PROP_FRAME_HEIGHT, settings.size[1])
        capture.set(cv2.CAP_PROP_FPS, math.ceil(settings.fps))
        is_jpeg = capture.get(cv2.CAP_PROP_FOURCC) == _MJPG
        self._undecoded = is_jpeg and capture.set(cv2.CAP_PROP_CONVERT_RGB, 0)
        if settings.exposure_ms is None:
            self._expose_automatically()
        else:
            capture.set(cv2.CAP_PROP_AUTO_EXPOSURE, _MANUAL)
            capture.set(cv2.CAP_PROP_EXPOSURE, max(1, round(settings.exposure_ms * _EXPOSURE_UNITS_PER_MS)))

    def _expose_automatically(self) -> None:
        """Undo a manual exposure, which a V4L2 device keeps after it is closed, whoever set it."""
        if self._capture.get(cv2.CAP_PROP_AUTO_EXPOSURE) == _MANUAL:
            for mode in (_APERTURE_PRIORITY, _AUTOMATIC):
                if self._capture.set(cv2.CAP_PROP_AUTO_EXPOSURE, mode):
                    return

    def close(self) -> None:
        self._expose_automatically()  # for the next program
        super().close()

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
