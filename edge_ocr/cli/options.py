"""The options that `read`, `watch`, `scan` and `eval` share."""

import argparse
from dataclasses import fields, replace
from pathlib import Path

from edge_ocr.settings.config import Config, load_config
from edge_ocr.settings.languages import LANGUAGES
from edge_ocr.settings.reader import CLASSIFIERS, DENOISERS, ENGINES, PRESETS, ReaderSettings


def _any_case(value: str) -> str:
    return value.strip().lower()


def add_reader_options(parser: argparse.ArgumentParser) -> None:
    """Add an option for each reader setting, and `--config`. An option that is not given is None."""
    add = parser.add_argument_group("reading").add_argument
    add("--lang", dest="languages", metavar="en,ru", help=f"of {', '.join(LANGUAGES)} (default: en)")
    add("--preset", type=_any_case, choices=PRESETS, help="read only this kind of text, and verify its check digits")
    add("--barcodes", action=argparse.BooleanOptionalAction, help="also read bar codes and QR codes, as lines")
    example = "a named value to find, such as total:label=Total,preset=money; may be repeated"
    add("--field", dest="fields", action="append", metavar="NAME[:SETTINGS]", help=example)
    add("--engine", type=_any_case, choices=ENGINES, help="default: neural, or glyph with a --face of templates")
    add("--face", type=Path, help="a face made by `edge-ocr teach`")
    add("--classifier", type=_any_case, choices=CLASSIFIERS, help="one glyph classifier alone (default: cascade)")
    add("--denoise", type=_any_case, choices=DENOISERS, help="default: auto")
    add("--words", type=Path, action="append", metavar="FILE", help="a word list, plain or compiled; may be repeated")
    add("--charset", metavar="CHARS", help="read only these characters, such as 0-9.")
    add("--pattern", metavar="REGEX", help="read only lines that match this whole")
    add("--model", metavar="DIR", help="your own recogniser, ours retrained or PP-OCR's: a folder, or hf:OWNER/NAME")
    add("--second-reader", metavar="DIR", help="a larger recogniser for uncertain lines: a folder, or hf:OWNER/NAME")
    add("--provider", dest="providers", action="append", metavar="NAME", help="onnxruntime's, such as cuda or coreml")
    add("--threads", type=int, metavar="N", help="threads for one picture or camera (default: 1)")
    add("--config", type=Path, metavar="FILE", help="a TOML file of settings; options override it")


def config_from(args: argparse.Namespace) -> Config:
    """Give the config file's settings, with the reading options of the command line laid over them."""
    config = load_config(args.config) if args.config else Config()
    given = {field.name: getattr(args, field.name, None) for field in fields(ReaderSettings)}
    changes: dict = {name: value for name, value in given.items() if value is not None}
    return replace(config, reader=replace(config.reader, **changes))
