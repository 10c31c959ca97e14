"""Adding PDFs to a folder that another program may be watching, such as the inbox of paperless-ngx.

Such a program takes any file whose suffix it knows, hidden or not. So a PDF is written as a `.part` file, and gets its
name only when it is whole.
"""

import itertools
import os
import re
import time
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from edge_ocr.common.errors import Error
from edge_ocr.common.files import draft_path

_MAX_STEM_BYTES = 200  # file systems allow 255, and a number and the suffix are still to come
_FORBIDDEN = re.compile(r'[<>:"/\\|?*]')  # on Windows, and so on a shared folder
_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|COM\d|LPT\d)(\.|$)", re.IGNORECASE)  # names that Windows reserves


def dated_name() -> str:
    """Return the name of a document that the user has not named."""
    return time.strftime("Scan %Y-%m-%d %H.%M.pdf")


def safe_name(typed: str) -> str:
    """Turn any text into the name of a PDF that is valid on every common file system, and is no path or hidden file.

    Examples
    --------
    >>> safe_name("../Gas bill 3/2026.PDF")
    'Gas bill 3-2026.pdf'
    """
    text = " ".join(unicodedata.normalize("NFC", typed).split())
    text = _FORBIDDEN.sub("-", "".join(filter(str.isprintable, text)))
    stem = re.sub(r"\.pdf$", "", text, flags=re.IGNORECASE).lstrip(" .-~")
    stem = stem.encode()[:_MAX_STEM_BYTES].decode(errors="ignore").rstrip(" .")
    if not stem:
        return dated_name()
    return f"Scan {stem}.pdf" if _DEVICE.match(stem) else f"{stem}.pdf"


def check_folder(folder: Path) -> None:
    """Make the folder if it is missing, and raise `Error` if no file can be added to it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise Error(f"{folder}: cannot write: {cause}") from None
    if not os.access(folder, os.W_OK | os.X_OK):
        raise Error(f"{folder}: cannot write: Permission denied")


def _move_unless_taken(draft: Path, path: Path) -> bool:
    try:
        os.link(draft, path)  # unlike a rename, this never replaces a file
    except FileExistsError:
        return False
    except OSError:  # FAT and some network shares have no hard links
        if os.path.lexists(path):
            return False
        draft.rename(path)
        return True
    with suppress(OSError):
        draft.unlink()
        # A watcher that uses inotify waits for a file to be renamed or closed after writing, and a link is neither.
        path.open("r+b").close()
    return True


def publish(draft: Path, name: str) -> Path:
    """Give a whole draft its name, with a number added if a file has that name already. Return its new path."""
    stem = name.removesuffix(".pdf")
    names = itertools.chain([name], (f"{stem} ({number}).pdf" for number in itertools.count(2)))
    try:
        return next(path for path in map(draft.with_name, names) if _move_unless_taken(draft, path))
    except OSError as error:
        raise Error(f"{draft.with_name(name)}: cannot write: {error.strerror or error}") from None


def add_pdf(folder: Path, name: str, chunks: Iterable[bytes]) -> Path:
    """Write a new PDF into the folder, whole or not at all, and return its path."""
    draft = draft_path(folder)
    try:
        with open(draft, "xb") as file:
            file.writelines(chunks)
            file.flush()
            os.fsync(file.fileno())
        return publish(draft, name)
    except OSError as error:
        raise Error(f"{folder / name}: cannot write: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            draft.unlink()
