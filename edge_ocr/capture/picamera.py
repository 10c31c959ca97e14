"""A Raspberry Pi camera module, through picamera2."""

import atexit
import logging
import os
import re
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from edge_ocr.capture.frames import CameraInfo, Crop, Source, crop_on_sensor, shape_frame
from edge_ocr.capture.live import LiveSource
from edge_ocr.common.errors import InputError
from edge_ocr.common.files import read_system_file
from edge_ocr.settings.camera import CameraSettings

BOARD_MODEL = Path("/proc/device-tree/model")
_SPEC = re.compile(r"picamera(?::(\d{1,3}))?", re.ASCII)
_FLICKER_MANUAL = 1
_CROP_DELAY_FRAMES = 12  # controls take effect some frames after they are set


def matches(spec: str) -> bool:
    return bool(_SPEC.fullmatch(spec))


def open_camera(spec: str, settings: CameraSettings) -> Source:
    import_picamera2()  # waiting would not mend a broken install
    return LiveSource(spec, partial(PiCamera, int(spec.partition(":")[2] or 0), settings), settings)


def is_raspberry_pi() -> bool:
    return "Raspberry Pi" in read_system_file(BOARD_MODEL)


def list_cameras() -> list[CameraInfo]:
    """List the camera modules. picamera2 knows of webcams too, but V4L2 serves those better."""
    if not is_raspberry_pi() and find_spec("libcamera") is None:
        return []
    return [
        CameraInfo(f"picamera:{number}" if number else "picamera", camera.get("Model", "camera module"))
        for number, camera in enumerate(import_picamera2()[0].Picamera2.global_camera_info())
        if "usb" not in camera["Id"].lower()
    ]


def import_picamera2() -> tuple[ModuleType, ModuleType]:
    """The modules picamera2 and libcamera, or an error that gives the cure."""
    # Both would log each failed try at a lost camera, for days. We report the cause once.
    os.environ.setdefault("LIBCAMERA_LOG_LEVELS", "*:FATAL")
    if not (log := logging.getLogger("picamera2")).handlers:
        log.addHandler(logging.NullHandler())
    try:
        import libcamera
        import picamera2
    except ModuleNotFoundError as error:
        raise InputError(
            f"picamera: {error.name} is not installed; run `sudo apt install python3-picamera2` "
            "and make the venv with --system-site-packages"
        ) from None
    except Exception as error:  # a ValueError, when pip has put a newer numpy in front of apt's
        raise InputError(
            f"picamera: picamera2 does not load ({error}); if the venv has a numpy of its own, "
            "run `pip uninstall numpy` in it, so that apt's is used"
        ) from None
    return picamera2, libcamera


def split_crop(crop: Crop) -> tuple[Crop, Crop]:
    """A zoom that keeps the view's shape, and the crop within it.

    The camera stretches its crop to fill the frame, so any other shape would distort the letters.
    """
    left, top, right, bottom = crop
    side = max(right - left, bottom - top)
    x, y = min(left, 1 - side), min(top, 1 - side)
    return (x, y, x + side, y + side), ((left - x) / side, (top - y) / side, (right - x) / side, (bottom - y) / side)


def _close_leaked_pipe(camera: Any) -> None:
    """A constructor that fails leaves a pipe open, and a camera that stays busy would use up our descriptors."""
    with suppress(AttributeError, OSError, ValueError):
        # A release that closes the pipe itself may have let the number go to another file.
        if os.path.sameopenfile(camera.notifymeread.fileno(), camera.notifyme_w):
            os.close(camera.notifyme_w)
            camera.notifymeread.close()


