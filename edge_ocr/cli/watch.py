"""`edge-ocr watch`: the frame loop."""

import argparse
import logging
import os
import socket
import sys
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from edge_ocr.apps.watch.ending import Ending, abandon_hung_threads
from edge_ocr.cli import report
from edge_ocr.cli.options import add_reader_options, config_from
from edge_ocr.common.errors import Error, SettingsError
from edge_ocr.publish.console import ConsolePublisher
from edge_ocr.publish.listener import listening_at
from edge_ocr.publish.sink import Sink
from edge_ocr.publish.systemd import activated_socket
from edge_ocr.publish.unix import SocketPublisher
from edge_ocr.settings.config import Config
from edge_ocr.settings.watch import SOURCE_HELP, WatchSettings, default_socket

_OPTIONS = ("source", "socket", "json", "quiet", "realtime", "loop", "rejected")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", nargs="?", metavar="SOURCE", help=SOURCE_HELP)
    add = parser.add_argument
    add("--realtime", action="store_true", default=None, help="pace a file like a camera, skipping late frames")
    add("--loop", action="store_true", default=None, help="repeat a file until stopped")
    add = parser.add_argument_group("publishing").add_argument
    add("--socket", type=Path, metavar="PATH", help="the Unix socket for events (default: where `listen` looks)")
    add("--json", action="store_true", default=None, help="print every event as JSON, not just settled text")
    add("--quiet", action="store_true", default=None, help="print no events")
    add("--web", metavar="[HOST:]PORT", help="serve the live page, health and metrics")
    add("--mqtt", metavar="URL", help="publish to an MQTT broker")
    add("--rejected", type=Path, metavar="DIR", help="keep the crops of the latest rejected readings here")
    add_reader_options(parser)


def run(args: argparse.Namespace) -> int:
    config = _config(args)
    _log_to_stderr()
    code = 0
    with Ending() as ending:
        try:
            with ExitStack() as stack:
                _watch(config, stack, ending)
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


def _config(args: argparse.Namespace) -> Config:
    config = config_from(args)
    watch = replace(config.watch, source=config.watch.source_beside(args.config))
    watch = replace(watch, **{name: getattr(args, name) for name in _OPTIONS if getattr(args, name) is not None})
    if not watch.source:
        raise SettingsError(f"watch needs a SOURCE, or `source` under [watch] in the config: {SOURCE_HELP}")
    return replace(
        config,
        watch=replace(watch, quiet=False) if args.json and not args.quiet else watch,
        web=config.web if args.web is None else replace(config.web, listen=args.web),
        mqtt=config.mqtt if args.mqtt is None else replace(config.mqtt, url=args.mqtt),
    )


class _Reporter(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        try:
            report(record.getMessage())
        except OSError:  # a full disk under the log must not stop the camera
            return


def _log_to_stderr() -> None:
    log = logging.getLogger("edge_ocr")
    log.handlers, log.propagate = [_Reporter()], False
    log.setLevel(logging.INFO)


def _watch(config: Config, stack: ExitStack, ending: Ending) -> None:
    settings = config.watch
    listener = _listener(settings, stack)  # first, so that a clash is found at once and early clients can queue
    sinks: list[Sink] = []
    if listener is not None:
        sinks.append(stack.enter_context(closing(SocketPublisher(listener, max_clients=settings.max_clients))))

    from edge_ocr.apps.watch.loop import Loop
    from edge_ocr.capture.sources import open_source
    from edge_ocr.reader import Reader
    from edge_ocr.stream import Stream

    stream = Stream(Reader.from_settings(config.reader), settings=config.stream, regions=config.region)
    sinks += _optional_sinks(config, stack)
    source = stack.enter_context(
        open_source(str(settings.source), config.camera, realtime=settings.realtime, loop=settings.loop)
    )
    if not settings.quiet:
        console = ConsolePublisher(as_json=settings.json, live=source.live, stopping=lambda: ending.requested)
        sinks.append(stack.enter_context(closing(console)))
    loop = Loop(source, stream, sinks, status_every_s=settings.status_every_s)
    ending.hand_over(loop.stop)
    loop.run(lambda: _greet(source.name, listener))
    figures = loop.statistics()
    if not (ending.requested or figures.events.get("settled")):
        frames = f"{figures.frames} frame{'s' * (figures.frames != 1)}"
        advice = "; text must stay for several frames, so use `edge-ocr read` for unrelated pictures"
        report(f"no text settled in {frames}{advice * os.path.isdir(source.name)}")


def _greet(source_name: str, listener: socket.socket | None) -> None:
    if sys.stderr is not None and sys.stderr.isatty():
        events = "" if listener is None else f"; events are on {listener.getsockname()}"
        report(f"watching {source_name}{events}; Ctrl-C stops it")


def _listener(settings: WatchSettings, stack: ExitStack) -> socket.socket | None:
    try:
        return stack.enter_context(activated_socket() or listening_at(settings.socket or default_socket()))
    except Error as error:
        if settings.socket or settings.quiet or os.environ.get("EDGE_OCR_SOCKET"):
            raise
        # Nobody asked for this socket, and a second watch that only prints should not fail for the lack of it.
        report(f"{error}; going on without one (name another with --socket)")
        return None


def _optional_sinks(config: Config, stack: ExitStack) -> list[Sink]:
    sinks: list[Sink] = []
    if config.watch.rejected is not None:
        from edge_ocr.publish.crops import RejectedCrops

        crops = RejectedCrops(config.watch.rejected, round(config.watch.rejected_max_mb * 1e6))
        sinks.append(stack.enter_context(closing(crops)))
    if config.web.listen is not None:
        from edge_ocr.publish.web import WebPublisher

        sinks.append(stack.enter_context(closing(WebPublisher(config.web))))
    if config.mqtt.url is not None:
        from edge_ocr.publish.mqtt import MqttPublisher

        sinks.append(stack.enter_context(closing(MqttPublisher(config.mqtt))))
    return sinks
