"""A command's single output, which is a file or standard output: checking it before any work, and writing it."""

import itertools
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TypeVar

from edge_ocr.apps.batch.inputs import Input
from edge_ocr.apps.batch.progress import Progress
from edge_ocr.common.errors import Error, SettingsError
from edge_ocr.common.files import atomic_output

Item = TypeVar("Item")


def without_output(inputs: Sequence[Input], output: Path, names: Sequence[str]) -> list[Input]:
    """Drop an earlier run's output from the inputs, unless it is among the `names` that the user gave."""
    result = os.path.realpath(output)
    return [item for item in inputs if item.name in names or os.path.realpath(item.name) != result]


def is_in_place(output: Path | None, inputs: Sequence[Input]) -> bool:
    """Say whether the only input is a PDF that is also the output."""
    if output is None or len(inputs) != 1 or not (os.path.isfile(output) and os.path.isfile(inputs[0].name)):
        return False
    return output.samefile(inputs[0].name) and inputs[0].is_pdf


def check_output(output: Path, inputs: Sequence[Input], overwrite: bool) -> None:
    """Refuse an output that is a folder or an input, has no folder, or exists without `overwrite`."""
    if os.path.isdir(output):
        raise SettingsError(f"{output}: is a folder, and the output must be a file")
    if os.path.isfile(output):
        if any(os.path.exists(item.name) and output.samefile(item.name) for item in inputs):
            raise SettingsError(f"{output}: is also an input")
        if not overwrite:
            raise Error(f"{output}: already exists; add --overwrite to replace it")
    elif not os.path.isdir(output.parent):
        raise Error(f"{output}: cannot write: there is no folder {output.parent}")


def check_not_terminal(format: str) -> None:
    """Refuse to write a binary format to standard output if that is a terminal."""
    if sys.stdout.isatty():
        raise SettingsError(f"{format} is not for a terminal: give -o FILE, or redirect the output")


def unless_empty(items: Iterable[Item]) -> Iterator[Item] | None:
    """Return the same items, or None if there are none, so that no file is written when every input has failed."""
    items = iter(items)
    return next((itertools.chain([first], items) for first in items), None)


def write_output(chunks: Iterable[bytes], output: Path | None, progress: Progress | None = None) -> None:
    """Write a file atomically, or without `output` write each chunk to standard output as it comes."""
    if output:
        with atomic_output(output) as file:
            file.writelines(chunks)
        return
    for chunk in chunks:
        with progress.hidden() if progress else nullcontext():
            sys.stdout.buffer.write(chunk)
            sys.stdout.buffer.flush()
