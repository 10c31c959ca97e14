"""Raspberry Pi camera modules, through picamera2. SOURCE is `picamera` or `picamera:N`."""

import re
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from edge_ocr.capture.frames import CameraInfo, Crop, Source, crop_on_sensor, shape_frame
from edge_ocr.capture.live import LiveSource
from edge_ocr.capture.picamera_library import acquire_camera, camera_infos, import_picamera2
from edge_ocr.common.errors import InputError
from edge_ocr.common.files import read_system_file
from edge_ocr.settings.camera import CameraSettings

BOARD_MODEL = Path("/proc/device-tree/model")
_SPEC = re.compile(r"picamera(?::(\d{1,3}))?", re.ASCII)
# libcamera's exposure and focus take a number of frames, not a time, so a slow camera starts at this rate.
_START_FPS = 15.0
_DISCARDED_FRAMES = 10  # picamera2 drops about seven at the start, while the exposure converges
_CONTROL_DELAY_FRAMES = 12  # controls take effect some frames after they are set
_MAX_FOCUS_FRAMES = 300  # a sweep of the lens takes six frames a step
_CROP_TOLERANCE_PX = 8
# A sensor mode counts as fast enough, and as seeing everything, from these shares of the rate and of the widest view.
_MIN_SHARE_OF_FPS, _MIN_SHARE_OF_VIEW = 0.9, 0.98
_FLICKER_MANUAL, _FOCUS_SCANNING = 1, 1  # of libcamera's AeFlickerMode and AfState

SensorMode = dict[str, Any]  # picamera2's: `size`, `bit_depth`, `fps` and `crop_limits`
_modes_by_camera: dict[str, list[SensorMode]] = {}  # picamera2 configures each mode in turn to list them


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
        for number, camera in enumerate(camera_infos())
        if "usb" not in camera["Id"].lower()
    ]


def split_crop(crop: Crop) -> tuple[Crop, Crop]:
    """Split a crop into a zoom that keeps the view's shape, and the crop within that.

    The camera stretches its zoom to fill the frame, so any other shape would distort the letters.
    """
    left, top, right, bottom = crop
    side = max(right - left, bottom - top)
    x, y = min(left, 1 - side), min(top, 1 - side)
    return (x, y, x + side, y + side), ((left - x) / side, (top - y) / side, (right - x) / side, (bottom - y) / side)


def choose_sensor_mode(modes: list[SensorMode], settings: CameraSettings) -> SensorMode:
    """Choose the smallest mode that is fast enough, sees the whole scene, and has a pixel for each one of the frame.

    Left to itself picamera2 takes the mode nearest to the frame's size, which often sees only the middle.
    """

    def view_area(mode: SensorMode) -> int:
        return mode["crop_limits"][2] * mode["crop_limits"][3]

    least_fps = min(_MIN_SHARE_OF_FPS * settings.fps, max(mode["fps"] for mode in modes))
    modes = [mode for mode in modes if mode["fps"] >= least_fps]
    least_area = _MIN_SHARE_OF_VIEW * max(map(view_area, modes))
    modes = sorted((mode for mode in modes if view_area(mode) >= least_area), key=lambda mode: mode["size"])
    left, _, right, _ = split_crop(settings.crop or (0, 0, 1, 1))[0]
    needed = np.divide(settings.size, right - left)
    return next((mode for mode in modes if (mode["size"] >= needed).all()), modes[-1])


