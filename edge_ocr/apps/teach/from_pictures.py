"""A lesson from a folder of labelled pictures."""

import os
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from edge_ocr.apps.labels import LabelledPicture, labelled_pictures
from edge_ocr.apps.teach.align import Runs
from edge_ocr.apps.teach.examples import Example, Examples
from edge_ocr.apps.teach.jury import Jury
from edge_ocr.apps.teach.lesson import Lesson
from edge_ocr.capture.pictures import load_picture
from edge_ocr.common.errors import InputError
from edge_ocr.enhance.colour import to_grey
from edge_ocr.enhance.denoise import denoise
from edge_ocr.lines.hessian import find_lines
from edge_ocr.recognize.glyph.face import MAX_CLASSES
from edge_ocr.recognize.glyph.ink import CAPITAL_PX, line_ink, line_strip, measure_slant, upright

MAX_LINES, MAX_CHARACTERS = 300, 5000
# The lengths, in capital heights for each character, at which a line is tried against a label.
_NARROWEST, _WIDEST = 0.2, 2.0
# How many lines of a picture are tried for each line of its label: at first, and once something has been learnt.
_TRIED, _RETRIED = 12, 3
_GLYPHS = 24  # of each class
# Perspective changes the slant of a line by no more than this. A greater difference is the doing of a 7 or an A.
_SLANT_PLAY = 0.08


def _inks(picture: LabelledPicture) -> list[np.ndarray]:
    """The ink of those lines that are of about the right length for the label, the largest first."""
    grey = denoise(to_grey(load_picture(picture.path).pixels))
    counts = [len(text) for text in picture.text.splitlines()]
    ridges = [
        ridge
        for ridge in find_lines(grey, displays=True)
        if _NARROWEST * min(counts) < ridge.length_px / ridge.height_px < _WIDEST * max(counts)
    ]
    ridges = sorted(ridges, key=lambda ridge: -ridge.length_px * ridge.height_px)[: _TRIED + len(counts)]
    return [line_ink(line_strip(grey, ridge).pixels) for ridge in ridges]


def _stood_upright(ink: np.ndarray, usual: float) -> Runs:
    slant = measure_slant(ink, usual)
    slant = slant if abs(slant - usual) < _SLANT_PLAY else usual
    return Runs(upright(ink, slant), slant)


def _example(picture: LabelledPicture, text: str, lines: Sequence[Runs]) -> Example | None:
    """A line of a label on the line of its picture that suits it best."""
    characters = text.replace(" ", "")
    near = sorted(lines, key=lambda runs: abs(np.log(runs.lattice.ink.shape[1] / CAPITAL_PX / (0.7 * len(text) + 1.4))))
    tried = [
        (runs, found)
        for runs in near[:_TRIED]
        if runs.lattice.count >= len(characters) and (found := runs.align(runs.first_costs(characters)))
    ]
    tried = sorted(tried, key=lambda choice: choice[1].cost)[:_RETRIED]
    return Example(picture.path, text, [runs for runs, _ in tried], *tried[0]) if tried else None


def _check_size(folder: str | os.PathLike[str], pictures: Sequence[LabelledPicture]) -> None:
    text = "\n".join(picture.text for picture in pictures)
    characters = "".join(text.split())
    for count, limit, what in (
        (len(text.splitlines()), MAX_LINES, "lines"),
        (len(characters), MAX_CHARACTERS, "characters"),
        (len(set(characters)), MAX_CLASSES, "different characters"),
    ):
        if count > limit:
            raise InputError(f"{folder}: the labels have {count:,} {what}; the limit is {limit:,}")


def _examples(pictures: Sequence[LabelledPicture], report: Callable[[str], None]) -> list[Example]:
    inks = {}
    for picture in pictures:
        try:
            if not picture.text.replace("\n", "").isprintable():
                raise InputError(f"{picture.path}: its label holds an invisible character")
            inks[picture] = _inks(picture)
        except InputError as error:
            report(str(error))
    slants = [measure_slant(found[0]) for found in inks.values() if found]
    usual, examples = float(np.median(slants or [0.0])), []
    for picture, found in inks.items():
        lines = [_stood_upright(ink, usual) for ink in found]
        for text in picture.text.splitlines():
            if example := _example(picture, text, lines):
                examples.append(example)
            else:
                report(f"{picture.path}: {text!r} does not fit: no line of that length was found")
    return examples


def lesson_from_pictures(folder: str | os.PathLike[str], report: Callable[[str], None]) -> Lesson:
    """`report` is told, by file name, of each label that was left out. Raises `InputError` if most were."""
    labels = labelled_pictures(folder)
    pictures = [picture for picture in labels.pictures if picture.text]
    _check_size(folder, pictures)
    for problem in labels.problems:
        report(problem)
    lines = _examples(pictures, report)
    if lines:
        Jury(Examples(lines)).realign()
        misfits = Jury(Examples(lines)).misfits()
        for line in lines:
            if line in misfits:
                report(f"{line.path}: {line.text!r} does not fit: {misfits[line]}")
        lines = [line for line in lines if line not in misfits]
    wanted = sum(len(picture.text.splitlines()) for picture in pictures)
    if not lines or 2 * len(lines) < wanted:
        raise InputError(
            f"{folder}: only {len(lines)} of {wanted} labelled lines fit their pictures; "
            "use upright pictures, cropped to the text, and label whole lines"
        )
    examples = Examples(lines)
    examples.settle_guides()
    examples.measure_spacing()
    counts = Counter("".join(line.characters for line in lines))
    if lost := sorted(set("".join("".join(picture.text.split()) for picture in pictures)) - set(counts)):
        report(f"{folder}: not learnt, for want of a label that fits: {' '.join(lost)}")
    glyphs = [examples.glyph(row, int(examples.labels[row])) for row in examples.spread(_GLYPHS)]
    slant = float(np.median([line.runs.slant for line in lines]))
    return Lesson(examples.classes, glyphs, slant, examples.space, seen=examples.samples())
