"""`edge-ocr read`: pictures, PDFs and folders to text or another format."""

import argparse
import itertools
import sys
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from pathlib import Path

from edge_ocr.apps.batch.inputs import ALL_PAGES, Input, find_inputs, parse_pages
from edge_ocr.apps.batch.output import check_output, without_output
from edge_ocr.apps.batch.progress import Progress
from edge_ocr.apps.batch.results_folder import ResultsFolder
from edge_ocr.apps.batch.work import Job, Outcome, read_here
from edge_ocr.cli import report
from edge_ocr.cli.options import add_reader_options, config_from
from edge_ocr.common.errors import Error, SettingsError
from edge_ocr.common.files import atomic_output
from edge_ocr.export import FORMATS
from edge_ocr.export.plain import text_chunks
from edge_ocr.export.sheet import Sheet
from edge_ocr.reader import Reader

MAX_JOBS = 256


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="a picture, a PDF, a folder, or - for standard input")
    parser.add_argument(
        "-f",
        "--format",
        choices=FORMATS,
        help="png and jpeg are annotated pictures (default: by the suffix of -o, or text)",
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument("-o", "--output", type=Path, metavar="FILE", help="write one file instead of standard output")
    where.add_argument(
        "--output-dir", type=Path, metavar="DIR", help="write a file for each input; a rerun skips finished ones"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace the file of -o, or finished results")
    parser.add_argument("--pages", metavar="1-3,7", help="only these pages of each PDF or TIFF")
    how = parser.add_mutually_exclusive_group()
    how.add_argument("-j", "--jobs", type=int, default=1, metavar="N", help="processes to read with (default: 1)")
    how.add_argument("--scheduler", metavar="ADDRESS", help="read on a Dask cluster, such as tcp://HOST:8786")
    add_reader_options(parser)


def _format(args: argparse.Namespace) -> str:
    suffix = args.output.suffix.lower() if args.output else ""
    return args.format or next((name for name, format in FORMATS.items() if suffix in format.suffixes), "text")


def _check_output(args: argparse.Namespace, format: str, inputs: Sequence[Input]) -> None:
    if args.output_dir:
        return
    if FORMATS[format].single_page and len(inputs) > 1:
        raise SettingsError("several annotated pictures need --output-dir")
    if args.output is None:
        if FORMATS[format].image and sys.stdout.isatty():
            raise SettingsError(f"{format} is not for a terminal: give -o FILE, or redirect the output")
    else:
        check_output(args.output, inputs, args.overwrite)


def _outcomes(
    args: argparse.Namespace, reader: Reader, inputs: Sequence[Input], job: Job
) -> Generator[Outcome, None, None]:
    if args.scheduler and inputs:
        from edge_ocr.apps.batch.cluster import read_on_cluster

        yield from read_on_cluster(inputs, job, args.scheduler, report)
    elif args.jobs > 1 and inputs:
        from edge_ocr.apps.batch.processes import read_in_processes

        yield from read_in_processes(inputs, job, args.jobs)
    else:
        yield from read_here(reader, inputs, job)


class _Tally:
    """Reports failures as they pass, and counts them."""

    def __init__(self) -> None:
        self.failures = 0

    def fail(self, error: Error) -> None:
        self.failures += 1
        report(error)

    def sheets(self, outcomes: Iterable[Outcome], progress: Progress) -> Iterator[Sheet] | None:
        """The pages that were read, or None if there is none: no file is then written."""
        sheets = self._good(outcomes, progress)
        first = next(sheets, None)
        return itertools.chain([first], sheets) if first else None

    def _good(self, outcomes: Iterable[Outcome], progress: Progress) -> Iterator[Sheet]:
        for outcome in outcomes:
            progress.advance(outcome.share)
            if isinstance(outcome.result, Sheet):
                yield outcome.result
            else:
                with progress.hidden():
                    self.fail(outcome.result)


def _write(chunks: Iterable[bytes], output: Path | None, progress: Progress) -> None:
    if output:
        with atomic_output(output) as file:
            file.writelines(chunks)
        return
    for chunk in chunks:
        with progress.hidden():
            sys.stdout.buffer.write(chunk)
            sys.stdout.buffer.flush()


def _read_to_folder(args: argparse.Namespace, reader: Reader, inputs: list[Input], job: Job, tally: _Tally) -> None:
    folder = ResultsFolder(args.output_dir, args.files, job)
    # Stamped before they are read, so that a file which changes meanwhile is read again next time.
    stamps = {item: folder.stamp(item) for item in inputs if not folder.is_result(item) or item.name in args.files}
    inputs = [item for item, stamp in stamps.items() if args.overwrite or not folder.is_finished(item, stamp)]
    skipped, written = len(stamps) - len(inputs), 0
    clashes = {item: clash for item in inputs if not args.overwrite and (clash := folder.clash(item))}
    for clash in clashes.values():
        tally.fail(clash)
    inputs = [item for item in inputs if item not in clashes]
    with Progress(len(inputs)) as progress, closing(_outcomes(args, reader, inputs, job)) as outcomes:
        for position, group in itertools.groupby(outcomes, lambda outcome: outcome.position):
            item, failures = inputs[position], tally.failures
            if sheets := tally.sheets(group, progress):
                folder.write(item, FORMATS[job.format].chunks(sheets))
            if tally.failures == failures:
                folder.record(item, stamps[item])
                written += 1
    report(
        f"{args.output_dir}: {written} read, {skipped} skipped as finished, {len(stamps) - skipped - written} failed"
    )


def run(args: argparse.Namespace) -> int:
    if not 1 <= args.jobs <= MAX_JOBS:
        raise SettingsError(f"--jobs must be from 1 to {MAX_JOBS}; got {args.jobs}")
    if str(args.output) == "-":
        args.output = None
    job = Job(config_from(args).reader, _format(args), ALL_PAGES if args.pages is None else parse_pages(args.pages))
    reader = Reader.from_settings(job.settings)  # also with workers, so that a bad setting is told once
    tally = _Tally()
    inputs = find_inputs(args.files, tally.fail)
    if args.output:
        inputs = without_output(inputs, args.output, args.files)
    _check_output(args, job.format, inputs)
    if args.output_dir:
        _read_to_folder(args, reader, inputs, job, tally)
    else:
        with Progress(len(inputs)) as progress, closing(_outcomes(args, reader, inputs, job)) as outcomes:
            if sheets := tally.sheets(outcomes, progress):
                titled = job.format == "text" and len(inputs) > 1
                chunks = text_chunks(sheets, titles=True) if titled else FORMATS[job.format].chunks(sheets)
                _write(chunks, args.output, progress)
    return 1 if tally.failures else 0
