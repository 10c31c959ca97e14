"""`edge-ocr listen`: print the events of a running `watch`."""

import argparse
from pathlib import Path

from edge_ocr.client import listen
from edge_ocr.publish.console import describe


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--socket", type=Path, metavar="PATH", help="the socket of the watch (default: where `watch` puts it)")
    add("--json", action="store_true", help="print each event as a line of JSON")
    add("--positions", action="store_true", help="also print where the lines are, whenever one moves")
    add("--reconnect", action="store_true", help="wait for the watch to start, and go on when it restarts")


def run(args: argparse.Namespace) -> int:
    for event in listen(args.socket, positions=args.positions, reconnect=args.reconnect):
        print(event.to_json() if args.json else describe(event), flush=True)
    return 0
