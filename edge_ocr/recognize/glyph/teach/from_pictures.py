"""Make a training set from a folder of labelled pictures."""

import os
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from edge_ocr.capture.pictures import load_picture
from edge_ocr.common.errors import InputError
from edge_ocr.common.labelled_picture import LabelledPicture, check_most_fit
from edge_ocr.enhance.colour import to_grey
from edge_ocr.enhance.denoise import denoise
from edge_ocr.lines.hessian import find_lines
from edge_ocr.recognize.glyph.ink import CAPITAL_PX, line_ink, line_strip, measure_slant, upright
from edge_ocr.recognize.glyph.teach.align import Runs
from edge_ocr.recognize.glyph.teach.label_check import LeaveOneOut
from edge_ocr.recognize.glyph.teach.labelled_lines import LabelledLine, LabelledLines
from edge_ocr.recognize.glyph.teach.training_set import TrainingSet

# A line is tried against a label only if its length, in capital heights for each character, lies between these.
_NARROWEST, _WIDEST = 0.2, 2.0
# How many lines of a picture are tried for each line of its label: at first, and once something has been learnt.
_TRIED, _RETRIED = 12, 3
_GLYPHS = 24  # of each class
# Perspective changes a line's slant by no more than this. A greater difference comes from diagonals, as in 7 or A.
_SLANT_TOLERANCE = 0.08


def _inks(picture: LabelledPicture) -> list[np.ndarray]:
    """Return the ink of those lines that are of about the right length for the label, the largest first."""
    grey = denoise(to_grey(load_picture(picture.path).pixels))
    counts = [len(text) for text in picture.text.splitlines()]
    ridges = [
        ridge
        for ridge in find_lines(grey, displays=True)
        if _NARROWEST * min(counts) < ridge.length_px / ridge.height_px < _WIDEST * max(counts)
    ]
    ridges = sorted(ridges, key=lambda ridge: -ridge.length_px * ridge.height_px)[: _TRIED + len(counts)]
    return [line_ink(line_strip(grey, ridge).pixels) for ridge in ridges]


def _deslanted(ink: np.ndarray, usual: float) -> Runs:
    slant = measure_slant(ink, usual)
    slant = slant if abs(slant - usual) < _SLANT_TOLERANCE else usual
    return Runs(upright(ink, slant), slant)


def _example(picture: LabelledPicture, text: str, lines: Sequence[Runs]) -> LabelledLine | None:
    """Align one line of a label with the line of its picture that fits it best."""
    characters = text.replace(" ", "")
    near = sorted(lines, key=lambda runs: abs(np.log(runs.lattice.ink.shape[1] / CAPITAL_PX / (0.7 * len(text) + 1.4))))
    tried = [
        (runs, found)
        for runs in near[:_TRIED]
        if runs.lattice.count >= len(characters) and (found := runs.align(runs.first_costs(characters)))
    ]
    tried = sorted(tried, key=lambda choice: choice[1].cost)[:_RETRIED]
    return LabelledLine(picture.path, text, [runs for runs, _ in tried], *tried[0]) if tried else None


def _examples(pictures: Sequence[LabelledPicture], report: Callable[[str], None]) -> list[LabelledLine]:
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
        lines = [_deslanted(ink, usual) for ink in found]
        for text in picture.text.splitlines():
            if example := _example(picture, text, lines):
                examples.append(example)
            else:
                report(f"{picture.path}: {text!r} does not fit: no line of that length was found")
    return examples


def training_set_from_pictures(
    folder: str | os.PathLike[str], pictures: Sequence[LabelledPicture], report: Callable[[str], None]
) -> TrainingSet:
    """Cut the glyphs out of labelled pictures. `report` is told of each label that was left out.

    Raises `InputError` if most were.
    """
    lines = _examples(pictures, report)
    if lines:
        LeaveOneOut(LabelledLines(lines)).realign()
        misfits = LeaveOneOut(LabelledLines(lines)).misfits()
        for line in lines:
            if line in misfits:
                report(f"{line.path}: {line.text!r} does not fit: {misfits[line]}")
        lines = [line for line in lines if line not in misfits]
    check_most_fit(folder, pictures, len(lines))
    examples = LabelledLines(lines)
    examples.fit_guides()
    examples.measure_spacing()
    counts = Counter("".join(line.characters for line in lines))
    if lost := sorted(set("".join("".join(picture.text.split()) for picture in pictures)) - set(counts)):
        report(f"{folder}: not learnt, for want of a label that fits: {' '.join(lost)}")
    glyphs = [examples.glyph(row, int(examples.labels[row])) for row in examples.spread(_GLYPHS)]
    slant = float(np.median([line.runs.slant for line in lines]))
    return TrainingSet(examples.classes, glyphs, slant, examples.space, seen=examples.samples())
