"""`edge-ocr scan`: a camera, a video or photos to a searchable PDF."""

import argparse
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import fields, replace
from pathlib import Path

from edge_ocr.apps.batch.inputs import Input, find_inputs
from edge_ocr.apps.batch.output import check_output, without_output
from edge_ocr.apps.scan.auto_capture import FRAME_GAP_S
from edge_ocr.apps.scan.pdf_writer import IncrementalPdf
from edge_ocr.apps.scan.scanner import Scanner
from edge_ocr.apps.watch.ending import abandon_hung_threads
from edge_ocr.capture.sources import is_source, open_source
from edge_ocr.cli import report
from edge_ocr.cli.options import add_reader_options, config_from
from edge_ocr.common.errors import InputError, SettingsError
from edge_ocr.reader import Reader
from edge_ocr.settings.camera import CameraSettings
from edge_ocr.settings.scan import MODES, PAPERS, ScanSettings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("sources", nargs="+", metavar="SOURCE", help="photos, folders, videos, picamera, a camera's number or a URL")
    add("-o", "--output", type=Path, required=True, metavar="OUT.pdf", help="the PDF to write")
    add("--overwrite", action="store_true", help="replace OUT.pdf if it exists")
    add("--mode", metavar="|".join(MODES), help="default: colour")
    add("--paper", metavar="|".join(PAPERS), help="the size of the pages (default: auto)")
    add("--split", action="store_true", default=None, help="make two pages of an open book")
    add("--no-crop", dest="crop", action="store_false", default=None, help="keep all of each picture")
    add("--quality", type=int, metavar="1-100", help="of pictures and backgrounds (default: 80)")
    add_reader_options(parser)


def _say(news: object) -> None:
    with suppress(OSError):  # a closed terminal must not cost the pages
        report(news)


@contextmanager
def _stopping_on_signals(stop: threading.Event) -> Iterator[None]:
    """Set `stop` at the first signal, so that the present page can finish. A second ends the process."""
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()

    def on_signal(*_: object) -> None:
        stop.set()
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)

    previous = {number: signal.signal(number, on_signal) for number in numbers}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _scan_source(scanner: Scanner, spec: str, camera: CameraSettings, output: Path) -> bool:
    """Scan one source. Return whether it has no end of its own, so that stopping it is no interruption."""
    if not is_source(spec):
        scanner.scan_files(without_output(find_inputs([spec], scanner.fail), output, [spec]))
        return False
    with open_source(spec, camera, min_gap_s=FRAME_GAP_S) as source:
        if source.live:
            _say(f"{source.name}: show each page and hold it still; Ctrl-C ends the scan")
        scanner.scan_frames(source)
        return source.live


def run(args: argparse.Namespace) -> int:
    """Scan the sources, and return the exit code."""
    config = config_from(args)
    given = {field.name: value for field in fields(ScanSettings) if (value := getattr(args, field.name)) is not None}
    settings = replace(config.scan, **given)
    camera = replace(config.camera, colour=settings.mode == "colour", interval_s=None)
    if str(args.output) == "-" or (os.path.exists(args.output) and not os.path.isfile(args.output)):
        raise SettingsError(f"{args.output}: the output must be a file, such as scan.pdf")
    check_output(args.output, [Input(spec) for spec in args.sources], args.overwrite)
    reader, interrupted = Reader.from_settings(config.reader), False
    pdf = IncrementalPdf(args.output, settings.paper)
    scanner = Scanner(reader, settings, pdf, _say)
    with _stopping_on_signals(scanner.stop), closing(pdf):
        for spec in args.sources:
            endless = False
            try:
                endless = _scan_source(scanner, spec, camera, args.output)
            except InputError as error:
                scanner.fail(error)
            if scanner.stop.is_set():
                interrupted = not endless
                break
    if count := len(pdf):
        _say(f"{args.output}: {count} page{'s' * (count != 1)}")
    code = 130 if interrupted else 1 if scanner.failures else 0
    abandon_hung_threads(code)
    return code
