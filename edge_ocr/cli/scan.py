"""`edge-ocr scan`: a camera, a video or photos to a searchable PDF."""

import argparse
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import fields, replace
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from edge_ocr.apps.batch.inputs import Input, find_inputs
from edge_ocr.apps.batch.output import check_output, without_output
from edge_ocr.apps.scan.auto_capture import FRAME_GAP_S
from edge_ocr.apps.scan.pdf_writer import IncrementalPdf
from edge_ocr.apps.scan.scanner import Scanner
from edge_ocr.apps.watch.ending import abandon_hung_threads
from edge_ocr.capture.sources import is_source, open_source
from edge_ocr.cli import report
from edge_ocr.cli.options import add_reader_options, config_from
from edge_ocr.common.errors import InputError, MissingExtraError, SettingsError
from edge_ocr.reader import Reader
from edge_ocr.settings.camera import CameraSettings
from edge_ocr.settings.config import Config
from edge_ocr.settings.scan import MODES, PAPERS, ScanSettings

if TYPE_CHECKING:
    from edge_ocr.apps.scan.session import Session

# A browser's frames must be legible enough to tell pages apart, and automatic capture looks at eight a second.
_BROWSER_SIZE, _BROWSER_FPS = (1920, 1080), 8.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("sources", nargs="+", metavar="SOURCE", help="photos, folders, videos, picamera, a camera, a URL or browser")
    add("-o", "--output", type=Path, required=True, metavar="OUT.pdf", help="the PDF to write")
    add("--overwrite", action="store_true", help="replace OUT.pdf if it exists")
    add("--mode", metavar="|".join(MODES), help="default: colour")
    add("--paper", metavar="|".join(PAPERS), help="the size of the pages (default: auto)")
    add("--split", action="store_true", default=None, help="make two pages of an open book")
    add("--no-crop", dest="crop", action="store_false", default=None, help="keep all of each picture")
    add("--quality", type=int, metavar="1-100", help="of pictures and backgrounds (default: 80)")
    add("--web", metavar="[HOST:]PORT", help="serve a page on which to take, review and download the scan")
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


def _scan_source(scanner: "Scanner | Session", spec: str, camera: CameraSettings, output: Path) -> bool:
    """Scan one source. Return whether it has no end of its own, so that stopping it is no interruption."""
    if not is_source(spec):
        scanner.scan_files(without_output(find_inputs([spec], scanner.fail), output, [spec]))
        return False
    if spec == "browser":
        size = _BROWSER_SIZE if camera.size == CameraSettings().size else camera.size
        camera = replace(camera, size=size, fps=min(camera.fps, _BROWSER_FPS))
    with open_source(spec, camera, min_gap_s=FRAME_GAP_S) as source:
        if source.live:
            _say(f"{source.name}: show each page and hold it still; Ctrl-C ends the scan")
        scanner.scan_frames(source)
        return source.live


def _scan_sources(scanner: "Scanner | Session", args: argparse.Namespace, camera: CameraSettings) -> bool:
    """Scan each source in turn. Return whether one that has an end was interrupted."""
    for spec in args.sources:
        endless = False
        try:
            endless = _scan_source(scanner, spec, camera, args.output)
        except InputError as error:
            scanner.fail(error)
        if scanner.stop.is_set():
            return not endless
    return False


def _say_pages(output: Path, count: int) -> None:
    if count:
        _say(f"{output}: {count} page{'s' * (count != 1)}")


def _scan_to_file(args: argparse.Namespace, config: Config) -> int:
    if "browser" in args.sources:
        raise SettingsError("the source browser needs a page to send from: add --web 0.0.0.0:8443")
    check_output(args.output, [Input(spec) for spec in args.sources], args.overwrite)
    reader = Reader.from_settings(config.reader)
    pdf = IncrementalPdf(args.output, config.scan.paper)
    scanner = Scanner(reader, config.scan, pdf, _say)
    with _stopping_on_signals(scanner.stop), closing(pdf):
        interrupted = _scan_sources(scanner, args, config.camera)
    _say_pages(args.output, len(pdf))
    return 130 if interrupted else 1 if scanner.failures else 0


def _scan_with_page(args: argparse.Namespace, config: Config) -> int:
    if find_spec("aiohttp") is None:
        raise MissingExtraError("--web", "web")
    from edge_ocr.apps.scan.review import Review
    from edge_ocr.apps.scan.session import Session
    from edge_ocr.apps.scan.web import ScanRoutes
    from edge_ocr.cli.log import log_to_stderr
    from edge_ocr.publish.web.invitation import invite
    from edge_ocr.publish.web.server import Server

    log_to_stderr()
    web, inputs = replace(config.web, listen=config.scan.web), [Input(spec) for spec in args.sources]
    check_output(args.output, inputs, overwrite=True)
    reader, is_done = Reader.from_settings(config.reader), False
    review = Review(reader, config.scan, args.output, _say)
    try:
        check_output(args.output, inputs, args.overwrite or review.owns_output())
        review.claim_output()
        if review.store.entries:
            _say(f"going on with the pages in {review.store.path}")
        session, server = Session(reader, review, _say), Server(web, from_browser="browser" in args.sources)
        server.start(ScanRoutes(session, web).routes(server))
        with _stopping_on_signals(session.stop):
            with closing(server):
                invite(server, "scanning page")
                interrupted = _scan_sources(session, args, config.camera)
                session.wait()
            while review.make_next():
                pass
            if review.store.entries:
                _say_pages(args.output, review.write_pdf())
        is_done = session.is_finished
    finally:
        review.store.close(remove=is_done)
    if review.store.entries and not is_done:
        _say(f"the same command goes on with these pages; if you are done with them, delete {review.store.path}")
    return 130 if interrupted and not is_done else 1 if session.failures else 0


def run(args: argparse.Namespace) -> int:
    """Scan the sources, and return the exit code."""
    config = config_from(args)
    given = {field.name: value for field in fields(ScanSettings) if (value := getattr(args, field.name)) is not None}
    settings = replace(config.scan, **given)
    camera = replace(config.camera, colour=settings.mode == "colour", interval_s=None)
    if str(args.output) == "-" or (os.path.exists(args.output) and not os.path.isfile(args.output)):
        raise SettingsError(f"{args.output}: the output must be a file, such as scan.pdf")
    scan = _scan_to_file if settings.web is None else _scan_with_page
    code = scan(args, replace(config, scan=settings, camera=camera))
    abandon_hung_threads(code)
    return code
