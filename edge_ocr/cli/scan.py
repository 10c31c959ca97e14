"""`edge-ocr scan`: a camera, a video or photos to a searchable PDF."""

import argparse
import hashlib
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
from edge_ocr.apps.scan.folder import check_folder, dated_name, publish
from edge_ocr.apps.scan.pdf_writer import IncrementalPdf
from edge_ocr.apps.scan.scanner import Scanner
from edge_ocr.apps.watch.ending import abandon_hung_threads
from edge_ocr.capture.sources import is_source, open_source
from edge_ocr.cli import report
from edge_ocr.cli.options import add_reader_options, config_from
from edge_ocr.common.errors import Error, InputError, MissingExtraError, SettingsError
from edge_ocr.common.files import draft_path
from edge_ocr.export import FORMATS
from edge_ocr.reader import Reader
from edge_ocr.settings.camera import CameraSettings
from edge_ocr.settings.config import Config
from edge_ocr.settings.scan import MODES, PAPERS, ScanSettings

if TYPE_CHECKING:
    from edge_ocr.apps.scan.session import Session

# A browser's frames must be legible enough to tell pages apart, and automatic capture looks at eight a second.
_BROWSER_SIZE, _BROWSER_FPS = (1920, 1080), 8.0
_OTHER_SUFFIXES = {suffix for format in FORMATS.values() for suffix in format.suffixes} - {".pdf"}
_OTHER_SUFFIXES |= {".tif", ".tiff", ".webp", ".doc", ".docx", ".odt", ".xlsx"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("sources", nargs="+", metavar="SOURCE", help="photos, folders, videos, picamera, a camera, a URL or browser")
    where = parser.add_mutually_exclusive_group().add_argument
    where("-o", "--output", type=Path, metavar="OUT.pdf", help="the PDF to write")
    where("--output-dir", type=Path, metavar="DIR", help="a folder into which to save one document after another")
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


def _scan_source(scanner: "Scanner | Session", spec: str, camera: CameraSettings, output: Path | None) -> bool:
    """Scan one source. Return whether it is a live camera, for which Ctrl-C is the normal end."""
    if not is_source(spec):
        inputs = find_inputs([spec], scanner.fail)
        scanner.scan_files(without_output(inputs, output, [spec]) if output else inputs)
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
    """Scan each source in turn. Return whether a file or a recording was interrupted."""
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


def _check_output(args: argparse.Namespace, may_replace: bool) -> None:
    check_output(args.output, [Input(spec) for spec in args.sources], overwrite=True)
    if os.path.exists(args.output) and not may_replace:
        advice = "give another name, or --output-dir for one document after another; --overwrite would replace it"
        raise Error(f"{args.output}: already exists; {advice}")


def _scan_without_page(args: argparse.Namespace, config: Config) -> int:
    if "browser" in args.sources:
        raise SettingsError("the source browser needs a page to send from: add --web 0.0.0.0:8443")
    if folder := config.scan.output_dir:
        output = draft_path(folder)  # the PDF grows page by page, so it gets its name only at the end
    else:
        output = args.output
        _check_output(args, args.overwrite)
    reader = Reader.from_settings(config.reader)
    pdf = IncrementalPdf(output, config.scan.paper)
    scanner = Scanner(reader, config.scan, pdf, _say)
    try:
        with _stopping_on_signals(scanner.stop), closing(pdf):
            interrupted = _scan_sources(scanner, args, config.camera)
    finally:
        if folder and len(pdf):
            output = publish(output, dated_name())
        _say_pages(output, len(pdf))
    return 130 if interrupted else 1 if scanner.failures else 0


def _private_store_path(folder: Path) -> Path:
    """Give the file for the pages that are bound for a folder. It lies elsewhere, since others may watch the folder."""
    from edge_ocr.publish.web.certificate import state_folder

    with suppress(OSError):  # opening the store reports the failure
        state_folder().mkdir(0o700, parents=True, exist_ok=True)
    return state_folder() / f"scan-{hashlib.sha256(os.fsencode(folder.resolve())).hexdigest()[:12]}.pages"


def _scan_with_page(args: argparse.Namespace, config: Config) -> int:
    if find_spec("aiohttp") is None:
        raise MissingExtraError("--web", "web")
    from edge_ocr.apps.scan.documents import Documents
    from edge_ocr.apps.scan.review import Review, store_path
    from edge_ocr.apps.scan.session import Session
    from edge_ocr.apps.scan.web import ScanRoutes
    from edge_ocr.publish.web.endpoint import Endpoint
    from edge_ocr.publish.web.invitation import invite
    from edge_ocr.publish.web.server import Server

    if folder := config.scan.output_dir:
        path = _private_store_path(folder)
    else:
        _check_output(args, may_replace=True)
        folder, path = args.output.parent, store_path(args.output)
    web, is_done = replace(config.web, listen=config.scan.web), False
    reader = Reader.from_settings(config.reader)
    review = Review(reader, config.scan, path, _say)
    try:
        documents = Documents(review, folder, args.output, _say)
        if documents.output:
            _check_output(args, args.overwrite or documents.owns_output())
            documents.claim_output()
        if review.store.entries:
            _say(f"going on with the pages in {path}")
        session, endpoint = Session(reader, review, _say), Endpoint(web, from_browser="browser" in args.sources)
        server = Server(endpoint)
        routes = ScanRoutes(session, documents, web).routes(server)
        endpoint.start(lambda: server.serve(routes))
        with _stopping_on_signals(session.stop):
            with closing(endpoint):
                invite(endpoint, "scanning page")
                interrupted = _scan_sources(session, args, config.camera)
                session.wait()
            if documents.output and review.store.entries:
                while review.make_next():
                    pass
                _say_pages(documents.output, documents.write_output())
        is_done = session.is_finished
    finally:
        review.store.close(remove=is_done)
    if review.store.entries and not is_done:
        _say(f"the same command goes on with these pages; if you are done with them, delete {path}")
    return 130 if interrupted and not is_done else 1 if session.failures else 0


def _check_destination(output: Path | None, folder: Path | None) -> None:
    if folder:
        check_folder(folder)
    elif output is None:
        raise SettingsError("say where the scan goes: -o OUT.pdf, or --output-dir DIR")
    elif str(output) == "-" or (os.path.exists(output) and not os.path.isfile(output)):
        raise SettingsError(f"{output}: the output must be a file, such as scan.pdf")
    elif output.suffix.lower() in _OTHER_SUFFIXES:
        raise SettingsError(f"{output}: scan writes only PDF; name it .pdf, or use `edge-ocr read` for other formats")


def run(args: argparse.Namespace) -> int:
    """Scan the sources, and return the exit code."""
    config = config_from(args)
    given = {field.name: value for field in fields(ScanSettings) if (value := getattr(args, field.name)) is not None}
    settings = replace(config.scan, **given)
    if args.output is not None:
        settings = replace(settings, output_dir=None)
    camera = replace(config.camera, colour=settings.mode == "colour", interval_s=None)
    _check_destination(args.output, settings.output_dir)
    scan = _scan_without_page if settings.web is None else _scan_with_page
    code = scan(args, replace(config, scan=settings, camera=camera))
    abandon_hung_threads(code)
    return code
