"""`edge-ocr eval`: accuracy and speed on the user's own labelled pictures and clips."""

import argparse
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from edge_ocr.apps.batch.inputs import Input
from edge_ocr.apps.batch.output import check_output, write_output
from edge_ocr.apps.batch.progress import Progress
from edge_ocr.apps.evaluate import clips
from edge_ocr.apps.evaluate.clips import ClipCase
from edge_ocr.apps.evaluate.measure import PictureCase, measure, summary, table, worst
from edge_ocr.apps.evaluate.report import report_chunks
from edge_ocr.apps.labels import LabelledClip, labelled_pictures
from edge_ocr.apps.watch.cameras import camera_plans
from edge_ocr.cli import report
from edge_ocr.cli.options import add_reader_options, config_from
from edge_ocr.common.errors import Error, SettingsError
from edge_ocr.common.terminal import json_line
from edge_ocr.export.sheet import printable
from edge_ocr.reader import Reader
from edge_ocr.settings.config import Config
from edge_ocr.stream import Stream

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_FAULT_COLUMNS = 90


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", metavar="FOLDER", help="pictures or clips, with their text in NAME.txt, labels.csv or truth.jsonl")
    add("-o", "--output", type=Path, metavar="PAGE.html", help="also write a page that shows the worst cases")
    add("--overwrite", action="store_true", help="replace PAGE.html if it exists")
    add("--worst", type=int, default=10, metavar="N", help="how many of the worst cases to show (default: 10)")
    add("--ignore-case", action="store_true", help="count capital and small letters as the same")
    add("--json", action="store_true", help="print the totals and every file's result as JSON")
    add_reader_options(parser)


def _picture_json(case: PictureCase) -> dict[str, Any]:
    return {
        "file": printable(str(case.path)),
        "truth": case.truth,
        "text": case.text,
        "character_errors": case.character_errors,
        "word_errors": case.word_errors,
        "cpu_ms": round(1000 * case.cpu_s, 1),
    }


def _clip_json(case: ClipCase) -> dict[str, Any]:
    return {
        "file": printable(str(case.path)),
        "must": case.label.must,
        "settled": [{"time": time_s, "text": text} for time_s, text in case.settled],
        **{name: getattr(case, name) for name in ("exact", "missed", "wrong", "repeated", "frames")},
        "word_f1": case.score,
        "cpu_s": round(case.cpu_s, 3),
    }


def _print_json(cases: Sequence[PictureCase], played: Sequence[ClipCase]) -> None:
    totals = summary(cases) | {"results": [_picture_json(case) for case in cases]}
    if played:
        totals["clips"] = clips.summary(played) | {"results": [_clip_json(case) for case in played]}
    print(json_line(totals))


def _print_pictures(cases: Sequence[PictureCase], count: int) -> None:
    for name, value in table(summary(cases)):
        print(f"{name:<22}{value}")
    if shown := worst(cases, count):
        print("\nWorst, by character error rate:")
    for case in shown:
        print(f"{case.error_rate:7.1%}  {printable(case.path.name)}")


def _print_clips(cases: Sequence[ClipCase], count: int) -> None:
    for name, value in clips.table(clips.summary(cases)):
        print(f"{name:<22}{value}")
    if shown := clips.worst(cases, count):
        print("\nWorst, by word F1:")
    for case in shown:
        print(f"{case.score:7.1%}  {printable(case.path.name)}")
        for kind, words in case.faults():
            print(f"{'':9}{kind}: {textwrap.shorten(printable(words), _FAULT_COLUMNS, placeholder=' ...')}")


def _play(reader: Reader, config: Config, clip: LabelledClip, ignore_case: bool) -> ClipCase:
    """Play a clip as the config's first camera would see it: turned, cropped, and with its regions."""
    camera = camera_plans(config)[0]
    stream = Stream(reader, config.stream, camera.regions)
    return clips.measure(clips.settled_by(stream), clip, camera.settings, ignore_case=ignore_case)


def _each(work: Callable[[_Item], _Result], items: Sequence[_Item], progress: Progress) -> list[_Result]:
    """Apply `work` to each file and return the results. A file that fails is reported and skipped."""
    results = []
    for item in items:
        try:
            results.append(work(item))
        except SettingsError:
            raise
        except Error as error:
            with progress.hidden():
                report(error)
        progress.advance()
    return results


def run(args: argparse.Namespace) -> int:
    if args.worst < 1:
        raise SettingsError(f"--worst must be 1 or more; got {args.worst}")
    config = config_from(args)
    reader = Reader.from_settings(config.reader)
    labels = labelled_pictures(args.folder, clips=True)
    paths = [picture.path for picture in labels.pictures] + [clip.path for clip in labels.clips]
    if args.output:
        check_output(args.output, [Input(str(path)) for path in paths], args.overwrite)
    for problem in labels.problems:
        report(problem)
    with Progress(len(paths)) as progress:
        cases = _each(lambda picture: measure(reader, picture, ignore_case=args.ignore_case), labels.pictures, progress)
        played = _each(lambda clip: _play(reader, config, clip, args.ignore_case), labels.clips, progress)
    if not (cases or played):
        return 1
    if args.json:
        _print_json(cases, played)
    else:
        if cases:
            _print_pictures(cases, args.worst)
        if played:
            print(end="\n" * bool(cases))
            _print_clips(played, args.worst)
    if args.output:
        write_output(map(str.encode, report_chunks(args.folder, cases, played, args.worst)), args.output)
    return 0 if len(cases) + len(played) == len(paths) else 1
