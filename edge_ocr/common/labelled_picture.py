"""A picture with the text that a user says is in it. Both engines are taught from these."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from edge_ocr.common.errors import InputError


@dataclass(frozen=True, slots=True)
class LabelledPicture:
    """A picture's file and its text: trimmed lines joined by "\\n", or "" for a picture with no text."""

    path: Path
    text: str


def check_most_fit(folder: str | os.PathLike[str], pictures: Sequence[LabelledPicture], fitting: int) -> None:
    """Raise `InputError` unless `fitting`, the count of lines that were found, is at least half of those labelled."""
    wanted = sum(len(picture.text.splitlines()) for picture in pictures)
    if not fitting or 2 * fitting < wanted:
        raise InputError(
            f"{folder}: only {fitting} of {wanted} labelled lines fit their pictures; "
            "use upright pictures, cropped to the text, and label whole lines"
        )
