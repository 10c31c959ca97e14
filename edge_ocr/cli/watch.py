"""`edge-ocr watch`: the frame loop."""

import argparse
import os
import socket
import sys
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from edge_ocr.apps.watch.assembly import assemble, check_plans
from edge_ocr.apps.watch.cameras import CameraPlan, camera_plans
from edge_ocr.apps.watch.ending import Ending, abandon_hung_threads
from edge_ocr.apps.watch.recovery import sound_config, without_lost_faces
from edge_ocr.cli import report
from edge_ocr.cli.options import add_reader_options, config_from
from edge_ocr.common.errors import Error
from edge_ocr.common.system import HAS_UNIX_SOCKETS
from edge_ocr.publish.console import ConsolePublisher
from edge_ocr.publish.listener import listening_at
from edge_ocr.publish.sink import Sink
from edge_ocr.publish.systemd import activated_socket
from edge_ocr.publish.unix import SocketPublisher
from edge_ocr.settings.config import Config
from edge_ocr.settings.watch import SOURCE_HELP, WatchSettings, default_config, default_socket

_OPTIONS = (
    "socket",
    "json",
    "quiet",
    "realtime",
    "loop",
    "rejected",
    "history",
    "webhook",
    "annotate",
    "records_only",
    "record_pictures",
    "text_files",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("sources", nargs="*", metavar="SOURCE", help=f"{SOURCE_HELP}; there may be several")
    add = parser.add_argument
    add("--realtime", action="store_true", default=None, help="pace a file like a camera, skipping late frames")
    add("--loop", action="store_true", default=None, help="repeat a file until stopped")
    add = parser.add_argument_group("publishing").add_argument
    add("--socket", type=Path, metavar="PATH", help="the Unix socket for events (default: where `listen` looks)")
    add("--json", action="store_true", default=None, help="print every event as JSON, not just settled text")
    add("--quiet", action="store_true", default=None, help="print no events")
    add("--web", metavar="[HOST:]PORT", help="serve the live page, where a watch can be set up, and the HTTP API")
    add("--mqtt", metavar="URL", help="publish to an MQTT broker")
    add("--webhook", metavar="URL", help="POST each settled event and record there, as JSON")
    add("--text-files", type=Path, metavar="DIR", help="keep each region's text in DIR/NAME.txt, for OBS")
    add("--history", type=Path, metavar="FILE", help="keep settled and rejected readings and their crops, in SQLite")
    add("--annotate", type=Path, metavar="OUT.mp4", help="write the video with its lines and their text drawn on it")
    add("--rejected", type=Path, metavar="DIR", help="keep the crops of the latest rejected readings here")
    add("--records-only", action="store_true", default=None, help="give out no text but the fields of records")
    add("--record-pictures", action="store_true", default=None, help="send each record's picture by webhook and MQTT")
    add_reader_options(parser)


def run(args: argparse.Namespace) -> int:
    warnings: list[str] = []
    config, path = _config(args, warnings.append)
    config = without_lost_faces(config, path, warnings.append)
    plans = camera_plans(config, path, args.sources)
    check_plans(config, plans)
    code = 0
    with Ending() as ending:
        try:
            with ExitStack() as stack:
                code = _watch(config, path, plans, warnings, stack, ending)
        except KeyboardInterrupt:
            pass
        except Error as error:
            report(error)
            code = error.exit_code
        except Exception:
            if not ending.interrupted:  # a library that is interrupted while it loads raises an error of its own
                raise
    abandon_hung_threads(code)
    return code


def _config(args: argparse.Namespace, warn: Callable[[str], None]) -> tuple[Config, Path | None]:
    """Give the settings, and the file that they come from and that the live page saves to. It need not exist yet."""
    path, by_default = args.config or default_config(), args.config is None
    is_new = not os.path.lexists(path) and (by_default or (args.web is not None and path.parent.is_dir()))
    unused = by_default and bool(args.sources)
    config = config_from(
        argparse.Namespace(**vars(args) | {"config": None if is_new or unused else sound_config(path, warn)})
    )
    given = {name: getattr(args, name) for name in _OPTIONS if getattr(args, name) is not None}
    if is_new and not unused and args.web is not None:
        report(f"{path} does not exist yet; Save on the live page makes it")
        path.parent.mkdir(parents=True, exist_ok=True)
        given.setdefault("history", path.with_name("history.sqlite"))
    watch = replace(config.watch, **given)
    config = replace(
        config,
        watch=replace(watch, quiet=False) if args.json and not args.quiet else watch,
        web=config.web if args.web is None else replace(config.web, listen=args.web),
        mqtt=config.mqtt if args.mqtt is None else replace(config.mqtt, url=args.mqtt),
    )
    # A watch that does not use the default file must not save over it.
    return config, None if unused and not is_new else path


def _watch(
    config: Config, path: Path | None, plans: list[CameraPlan], warnings: list[str], stack: ExitStack, ending: Ending
) -> int:
    settings = config.watch
    listener = _listener(settings, stack)  # first, so that a clash is found at once and early clients can queue
    sinks: list[Sink] = []
    if listener is not None:
        sinks.append(stack.enter_context(closing(SocketPublisher(listener, max_clients=settings.max_clients))))

    def own_sinks(live: bool) -> list[Sink]:
        if settings.quiet:
            return sinks
        console = ConsolePublisher(as_json=settings.json, live=live, stopping=lambda: ending.requested)
        return [*sinks, stack.enter_context(closing(console))]

    loop = assemble(config, path, plans, stack, own_sinks, report)
    feeds = loop.feeds
    for warning in warnings:
        loop.report("set_aside", warning)
    ending.hand_over(loop.stop)
    loop.run(lambda: _greet(", ".join(feed.source.name for feed in feeds), listener))
    figures = loop.statistics()
    if not (ending.requested or figures.events.get("settled") or figures.events.get("record")):
        frames = f"{figures.frames} frame{'s' * (figures.frames != 1)}"
        advice = "; text must stay for several frames, so use `edge-ocr read` for unrelated pictures"
        report(f"no text settled in {frames}{advice * os.path.isdir(feeds[0].source.name)}")
    return int(not ending.requested and any(feed.failure for feed in loop.feeds))


def _greet(source_name: str, listener: socket.socket | None) -> None:
    if sys.stderr is not None and sys.stderr.isatty():
        events = "" if listener is None else f"; events are on {listener.getsockname()}"
        report(f"watching {source_name}{events}; Ctrl-C stops it")


def _listener(settings: WatchSettings, stack: ExitStack) -> socket.socket | None:
    is_named = settings.socket or os.environ.get("EDGE_OCR_SOCKET")
    if not (HAS_UNIX_SOCKETS or is_named):
        return None
    try:
        return stack.enter_context(activated_socket() or listening_at(settings.socket or default_socket()))
    except Error as error:
        if is_named or settings.quiet:
            raise
        # Nobody asked for this socket, and a second watch that only prints should not fail for the lack of it.
        report(f"{error}; going on without one (name another with --socket)")
        return None
