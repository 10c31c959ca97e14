"""`edge-ocr doctor`: check the install and the camera, and say how to fix what is wrong."""

import argparse
from pathlib import Path

from edge_ocr.apps.doctor import examine
from edge_ocr.apps.watch.ending import abandon_hung_threads
from edge_ocr.settings.watch import SOURCE_HELP


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", nargs="?", metavar="SOURCE", help=f"{SOURCE_HELP} (default: the config's, or the first camera found)")
    add("--config", type=Path, metavar="FILE", help="check this config, and use its settings")
    add("--socket", type=Path, metavar="PATH", help="check this socket (default: where `listen` looks)")


def run(args: argparse.Namespace) -> int:
    faults = 0
    for finding in examine(args.source, args.config, args.socket):
        faults += finding.level == "fault"
        print(finding, flush=True)
    print(f"{faults or 'No'} fault{'s' * (faults != 1)} found.", flush=True)
    abandon_hung_threads(min(faults, 1))
    return min(faults, 1)
