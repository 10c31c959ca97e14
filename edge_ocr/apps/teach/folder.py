"""List a folder's labelled pictures for teaching, within the limits of a face."""

import os
from collections.abc import Callable, Sequence

from edge_ocr.apps.labels import labelled_pictures
from edge_ocr.common.errors import InputError
from edge_ocr.common.face_file import MAX_CLASSES, MAX_EXAMPLES
from edge_ocr.common.labelled_picture import LabelledPicture

MAX_CHARACTERS = 5000


def pictures_to_teach(folder: str | os.PathLike[str], report: Callable[[str], None]) -> list[LabelledPicture]:
    """Return the pictures that have text. `report` is told of faulty labels. Raises `InputError` past the limits."""
    labels = labelled_pictures(folder)
    pictures = [picture for picture in labels.pictures if picture.text]
    _check_size(folder, pictures)
    for problem in labels.problems:
        report(problem)
    return pictures


def _check_size(folder: str | os.PathLike[str], pictures: Sequence[LabelledPicture]) -> None:
    text = "\n".join(picture.text for picture in pictures)
    characters = "".join(text.split())
    for count, limit, what in (
        (len(text.splitlines()), MAX_EXAMPLES, "lines"),
        (len(characters), MAX_CHARACTERS, "characters"),
        (len(set(characters)), MAX_CLASSES, "different characters"),
    ):
        if count > limit:
            raise InputError(f"{folder}: the labels have {count:,} {what}; the limit is {limit:,}")
