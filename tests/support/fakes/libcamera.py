"""A stand-in for libcamera's Python module, under the real picamera2. Tests play the hardware in `pi_hardware`.

It keeps the habits of libcamera's Raspberry Pi pipeline that matter to a caller: sensor modes that see part of the
scene, padded rows, start-up frames, controls that act late, a lens that sweeps frame by frame, and silent stalls.
"""

import os
import queue
import sys
import threading
import weakref
from collections import deque
from dataclasses import dataclass
from enum import Enum, IntEnum
from types import SimpleNamespace

import cv2
import numpy as np
from pi_hardware import BOARD, SENSORS

START_UP_FRAMES = 7
CONTROL_DELAY_FRAMES = 3

_libcamera = sys.modules[__name__]
PixelFormat = str
SensorConfiguration = SimpleNamespace
StreamRole = Enum("StreamRole", "Raw StillCapture VideoRecording Viewfinder")
ControlType = Enum("ControlType", "Other Rectangle Size")
Orientation = Enum("Orientation", [f"Rotate{turn}{flip}" for turn in (0, 90, 180, 270) for flip in ("", "Mirror")])
FrameMetadata = SimpleNamespace(Status=Enum("Status", "Success Startup"))


@dataclass
class Size:
    width: int
    height: int


@dataclass
class Rectangle:
    x: int
    y: int
    width: int
    height: int


class Transform:
    def __init__(self, other=None, hflip=0, vflip=0, transpose=0):
        vars(self).update(vars(other) if other else {"hflip": hflip, "vflip": vflip, "transpose": transpose})

    def __str__(self):
        return "Transform"


class ColorSpace:
    Range = Enum("Range", "Full Limited")
    YcbcrEncoding = Enum("YcbcrEncoding", "Null")

    def __init__(self, other=None, name="", range=Range.Limited):
        own = {"primaries": name, "transferFunction": name, "ycbcrEncoding": name, "range": range}
        vars(self).update(vars(other) if other else own)

    def __str__(self):
        return self.primaries

    Sycc = classmethod(lambda cls: cls(name="sYCC", range=cls.Range.Full))
    Raw = classmethod(lambda cls: cls(name="Raw", range=cls.Range.Full))
    Rec709 = classmethod(lambda cls: cls(name="Rec709"))
    Smpte170m = classmethod(lambda cls: cls(name="SMPTE170M"))


@dataclass(frozen=True)
class ControlId:
    name: str

    @property
    def type(self):
        return ControlType.Rectangle if self.name.startswith("ScalerCrop") else ControlType.Other


controls = SimpleNamespace(
    AfModeEnum=IntEnum("AfMode", "Manual Auto Continuous", start=0),
    AfRangeEnum=IntEnum("AfRange", "Normal Macro Full", start=0),
    AfStateEnum=IntEnum("AfState", "Idle Scanning Focused Failed", start=0),
    AfTriggerEnum=IntEnum("AfTrigger", "Start Cancel", start=0),
    **{name: ControlId(name) for name in ("ExposureTime", "ExposureTimeMode", "AnalogueGain", "AnalogueGainMode")},
)


class FrameBuffer:
    Plane = SimpleNamespace

    def __init__(self, planes):
        self.planes, self.metadata = planes, SimpleNamespace(status=None)


class Request:
    Status = Enum("Status", "Pending Complete")

    def __init__(self, cookie):
        self.cookie, self.buffers = cookie, {}
        self.reuse()

    def reuse(self):
        self.status, self.controls, self.metadata = Request.Status.Pending, {}, {}

    def add_buffer(self, stream, buffer):
        self.buffers[stream] = buffer

    def set_control(self, control, value):
        self.controls[control] = value


