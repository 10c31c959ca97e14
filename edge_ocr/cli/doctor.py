"""`edge-ocr doctor`: check the install and the camera, and say how to fix what is wrong."""

import argparse
from pathlib import Path

from edge_ocr.apps.doctor import examine
from edge_ocr.apps.watch.ending import abandon_hung_threads
from edge_ocr.common.errors import SettingsError
from edge_ocr.settings.watch import SOURCE_HELP


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", nargs="?", metavar="SOURCE", help=f"{SOURCE_HELP} (default: the config's, or the first camera found)")
    add("--config", type=Path, metavar="FILE", help="check this config, and use its settings")
    add("--socket", type=Path, metavar="PATH", help="check this socket (default: where `listen` looks)")
    add("--benchmark", action="store_true", help="in place of the checks, print this device's speed and memory")


def _benchmark(args: argparse.Namespace) -> int:
    if args.source or args.config or args.socket:
        raise SettingsError("--benchmark uses its own pictures and the default settings; give it no other argument")
    from edge_ocr.apps.doctor.benchmark import benchmark

    for line in benchmark():
        print(line, flush=True)
    return 0


def run(args: argparse.Namespace) -> int:
    if args.benchmark:
        return _benchmark(args)
    faults = 0
    for result in examine(args.source, args.config, args.socket):
        faults += result.level == "fault"
        print(result, flush=True)
    print(f"{faults or 'No'} fault{'s' * (faults != 1)} found.", flush=True)
    abandon_hung_threads(min(faults, 1))
    return min(faults, 1)
