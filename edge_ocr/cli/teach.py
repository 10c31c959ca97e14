"""`edge-ocr teach`: learn a face from a font or from labelled pictures."""

import argparse
import os
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from edge_ocr.cli import report
from edge_ocr.common.errors import Error, InputError, MissingExtraError, SettingsError
from edge_ocr.common.face_file import TEMPLATES, write_face
from edge_ocr.common.files import write_atomically
from edge_ocr.settings.reader import ENGINES

if TYPE_CHECKING:
    from edge_ocr.apps.labels import LabelledPicture
    from edge_ocr.apps.teach.neural import Outcome
    from edge_ocr.apps.teach.training_set import Confusion
    from edge_ocr.recognize.glyph.face import Face

_TOLD = 12  # confusions; the sheet has the rest


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", nargs="?", type=Path, metavar="FOLDER", help="pictures, with their text in NAME.txt or labels.csv")
    add("--font", type=Path, metavar="FILE", help="a TrueType, OpenType or WOFF font, in place of pictures")
    add("--chars", help="the font's characters to learn (default: Latin letters, digits and usual signs)")
    add("-o", "--output", required=True, type=Path, metavar="FACE", help="the file to write, for --face")
    add("--sheet", type=Path, metavar="PNG", help="where to draw the templates (default: FACE with .png added)")
    add("--engine", type=str.lower, choices=ENGINES, help="teach only this engine (default: each that can learn)")
    add("--model", metavar="FOLDER", help="teach this model's large.onnx in place of the one that ships")


def _check(args: argparse.Namespace) -> None:
    if (args.folder is None) == (args.font is None):
        raise SettingsError("give either a folder of labelled pictures or --font")
    if args.folder and args.chars is not None:
        raise SettingsError("--chars needs --font: from pictures, the characters of the labels are learnt")
    if args.engine == "neural" and (args.font or args.sheet):
        raise SettingsError("--font and --sheet are for the glyph engine; the neural one learns from pictures")
    paths = [os.path.realpath(path) for path in (args.output, args.sheet, args.font) if path]
    if len(set(paths)) < len(paths):
        raise SettingsError("the face, the sheet and the font must be different files")


def run(args: argparse.Namespace) -> int:
    _check(args)
    from edge_ocr.apps.teach.folder import pictures_to_teach

    pictures = pictures_to_teach(args.folder, report) if args.folder else []
    if args.font or args.engine == "glyph":
        return _write(args, _templates(args, pictures, report), None)
    if args.engine == "neural":
        return _write(args, None, _examples(args, pictures, report))
    return _teach_both(args, pictures)


def _teach_both(args: argparse.Namespace, pictures: "list[LabelledPicture]") -> int:
    """Teach each engine that can learn these pictures. What goes wrong is told only of the engines that do."""
    of_examples: list[str] = []
    of_templates: list[str] = []
    outcome = templates = None
    try:
        outcome = _examples(args, pictures, of_examples.append)
    except InputError as error:
        refusal: Error = error
    try:
        templates = _templates(args, pictures, of_templates.append)
    except (InputError, MissingExtraError) as error:
        if outcome is None:
            for message in of_templates or of_examples:
                report(message)
            raise (refusal if isinstance(error, MissingExtraError) else error) from None
        if args.sheet:
            report(f"there are no templates for a sheet: {error}")
    if templates and any(char.isalpha() for char in templates[0].classes):
        outcome = None  # templates that fit need no language for their letters, and no prior shape
    messages = of_examples if outcome else []
    if templates:
        note = " (for the glyph engine)" if outcome else ""
        messages += [message + note for message in of_templates if message not in messages]
    for message in messages:
        report(message)
    return _write(args, templates, outcome)


def _examples(args: argparse.Namespace, pictures: "list[LabelledPicture]", tell: Callable[[str], None]) -> "Outcome":
    from edge_ocr.apps.teach.neural import teach_pictures
    from edge_ocr.reader import Reader

    return teach_pictures(Reader(model=args.model), args.folder, pictures, tell)


def _templates(
    args: argparse.Namespace, pictures: "list[LabelledPicture]", tell: Callable[[str], None]
) -> "tuple[Face, list[Confusion]]":
    # Numba is slow to import, and nothing else here needs it.
    import cv2

    from edge_ocr.apps.teach.from_font import training_set_from_font
    from edge_ocr.apps.teach.from_pictures import training_set_from_pictures
    from edge_ocr.apps.teach.training_set import confusions, fit_templates

    cv2.setNumThreads(1)
    if args.font:
        training_set = training_set_from_font(args.font, args.chars, tell)
    else:
        training_set = training_set_from_pictures(args.folder, pictures, tell)
    face = fit_templates(training_set)
    return face, confusions(training_set, face)


def _write(
    args: argparse.Namespace, templates: "tuple[Face, list[Confusion]] | None", outcome: "Outcome | None"
) -> int:
    """Write the face, and the sheet of its templates, and say what it holds."""
    encoded = b""
    if templates:
        from edge_ocr.recognize.glyph.face import encode_face

        encoded = encode_face(templates[0])
    if outcome:
        from edge_ocr.recognize.taught.face import save_taught_face

        save_taught_face(replace(outcome.face, templates=encoded), args.output)
        wrong = f"characters misread in them: {outcome.wrong_before} before, {outcome.wrong_after} now"
        print(f"{args.output}: {len(outcome.face.examples)} examples; {wrong}", file=sys.stderr)
    else:
        write_face(args.output, TEMPLATES, encoded)
    if templates:
        _show_templates(args, *templates)
    return 0


def _show_templates(args: argparse.Namespace, face: "Face", confusions: "list[Confusion]") -> None:
    import cv2

    from edge_ocr.apps.teach.sheet import draw_sheet

    sheet = args.sheet or Path(f"{args.output}.png")
    if args.sheet or args.output.is_file():  # there is no place for a sheet beside a pipe
        write_atomically(sheet, cv2.imencode(".png", draw_sheet(face, confusions))[1].tobytes())
    told = ", ".join(f"{one.character} as {one.taken_for} {one.share:.0%}" for one in confusions[:_TOLD])
    print(
        f"{args.output}: {len(face.classes)} characters, {len(face.labels)} templates, {face.groups.max() + 1} filters",
        f"learnt: {''.join(face.classes)}",
        f"confused: {told or 'none'}{', ...' * (len(confusions) > _TOLD)}",
        f"sheet: {sheet}",
        sep="\n",
        file=sys.stderr,
    )
