"""Errors that a user can cause. Each message is one line that names the thing and the cause."""

import os
import shlex
import sys

# These extras need a newer Pillow than that of Raspberry Pi OS, which tools/install.sh pins.
_NEED_NEWER_PILLOW = ("avif", "ocrmypdf")


class Error(Exception):
    """The base of every error that a user can cause. The command line prints its message and exits with `exit_code`."""

    exit_code = 1


class InputError(Error):
    """A file, picture or camera cannot be used."""


class SettingsError(Error, ValueError):
    """An option or a setting is wrong: it is unknown, out of range, or a bad pattern."""

    exit_code = 2


def pip_command() -> str:
    """Return the command for the pip of the running environment. A bare `pip` is often the system's, which refuses."""
    return f"{'' if os.access(sys.prefix, os.W_OK) else 'sudo '}{shlex.quote(sys.executable)} -m pip"


def _how_to_install(extra: str) -> str:
    if not os.path.exists(os.path.join(sys.prefix, "constraints.txt")):  # only tools/install.sh writes this file
        return f'in the edge_ocr folder, run {pip_command()} install ".[{extra}]"'
    if extra in _NEED_NEWER_PILLOW:
        return "it needs a newer Pillow than the system's, so install it with pip in a virtual environment of its own"
    folder = "" if sys.prefix == "/opt/edge-ocr" else f" {shlex.quote(sys.prefix)}"
    return f"in the edge_ocr folder, run sudo tools/install.sh {extra}{folder}"


class MissingExtraError(Error):
    """A feature needs an optional package."""

    def __init__(self, feature: str, extra: str) -> None:
        super().__init__(f"{feature} needs the {extra} extra: {_how_to_install(extra)}")
        self.feature, self.extra = feature, extra

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        # Worker processes send their errors back by pickle.
        return type(self), (self.feature, self.extra)
