"""Home Assistant's Supervisor, as an add-on sees it. SOURCE `homeassistant:camera.NAME` is one of its cameras."""

import json
import os
import re
import time
from dataclasses import replace
from functools import partial
from http.client import HTTPConnection, HTTPException
from typing import Any
from urllib.parse import urlsplit

import numpy as np

from edge_ocr.capture.frames import CameraInfo, Source
from edge_ocr.capture.live import LiveSource
from edge_ocr.capture.opencv import DecodingCamera
from edge_ocr.common.errors import InputError, SettingsError
from edge_ocr.settings.camera import CameraSettings

_PREFIX = "homeassistant:"
_INGRESS_ADDRESS = "172.30.32.2"
_MAX_REPLY_BYTES = 32 << 20
# Home Assistant fetches or decodes a picture for each request, and may take 10 s over it.
_MAX_FPS, _TIMEOUT_S = 2.0, 12.0


def is_add_on() -> bool:
    """Tell whether this process is the add-on, whose manifest sets the variable. Nothing else asks the Supervisor."""
    return bool(os.environ.get("EDGE_OCR_ADD_ON"))


def ingress_address() -> str:
    """Give the address from which the Supervisor passes on the requests of users who are logged in."""
    return urlsplit(os.environ.get("SUPERVISOR_API", "")).hostname or _INGRESS_ADDRESS


def _get(path: str) -> bytes:
    host = urlsplit(os.environ.get("SUPERVISOR_API", "http://supervisor")).netloc
    connection = HTTPConnection(host, timeout=_TIMEOUT_S)
    try:
        connection.request("GET", path, headers={"Authorization": f"Bearer {os.environ.get('SUPERVISOR_TOKEN', '')}"})
        reply = connection.getresponse()
        if reply.status != 200:
            raise InputError(f"Home Assistant answers HTTP {reply.status}")
        return reply.read(_MAX_REPLY_BYTES)
    except (OSError, HTTPException):
        raise InputError("Home Assistant does not answer") from None
    finally:
        connection.close()


def get_json(path: str) -> Any:
    """Fetch and parse an answer of the Supervisor's API, or raise `InputError`."""
    try:
        return json.loads(_get(path))
    except ValueError:
        raise InputError("Home Assistant's answer is not JSON") from None


def matches(spec: str) -> bool:
    return spec.startswith(_PREFIX) and not os.path.exists(spec)


def list_cameras() -> list[CameraInfo]:
    states = get_json("/core/api/states") if is_add_on() else []
    return [
        CameraInfo(_PREFIX + state["entity_id"], state["attributes"].get("friendly_name") or state["entity_id"])
        for state in states
        if state["entity_id"].startswith("camera.")
    ]


def open_camera(spec: str, settings: CameraSettings) -> Source:
    entity = spec.removeprefix(_PREFIX)
    if not is_add_on():
        raise SettingsError(f"{spec}: Home Assistant's cameras can be used only in the add-on")
    if not re.fullmatch(r"camera\.[a-z0-9_]+", entity):
        raise SettingsError(f"{spec}: expected a camera's entity, as in {_PREFIX}camera.cellar")
    settings = replace(settings, fps=min(settings.fps, _MAX_FPS), timeout_s=max(settings.timeout_s, _TIMEOUT_S))
    return LiveSource(spec, partial(_EntityCamera, entity, settings), settings)


class _EntityCamera(DecodingCamera):
    """Asks for one picture after another, which every kind of camera entity can give."""

    def __init__(self, entity: str, settings: CameraSettings) -> None:
        super().__init__(settings)
        self._path, self._due_at = f"/core/api/camera_proxy/{entity}", 0.0

    def grab(self) -> None:
        time.sleep(max(0.0, self._due_at - time.monotonic()))
        self._due_at = time.monotonic() + 1 / self._settings.fps
        self._picture = _get(self._path)

    def _decode(self) -> np.ndarray | None:
        from edge_ocr.capture.pictures import load_picture

        try:
            return load_picture(self._picture, colour=self._settings.colour is not False).pixels
        except InputError:
            return None

    def close(self) -> None:
        """Each picture has a connection of its own, so there is nothing to release."""
