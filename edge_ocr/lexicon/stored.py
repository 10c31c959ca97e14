"""The header of the lexicon's files: a signature, a version, a checksum and the length of the contents."""

import mmap
import os
import struct
import zlib
from collections.abc import Sequence
from functools import reduce

from edge_ocr.common.errors import InputError

_HEADER = struct.Struct("<8sIIQ")  # signature, version, CRC-32 of the contents, their length


def sealed_parts(signature: bytes, version: int, parts: Sequence[bytes | memoryview]) -> list[bytes | memoryview]:
    """Return the header followed by the parts of the contents, which are not copied."""
    checksum = reduce(lambda so_far, part: zlib.crc32(part, so_far), parts, 0)
    return [_HEADER.pack(signature, version, checksum, sum(memoryview(part).nbytes for part in parts)), *parts]


def seal(signature: bytes, version: int, contents: bytes) -> bytes:
    """Return the contents with the header in front."""
    return b"".join(sealed_parts(signature, version, [contents]))


def unseal(data: bytes | mmap.mmap, signature: bytes, version: int, name: object) -> memoryview:
    """Check the header, and return a view of the contents. `name` names the file in an error."""
    if len(data) < _HEADER.size:
        raise damaged(name, "it is cut short")
    found_signature, found_version, checksum, length = _HEADER.unpack_from(data)
    contents = memoryview(data)[_HEADER.size :]
    if found_signature != signature:
        raise damaged(name, "its signature is wrong")
    if found_version != version:
        raise InputError(
            f"{name}: dictionary version {found_version} is unknown to this release, which reads {version}"
        )
    if len(contents) < length:
        raise damaged(name, "it is cut short")
    if len(contents) > length or zlib.crc32(contents) != checksum:
        raise damaged(name, "its checksum is wrong")
    return contents


def damaged(name: object, cause: str) -> InputError:
    """Make the error for a damaged file."""
    return InputError(f"{name}: damaged dictionary: {cause}; build or copy it again")


def map_file(path: str | os.PathLike[str]) -> mmap.mmap:
    """Map a file as read-only memory, which every process that maps it shares."""
    try:
        with open(path, "rb") as file:
            return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except ValueError:
        raise damaged(path, "it is empty") from None
