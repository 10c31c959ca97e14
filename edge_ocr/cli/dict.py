"""`edge-ocr dict build`: compile word lists."""

import argparse
import os
import sys
from pathlib import Path

from edge_ocr.common.errors import InputError, SettingsError
from edge_ocr.common.files import atomic_output
from edge_ocr.lexicon.trie import word_count
from edge_ocr.lexicon.wordlists import compile_lists, is_compiled


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    summary = "compile plain word lists into one file that --words opens at once"
    build = actions.add_parser("build", help=summary, description=summary, allow_abbrev=False)
    build.add_argument(
        "lists", nargs="+", type=Path, metavar="WORDS", help="a text file of words; a line may end in a tab and a count"
    )
    build.add_argument("-o", "--output", required=True, type=Path, metavar="OUT", help="the file to write")


def run(args: argparse.Namespace) -> int:
    for path in args.lists:
        if is_compiled(path):
            raise InputError(f"{path}: already compiled; give the plain list")
        if path.exists() and args.output.exists() and os.path.samefile(path, args.output):
            raise SettingsError(f"{args.output}: the output would replace the plain list; choose another name")
    parts = compile_lists(args.lists)
    with atomic_output(args.output) as file:
        size = sum(map(file.write, parts))
    print(f"{args.output}: {word_count(parts):,} words in {size:,} bytes", file=sys.stderr)
    return 0
