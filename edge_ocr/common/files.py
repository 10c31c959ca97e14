"""Reading the text files that users type, and writing files so that a crash loses nothing."""

import logging
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from edge_ocr.common.errors import Error, InputError

# Short files fit many code pages equally well. Adding another would make some files in these two be misread.
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1251", "cp1252")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_NON_ASCII_WORD = re.compile(rb"(?<!\w)\w*+[\x80-\xff][\w\x80-\xff]*")
_SAMPLE_WORDS = 1000
_END_OF_FILE = "\x00\x1a"  # old Windows tools end a file with Ctrl-Z, or pad it

_log = logging.getLogger("edge_ocr")


def read_text(path: str | os.PathLike[str], *, max_bytes: int = 1 << 26) -> str:
    """Read a text file in UTF-8, UTF-16, UTF-32, or Windows code page 1251 or 1252, and end its lines with "\\n".

    A code page can only be guessed, so a warning names the one that was used.
    """
    try:
        with open(path, "rb") as file:
            data = file.read(max_bytes + 1) if os.fstat(file.fileno()).st_size <= max_bytes else None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except ValueError as error:  # a NUL in the name
        raise InputError(f"{path!r}: {error}") from None
    if data is None or len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes:,} bytes")
    text = _decoded(data, path).lstrip("\ufeff").rstrip(_END_OF_FILE)
    if _CONTROL.search(text):
        raise InputError(f"{path}: not a text file")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def without_code_fence(text: str) -> str:
    """Blank the ``` lines round a text that was pasted from Markdown. Its lines keep their numbers."""
    first, _, rest = text.partition("\n")
    return "\n" + rest.rstrip().removesuffix("```") if first.startswith("```") else text


def _decoded(data: bytes, path: str | os.PathLike[str]) -> str:
    with suppress(UnicodeDecodeError):  # chardet's models take over 30 MB, and nearly every file is plain UTF-8
        if not _CONTROL.search((text := data.decode()).rstrip(_END_OF_FILE)):
            return text
    import chardet

    # Only the non-ASCII words tell code pages apart, and a config's English keys would outweigh them. A file with NULs
    # is UTF-16, UTF-32 or binary, and has no such words.
    words = () if b"\0" in data.rstrip(b"\0") else islice(_NON_ASCII_WORD.finditer(data), _SAMPLE_WORDS)
    sample = b" ".join(word[0] for word in words) or data.removesuffix(b"\x1a")
    guesses = chardet.detect_all(sample, ignore_threshold=True, include_encodings=_ENCODINGS)
    # The code pages tie on a lone accent among plain letters, as in "café", and that is never Russian.
    encoding = max(guesses, key=lambda guess: (guess["confidence"], guess["encoding"] == "Windows-1252"))["encoding"]
    if encoding is None:
        raise InputError(f"{path}: not a text file")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        raise InputError(f"{path}: not valid {encoding}; save the file as UTF-8") from None
    if not encoding.lower().startswith("utf"):
        _log.warning("%s: not Unicode, so it was read as %s; if letters are wrong, save it as UTF-8", path, encoding)
    return text


def read_system_file(path: Path) -> str:
    """Return the value in a file of /sys or /proc, or "" if there is none."""
    try:
        return path.read_text(errors="replace").strip("\0\n ")
    except OSError:
        return ""


def draft_path(folder: Path) -> Path:
    """Return a new hidden path in a folder, for a file that gets its name only when it is whole."""
    return folder / f".edge-ocr-{os.urandom(6).hex()}.part"


@contextmanager
def atomic_output(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Open a temporary file for writing, and rename it to `path` once it is complete and synced to disk."""
    target = Path(os.path.realpath(path))
    draft = draft_path(target.parent)
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # /dev/null or a pipe must be written to, not replaced
            with open(path, "wb") as device:
                yield device
            return
        with open(draft, "xb") as file:
            with suppress(OSError):  # a private file stays private
                shutil.copymode(target, draft)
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
    """Write `data` to `path`, so that a crash leaves either the old file or the whole new one."""
    with atomic_output(path) as file:
        file.write(data)