class PiCamera:
    """Gives the Y plane as it is, or BGR if `settings.colour` is set."""

    def __init__(self, index: int, settings: CameraSettings) -> None:
        self._picamera2, self._libcamera = import_picamera2()
        self._settings = settings
        self._trim: Crop | None = None
        self._camera = self._acquire(index)
        try:
            self._start()
        except BaseException:
            with suppress(Exception):
                self.close()
            raise

    def _acquire(self, index: int) -> Any:
        kind = self._picamera2.Picamera2
        if index >= len(kind.global_camera_info()):
            raise InputError("no such camera; check the ribbon cable, and that this user is in the group video")
        camera = kind.__new__(kind)
        try:
            camera.__init__(index)
        except (RuntimeError, IndexError) as error:
            _close_leaked_pipe(camera)
            cause = error.__cause__ or error.__context__ or error
            raise InputError("another program is using the camera" if "busy" in str(cause) else str(cause)) from None
        atexit.unregister(camera.close)  # it could hang the exit; we close under a deadline instead
        return camera

    def _start(self) -> None:
        camera, settings = self._camera, self._settings
        configuration = camera.create_video_configuration(
            # What libcamera calls RGB888 is BGR in memory.
            main={"format": "RGB888" if settings.colour else "YUV420", "size": settings.size},
            buffer_count=4,
            queue=False,
            colour_space=self._libcamera.ColorSpace.Sycc(),  # the default would squeeze Y into 16 to 235
            controls=self._controls(),
            **({"sensor": {"output_size": settings.sensor_size}} if settings.sensor_size else {}),
        )
        camera.configure(configuration)
        self._width, self._height = camera.camera_config["main"]["size"]
        camera.start()
        if settings.crop is not None:
            self._zoom(settings.crop)  # only now: a crop set before start() is overridden
        if settings.focus == "once" and "AfMode" in camera.camera_controls:
            try:
                camera.autofocus_cycle(wait=2 * settings.frame_timeout_s)
            except TimeoutError:
                raise InputError("the camera did not finish focusing; check the ribbon cable") from None

    def _controls(self) -> dict[str, Any]:
        settings, names = self._settings, self._libcamera.controls
        exposure_us = round((settings.exposure_ms or 0) * 1000)
        frame_us = max(round(1e6 / settings.fps), exposure_us)  # the frame time caps the exposure
        controls: dict[str, Any] = {"FrameDurationLimits": (frame_us, frame_us)}
        if exposure_us:
            controls["ExposureTime"] = exposure_us
        if settings.gain is not None:
            controls["AnalogueGain"] = settings.gain
        if settings.mains_hz is not None:
            controls |= {"AeFlickerMode": _FLICKER_MANUAL, "AeFlickerPeriod": round(1e6 / (2 * settings.mains_hz))}
        if settings.focus is None or isinstance(settings.focus, str):
            mode = names.AfModeEnum.Auto if settings.focus == "once" else names.AfModeEnum.Continuous
            controls |= {"AfMode": mode, "AfRange": names.AfRangeEnum.Full}
        else:
            controls |= {"AfMode": names.AfModeEnum.Manual, "LensPosition": 1 / settings.focus}
        # A module with a fixed lens has no focus controls, and refuses to be given any.
        return {name: value for name, value in controls.items() if name in self._camera.camera_controls}

    def _zoom(self, crop: Crop) -> None:
        zoom, self._trim = split_crop(crop)
        left, top, right, bottom = crop_on_sensor(zoom, self._settings)
        x, y, width, height = self._camera.camera_properties["ScalerCropMaximum"]
        # The uncropped view is the middle of the sensor, in the shape of the frame.
        scale = min(width / self._width, height / self._height)
        view_width, view_height = self._width * scale, self._height * scale
        x, y = x + (width - view_width) / 2 + left * view_width, y + (height - view_height) / 2 + top * view_height
        wanted = (round(x), round(y), round((right - left) * view_width), round((bottom - top) * view_height))
        self._camera.set_controls({"ScalerCrop": wanted})
        for _ in range(_CROP_DELAY_FRAMES):
            self.grab()
            if np.allclose(self._metadata.get("ScalerCrop", -99), wanted, atol=8):
                break

    def grab(self) -> None:
        timeout_s = self._settings.frame_timeout_s
        try:
            request = self._camera.wait(self._camera.capture_request(wait=False), timeout=timeout_s)
        except TimeoutError:  # the job is still queued; close() cancels it
            raise InputError(f"no frame for {timeout_s:g} s; check the ribbon cable") from None
        try:
            with self._picamera2.MappedArray(request, "main", write=False) as mapped:
                # Rows are padded, and the memory is the camera's own, to be filled again on release.
                self._pixels = mapped.array[: self._height, : self._width].copy()
            self._metadata = request.get_metadata()
        finally:
            request.release()

    def pixels(self) -> np.ndarray:
        return shape_frame(self._pixels, replace(self._settings, crop=self._trim))

    def close(self) -> None:
        self._camera.cancel_all_and_flush()  # or stop() would wait behind a job that never ends
        try:
            self._camera.stop()
        finally:
            self._camera.close()