class CameraConfiguration(list):
    Status = Enum("Status", "Valid Adjusted Invalid")
    sensor_config = None
    at = list.__getitem__

    def validate(self):
        for stream in self:
            stream.pixel_format = BOARD.webcam_format or stream.pixel_format
            row_bytes = stream.size.width * {"YUV420": 1, "RGB888": 3, "XBGR8888": 4}.get(stream.pixel_format, 2)
            stream.stride = (row_bytes // 64 + 1) * 64
            stream.frame_size = stream.stride * stream.size.height * (3 if stream.pixel_format == "YUV420" else 2) // 2
        return self.Status.Invalid if BOARD.rejects_configuration else self.Status.Valid


class Camera:
    def __init__(self, manager):
        self._manager = weakref.proxy(manager)
        self._mode = SENSORS[BOARD.model][-1]
        self.id = "/base/scb/pcie/usb@0,0-1.1:1.0-046d:0825" if BOARD.webcam_format else f"/base/soc/i2c/{BOARD.model}"

    @property
    def properties(self):
        module = {"Model": BOARD.model, "ColorFilterArrangement": 0, "ScalerCropMaximum": Rectangle(*self._mode[1])}
        return _by_id({"Model": "C270"} if BOARD.webcam_format else module)

    @property
    def controls(self):
        limits = dict.fromkeys(("ExposureTime", "AnalogueGain"), (1, 10**8))
        if not BOARD.webcam_format:
            limits |= dict.fromkeys(("AeFlickerMode", "AeFlickerPeriod"), (0, 10**6))
            limits |= dict.fromkeys(("AfMode", "AfRange", "AfTrigger", "LensPosition") * BOARD.movable_lens, (0, 32))
            limits["FrameDurationLimits"] = (round(1e6 / self._mode[2]), 10**8)
            limits["ScalerCrop"] = (Rectangle(0, 0, 64, 64), Rectangle(*self._mode[1]))
        return _by_id({name: SimpleNamespace(min=low, max=top, default=low) for name, (low, top) in limits.items()})

    def acquire(self):
        BOARD.tries += 1
        if BOARD.busy or BOARD.acquired:
            raise RuntimeError("Failed to acquire camera: Device or resource busy")
        BOARD.acquired = True

    def release(self):
        BOARD.acquired = False

    def generate_configuration(self, roles):
        sizes = [Size(*size) for size, _, _ in SENSORS[BOARD.model]]
        formats = SimpleNamespace(pixel_formats=[BOARD.webcam_format or "SRGGB10_CSI2P"], sizes=lambda _: sizes)
        return CameraConfiguration(SimpleNamespace(formats=formats, stream=object()) for _ in roles)

    def configure(self, configuration):
        self._main = configuration[0]
        if sensor := configuration.sensor_config:
            self._mode = next(mode for mode in SENSORS[BOARD.model] if Size(*mode[0]) == sensor.output_size)

    def create_request(self, cookie):
        return Request(cookie)

    def start(self, first_controls):
        BOARD.mode, BOARD.controls, self._sweep = self._mode[0], {}, 0
        x, y, width, height = self._mode[1]
        size = self._main.size
        scale = min(width / size.width, height / size.height)
        view = round(size.width * scale), round(size.height * scale)
        self._apply(first_controls)
        BOARD.controls["ScalerCrop"] = Rectangle(x + (width - view[0]) // 2, y + (height - view[1]) // 2, *view)
        self._queued, self._stopped = queue.SimpleQueue(), threading.Event()
        self._thread = threading.Thread(target=self._stream, daemon=True)
        self._thread.start()

    def queue_request(self, request):
        self._queued.put(request)

    def stop(self):
        if BOARD.stop_hangs:
            BOARD.reboot.wait()
        self._stopped.set()
        self._thread.join()

    def _apply(self, given):
        named = {control.name: value for control, value in given.items()}
        if named.pop("AfTrigger", None) is not None or named.get("AfMode") == controls.AfModeEnum.Continuous:
            self._sweep, BOARD.sweeps = BOARD.focus_frames, BOARD.sweeps + 1
        BOARD.controls |= named

    def _stream(self):
        count, pending = 0, deque([{}] * CONTROL_DELAY_FRAMES)
        while not self._stopped.wait(BOARD.controls.get("FrameDurationLimits", [33333])[0] / 1e6 / BOARD.speed):
            if self._queued.empty() or (BOARD.stalls_after is not None and count >= BOARD.stalls_after):
                continue
            request = self._queued.get()
            pending.append(request.controls)
            self._apply(pending.popleft())
            count += 1
            self._complete(request, FrameMetadata.Status["Success" if count > START_UP_FRAMES else "Startup"])

    def _complete(self, request, status):
        for buffer in request.buffers.values():
            buffer.metadata.status = status
        os.pwrite(request.buffers[self._main.stream].planes[0].fd, self._frame(), 0)
        metadata = {"ScalerCrop": BOARD.controls["ScalerCrop"]}
        if "AfMode" in BOARD.controls:
            metadata["AfState"] = int(controls.AfStateEnum["Scanning" if self._sweep else "Focused"])
        self._sweep = max(self._sweep - 1, 0)
        request.metadata, request.status = _by_id(metadata), Request.Status.Complete
        self._manager.deliver(request)

    def _frame(self):
        main, crop, scene = self._main, BOARD.controls["ScalerCrop"], BOARD.scene
        scale = scene.shape[1] / SENSORS[BOARD.model][-1][0][0]
        left, top, width, height = (round(scale * side) for side in vars(crop).values())
        size = main.size.width, main.size.height
        view = cv2.resize(scene[top : top + height, left : left + width], size, interpolation=cv2.INTER_AREA)
        if self._sweep:
            view = np.full_like(view, 128)  # as blurred as can be
        colour = view if view.ndim == 3 else cv2.cvtColor(view, cv2.COLOR_GRAY2BGR)
        if main.pixel_format == "MJPEG":
            return cv2.imencode(".jpg", colour)[1]
        rows = cv2.cvtColor(colour, cv2.COLOR_BGR2GRAY)
        if main.pixel_format == "YUYV" or main.color_space.range == ColorSpace.Range.Limited:
            rows = cv2.convertScaleAbs(rows, alpha=219 / 255, beta=16)
        rows = {"RGB888": colour, "YUYV": np.dstack([rows, np.full_like(rows, 128)])}.get(main.pixel_format, rows)
        padded = np.full((size[1], main.stride), 99, np.uint8)
        padded[:, : rows[0].size] = rows.reshape(size[1], -1)
        return padded


def _by_id(values):
    return {ControlId(name): value for name, value in values.items()}


class CameraManager:
    """One at a time, for as long as somebody holds it. It reads its configuration when it is made."""

    _held = weakref.WeakSet()  # noqa: RUF012

    @classmethod
    def singleton(cls):
        manager = next(iter(cls._held), None) or cls()
        cls._held.add(manager)
        return manager

    def __init__(self):
        self._misconfigured = BOARD.is_pi_5 and "/vc4/" in os.environ.get("LIBCAMERA_RPI_CONFIG_FILE", "")
        self._camera, self._ready = Camera(self), deque()
        self.event_fd = os.eventfd(0, os.EFD_NONBLOCK)
        weakref.finalize(self, os.close, self.event_fd).atexit = False

    @property
    def cameras(self):
        return [self._camera] if BOARD.present and not self._misconfigured else []

    def deliver(self, request):
        self._ready.append(request)
        os.eventfd_write(self.event_fd, 1)

    def get_ready_requests(self):
        os.eventfd_write(self.event_fd, 1)
        os.eventfd_read(self.event_fd)
        return [self._ready.popleft() for _ in range(len(self._ready))]
