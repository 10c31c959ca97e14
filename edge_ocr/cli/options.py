"""The options that `read`, `watch`, `scan` and `eval` share."""

import argparse
from dataclasses import fields, replace
from pathlib import Path

from edge_ocr.settings.config import Config, load_config
from edge_ocr.settings.reader import CLASSIFIERS, DENOISERS, ENGINES, LANGUAGES, ReaderSettings


def _languages(value: str) -> list[str]:
    return [name.strip().lower() for name in value.split(",") if name.strip()]


def add_reader_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading").add_argument
    add("--lang", dest="languages", type=_languages, metavar="en,ru", help=f"of {', '.join(LANGUAGES)} (default: en)")
    add("--engine", choices=ENGINES, help="default: neural, or glyph with --face")
    add("--face", type=Path, help="a face made by `edge-ocr teach`")
    add("--classifier", choices=CLASSIFIERS, help="one of the glyph engine's classifiers alone (default: cascade)")
    add("--denoise", choices=DENOISERS, help="default: auto")
    add("--words", type=Path, action="append", metavar="FILE", help="a word list, plain or compiled; may be repeated")
    add("--charset", metavar="CHARS", help="read only these characters")
    add("--pattern", metavar="REGEX", help="read only lines that match this whole")
    add("--model", type=Path, metavar="DIR", help="a folder with your own recogniser: ours retrained, or PP-OCR's")
    add("--threads", type=int, metavar="N", help="threads for one picture (default: 1)")
    add("--config", type=Path, metavar="FILE", help="a TOML file of settings; options override it")


def config_from(args: argparse.Namespace) -> Config:
    """The config file's settings, with the reading options of the command line laid over them."""
    config = load_config(args.config) if args.config else Config()
    given = {field.name: getattr(args, field.name, None) for field in fields(ReaderSettings)}
    changes: dict = {name: tuple(v) if isinstance(v, list) else v for name, v in given.items() if v is not None}
    return replace(config, reader=replace(config.reader, **changes))
