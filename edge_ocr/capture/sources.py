"""From what the user typed as SOURCE to its frames."""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

from edge_ocr.capture.frames import Frame, Source
from edge_ocr.capture.live import Camera, LiveSource
from edge_ocr.capture.opencv import URL_PORTS, NetworkCamera, UsbCamera
from edge_ocr.capture.picamera import PiCamera, import_picamera2
from edge_ocr.capture.recorded import RecordedSource, Recording, StillSource, is_video, picture_frames, video_frames
from edge_ocr.common.errors import InputError, SettingsError
from edge_ocr.settings.camera import CameraSettings, without_secrets

_PICAMERA = re.compile(r"picamera(?::(\d{1,3}))?", re.ASCII)
_USB = re.compile(r"\d{1,3}|/dev/video\d+|/dev/v4l/.+", re.ASCII)


def _is_url(spec: str) -> bool:
    return "://" in spec and not os.path.exists(spec)


def _is_usb(spec: str) -> bool:
    return bool(_USB.fullmatch(spec) or (spec.startswith("/dev/") and _USB.fullmatch(os.path.realpath(spec))))


def is_source(spec: str) -> bool:
    """Whether `spec` is a camera, an address, a video or the demo, rather than pictures."""
    return spec == "demo" or bool(_PICAMERA.fullmatch(spec)) or _is_usb(spec) or _is_url(spec) or is_video(spec)


def open_source(
    spec: str | os.PathLike[str],
    settings: CameraSettings | None = None,
    *,
    colour: bool = False,
    realtime: bool = False,
    loop: bool = False,
) -> Source:
    """Open `picamera[:N]`, a camera index or device, a URL, a video, a folder, a picture or `demo`.

    With `colour` every frame is BGR; without it, frames are grey or BGR, as the source and the settings have it.
    `realtime` and `loop` apply to all but cameras.
    """
    spec, settings = os.fspath(spec), settings or CameraSettings()
    settings = replace(settings, colour=True) if colour else settings
    if match := _PICAMERA.fullmatch(spec):
        import_picamera2()  # waiting would not mend a broken install
        return LiveSource(spec, partial(PiCamera, int(match[1] or 0), settings), settings)
    if _is_usb(spec):
        device = f"/dev/video{int(spec)}" if spec.isdigit() else spec
        return LiveSource(device, partial(UsbCamera, device, settings), settings)
    if _is_url(spec):
        return LiveSource(without_secrets(spec), _connector(spec, settings), settings)
    if spec == "demo":
        return RecordedSource(spec, _demo, settings, paced=True, realtime=realtime, loop=loop)
    return _open_path(spec, settings, realtime=realtime, loop=loop)


def _connector(spec: str, settings: CameraSettings) -> Callable[[], Camera]:
    scheme, rest = spec.split("://", 1)
    url = f"{scheme.lower()}://{rest}"
    if scheme.lower() not in URL_PORTS:
        raise SettingsError(f"{without_secrets(spec)}: an address must begin with one of {', '.join(URL_PORTS)}")
    if not _is_plain(url):
        advice = "write any / ? # or @ in a password or a path as %2F %3F %23 or %40"
        raise SettingsError(f"{without_secrets(spec)}: not a valid address; {advice}")
    if not url.startswith("http"):
        return partial(NetworkCamera, url, settings)
    from edge_ocr.capture.http import open_http

    return partial(open_http, url, settings)


def _is_plain(url: str) -> bool:
    """A "/" in a password would make the user's name the host, and send the rest of the password to it."""
    try:
        parts = urlsplit(url)
        (parts.hostname or "").encode("idna")
        stray_at = "@" in parts.path + parts.query + parts.fragment
        return bool(parts.hostname) and parts.port != 0 and not stray_at and url.isprintable()
    except ValueError:
        return False


def _demo() -> Recording:
    from edge_ocr.capture.demo import demo_frames

    return (Frame(pixels, time_s) for pixels, time_s in demo_frames())


def _open_path(spec: str, settings: CameraSettings, *, realtime: bool, loop: bool) -> Source:
    path = Path(spec)
    if not os.path.exists(spec):
        # A mistyped address ends up here, password and all.
        name = "the source" if re.search(r":.*@|[?&_/]p(ass\w*|wd)=", spec) else spec
        raise InputError(f"{name}: no such file or folder, and not picamera, a camera's number, a URL or demo")
    recording = partial(RecordedSource, spec, settings=settings, realtime=realtime, loop=loop)
    if is_video(path):
        return recording(partial(video_frames, path, settings.fps))

    from edge_ocr.capture.pictures import load_picture, picture_files

    colour = settings.colour is not False
    if path.is_dir():
        return recording(lambda: picture_frames(path, picture_files(path), settings.fps, colour))
    if not path.is_file():
        raise InputError(f"{path}: not a camera, a file or a folder")
    return StillSource(spec, load_picture(path, colour=colour).pixels, settings, realtime=realtime, loop=loop)
