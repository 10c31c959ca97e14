"""From the names on a command line to the files and pages to read."""

import glob
import os
import re
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from edge_ocr.capture.pictures import Document, open_document, picture_files
from edge_ocr.capture.pictures.document import read_whole
from edge_ocr.capture.pictures.kinds import HEAD_BYTES, kind_of
from edge_ocr.common.errors import Error, InputError, SettingsError

STDIN = "-"
PageRanges = tuple[tuple[int, int], ...]  # first and last page, from 1
ALL_PAGES: PageRanges = ((1, sys.maxsize),)


@dataclass(frozen=True, slots=True)
class Input:
    """One file, as the user named it. `data` holds the content of a pipe, which can be read only once."""

    name: str
    data: bytes | None = None

    @property
    def source(self) -> str | bytes:
        """Return the path, or a pipe's content."""
        return self.name if self.data is None else self.data

    def open(self) -> Document:
        """Open it as a document, under the name that errors give it."""
        return open_document(self.source, name="standard input" if self.name == STDIN else self.name)

    @property
    def is_pdf(self) -> bool:
        """Say whether the content starts as a PDF does. A file that cannot be read is no PDF."""
        if self.data is not None or not os.path.isfile(self.name):
            return kind_of((self.data or b"")[:HEAD_BYTES]) == "PDF"
        with suppress(OSError), open(self.name, "rb") as file:
            return kind_of(file.read(HEAD_BYTES)) == "PDF"
        return False


def parse_pages(text: str) -> PageRanges:
    """Read a list such as "1-3,7,10-"."""
    ranges = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,9})\s*(?:([-–])\s*(\d{1,9})?\s*)?", part, re.ASCII)
        first, last = (int(match[1]), int(match[3] or (sys.maxsize if match[2] else match[1]))) if match else (0, 0)
        if not 1 <= first <= last:
            raise SettingsError(f"pages must look like 1-3,7,10- and count from 1; got {text!r}")
        ranges.append((first, last))
    return tuple(ranges)


def chosen_pages(ranges: PageRanges, count: int, name: str) -> list[int]:
    """Return the indices, from 0 and in the file's own order, of the pages that `ranges` choose among `count`."""
    chosen = sorted({index for first, last in ranges for index in range(first - 1, min(last, count))})
    if not chosen:
        raise InputError(f"{name}: has none of the chosen pages; its last is {count}")
    return chosen


def expand_patterns(names: Sequence[str]) -> list[str]:
    """Replace a pattern such as "*.jpg" by the files that match it, which Windows' shells leave to the program."""
    return [match for name in names for match in (not os.path.lexists(name) and sorted(glob.glob(name))) or [name]]


def _expanded(name: str) -> list[Input]:
    if name == STDIN:
        if sys.stdin is None or sys.stdin.isatty():
            raise SettingsError("- reads a picture from a pipe, but standard input is a terminal")
        return [Input(name, read_whole(sys.stdin.buffer, "standard input"))]
    if os.path.exists(name) and Path(name).is_fifo():
        with open(name, "rb") as pipe:
            return [Input(name, read_whole(pipe, name))]
    if not os.path.isdir(name):
        return [Input(name)]
    if files := picture_files(name, recursive=True):
        return [Input(str(path)) for path in files]
    raise InputError(f"{name}: the folder holds no pictures")


def find_inputs(names: Sequence[str], on_error: Callable[[Error], None]) -> list[Input]:
    """List files as they were given, and folders as the pictures in and under them."""
    if names.count(STDIN) > 1:
        raise SettingsError("standard input (-) can be read only once")
    inputs = []
    for name in names:
        try:
            inputs += _expanded(name)
        except InputError as error:
            on_error(error)
    return inputs
