"""Checks on the one file that a command is to write, made before any work is done."""

import os
from collections.abc import Sequence
from pathlib import Path

from edge_ocr.apps.batch.inputs import Input
from edge_ocr.common.errors import Error, SettingsError


def without_output(inputs: Sequence[Input], output: Path, names: Sequence[str]) -> list[Input]:
    """Return the inputs, less an earlier result that was found in a folder and not among the `names` given."""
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
