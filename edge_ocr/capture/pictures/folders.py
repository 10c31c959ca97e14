"""Finding the pictures in a folder."""

import os
import re
from pathlib import Path

from edge_ocr.capture.pictures.kinds import HEAD_BYTES, kind_of
from edge_ocr.common.errors import InputError

_PICTURE_NAME = re.compile(r"\.(jpe?g|jfif|png|tiff?|webp|gif|bmp|jp2|p[bgpn]m|avif|hei[cf]|pdf)$", re.IGNORECASE)


def _natural_key(name: str) -> tuple[list[str | int], str]:
    parts = re.split(r"([0-9]+)", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name


def _is_picture(entry: os.DirEntry[str]) -> bool:
    # A damaged file with a picture's name is listed too, so that it is reported and not passed over.
    if _PICTURE_NAME.search(entry.name):
        return entry.is_file() or not os.path.exists(entry)
    try:
        if not entry.is_file():
            return False
        with open(entry, "rb") as file:
            return kind_of(file.read(HEAD_BYTES)) is not None
    except OSError:
        return False


def picture_files(folder: str | os.PathLike[str], *, recursive: bool = False) -> list[Path]:
    """List a folder's pictures and PDFs in natural order, so page2 comes before page10. Hidden files are left out."""
    try:
        with os.scandir(folder) as listing:
            entries = sorted((e for e in listing if not e.name.startswith(".")), key=lambda e: _natural_key(e.name))
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None
    files = []
    for entry in entries:
        if recursive and entry.is_dir(follow_symlinks=False):
            files += picture_files(entry.path, recursive=True)
        elif _is_picture(entry):
            files.append(Path(entry.path))
    return files
