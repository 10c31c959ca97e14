"""Loading picamera2 and taking hold of a camera, with care for what that library leaks and remembers."""

import atexit
import gc
import logging
import os
import sys
from contextlib import suppress
from glob import glob
from importlib import import_module
from types import ModuleType
from typing import Any

from edge_ocr.common.errors import InputError, pip_command

_CONFIG_VARIABLE = "LIBCAMERA_RPI_CONFIG_FILE"
# What picamera2 went by when it was last imported: the video devices, and the user's own value of that variable.
_at_import: tuple[list[str], str | None] = ([], None)


def _usable_video_devices() -> list[str]:
    return sorted(device for device in glob("/dev/video*") if os.access(device, os.R_OK | os.W_OK))


def import_picamera2() -> tuple[ModuleType, ModuleType]:
    """Return the modules picamera2 and libcamera, or raise an `InputError` that gives the cure."""
    global _at_import
    # Both would log each failed try at a lost camera, for days. We report the cause once.
    os.environ.setdefault("LIBCAMERA_LOG_LEVELS", "*:FATAL")
    if not (log := logging.getLogger("picamera2")).handlers:
        log.addHandler(logging.NullHandler())
    if "picamera2" not in sys.modules:
        _at_import = _usable_video_devices(), os.environ.get(_CONFIG_VARIABLE)
    try:
        import libcamera
        import picamera2
    except ModuleNotFoundError as error:
        raise InputError(
            f"picamera: {error.name} is not installed; run `sudo apt install python3-picamera2` "
            "and make the venv with --system-site-packages"
        ) from None
    except Exception as error:  # a ValueError, when pip has put a newer numpy in front of apt's
        raise InputError(
            f"picamera: picamera2 does not load ({error}); if the venv has a numpy of its own, "
            f"run `{pip_command()} uninstall numpy`, so that apt's is used"
        ) from None
    return picamera2, libcamera


def camera_infos() -> list[dict[str, Any]]:
    """Return picamera2's list of cameras, loading it afresh if video devices have come or gone since its import.

    On import it tells a Pi 5 from earlier boards by those devices, and picks libcamera's configuration to match. If
    they are not ready yet, as at boot, it picks the wrong one, with which libcamera never finds a camera.
    """
    kind = import_picamera2()[0].Picamera2
    devices, own_config = _at_import
    if devices != _usable_video_devices() and not kind._cm.cameras:  # an open camera shows that it picked right
        for name in [name for name in sys.modules if name.partition(".")[0] == "picamera2"]:
            del sys.modules[name]
        if own_config is None:
            os.environ.pop(_CONFIG_VARIABLE, None)
        stale, kind = kind, import_picamera2()[0].Picamera2
        stale._cm.reset()  # libcamera reads its configuration when its one manager is made
    return kind.global_camera_info()


def acquire_camera(index: int) -> Any:
    """Return an open `Picamera2`, or raise `InputError` and hold nothing."""
    gc.collect()  # a closed Picamera2 keeps descriptors in reference cycles, and we may open thousands
    if index >= len(camera_infos()):
        raise InputError("no such camera; check the ribbon cable, and that this user is in the group video")
    try:  # first, since the constructor would fail at it with the camera acquired, and print a traceback
        import_module("picamera2.dma_heap").DmaHeap().close()
    except (OSError, RuntimeError) as error:
        raise InputError(f"no permission to use /dev/dma_heap, or it is absent ({error})") from None
    kind = import_picamera2()[0].Picamera2
    camera = kind.__new__(kind)
    try:
        camera.__init__(index)
    except Exception as error:
        _release_half_made(camera)
        cause = error.__cause__ or error.__context__ or error
        raise InputError("another program is using the camera" if "busy" in str(cause) else str(cause)) from None
    atexit.unregister(camera.close)  # it could hang the exit; we close under a deadline instead
    return camera


def _release_half_made(camera: Any) -> None:
    """Free what a failed constructor holds: always a pipe, and perhaps the camera, which would then seem busy."""
    with suppress(Exception):  # close() frees the camera before it stumbles on the parts that were never made
        camera.close()
    camera.is_open = False
    with suppress(AttributeError, OSError, ValueError):
        # If the pipe has been closed, its number may have gone to another file.
        if os.path.sameopenfile(camera.notifymeread.fileno(), camera.notifyme_w):
            os.close(camera.notifyme_w)
            camera.notifymeread.close()
