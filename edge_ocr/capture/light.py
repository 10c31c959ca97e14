"""The lamp of a camera in a dark place: on a GPIO pin, or behind two URLs that switch it."""

import threading
import warnings
from collections.abc import Callable
from functools import cache, partial
from http.client import HTTPException
from importlib.util import find_spec
from typing import Any
from urllib.error import HTTPError

from edge_ocr.common.errors import InputError, MissingExtraError
from edge_ocr.settings.camera import CameraSettings, without_secrets

_lamps: dict[object, "Lamp"] = {}


class Lamp:
    """A lamp that is lit while any of its cameras needs it. `set_state(on)` switches it, or raises `InputError`."""

    def __init__(self, set_state: Callable[[bool], None]) -> None:
        self._set_state, self._lock = set_state, threading.Lock()
        self._users: set[object] = set()
        self._lit: bool | None = None  # None until it has obeyed

    def switch(self, user: object, on: bool) -> str:
        """Note whether `user` needs light. Returns why the lamp did not obey, or an empty string."""
        with self._lock:
            (self._users.add if on else self._users.discard)(user)
            if (wanted := bool(self._users)) != self._lit:
                try:
                    self._set_state(wanted)
                    self._lit = wanted
                except InputError as error:
                    self._lit = None
                    return f"the lamp cannot be switched: {error}"
        return ""


def lamp_for(settings: CameraSettings) -> Lamp | None:
    """Give the lamp that `settings.light` names. Cameras that name the same one share it."""
    if (light := settings.light) is None:
        return None
    if isinstance(light, str) and find_spec("gpiozero") is None:
        raise MissingExtraError("camera.light on a GPIO pin", "light")
    set_state = partial(_set_pin, light) if isinstance(light, str) else partial(_fetch, light, settings)
    return _lamps.setdefault(light, Lamp(set_state))


@cache  # a pin that was closed between bursts would float, and so might the lamp
def _pin(name: str) -> Any:
    from gpiozero import OutputDevice

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # one for each driver that gpiozero tries in vain
        return OutputDevice(int(name.removeprefix("gpio:")))


def _set_pin(name: str, on: bool) -> None:
    try:
        _pin(name).value = on
    except Exception as error:  # each of gpiozero's drivers has errors of its own
        raise InputError(f"{name}: {error}") from None


def _fetch(urls: tuple[str, str], settings: CameraSettings, on: bool) -> None:
    from edge_ocr.capture.http import opener_for
    from edge_ocr.capture.login import UnknownLoginError

    url = urls[0 if on else 1]
    opener, bare_url = opener_for(url, settings)
    try:
        opener.open(bare_url, timeout=settings.timeout_s).close()
    except HTTPError as error:
        error.close()
        raise InputError(f"{without_secrets(url)} answers HTTP {error.code}") from None
    except (OSError, HTTPException, UnknownLoginError, ValueError):
        raise InputError(f"{without_secrets(url)} cannot be reached") from None