class PiCamera:
    """Gives the Y plane as it is, or BGR if `settings.colour` is set."""

    # A frame that nobody has requested is recycled without being copied. Slowing the sensor itself would save more,
    # but a new rate takes several of its slow frames to apply, so the camera could not wake in time.
    on_demand = True

    def __init__(self, index: int, settings: CameraSettings) -> None:
        self._camera = acquire_camera(index)
        self._picamera2, self._libcamera = import_picamera2()
        self._settings = self._shaping = settings  # the second is what is left to do in software
        self._job: Any = None
        self._metadata: dict[str, Any] = {}
        self._start_steps: Iterator[bool] = self._adjust()
        self._starting = True
        try:
            self._configure()
            self._camera.start()
        except BaseException:
            with suppress(Exception):
                self.close()
            raise
        self._wait_s = settings.frame_timeout_s + _DISCARDED_FRAMES * self._frame_us(_START_FPS) / 1e6

    def _configure(self) -> None:
        camera, settings = self._camera, self._settings
        sensor = self._sensor()
        configuration = camera.create_video_configuration(
            # What libcamera calls RGB888 is BGR in memory.
            main={"format": "RGB888" if settings.colour else "YUV420", "size": settings.size},
            buffer_count=4,
            queue=False,
            colour_space=self._libcamera.ColorSpace.Sycc(),  # the default would squeeze Y into 16 to 235
            controls=self._supported(self._controls()),
            sensor=sensor,
        )
        camera.configure(configuration)
        self._width, self._height = camera.camera_config["main"]["size"]
        self._format = camera.camera_config["main"]["format"]  # a webcam substitutes its own
        if self._format not in ("YUV420", "RGB888", "YUYV", "MJPEG"):
            raise InputError("this is a USB camera; give its /dev/video device, which `edge-ocr doctor` lists")

    def _sensor(self) -> dict[str, Any]:
        if self._settings.sensor_size:
            return {"output_size": self._settings.sensor_size}
        if self._settings.whole_sensor is False:
            return {}  # picamera2 then takes the mode that is nearest the frame's size
        if (name := self._camera.camera.id) not in _modes_by_camera:
            _modes_by_camera[name] = [mode for mode in self._camera.sensor_modes if "size" in mode]
        if not _modes_by_camera[name]:  # a webcam
            return {}
        mode = choose_sensor_mode(_modes_by_camera[name], self._settings)
        return {"output_size": mode["size"], "bit_depth": mode["bit_depth"]}

    def _frame_us(self, least_fps: float = 0) -> int:
        """Return the time of a frame, which must leave room for the exposure."""
        return round(max(1e6 / max(self._settings.fps, least_fps), 1000 * (self._settings.exposure_ms or 0)))

    def _controls(self) -> dict[str, Any]:
        settings, names = self._settings, self._libcamera.controls
        controls: dict[str, Any] = {"FrameDurationLimits": (self._frame_us(_START_FPS),) * 2}
        if settings.exposure_ms is not None:
            controls["ExposureTime"] = round(settings.exposure_ms * 1000)
        if settings.gain is not None:
            controls["AnalogueGain"] = settings.gain
        if settings.mains_hz is not None:
            controls |= {"AeFlickerMode": _FLICKER_MANUAL, "AeFlickerPeriod": round(1e6 / (2 * settings.mains_hz))}
        if settings.focus is None or isinstance(settings.focus, str):
            mode = names.AfModeEnum.Auto if settings.focus == "once" else names.AfModeEnum.Continuous
            return controls | {"AfMode": mode, "AfRange": names.AfRangeEnum.Full}
        return controls | {"AfMode": names.AfModeEnum.Manual, "LensPosition": 1 / settings.focus}

    def _supported(self, controls: dict[str, Any]) -> dict[str, Any]:
        """Leave out the controls that the camera lacks and would refuse, such as the focus of a fixed lens."""
        return {name: value for name, value in controls.items() if name in self._camera.camera_controls}

    def _adjust(self) -> Iterator[bool]:
        """Zoom, focus and slow down to the wanted rate. It runs after the first frame, and yields to wait for one."""
        settings = self._settings
        if settings.crop is not None and "ScalerCropMaximum" in self._camera.camera_properties:
            yield from self._zoom(settings.crop)  # only now: a crop set before start() is overridden
        if "AfState" in self._metadata:
            yield from self._focus()
        self._camera.set_controls(self._supported({"FrameDurationLimits": (self._frame_us(),) * 2}))

    def _zoom(self, crop: Crop) -> Iterator[bool]:
        zoom, rest = split_crop(crop)
        self._shaping = replace(self._settings, crop=tuple(np.clip(rest, 0, 1)))
        left, top, right, bottom = crop_on_sensor(zoom, self._settings)
        x, y, width, height = self._camera.camera_properties["ScalerCropMaximum"]
        # The uncropped view is the middle of the sensor, in the shape of the frame.
        scale = min(width / self._width, height / self._height)
        view_width, view_height = self._width * scale, self._height * scale
        x, y = x + (width - view_width) / 2 + left * view_width, y + (height - view_height) / 2 + top * view_height
        wanted = (round(x), round(y), round((right - left) * view_width), round((bottom - top) * view_height))
        for _ in range(_CONTROL_DELAY_FRAMES):
            self._camera.set_controls({"ScalerCrop": wanted})
            yield True
            if np.allclose(self._metadata.get("ScalerCrop", np.nan), wanted, atol=_CROP_TOLERANCE_PX):
                return

    def _focus(self) -> Iterator[bool]:
        """Wait for the lens, if it is to focus once or the burst is short. One that never finds focus is no error."""
        if self._settings.focus == "once":
            self._camera.set_controls({"AfTrigger": self._libcamera.controls.AfTriggerEnum.Start})
            for _ in range(_CONTROL_DELAY_FRAMES):
                if self._metadata.get("AfState") == _FOCUS_SCANNING:
                    break
                yield True
        elif not self._settings.interval_s:
            return
        for _ in range(_MAX_FOCUS_FRAMES):
            if self._metadata.get("AfState") != _FOCUS_SCANNING:
                return
            yield True

    def grab(self) -> None:
        if self._job is None:
            self._job, self._waited_s = self._camera.capture_request(wait=False), 0.0
        began = time.monotonic()
        try:
            request = self._camera.wait(self._job, min(self._settings.frame_timeout_s, self._wait_s - self._waited_s))
        except TimeoutError:  # the job is still queued: the next call waits for it again, or close() cancels it
            self._waited_s += time.monotonic() - began
            if self._starting and self._waited_s < self._wait_s:
                return
            raise InputError(f"no frame for {round(self._wait_s, 2):g} s; check the ribbon cable") from None
        self._job, self._wait_s = None, self._settings.frame_timeout_s
        try:
            with self._picamera2.MappedArray(request, "main", write=False) as mapped:
                # Rows are padded, and the memory is the camera's own, to be filled again on release.
                self._pixels = mapped.array[: self._height, : self._width].copy()
            self._metadata = request.get_metadata()
        finally:
            request.release()
        self._starting = next(self._start_steps, False)

    def pixels(self) -> np.ndarray | None:
        if self._starting:
            return None
        conversion = {"YUYV": cv2.COLOR_YUV2BGR_YUYV, "MJPEG": cv2.COLOR_RGB2BGR}.get(self._format)
        is_converted = conversion is not None and self._pixels.ndim == 3
        return shape_frame(cv2.cvtColor(self._pixels, conversion or 0) if is_converted else self._pixels, self._shaping)

    def close(self) -> None:
        self._camera.cancel_all_and_flush()  # or stop() would wait behind a job that never ends
        try:
            self._camera.stop()
        finally:
            self._camera.close()
