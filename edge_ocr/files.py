"""Reading the text files that users type, and writing files so that a crash loses nothing."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from edge_ocr.errors import Error, InputError


def read_text(path: str | os.PathLike[str], *, max_bytes: int = 1 << 26) -> str:
    """A typed file's text, however it was saved, with "\\n" line ends."""
    try:
        return Path(path).read_text(encoding="utf-8-sig")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


@contextmanager
def atomic_output(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A file that takes the name `path` only once it is whole and on disk."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".edge-ocr-{secrets.token_hex(6)}.part"
    try:
        if target.exists() and not target.is_file():  # /dev/null or a pipe must be written to, not replaced
            with open(path, "wb") as device:
                yield device
            return
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise Error(f"{path}: cannot write: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    with atomic_output(path) as file:
        file.write(data)
