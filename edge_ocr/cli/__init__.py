"""The `edge-ocr` command. Each subcommand is a module with `add_arguments(parser)` and `run(args) -> exit code`."""

import argparse
import io
import logging
import os
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

from edge_ocr import __version__
from edge_ocr.common.errors import Error
from edge_ocr.common.terminal import printable

_COMMANDS = {
    "read": "read pictures, PDFs or folders",
    "watch": "watch a camera or a video and publish text events",
    "listen": "print the events of a running watch",
    "get": "print the present value of a running watch",
    "scan": "make a searchable PDF from a camera, a video or photos",
    "teach": "learn a face from a font or from labelled pictures",
    "find": "locate given characters in pictures",
    "dict": "compile a word list",
    "eval": "measure accuracy and speed on labelled pictures and clips",
    "doctor": "check the install and the camera",
}
_OUT_OF_MEMORY = "out of memory: use smaller pictures or frames, fewer cameras or jobs, or close other programs"
# How OpenCV, onnxruntime, the C++ library, the dynamic loader and `threading` report a failed allocation.
_NO_MEMORY = re.compile(
    r"Insufficient memory|[Ff]ailed to allocate|bad_alloc|Cannot allocate memory|failed to map segment"
    r"|can't start new thread"
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {printable(message)} (see {self.prog} --help)\n")


def report(problem: object) -> None:
    """Print a problem as one line on stderr, without the control characters that a quoted name or text may hold."""
    print("edge-ocr: " + printable(" ".join(str(problem).splitlines())), file=sys.stderr, flush=True)


class _Reporter(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):  # a full disk under the log must not stop the camera
            report(record.getMessage())


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(prog="edge-ocr", description="Streaming camera OCR for small devices.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"edge-ocr {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False
        )
        if argv and argv[0] == name:  # only the chosen command pays for its imports
            import_module(f"edge_ocr.cli.{name}").add_arguments(command)
    return parser.parse_args(argv)


def main(argv: Sequence[str] | None = None) -> int:
    # Our matrices are too small to gain from BLAS threads, which would busy-wait. This must be set before numpy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    log = logging.getLogger("edge_ocr")
    log.handlers, log.propagate = [_Reporter()], False
    log.setLevel(logging.INFO)
    try:
        args = _parse(sys.argv[1:] if argv is None else argv)
        code: int = import_module(f"edge_ocr.cli.{args.command}").run(args)
        sys.stdout.flush()
    except Error as error:
        report(error)
        return error.exit_code
    except OSError as error:
        if _is_out_of_memory(error):
            report(_OUT_OF_MEMORY)
            return 1
        if not isinstance(error, BrokenPipeError):  # not an error when the output goes to, say, `head`
            report(f"{error.filename or 'output'}: {error.strerror or error}")
        # Python would try, and fail, to flush stdout once more at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        if not _is_out_of_memory(error):
            raise
        report(_OUT_OF_MEMORY)
        return 1
    return code


def _is_out_of_memory(error: BaseException | None) -> bool:
    """Return whether an error, or one that caused it, is a failed allocation."""
    while error is not None:
        if isinstance(error, MemoryError) or _NO_MEMORY.search(str(error)):
            return True
        error = error.__cause__
    return False
