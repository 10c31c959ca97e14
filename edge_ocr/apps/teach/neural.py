"""Make a face for the neural engine from labelled pictures."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from edge_ocr.capture.pictures import load_picture
from edge_ocr.common.errors import InputError
from edge_ocr.common.labelled_picture import LabelledPicture, check_most_fit
from edge_ocr.enhance.colour import to_grey
from edge_ocr.lines.scales import whole_crop
from edge_ocr.reader import Reader
from edge_ocr.recognize.taught.face import TaughtFace
from edge_ocr.recognize.taught.teaching import fit_face, read_examples, wrong_characters
from edge_ocr.recognize.taught.training import Example, make_example

_MIN_PIXELS = 1_500_000  # a larger file is decoded at a fraction of its size


@dataclass(frozen=True, slots=True)
class TaughtExamples:
    """A face, and how many characters of its examples are read wrongly without it and with it."""

    face: TaughtFace
    wrong_before: int
    wrong_after: int


def _examples(reader: Reader, picture: LabelledPicture, report: Callable[[str], None]) -> list[Example]:
    try:
        pixels = load_picture(picture.path, min_pixels=_MIN_PIXELS).pixels
    except InputError as error:
        report(str(error))
        return []
    ridges, examples = reader.find_lines(to_grey(pixels)) + whole_crop(pixels.shape), []
    for text in picture.text.splitlines():
        try:
            examples.append(make_example(reader.teachable_network(), pixels, ridges, text, picture.path.name))
        except InputError as error:
            report(f"{picture.path}: {error}")
    return examples


def teach_pictures(
    reader: Reader, folder: str | os.PathLike[str], pictures: Sequence[LabelledPicture], report: Callable[[str], None]
) -> TaughtExamples:
    """Teach an untaught reader's network the lines of a folder's pictures.

    `report` is told of each label that is left out or still misread. Raises `InputError` if most are left out, or if
    teaching would make the examples' readings worse.
    """
    network = reader.teachable_network()
    examples = [example for picture in pictures for example in _examples(reader, picture, report)]
    check_most_fit(folder, pictures, len(examples))
    face, before, after = fit_face(network, examples), 0, 0
    readings = (read_examples(network, one, examples) for one in (TaughtFace(), face))
    for example, untaught, taught in zip(examples, *readings, strict=True):
        before += wrong_characters(network, example, untaught)
        after += (wrong := wrong_characters(network, example, taught))
        if wrong:
            report(f"{os.path.join(folder, example.source)}: {example.text!r} is still read as {taught!r}")
    if after > before:
        raise InputError(f"{folder}: teaching would raise the wrong characters from {before} to {after}")
    return TaughtExamples(face, before, after)
