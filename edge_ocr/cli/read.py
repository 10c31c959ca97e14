"""`edge-ocr read`: pictures, PDFs and folders to text or another format, and a film to its subtitles."""

import argparse
import itertools
import sys
from collections.abc import Generator, Sequence
from contextlib import closing
from pathlib import Path

from edge_ocr.apps.batch.inputs import ALL_PAGES, Input, expand_patterns, find_inputs, parse_pages
from edge_ocr.apps.batch.output import check_not_terminal, check_output, is_in_place, without_output, write_output
from edge_ocr.apps.batch.progress import Progress
from edge_ocr.apps.batch.results_folder import ResultsFolder
from edge_ocr.apps.batch.work import Job, Outcome, read_here
from edge_ocr.apps.batch.writing import ResultWriter
from edge_ocr.cli import report
from edge_ocr.cli.options import add_reader_options, config_from
from edge_ocr.common.errors import SettingsError
from edge_ocr.export import FORMATS
from edge_ocr.export.subtitles import SUBTITLE_FORMATS
from edge_ocr.reader import Reader
from edge_ocr.settings.config import Config

MAX_JOBS = 61 if sys.platform == "win32" else 256  # Python's process pool takes no more on Windows
_SUFFIXES = {name: format.suffixes for name, format in FORMATS.items()}
_SUFFIXES |= {name: (f".{name}",) for name in SUBTITLE_FORMATS}
# Plain text under one of these names would look like a damaged file. Any other unknown suffix gets text.
_OTHER_SUFFIXES = "ass avif bmp djvu doc docx epub gif heic htm ods odt pptx rtf svg tif tiff webp xls xlsx".split()


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="a picture, a PDF, a folder, a film, or - for standard input"
    )
    parser.add_argument(
        "-f",
        "--format",
        choices=_SUFFIXES,
        help="png and jpeg are annotated pictures, srt and vtt a film's subtitles "
        "(default: by the suffix of -o, or else text, or csv with --field)",
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument("-o", "--output", type=Path, metavar="FILE", help="write one file instead of standard output")
    where.add_argument(
        "--output-dir", type=Path, metavar="DIR", help="write a file for each input; a rerun skips finished ones"
    )
    parser.add_argument(
        "--overwrite",
        action="store_true",
        help="replace the file of -o, which may be the PDF that is read, or finished results",
    )
    parser.add_argument("--pages", metavar="1-3,7", help="only these pages of each PDF or TIFF")
    parser.add_argument(
        "--force-ocr", action="store_true", help="replace the text that a PDF's pages have with a reading of them"
    )
    how = parser.add_mutually_exclusive_group()
    how.add_argument("-j", "--jobs", type=int, default=1, metavar="N", help="processes to read with (default: 1)")
    how.add_argument("--scheduler", metavar="ADDRESS", help="read on a Dask cluster, such as tcp://HOST:8786")
    add_reader_options(parser)


def _format(args: argparse.Namespace, has_fields: bool) -> str:
    name = args.output.name.lower() if args.output else ""
    matches = [
        (len(suffix), key) for key, suffixes in _SUFFIXES.items() for suffix in suffixes if name.endswith(suffix)
    ]
    if not (args.format or matches) and name.rpartition(".")[2] in _OTHER_SUFFIXES and "." in name:
        raise SettingsError(
            f"{args.output}: read cannot write this kind of file; its formats are {', '.join(_SUFFIXES)}"
        )
    return args.format or max(matches, default=(0, "csv" if has_fields else "text"))[1]


def _check_in_place(args: argparse.Namespace) -> None:
    if args.pages is not None:
        raise SettingsError(f"{args.output}: is also the input, and would lose the pages that --pages leaves out")
    if not args.overwrite:
        raise SettingsError(f"{args.output}: is also the input; add --overwrite to make it searchable in place")


def _check_output(args: argparse.Namespace, format: str, inputs: Sequence[Input]) -> None:
    if args.output_dir:
        return
    if FORMATS[format].single_page and len(inputs) > 1:
        raise SettingsError("several annotated pictures need --output-dir")
    if args.output:
        check_output(args.output, inputs, args.overwrite)
    elif FORMATS[format].image:
        check_not_terminal(format)


def _outcomes(
    args: argparse.Namespace, reader: Reader, inputs: Sequence[Input], job: Job
) -> Generator[Outcome, None, None]:
    """Read the inputs here, in worker processes or on a cluster, as the options say."""
    if args.scheduler and inputs:
        from edge_ocr.apps.batch.cluster import read_on_cluster

        yield from read_on_cluster(inputs, job, args.scheduler, report)
    elif args.jobs > 1 and inputs:
        from edge_ocr.apps.batch.processes import read_in_processes

        yield from read_in_processes(inputs, job, args.jobs)
    else:
        yield from read_here(reader, inputs, job)


def _read_to_folder(
    args: argparse.Namespace, reader: Reader, inputs: list[Input], job: Job, writer: ResultWriter
) -> None:
    """Write a result for each input that an earlier run has not finished."""
    folder = ResultsFolder(args.output_dir, args.files, job)
    # Taken before the files are read, so that a file which changes meanwhile is read again next time.
    fingerprints = {
        item: folder.fingerprint(item) for item in inputs if not folder.is_result(item) or item.name in args.files
    }
    inputs = [item for item, value in fingerprints.items() if args.overwrite or not folder.is_finished(item, value)]
    skipped, written = len(fingerprints) - len(inputs), 0
    conflicts = {item: conflict for item in inputs if not args.overwrite and (conflict := folder.name_conflict(item))}
    for conflict in conflicts.values():
        writer.fail(conflict)
    inputs = [item for item in inputs if item not in conflicts]
    with Progress(len(inputs)) as progress, closing(_outcomes(args, reader, inputs, job)) as outcomes:
        for position, group in itertools.groupby(outcomes, lambda outcome: outcome.position):
            item, failures = inputs[position], writer.failures
            if chunks := writer.chunks(group, {position: item}, progress, args.output_dir):
                folder.write(item, chunks)
            if writer.failures == failures:
                folder.record(item, fingerprints[item])
                written += 1
    failed = len(fingerprints) - skipped - written
    report(f"{args.output_dir}: {written} read, {skipped} skipped as finished, {failed} failed")


def _read_film(args: argparse.Namespace, config: Config, format: str) -> int:
    """Write the subtitles of one film, and return the exit code."""
    from edge_ocr.apps.subtitles import read_subtitles

    if len(args.files) > 1 or args.output_dir or args.pages or args.scheduler or args.jobs > 1 or config.reader.fields:
        raise SettingsError(f"{format} takes one film, and no --output-dir, --pages, --field, --jobs or --scheduler")
    (film,) = args.files
    if args.output:
        check_output(args.output, [Input(film)], args.overwrite)
    warnings: list[str] = []
    cues = read_subtitles(film, Reader.from_settings(config.reader), config.camera, warnings.append)
    if cues:
        write_output(SUBTITLE_FORMATS[format](cues), args.output)
    else:
        warnings.append(f"{film}: no subtitles were found in the picture; if they are not in English, give --lang")
    for warning in warnings:
        report(warning)
    return 1 if warnings else 0


def run(args: argparse.Namespace) -> int:
    """Read the files, and return the exit code."""
    if not 1 <= args.jobs <= MAX_JOBS:
        raise SettingsError(f"--jobs must be from 1 to {MAX_JOBS}; got {args.jobs}")
    if str(args.output) == "-":
        args.output = None
    args.files, config = expand_patterns(args.files), config_from(args)
    if (format := _format(args, bool(config.reader.fields))) in SUBTITLE_FORMATS:
        return _read_film(args, config, format)
    pages = ALL_PAGES if args.pages is None else parse_pages(args.pages)
    job = Job(config.reader, format, pages, args.force_ocr)
    reader = Reader.from_settings(job.settings)  # also with workers, so that a bad setting is reported once
    writer = ResultWriter(job, report)
    inputs = find_inputs(args.files, writer.fail)
    if args.output:
        inputs = without_output(inputs, args.output, args.files)
    writer.in_place = job.format == "pdf" and is_in_place(args.output, inputs)
    if writer.in_place:
        _check_in_place(args)
    else:
        _check_output(args, job.format, inputs)
    if args.output_dir:
        _read_to_folder(args, reader, inputs, job, writer)
    else:
        with Progress(len(inputs)) as progress, closing(_outcomes(args, reader, inputs, job)) as outcomes:
            is_file = args.output and (args.output.is_file() or not args.output.exists())
            scratch = args.output.parent if is_file else None
            if chunks := writer.chunks(outcomes, dict(enumerate(inputs)), progress, scratch):
                write_output(chunks, args.output, progress)
    return 1 if writer.failures else 0
