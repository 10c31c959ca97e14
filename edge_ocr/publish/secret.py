"""Finding a password or a token where users keep one."""

import os
from pathlib import Path

from edge_ocr.common.errors import InputError
from edge_ocr.common.files import read_text

_MAX_BYTES = 1 << 14


def find_secret(given: str | None, file: Path | None, variable: str) -> str | None:
    """Give the secret as given, or else the one line of `file`, or else the environment variable."""
    if given is not None:
        return given
    if file is None:
        return os.environ.get(variable) or None
    secret = read_text(file, max_bytes=_MAX_BYTES).strip()
    if not secret or "\n" in secret:
        raise InputError(f"{file}: expected one line that holds the secret")
    return secret
