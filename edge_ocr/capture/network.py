"""Network cameras. SOURCE is a URL."""

import os
from collections.abc import Callable
from functools import partial
from urllib.parse import urlsplit

from edge_ocr.capture.ffmpeg import URL_PORTS, NetworkCamera
from edge_ocr.capture.frames import Source
from edge_ocr.capture.live import Camera, LiveSource
from edge_ocr.common.errors import SettingsError
from edge_ocr.settings.camera import CameraSettings, without_secrets


def matches(spec: str) -> bool:
    return "://" in spec and not os.path.exists(spec)


def open_camera(spec: str, settings: CameraSettings) -> Source:
    return LiveSource(without_secrets(spec), _connector(spec, settings), settings)


def _connector(spec: str, settings: CameraSettings) -> Callable[[], Camera]:
    scheme, rest = spec.split("://", 1)
    url = f"{scheme.lower()}://{rest}"
    if scheme.lower() not in URL_PORTS:
        raise SettingsError(f"{without_secrets(spec)}: an address must begin with one of {', '.join(URL_PORTS)}")
    if not _is_unambiguous(url):
        advice = "write any / ? # or @ in a password or a path as %2F %3F %23 or %40"
        raise SettingsError(f"{without_secrets(spec)}: not a valid address; {advice}")
    if not url.startswith("http"):
        return partial(NetworkCamera, url, settings)
    from edge_ocr.capture.http import open_http

    return partial(open_http, url, settings)


def _is_unambiguous(url: str) -> bool:
    """Check the URL's form. A "/" in a password would make the user's name the host, and send the rest to it."""
    try:
        parts = urlsplit(url)
        (parts.hostname or "").encode("idna")
        stray_at = "@" in parts.path + parts.query + parts.fragment
        return bool(parts.hostname) and parts.port != 0 and not stray_at and url.isprintable()
    except ValueError:
        return False
