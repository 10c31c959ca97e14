"""`edge-ocr get`: print the present value of a running `watch`, and exit."""

import argparse
from pathlib import Path

from edge_ocr.client import present_values
from edge_ocr.common.terminal import json_line, printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("region", nargs="?", metavar="REGION", help="the region's name (default: all of them)")
    add("--socket", type=Path, metavar="PATH", help="the socket of the watch (default: where `watch` puts it)")
    add("--json", action="store_true", help="print what /api/values gives")
    add("--timeout", type=float, default=5.0, metavar="SECONDS", help="how long to wait for a first value (default: 5)")


def run(args: argparse.Namespace) -> int:
    values, regions = present_values(args.socket, args.region, args.timeout)
    if args.json:
        print(json_line({"values": values}))
        return 0
    for value in values:
        name = f"{value['region']}\t" if len(regions) > 1 and args.region is None and value["region"] else ""
        print(name + printable(value["value"] or value["text"]))
    return 0
