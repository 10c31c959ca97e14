"""`edge-ocr find`: locate given characters by correlation."""

import argparse
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from edge_ocr.apps.batch.inputs import Input, find_inputs
from edge_ocr.apps.batch.output import check_not_terminal, check_output, unless_empty, write_output
from edge_ocr.capture.pictures import load_picture
from edge_ocr.cli import report
from edge_ocr.common.errors import Error, InputError, SettingsError
from edge_ocr.common.results import Line, Page
from edge_ocr.export import FORMATS
from edge_ocr.export.sheet import Sheet, box_of, printable

if TYPE_CHECKING:
    from edge_ocr.recognize.glyph import Locator

_FORMATS = ("boxes", "json", "png", "jpeg")


def _heights(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,5})(?:-(\d{1,5}))?", text.replace(" ", ""))
    if not match or not 8 <= int(match[1]) <= int(match[2] or match[1]):
        raise argparse.ArgumentTypeError(f"expected pixels from 8 up, as in 30 or 20-60; got {text!r}")
    return int(match[1]), int(match[2] or match[1])


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("text", metavar="TEXT", help="the characters to find, on one line; case matters")
    add("files", nargs="+", metavar="FILE", help="a picture, a PDF, a folder, or - for standard input")
    shapes = parser.add_mutually_exclusive_group().add_argument
    shapes("--font", type=Path, metavar="FILE", help="the font that the text is set in (default: common print)")
    shapes("--face", type=Path, help="a face made by `edge-ocr teach`")
    add("--height", type=_heights, metavar="20-60", help="the height of capitals in pixels (default: 10 and up)")
    add("--min-confidence", type=float, default=0.75, metavar="0-1", help="report no poorer match (default: 0.75)")
    add("-f", "--format", choices=_FORMATS, help="png and jpeg are annotated (default: by the suffix of -o, or boxes)")
    add("-o", "--output", type=Path, metavar="FILE", help="write a file instead of standard output")
    add("--overwrite", action="store_true", help="replace the file of -o")


def _locator(args: argparse.Namespace) -> "Locator":
    from edge_ocr.recognize.glyph import Locator  # here, so that --help works without Numba

    if args.font:
        return Locator.from_font(args.text, args.font)
    return Locator.from_face(args.text, args.face)


def _check_output(args: argparse.Namespace, inputs: Sequence[Input]) -> None:
    if args.format in ("png", "jpeg"):
        if len(inputs) > 1:
            raise SettingsError("an annotated picture needs a single input")
        if args.output is None:
            check_not_terminal(args.format)
    if args.output:
        check_output(args.output, inputs, args.overwrite)


def _search_file(args: argparse.Namespace, locator: "Locator", item: Input) -> Iterator[Sheet]:
    make_image = FORMATS[args.format].image if args.format in FORMATS else None
    with item.open() as document:
        if make_image and len(document) > 1:
            raise InputError(f"{document.name}: has {len(document)} pages, and an annotated picture holds one")
        for source in document:
            picture = load_picture(source, colour=False)
            zoom = picture.width / picture.pixels.shape[1]
            words = locator.locate(picture.pixels, args.height, args.min_confidence, zoom)
            lines = tuple(Line(word.text, word.confidence, word.polygon, (word,)) for word in words)
            page = Page(lines, picture.width, picture.height)
            yield Sheet(page, item.name, source.index + 1, make_image and make_image(source, page))


def _search(
    args: argparse.Namespace, locator: "Locator", inputs: Sequence[Input], fail: Callable[[Error], None]
) -> Iterator[Sheet]:
    for item in inputs:
        try:
            yield from _search_file(args, locator, item)
        except Error as error:
            fail(error)


def _box_chunks(sheets: Iterable[Sheet]) -> Iterator[bytes]:
    for sheet in sheets:
        for line in sheet.page.lines:
            left, top, right, bottom = box_of([line], sheet.page)
            cells = printable(sheet.name), sheet.number, left, top, right - left, bottom - top, f"{line.confidence:.2f}"
            yield ("\t".join(map(str, cells)) + "\n").encode()


def run(args: argparse.Namespace) -> int:
    if not 0 <= args.min_confidence <= 1:
        raise SettingsError(f"--min-confidence must be from 0 to 1; got {args.min_confidence}")
    args.output = None if str(args.output) == "-" else args.output
    suffix = args.output.suffix.lower() if args.output else ""
    args.format = args.format or next((name for name in _FORMATS[1:] if suffix in FORMATS[name].suffixes), "boxes")
    failures: list[Error] = []

    def fail(error: Error) -> None:
        failures.append(error)
        report(error)

    locator = _locator(args)
    inputs = find_inputs(args.files, fail)
    _check_output(args, inputs)
    if sheets := unless_empty(_search(args, locator, inputs, fail)):
        write_output((FORMATS[args.format].chunks if args.format in FORMATS else _box_chunks)(sheets), args.output)
    return 1 if failures else 0
