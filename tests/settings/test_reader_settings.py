import argparse
import random
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest

from edge_ocr.cli.options import add_reader_options, config_from
from edge_ocr.common.errors import SettingsError
from edge_ocr.settings.reader import ReaderSettings


class OwnRecognizer:
    def score(self, picture, ridges):
        return []


@pytest.mark.parametrize(
    ("name", "typed", "meant"),
    [
        ("denoise", " AUTO\xa0", "auto"),
        ("preset", "IBAN", "iban"),
        ("languages", "eng+rus", ("en", "ru")),
        ("languages", ["DEU", "pt-BR,\xa0Polish", "de"], ("de", "pt", "pl")),
        ("charset", "0-9.", "0123456789."),
        ("charset", "-0-9A-F", "0123456789ABCDEF-"),
        ("charset", r"[0-9\.]", "0123456789."),
        ("charset", "+-.", "+-."),
        ("charset", "1-5", "1-5"),
        ("threads", np.int64(2), 2),
        ("words", "a.txt", (Path("a.txt"),)),
        ("model", "hf:Owner/PP-OCRv6_rec", "hf:Owner/PP-OCRv6_rec"),
        ("second_reader", "folder", Path("folder")),
    ],
)
def test_settings_are_taken_as_people_type_them(name, typed, meant):
    settings = ReaderSettings(**{name: typed})
    assert getattr(settings, name) == meant
    assert replace(settings) == settings


@pytest.mark.parametrize(
    "options",
    [
        {"charset": 123},
        {"pattern": b"a"},
        {"languages": 5},
        {"languages": "klingon"},
        {"languages": []},
        {"threads": 10**5000},
        {"threads": True},
        {"barcodes": "no"},
        {"words": [None]},
        {"model": "hf:../../etc"},
        {"second_reader": object()},
        {"second_reader": "folder", "engine": "glyph"},
    ],
    ids=lambda options: next(iter(options)),
)
def test_a_wrong_value_is_named_in_one_line(options):
    with pytest.raises(SettingsError, match=next(iter(options)).rstrip("s").replace("_", ".")) as error:
        ReaderSettings(**options)
    assert len(str(error.value).splitlines()) == 1


def test_any_value_is_taken_or_refused_as_a_setting():
    dice, names = random.Random(3), [field.name for field in fields(ReaderSettings)]
    values = [
        None,
        0,
        -1,
        2,
        1.5,
        float("nan"),
        10**5000,
        True,
        "",
        "en",
        "a\0",
        b"x",
        Path("x"),
        {},
        np.eye(2),
        OwnRecognizer(),
    ]
    outcomes = set()
    for _ in range(1500):
        value = dice.choice(values) if dice.random() < 0.7 else dice.sample(values, 2)
        try:
            ReaderSettings(**{dice.choice(names): value})
            outcomes.add("taken")
        except SettingsError as error:
            outcomes.add(len(str(error).splitlines()))
    assert outcomes == {"taken", 1}


def test_options_override_the_config_file(tmp_path):
    (tmp_path / "c.toml").write_text('[reader]\nbarcodes = true\npreset = "vin"\nsecond_reader = "hf:a/b"\nmodel = "m"')
    parser = argparse.ArgumentParser()
    add_reader_options(parser)

    def given(*options):
        settings = config_from(parser.parse_args(["--config", str(tmp_path / "c.toml"), *options])).reader
        return settings.barcodes, settings.preset, settings.second_reader, settings.model

    assert given() == (True, "vin", "hf:a/b", tmp_path / "m")
    assert given("--no-barcodes", "--preset", "Plate", "--model", "hf:c/d") == (False, "plate", "hf:a/b", "hf:c/d")
