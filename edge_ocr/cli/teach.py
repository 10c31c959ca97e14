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
from edge_ocr.common.labelled_picture import LabelledPicture
from edge_ocr.settings.reader import ENGINES

if TYPE_CHECKING:
    from edge_ocr.apps.teach.neural import TaughtExamples
    from edge_ocr.recognize.glyph import TaughtTemplates

_PRINTED_CONFUSIONS = 12  # the sheet shows the rest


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


def _teach_both(args: argparse.Namespace, pictures: list[LabelledPicture]) -> int:
    """Teach each engine that can learn these pictures, and report problems only for the engines that did."""
    neural_messages: list[str] = []
    glyph_messages: list[str] = []
    examples = templates = None
    try:
        examples = _examples(args, pictures, neural_messages.append)
    except InputError as error:
        neural_error: Error = error
    try:
        templates = _templates(args, pictures, glyph_messages.append)
    except (InputError, MissingExtraError) as error:
        if examples is None:
            for message in glyph_messages or neural_messages:
                report(message)
            raise (neural_error if isinstance(error, MissingExtraError) else error) from None
        if args.sheet:
            report(f"there are no templates for a sheet: {error}")
    # For letters, prefer templates: unlike the network, they assume no language and no familiar shapes.
    if templates and any(map(str.isalpha, templates.characters)):
        examples = None
    messages = neural_messages if examples else []
    if templates:
        note = " (for the glyph engine)" if examples else ""
        messages += [message + note for message in glyph_messages if message not in messages]
    for message in messages:
        report(message)
    return _write(args, templates, examples)


def _examples(
    args: argparse.Namespace, pictures: list[LabelledPicture], tell: Callable[[str], None]
) -> "TaughtExamples":
    from edge_ocr.apps.teach.neural import teach_pictures
    from edge_ocr.reader import Reader

    return teach_pictures(Reader(model=args.model), args.folder, pictures, tell)


def _templates(
    args: argparse.Namespace, pictures: list[LabelledPicture], tell: Callable[[str], None]
) -> "TaughtTemplates":
    import cv2

    from edge_ocr.recognize.glyph import TaughtTemplates  # here, because Numba is optional and slow to import

    cv2.setNumThreads(1)
    if args.font:
        return TaughtTemplates.from_font(args.font, args.chars, tell)
    return TaughtTemplates.from_pictures(args.folder, pictures, tell)


def _write(args: argparse.Namespace, templates: "TaughtTemplates | None", examples: "TaughtExamples | None") -> int:
    """Write the face and the sheet of its templates, and print what the face holds."""
    encoded = templates.encode() if templates else b""
    if examples:
        from edge_ocr.recognize.taught.face import save_taught_face

        save_taught_face(replace(examples.face, templates=encoded), args.output)
        wrong = f"characters misread in them: {examples.wrong_before} before, {examples.wrong_after} now"
        print(f"{args.output}: {len(examples.face.examples)} examples; {wrong}", file=sys.stderr)
    else:
        write_face(args.output, TEMPLATES, encoded)
    if templates:
        _show_templates(args, templates)
    return 0


def _show_templates(args: argparse.Namespace, templates: "TaughtTemplates") -> None:
    sheet = args.sheet or Path(f"{args.output}.png")
    if args.sheet or args.output.is_file():  # if the face went to a pipe, the sheet has no default place
        write_atomically(sheet, templates.sheet_png())
    shown = templates.confusions[:_PRINTED_CONFUSIONS]
    confused = ", ".join(f"{one.character} as {one.taken_for} {one.share:.0%}" for one in shown)
    counts = f"{templates.template_count} templates, {templates.filter_count} filters"
    print(
        f"{args.output}: {len(templates.characters)} characters, {counts}",
        f"learnt: {templates.characters}",
        f"confused: {confused or 'none'}{', ...' * (shown != templates.confusions)}",
        f"sheet: {sheet}",
        sep="\n",
        file=sys.stderr,
    )
