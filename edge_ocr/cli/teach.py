"""`edge-ocr teach`: learn a face from a font or from labelled pictures."""

import argparse
import os
import sys
from pathlib import Path

from edge_ocr.cli import report
from edge_ocr.common.errors import SettingsError
from edge_ocr.common.files import write_atomically

_TOLD = 12  # confusions; the sheet has the rest


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", nargs="?", type=Path, metavar="FOLDER", help="pictures, with their text in NAME.txt or labels.csv")
    add("--font", type=Path, metavar="FILE", help="a TrueType, OpenType or WOFF font, in place of pictures")
    add("--chars", help="the font's characters to learn (default: Latin letters, digits and usual signs)")
    add("-o", "--output", required=True, type=Path, metavar="FACE", help="the file to write, for --face")
    add("--sheet", type=Path, metavar="PNG", help="where to draw what was learnt (default: FACE with .png added)")


def _check(args: argparse.Namespace) -> None:
    if (args.folder is None) == (args.font is None):
        raise SettingsError("give either a folder of labelled pictures or --font")
    if args.folder and args.chars is not None:
        raise SettingsError("--chars needs --font: from pictures, the characters of the labels are learnt")
    paths = [os.path.realpath(path) for path in (args.output, args.sheet, args.font) if path]
    if len(set(paths)) < len(paths):
        raise SettingsError("the face, the sheet and the font must be different files")


def run(args: argparse.Namespace) -> int:
    _check(args)
    # Numba is slow to import, and --help should work without it.
    import cv2

    from edge_ocr.apps import teach
    from edge_ocr.recognize.glyph.face import save_face

    cv2.setNumThreads(1)
    if args.font:
        lesson = teach.lesson_from_font(args.font, args.chars, report)
    else:
        lesson = teach.lesson_from_pictures(args.folder, report)
    face = teach.learn(lesson)
    save_face(face, args.output)
    confusions = teach.confusions(lesson, face)
    sheet = args.sheet or Path(f"{args.output}.png")
    if args.sheet or args.output.is_file():  # there is no place for a sheet beside a pipe
        write_atomically(sheet, cv2.imencode(".png", teach.draw_sheet(face, confusions))[1].tobytes())
    told = ", ".join(f"{one.character} as {one.taken_for} {one.share:.0%}" for one in confusions[:_TOLD])
    print(
        f"{args.output}: {len(face.classes)} characters, {len(face.labels)} templates, {face.groups.max() + 1} filters",
        f"learnt: {''.join(face.classes)}",
        f"confused: {told or 'none'}{', ...' * (len(confusions) > _TOLD)}",
        f"sheet: {sheet}",
        sep="\n",
        file=sys.stderr,
    )
    return 0
