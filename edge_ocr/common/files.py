"""Reading the text files that users type, and writing files so that a crash loses nothing."""

import codecs
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from edge_ocr.common.errors import Error, InputError

_MARKS = (  # UTF-32 first: its little-endian mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SAMPLE_BYTES = 1 << 16
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def read_text(path: str | os.PathLike[str], *, max_bytes: int = 1 << 26) -> str:
    """Read a typed file in UTF-8, UTF-16, UTF-32, or Windows code page 1251 or 1252, and end its lines with "\\n"."""
    try:
        with open(path, "rb") as file:
            data = file.read(max_bytes + 1) if os.fstat(file.fileno()).st_size <= max_bytes else None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except ValueError as error:  # a NUL in the name
        raise InputError(f"{path!r}: {error}") from None
    if data is None or len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes:,} bytes")
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if _CONTROL.search(data[:_SAMPLE_BYTES].decode(encoding, "replace")):
            raise InputError(f"{path}: not a text file") from None
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(f"{path}: line {line} is not valid {encoding.upper()}; save the file as UTF-8") from None
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")  # old Windows tools end a file with Ctrl-Z
    if _CONTROL.search(text):
        raise InputError(f"{path}: not a text file")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def without_code_fence(text: str) -> str:
    """Blank the ``` lines round a text that was pasted from Markdown. Its lines keep their numbers."""
    first, _, rest = text.partition("\n")
    return "\n" + rest.rstrip().removesuffix("```") if first.startswith("```") else text


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE_BYTES]
    # Unmarked UTF-16: every other byte is that of the Latin or the Cyrillic block.
    for high, encoding in ((sample[1::2], "utf-16-le"), (sample[::2], "utf-16-be")):
        if high.count(0) + high.count(4) > 0.7 * len(high) and len(data) % 2 == 0:
            return encoding
    if data.isascii():
        return "utf-8"
    as_utf8 = data.decode("utf-8", "replace")
    broken = as_utf8.count("\ufffd") - data.count("\ufffd".encode())
    # Mostly UTF-8 is damaged UTF-8: a code page would turn all of it into nonsense.
    if broken <= len(as_utf8) - len(as_utf8.encode("ascii", "ignore")) - broken:
        return "utf-8"
    # Russian letters stand next to each other; accented letters stand among plain ones.
    together = len(re.findall(rb"[\xc0-\xff](?=[\xc0-\xff])", data))
    among_plain = len(re.findall(rb"[A-Za-z](?=[\xc0-\xff])|[\xc0-\xff](?=[A-Za-z])", data))
    return "cp1251" if together > among_plain else "cp1252"


def read_system_file(path: Path) -> str:
    """Return the value in a file of /sys or /proc, or "" if there is none."""
    try:
        return path.read_text(errors="replace").strip("\0\n ")
    except OSError:
        return ""


@contextmanager
def atomic_output(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Open a file that takes the name `path` only once it is whole and on disk."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".edge-ocr-{os.urandom(6).hex()}.part"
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
    with atomic_output(path) as file:
        file.write(data)
