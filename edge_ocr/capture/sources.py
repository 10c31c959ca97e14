"""From what the user typed as SOURCE to its frames.

To add a kind of camera, write a module in this package and name it in `CAMERA_MODULES`. It defines:

- `matches(spec: str) -> bool`, whether a SOURCE is of its kind;
- `open_camera(spec: str, settings: CameraSettings) -> Source`, usually a `LiveSource` round a `Camera` of its own;
- optionally `list_cameras() -> list[CameraInfo]`, for `doctor` and the live page.
"""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from types import ModuleType

from edge_ocr.capture.frames import CameraInfo, Frame, Source
from edge_ocr.capture.pipe import STDIN, PipeSource
from edge_ocr.capture.recorded import RecordedSource, Recording, StillSource, is_video, picture_frames, video_frames
from edge_ocr.common.errors import InputError
from edge_ocr.settings.camera import CameraSettings

CAMERA_MODULES = ("picamera", "usb", "network", "browser", "screen", "supervisor")


def _camera_modules() -> list[ModuleType]:
    return [import_module(f"edge_ocr.capture.{name}") for name in CAMERA_MODULES]


def is_source(spec: str) -> bool:
    """Tell whether `spec` is a camera, an address, a screen, a video, a pipe or the demo, rather than pictures."""
    return spec in ("demo", STDIN) or any(module.matches(spec) for module in _camera_modules()) or is_video(spec)


def list_cameras(on_error: Callable[[InputError], None] = lambda error: None) -> list[CameraInfo]:
    """List the cameras that are plugged in, Pi camera modules first. None is opened, so one in use is listed too.

    Parameters
    ----------
    on_error
        Is told of each kind of camera that cannot be listed, such as the Pi's without picamera2.
    """
    cameras: list[CameraInfo] = []
    for module in _camera_modules():
        try:
            cameras += getattr(module, "list_cameras", list)()
        except InputError as error:
            on_error(error)
    return cameras


def open_source(
    spec: str | os.PathLike[str],
    settings: CameraSettings | None = None,
    *,
    colour: bool = False,
    realtime: bool = False,
    loop: bool = False,
    min_gap_s: float = 0.0,
) -> Source:
    """Open a camera or a recording.

    Parameters
    ----------
    spec
        `picamera[:N]`, a camera's number or device, a URL, `browser`, `screen`, a video, `-` for a video on standard
        input, a folder, a picture or `demo`.
    settings
        The `[camera]` table.
    colour
        Makes every frame BGR. Without it, frames are grey or BGR, as the source and the settings have it.
    realtime, loop
        Pace a recording like a camera, and repeat it. Cameras ignore both, and a pipe cannot be repeated.
    min_gap_s
        Leaves out the frames of a video file that follow sooner than this, which saves much of their decoding.
    """
    spec, settings = os.fspath(spec), settings or CameraSettings()
    settings = replace(settings, colour=True) if colour else settings
    for module in _camera_modules():
        if module.matches(spec):
            return module.open_camera(spec, settings)
    if spec == STDIN:
        return PipeSource(settings, realtime=realtime)
    if spec == "demo":
        return RecordedSource(spec, _demo, settings, paced=True, realtime=realtime, loop=loop)
    return _open_path(spec, settings, realtime=realtime, loop=loop, min_gap_s=min_gap_s)


def _demo() -> Recording:
    from edge_ocr.capture.demo import demo_frames

    return (Frame(pixels, time_s) for pixels, time_s in demo_frames())


def _open_path(spec: str, settings: CameraSettings, *, realtime: bool, loop: bool, min_gap_s: float) -> Source:
    path = Path(spec)
    if not os.path.exists(spec):
        # A mistyped address ends up here, password and all.
        name = "the source" if re.search(r":.*@|[?&_/]p(ass\w*|wd)=", spec) else spec
        others = "picamera, a camera's number, a URL, browser, screen or demo"
        raise InputError(f"{name}: no such file or folder, and not {others}")
    recording = partial(RecordedSource, spec, settings=settings, realtime=realtime, loop=loop)
    if is_video(path):
        return recording(partial(video_frames, path, settings.fps, min_gap_s))

    from edge_ocr.capture.pictures import load_picture, picture_files

    colour = settings.colour is not False
    if path.is_dir():
        return recording(lambda: picture_frames(path, picture_files(path), settings.fps, colour))
    if not path.is_file():
        raise InputError(f"{path}: not a camera, a file or a folder")
    return StillSource(spec, load_picture(path, colour=colour).pixels, settings, realtime=realtime, loop=loop)
