"""The container of a face, the file in which `edge-ocr teach` stores what it has learnt about a font or a display.

It holds a magic line; a version, a length and a CRC-32, each a little-endian uint32; and a zlib payload.
"""

import os
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from json import JSONDecodeError, loads

from edge_ocr.common.errors import InputError
from edge_ocr.common.files import write_atomically

# The format's versions. 1 holds templates for the glyph engine. 2 holds examples for the neural engine, optionally
# followed by templates.
TEMPLATES, EXAMPLES = 1, 2
MAX_CLASSES, MAX_EXAMPLES = 500, 300

_MAGIC = b"edge-ocr face\n"
_HEAD = struct.Struct("<III")
_MAX_BYTES = 1 << 26


def holds_examples(path: str | os.PathLike[str] | None) -> bool:
    """Return whether a file is a face with examples. A pipe is not opened, since it can be read only once."""
    if path is None or not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as file:
            return file.read(len(_MAGIC) + 4) == _MAGIC + struct.pack("<I", EXAMPLES)
    except OSError:
        return False


def write_face(path: str | os.PathLike[str], version: int, content: bytes) -> None:
    """Write a face file atomically."""
    payload = zlib.compress(content)
    if max(len(content), len(_MAGIC) + _HEAD.size + len(payload)) > _MAX_BYTES:
        raise InputError(f"{path}: the face would be larger than {_MAX_BYTES >> 20} MiB")
    write_atomically(path, _MAGIC + _HEAD.pack(version, len(payload), zlib.crc32(payload)) + payload)


def read_face(path: str | os.PathLike[str]) -> tuple[bytes, bytes]:
    """Return a face's examples and its templates, still encoded. Either may be empty. Raises `InputError`."""
    try:
        with open(path, "rb") as file:
            version, payload = _checked(file.read(_MAX_BYTES))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    with parsing_face(path):
        content = zlib.decompressobj().decompress(payload, _MAX_BYTES)
        split = 0 if version == TEMPLATES else len(content) - loads(content.partition(b"\n")[0])["template_bytes"]
        if not (content and 0 <= split <= len(content)):
            raise ValueError("its parts do not match its header")
        return content[:split], content[split:]


@contextmanager
def parsing_face(path: str | os.PathLike[str]) -> Iterator[None]:
    """Turn any error in parsing a face into an `InputError`. The message of a `ValueError` becomes its cause."""
    try:
        yield
    except (zlib.error, JSONDecodeError, UnicodeError, KeyError, TypeError, OverflowError, RecursionError):
        raise InputError(f"{path}: damaged face: its contents cannot be read") from None
    except ValueError as error:
        raise InputError(f"{path}: damaged face: {error}") from None


def _checked(data: bytes) -> tuple[int, bytes]:
    if not data.startswith(_MAGIC):
        raise ValueError("not a face file; `edge-ocr teach` makes one" if data else "the file is empty")
    if len(data) < len(_MAGIC) + _HEAD.size:
        raise ValueError("damaged face: it is cut short")
    version, length, checksum = _HEAD.unpack_from(data, len(_MAGIC))
    payload = data[len(_MAGIC) + _HEAD.size :]
    if version not in (TEMPLATES, EXAMPLES):
        raise ValueError(f"the face is of version {version}, and this edge-ocr reads versions 1 and 2")
    if len(payload) != length:
        raise ValueError(f"damaged face: it is {'cut short' if len(payload) < length else 'longer than it should be'}")
    if zlib.crc32(payload) != checksum:
        raise ValueError("damaged face: its checksum is wrong")
    return version, payload
