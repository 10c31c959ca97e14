"""Numba kernels that release the GIL, and whose cache survives a read-only install."""

import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

from edge_ocr.common.errors import MissingExtraError
from edge_ocr.common.system import user_id

try:
    import numba
except ImportError:
    raise MissingExtraError("the glyph engine", "glyph") from None

_Function = TypeVar("_Function", bound=Callable)
# Sums may be reordered, so that they vectorise. Infinities keep their meaning.
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": {"reassoc", "contract", "nsz", "arcp"}, "error_model": "numpy"}


def _private_folder() -> str:
    """Give a temporary folder that only this user can write to. Numba runs what it finds in its cache."""
    folder = Path(tempfile.gettempdir()) / f"edge-ocr-kernels-{user_id()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != user_id() or found.st_mode & 0o077:
        raise PermissionError(folder)
    return str(folder)


def kernel(function: _Function) -> _Function:
    """Compile on first use. A kernel must take its sizes from its own module: the cache misses edits to others."""
    # Numba tries NUMBA_CACHE_DIR, the package and the user's cache folder, and raises if it can write to none.
    with suppress(RuntimeError):
        return cast(_Function, numba.njit(cache=True, **_OPTIONS)(function))
    with suppress(RuntimeError, OSError):
        numba.config.CACHE_DIR = _private_folder()  # type: ignore[attr-defined]
        return cast(_Function, numba.njit(cache=True, **_OPTIONS)(function))
    return cast(_Function, numba.njit(**_OPTIONS)(function))
