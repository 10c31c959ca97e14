"""The TOML file, and the command line on top of it."""

import argparse
import random

import pytest

import edge_ocr
from edge_ocr.cli import main
from edge_ocr.cli.options import add_reader_options, config_from
from edge_ocr.settings.config import load_config

# As the first release read it. It must keep opening.
VERSION_1 = """version = 1
[reader]
languages = ["ru", "en"]
words = "menu.txt"
threads = 2
"""


@pytest.fixture
def config(tmp_path):
    path = tmp_path / "kiosk.toml"
    path.write_text(VERSION_1)
    return path


def test_paths_start_from_the_files_folder(config):
    settings = load_config(config).reader
    assert (settings.languages, settings.words, settings.threads) == (("ru", "en"), (config.parent / "menu.txt",), 2)


def test_options_override_the_file(config):
    parser = argparse.ArgumentParser()
    add_reader_options(parser)
    settings = config_from(parser.parse_args(["--config", str(config), "--lang", "EN, de"])).reader
    assert (settings.languages, settings.threads) == (("en", "de"), 2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[reader]\nlangauges = 'en'", "unknown setting 'reader.langauges'; did you mean 'languages'?"),
        ("[raeder]", "did you mean 'reader'?"),
        ("charset = '01'", "it belongs under [reader]"),
        ("[reader]\nthreads = true", "reader.threads must be a whole number"),
        ("[reader]\nengine = 'fast'", "engine must be one of neural, glyph"),
        ("reader = 3", "reader must be a table"),
        ("version = 2", "config version 2 is unknown"),
        ("[reader", "not valid TOML"),
    ],
)
def test_a_wrong_setting_is_one_line_and_a_wrong_call(config, capsys, text, cause):
    config.write_text(text)
    assert main(["read", "--config", str(config), "any.png"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert str(config) in line and cause in line


def test_a_mangled_file_opens_or_is_refused_by_name(config):
    dice, refused = random.Random(0), 0
    for _ in range(300):
        text = list(VERSION_1)
        for _ in range(dice.randint(1, 3)):
            text[dice.randrange(len(text))] = dice.choice(["", "[", "]", '"', "=", "\n", "0", ".", "{}", "[1]", "\0"])
        config.write_text("".join(text))
        try:
            load_config(config)
        except edge_ocr.Error as error:
            refused += 1
            assert str(error).startswith(str(config))
    assert refused > 100
