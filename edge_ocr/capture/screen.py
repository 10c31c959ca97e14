"""A monitor, or a rectangle of it, through `mss`. SOURCE is `screen[:MONITOR][:X,Y,WIDTH,HEIGHT]`."""

import os
import re
import time
from contextlib import suppress
from functools import partial
from typing import Any

import cv2
import numpy as np

from edge_ocr.capture.frames import CameraInfo, Source, shape_frame
from edge_ocr.capture.live import LiveSource
from edge_ocr.common.errors import Error, InputError, MissingExtraError, SettingsError
from edge_ocr.settings.camera import CameraSettings

# wf-recorder prints messages on its standard output, so the video takes another descriptor to the pipe.
WAYLAND_PIPE = "wf-recorder -D -c rawvideo -x yuv420p -m nut -f pipe:3 3>&1 >&2 | edge-ocr watch - --realtime"
_SPEC = re.compile(r"screen(?::([1-9]\d?))?(?::(\d{1,5}),(\d{1,5}),([1-9]\d{0,4}),([1-9]\d{0,4}))?", re.ASCII)


def matches(spec: str) -> bool:
    # A folder of pictures may be called "screen" too.
    return spec.partition(":")[0] == "screen" and not os.path.exists(spec)


def open_camera(spec: str, settings: CameraSettings) -> Source:
    if not (match := _SPEC.fullmatch(spec.replace(" ", ""))):
        raise SettingsError(f"{spec}: write screen, screen:2 for the second monitor, or screen:2:X,Y,WIDTH,HEIGHT")
    box = tuple(map(int, match.groups()[1:])) if match[2] else None
    return LiveSource(spec, partial(Screen, _load_mss(), int(match[1] or 0), box, settings), settings)


def list_monitors() -> list[CameraInfo]:
    """List the monitors that can be captured. There are none without a desktop or the `screen` extra, or on Wayland.

    They are not among `sources.list_cameras`, whose first entry `doctor` opens without being asked.
    """
    with suppress(Error), _connect(_load_mss()) as desktop:
        return [
            CameraInfo(f"screen:{number}", f"Screen {number} ({monitor['width']}x{monitor['height']})")
            for number, monitor in enumerate(desktop.monitors[1:], 1)
        ]
    return []


def _load_mss() -> Any:
    # Under Wayland, X11's capture gives a black picture or fails, depending on the compositor.
    if os.environ.get("WAYLAND_DISPLAY"):
        raise InputError(f"screen: Wayland forbids capturing the screen; pipe it from a recorder: {WAYLAND_PIPE}")
    try:
        import mss
    except ImportError:
        raise MissingExtraError("reading the screen", "screen") from None
    return mss


def _connect(mss: Any) -> Any:
    try:
        return mss.MSS()
    except mss.ScreenShotError as error:
        raise InputError(f"no desktop can be reached ({error}); start edge-ocr from the desktop's session") from None


class Screen:
    """Takes screenshots at the camera's rate. Monitors count from 1, and 0 stands for the primary one."""

    def __init__(self, mss: Any, number: int, box: tuple[int, ...] | None, settings: CameraSettings) -> None:
        self._settings, self._due_at = settings, 0.0
        self._desktop = _connect(mss)
        try:
            self._area = self._area_of(number, box)
        except BaseException:
            self.close()
            raise

    def _area_of(self, number: int, box: tuple[int, ...] | None) -> dict[str, int]:
        monitors = self._desktop.monitors
        if number >= len(monitors):
            raise InputError(f"there is no monitor {number}; this desktop has {len(monitors) - 1}")
        monitor = monitors[number] if number else self._desktop.primary_monitor
        x, y, width, height = box or (0, 0, monitor["width"], monitor["height"])
        if x + width > monitor["width"] or y + height > monitor["height"]:
            raise InputError(f"the rectangle does not fit on the monitor, of {monitor['width']}x{monitor['height']}")
        return {"left": monitor["left"] + x, "top": monitor["top"] + y, "width": width, "height": height}

    def grab(self) -> None:
        time.sleep(max(0, self._due_at - time.monotonic()))
        self._due_at = time.monotonic() + 1 / self._settings.fps

    def pixels(self) -> np.ndarray:
        conversion = cv2.COLOR_BGRA2GRAY if self._settings.colour is False else cv2.COLOR_BGRA2BGR
        return shape_frame(cv2.cvtColor(np.asarray(self._desktop.grab(self._area)), conversion), self._settings)

    def close(self) -> None:
        self._desktop.close()
