"""Which cameras there are, and whether one of them gives frames."""

import os
from collections.abc import Iterator
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from edge_ocr.apps.doctor.finding import Finding, fault, fine, warn
from edge_ocr.apps.doctor.view import check_view
from edge_ocr.capture.frames import Frame, Source
from edge_ocr.capture.picamera import import_picamera2
from edge_ocr.capture.sources import open_source
from edge_ocr.common.errors import Error, InputError
from edge_ocr.reader import Reader
from edge_ocr.settings.config import Config

V4L2_DEVICES = Path("/sys/class/video4linux")
BOARD_MODEL = Path("/proc/device-tree/model")
DEVICES = Path("/dev")
LOOK_S = 1.5  # exposure and focus need about this long to settle
_CURES = {
    "no permission": "sudo usermod -aG video $USER, then log in again",
    "busy": "stop whatever has it: `sudo systemctl stop edge-ocr.socket edge-ocr`, or see `fuser -v /dev/video*`",
    "another program": "stop it: `sudo systemctl stop edge-ocr.socket edge-ocr`, or see `fuser -v /dev/media*`",
    "ribbon": "power off and reseat the cable at both ends; `rpicam-hello --list-cameras` must then list the camera",
    "no such camera": "plug it in, or name one of the cameras listed above",
    "cannot connect": "check the camera's power, address and port, and that this machine can reach it",
    "refuses the user": "check them in the camera's own page; write / ? # @ in a password as %2F %3F %23 %40",
    "sends no video": "try the same address in ffplay or VLC; the camera's manual gives its path",
}


def _text_of(path: Path) -> str:
    try:
        return path.read_text(errors="replace").strip("\0\n ")
    except OSError:
        return ""


def usb_cameras() -> dict[str, str]:
    """Device and name of each. A Pi also has a dozen video devices that are codecs, and each camera a second one."""
    return {
        f"/dev/{device.name}": _text_of(device / "name")
        for device in sorted(V4L2_DEVICES.glob("video*"), key=lambda path: (len(path.name), path.name))
        if "/usb" in os.path.realpath(device) and _text_of(device / "index") == "0"
    }


def pi_cameras() -> dict[str, str]:
    if "Raspberry Pi" not in _text_of(BOARD_MODEL) and find_spec("picamera2") is None:
        return {}
    return {
        f"picamera:{number}" if number else "picamera": camera.get("Model", "camera module")
        for number, camera in enumerate(import_picamera2()[0].Picamera2.global_camera_info())
        if "usb" not in camera["Id"].lower()
    }


def check_permissions() -> Iterator[Finding]:
    """libcamera takes a camera whose devices it may not open for no camera at all, so look at them directly."""
    patterns = ("video*", "media*", "v4l-subdev*", "dma_heap/*")
    devices = sorted(path for pattern in patterns for path in DEVICES.glob(pattern))
    usable = [path for path in devices if os.access(path, os.R_OK | os.W_OK)]
    if devices and not usable:
        yield fault("access", f"this user may not open {devices[0]} or any camera device", _CURES["no permission"])
    elif barred := [path for path in devices if path not in usable and "Raspberry Pi" in _text_of(BOARD_MODEL)]:
        yield warn("access", f"this user may not open {barred[0]}", _CURES["no permission"])
    elif devices:
        yield fine("access", "this user may open the camera devices")


def check_camera(source: str | None, config: Config, reader: Reader | None) -> Iterator[Finding]:
    yield from check_permissions()
    try:
        cameras = pi_cameras()
    except InputError as error:
        cameras = {}
        if not (source or "").startswith("picamera"):  # or else it is the fault below
            cause, _, cure = str(error).rpartition("; ")
            yield warn("camera", cause, cure)
    cameras |= usb_cameras()
    for device, name in cameras.items():
        yield fine("camera", f"found {device}: {name}")
    source = source or next(iter(cameras), None)
    if source is None:
        yield warn("camera", "none found", "plug one in, or name a SOURCE; `edge-ocr watch demo` needs none")
        return
    try:
        with open_source(source, replace(config.camera, wait=False)) as opened:
            frame, fps = _look(opened)
    except Error as error:
        cure = next((cure for sign, cure in _CURES.items() if sign in str(error)), "mend that, or name another SOURCE")
        yield fault("camera", str(error), cure)
        return
    height, width = frame.pixels.shape[:2]
    yield fine("camera", f"{opened.name} gives {width}x{height}" + (f" at {fps:.0f} frames a second" if fps else ""))
    if fps and fps < config.camera.fps / 2:
        cure = "add light (dim scenes lengthen the exposure), or lower `size` or `fps` under [camera]"
        yield warn("camera", f"that is under half of the {config.camera.fps:g} asked for", cure)
    if reader is not None:
        yield from check_view(frame.pixels, reader, config.region)


def _look(source: Source) -> tuple[Frame, float]:
    """A camera's frame once it has settled, and its rate; or a recording's first frame."""
    first_s, count = None, 0
    for item in source:
        if not isinstance(item, Frame):
            if item.state == "camera_lost":
                raise InputError(item.message)
        elif not source.live:
            return item, 0
        elif first_s is None:
            first_s = item.time_s
        else:
            count += 1
            if item.time_s - first_s >= LOOK_S:
                return item, (count + source.skipped) / (item.time_s - first_s)
    raise InputError(f"{source.name}: no frames")
