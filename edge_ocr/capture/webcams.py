"""What differs about USB cameras on Windows and macOS, which number their cameras and have no V4L2."""

import math
import sys
import time

import cv2

from edge_ocr.capture.frames import CameraInfo
from edge_ocr.capture.opencv import OpenCvCamera, silence_opencv
from edge_ocr.common.errors import InputError
from edge_ocr.settings.camera import CameraSettings

_RETRY_S = 0.05


def _backend() -> int:
    # Windows has two. OBS's virtual camera is offered only through DirectShow.
    return {"win32": cv2.CAP_DSHOW, "darwin": cv2.CAP_AVFOUNDATION}.get(sys.platform, cv2.CAP_ANY)


def list_webcams() -> list[CameraInfo]:
    """List the cameras by the numbers that open them."""
    try:
        from cv2_enumerate_cameras import enumerate_cameras
    except ImportError:  # it has no build for Windows on Arm
        raise InputError("cameras cannot be listed on this system; name one by its number, from 0") from None
    return [CameraInfo(str(camera.index), camera.name) for camera in enumerate_cameras(_backend())]


class Webcam(OpenCvCamera):
    """The camera with a given number."""

    def __init__(self, number: int, settings: CameraSettings) -> None:
        super().__init__(settings)
        silence_opencv()
        self._capture = capture = cv2.VideoCapture(number, _backend())
        if not capture.isOpened():
            # On macOS, OpenCV asks for the permission and fails without waiting for the answer.
            raise InputError(
                "the camera is missing, busy or not permitted; if the system asks for permission, give it and start "
                "again, or else allow the camera in the system's privacy settings"
            )
        capture.set(cv2.CAP_PROP_FPS, math.ceil(settings.fps))
        capture.set(cv2.CAP_PROP_FRAME_WIDTH, settings.size[0])
        capture.set(cv2.CAP_PROP_FRAME_HEIGHT, settings.size[1])
        capture.set(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"MJPG"))  # DirectShow forgets it when the size changes
        if settings.exposure_ms is not None:  # DirectShow's unit is a power of two of seconds; macOS has no setting
            capture.set(cv2.CAP_PROP_EXPOSURE, round(math.log2(settings.exposure_ms / 1000)))

    def grab(self) -> None:
        # On macOS, OpenCV waits only a second for a frame, which is less than some cameras take to start.
        deadline = time.monotonic() + self._settings.frame_timeout_s
        while not self._capture.grab():
            if time.monotonic() > deadline:
                raise InputError("the camera has stopped sending frames")
            time.sleep(_RETRY_S)
