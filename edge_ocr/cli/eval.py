"""`edge-ocr eval`: accuracy and speed on the user's own labelled pictures."""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path

from edge_ocr.apps.batch.inputs import Input
from edge_ocr.apps.batch.output import check_output
from edge_ocr.apps.batch.progress import Progress
from edge_ocr.apps.evaluate.measure import Case, measure, summary, table, worst
from edge_ocr.apps.evaluate.report import report_chunks
from edge_ocr.apps.labels import labelled_pictures
from edge_ocr.cli import report
from edge_ocr.cli.options import add_reader_options, config_from
from edge_ocr.common.errors import Error, SettingsError
from edge_ocr.common.files import atomic_output
from edge_ocr.export.sheet import printable
from edge_ocr.reader import Reader


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", metavar="FOLDER", help="pictures, with their text in NAME.txt, labels.csv or truth.jsonl")
    add("-o", "--output", type=Path, metavar="PAGE.html", help="also write a page that shows the worst cases")
    add("--overwrite", action="store_true", help="replace PAGE.html if it exists")
    add("--worst", type=int, default=10, metavar="N", help="how many of the worst cases to show (default: 10)")
    add("--ignore-case", action="store_true", help="count capital and small letters as the same")
    add("--json", action="store_true", help="print the totals and every picture's result as JSON")
    add_reader_options(parser)


def _print_json(cases: Sequence[Case]) -> None:
    results = [
        {
            "file": printable(str(case.path)),
            "truth": case.truth,
            "text": case.text,
            "character_errors": case.character_errors,
            "word_errors": case.word_errors,
            "cpu_ms": round(1000 * case.cpu_s, 1),
        }
        for case in cases
    ]
    print(json.dumps(summary(cases) | {"results": results}, ensure_ascii=False))


def _print_table(cases: Sequence[Case], count: int) -> None:
    for name, value in table(summary(cases)):
        print(f"{name:<22}{value}")
    if shown := worst(cases, count):
        print("\nWorst, by character error rate:")
    for case in shown:
        print(f"{case.error_rate:7.1%}  {printable(case.path.name)}")


def run(args: argparse.Namespace) -> int:
    if args.worst < 1:
        raise SettingsError(f"--worst must be 1 or more; got {args.worst}")
    reader = Reader.from_settings(config_from(args).reader)
    labels = labelled_pictures(args.folder)
    if args.output:
        check_output(args.output, [Input(str(picture.path)) for picture in labels.pictures], args.overwrite)
    for problem in labels.problems:
        report(problem)
    cases = []
    with Progress(len(labels.pictures)) as progress:
        for picture in labels.pictures:
            try:
                cases.append(measure(reader, picture, ignore_case=args.ignore_case))
            except Error as error:
                with progress.hidden():
                    report(error)
            progress.advance()
    if not cases:
        return 1
    if args.json:
        _print_json(cases)
    else:
        _print_table(cases, args.worst)
    if args.output:
        with atomic_output(args.output) as file:
            file.writelines(chunk.encode() for chunk in report_chunks(args.folder, cases, args.worst))
    return 0 if len(cases) == len(labels.pictures) else 1
