"""Check which cameras are present, and whether they deliver frames."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from edge_ocr.apps.doctor.result import CheckResult, fault, fine, warn
from edge_ocr.apps.doctor.view import check_view
from edge_ocr.apps.watch.cameras import CameraPlan, camera_plans
from edge_ocr.capture.frames import Frame, Notice, Source
from edge_ocr.capture.picamera import is_raspberry_pi
from edge_ocr.capture.sources import list_cameras, open_source
from edge_ocr.common.errors import Error, InputError
from edge_ocr.reader import Reader
from edge_ocr.settings.config import Config

DEVICES = Path("/dev")
SETTLE_S = 1.5  # exposure and focus need about this long to settle
_CURES = {
    "privacy settings": "close any other program that has the camera, such as OBS, and allow the terminal to use it",
    "no permission": "sudo usermod -aG video $USER, then log in again",
    "busy": "stop whatever has it: `sudo systemctl stop edge-ocr.socket edge-ocr`, or see `fuser -v /dev/video*`",
    "another program": "stop it: `sudo systemctl stop edge-ocr.socket edge-ocr`, or see `fuser -v /dev/media*`",
    "ribbon": "power off and reseat the cable at both ends; `rpicam-hello --list-cameras` must then list the camera",
    "no such camera": "plug it in, or name one of the cameras listed above",
    "certificate is not": "export the camera's certificate from its own page as PEM; docs/cameras.md has the settings",
    "cannot connect": "check the camera's power, address and port, and that this machine can reach it",
    "refuses the user": "check them in the camera's own page; write / ? # @ in a password as %2F %3F %23 %40",
    "sends no video": "try the same address in ffplay or VLC; the camera's manual gives its path",
}


def check_permissions() -> Iterator[CheckResult]:
    """Check access to the camera devices. Without permission, libcamera reports that there is no camera."""
    patterns = ("video*", "media*", "v4l-subdev*", "dma_heap/*")
    devices = sorted(path for pattern in patterns for path in DEVICES.glob(pattern))
    usable = [path for path in devices if os.access(path, os.R_OK | os.W_OK)]
    if devices and not usable:
        yield fault("access", f"this user may not open {devices[0]} or any camera device", _CURES["no permission"])
    elif barred := [path for path in devices if path not in usable and is_raspberry_pi()]:
        yield warn("access", f"this user may not open {barred[0]}", _CURES["no permission"])
    elif devices:
        yield fine("access", "this user may open the camera devices")


def check_cameras(
    source: str | None, config: Config, config_file: Path | None, reader: Reader | None
) -> Iterator[CheckResult]:
    """List the cameras that are plugged in, and try `source`, or else the config's cameras, or else the first found."""
    try:
        plans = camera_plans(config, config_file, [source] if source else [])
    except Error as error:
        yield fault("config", str(error), "mend the [[cameras]] and [[region]] tables")
        return
    yield from check_permissions()
    errors: list[InputError] = []
    cameras = list_cameras(errors.append)
    for problem in errors:
        if not any((plan.source or "").startswith("picamera") for plan in plans):  # opening it reports the same error
            cause, _, cure = str(problem).rpartition("; ")
            yield warn("camera", cause, cure)
    for camera in cameras:
        yield fine("camera", f"found {camera.source}: {camera.name}")
    for plan in plans:
        if plan.source == "browser":
            yield fine("camera", "browser: its frames come from the page, so they cannot be checked here")
        elif chosen := plan.source or next((camera.source for camera in cameras), None):
            yield from _check_frames(chosen, plan, reader)
        else:
            yield warn("camera", "none found", "plug one in, or name a SOURCE; `edge-ocr watch demo` needs none")


def _check_frames(source: str, plan: CameraPlan, reader: Reader | None) -> Iterator[CheckResult]:
    notices: list[Notice] = []
    try:
        with open_source(source, replace(plan.settings, wait=False, interval_s=None)) as opened:
            frame, fps = _settled_frame(opened, notices)
    except Error as error:
        cure = next((cure for sign, cure in _CURES.items() if sign in str(error)), "mend that, or name another SOURCE")
        yield fault("camera", str(error), cure)
        return
    height, width = frame.pixels.shape[:2]
    yield fine("camera", f"{opened.name} gives {width}x{height}" + (f" at {fps:.0f} frames a second" if fps else ""))
    for notice in notices:
        if notice.state == "light_failed":
            yield warn("camera", notice.message, "check `light` under [camera]")
    if fps and fps < plan.settings.fps / 2:
        cure = "add light (dim scenes lengthen the exposure), or lower `size` or `fps` under [camera]"
        yield warn("camera", f"that is under half of the {plan.settings.fps:g} asked for", cure)
    if reader is not None:
        yield from check_view(frame.pixels, reader, plan.regions)


def _settled_frame(source: Source, notices: list[Notice]) -> tuple[Frame, float]:
    """Return a camera's frame once it has settled, and its rate; or a recording's first frame. Fills `notices`."""
    first_s, count = None, 0
    for item in source:
        if not isinstance(item, Frame):
            if item.state == "camera_lost":
                raise InputError(item.message)
            notices.append(item)
        elif not source.live:
            return item, 0
        elif first_s is None:
            first_s = item.time_s
        else:
            count += 1
            if item.time_s - first_s >= SETTLE_S:
                return item, (count + source.skipped) / (item.time_s - first_s)
    raise InputError(f"{source.name}: no frames")
