"""The TOML file, and the command line on top of it."""

import argparse
import dataclasses
import random
import typing

import numpy as np
import pytest

import edge_ocr
from edge_ocr.cli import main
from edge_ocr.cli.options import add_reader_options, config_from
from edge_ocr.settings.camera import CameraSettings
from edge_ocr.settings.config import Config, load_config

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
        ('[reader]\npattern = "\\d{4}"', "single quotes"),
        ('[reader]\npattern = "\\b[0-9]+"', "single quotes"),
        ("[reader]\ndenoise = auto", "put text in quotes"),
        ("[reader]\ncharset = 0123456789", "put text in quotes"),
        ("[camera]\nfps = 2,5", "decimal point"),
        ("[camera]\nfps = '2,5'", "camera.fps must be a number"),
        ("[camera]\nfps = 1\nFPS = 2", "camera.fps is given twice"),
        pytest.param("[camera]\nfps = 1" + "0" * 400, "camera.fps is too large", id="huge"),
        pytest.param("[camera]\nfps = 1" + "0" * 5000, "a number is too large", id="huger"),
        ("[reader]\nsecond_reader = 3", "second_reader must be a path"),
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


@pytest.mark.parametrize(
    ("typed", "clean"),
    [
        ("```toml\n[camera]\nfps = 4\n```\n", "[camera]\nfps = 4"),
        ('version = "1"', "version = 1"),
        ('[reader]\ndenoise = "AUTO"', ""),
        ("[Reader]\nLang = 'ru'\nthreads = '2'", "[reader]\nlanguages = ['ru']\nthreads = 2"),
        ("[camera]\n\u00a0fps\u00a0=\u202f4\u00a0# slow", "[camera]\nfps = 4"),
        ("[camera]\nfocus = “Once”\ncolor = True\nwait = 'yes'", "[camera]\nfocus='once'\ncolour=true\nwait=true"),
        ("[camera]\nsize = '640 x 480'\nfocus = '0.2'", "[camera]\nsize = [640, 480]\nfocus = 0.2"),
        ("[camera]\ninterval-s = 60\nrotation = 90.0", "[camera]\ninterval_s = 60.0\nrotation = 90"),
        ("[[regions]]\nname = ‘a’\nbox = '1, 2, 30, 40'", "[[region]]\nname = 'a'\nbox = [1, 2, 30, 40]"),
    ],
)
def test_a_setting_is_taken_as_it_was_meant(config, typed, clean):
    config.write_text(clean)
    wanted = load_config(config)
    config.write_text(typed, encoding="utf-8")
    assert load_config(config) == wanted


def test_nothing_inside_a_string_is_repaired(config):
    pattern = "True\u00a0“a” ‘b’ #"
    for quotes in ("'", '"', "'" * 3, '"' * 3):
        config.write_text(f"# it's “odd\n[reader]\npattern = {quotes}{pattern}{quotes}", encoding="utf-8")
        assert load_config(config).reader.pattern == pattern


def test_a_name_on_the_hub_is_no_path(config):
    config.write_text("[reader]\nmodel = 'mine'\nsecond_reader = 'hf:owner/name'")
    reader = load_config(config).reader
    assert (reader.model, reader.second_reader) == (config.parent / "mine", "hf:owner/name")


TABLES = {
    name: (typing.get_args(kind) or [kind])[0]
    for name, kind in typing.get_type_hints(Config).items()
    if name != "version"
}
NEEDED = {"region": {"name": "a", "box": [0, 0, 50, 50]}, "cameras": {"name": "a", "source": "demo"}}
NEEDED["field"] = {"name": "a"}
ODD_TOML = [
    *"0 1 -1 7 90 0.5 -0.0 1e308 1e-320 inf nan true 2024-01-01 12:30:00 [] [[]] {} {a=1} [1,2] [1,2,3,4]".split(),
    *"[nan,1,1,1] [[1,2],[3,4],[5,60]] [[1],[2],[3]] ['a','b'] [{}] [true,false] '' 'a' '1' '1x1' '~nobody/a'".split(),
    *(r'"\u0000"', r'"a\nb"', r'"~\u0000"', "'²'", "'http://['", "'mqtt://a:99999'", "'hf:'", "'('", "' '"),
    *("9" * 400, "0x" + "f" * 5000, f"'{'9' * 5000}'", f"[{'9' * 400},1]"),
]


@pytest.mark.parametrize("table", TABLES)
def test_no_config_gives_a_traceback(config, table):
    """Every setting gets every odd value alone, and then some get them together."""
    dice, names = random.Random(0), [field.name for field in dataclasses.fields(TABLES[table])]
    cases = [{name: value} for name in names for value in ODD_TOML]
    cases += [{name: dice.choice(ODD_TOML[:12]) for name in dice.sample(names, 2)} for _ in range(100)]
    opened = 0
    for case in cases:
        values = {name: repr(value) for name, value in NEEDED.get(table, {}).items()} | case
        head = f"[[{table}]]" if table in NEEDED else f"[{table}]"
        config.write_text("\n".join([head, *map(" = ".join, values.items())]), encoding="utf-8")
        try:
            opened += bool(load_config(config))
        except edge_ocr.SettingsError as error:
            assert str(error).startswith(str(config)) and "\n" not in str(error), case
    assert 0 < opened < len(cases) / 2


@pytest.mark.parametrize("table", TABLES)
def test_a_wrong_type_from_python_is_a_settings_error(table):
    never_valid = [object(), 10**5000, float("nan"), 1j, [object()], {1: 2}, np.zeros((2, 2, 2))]
    for field in dataclasses.fields(TABLES[table]):
        for value in never_valid:
            with pytest.raises(edge_ocr.SettingsError):
                TABLES[table](**NEEDED.get(table, {}) | {field.name: value})


def test_lists_and_numpy_numbers_are_right_types():
    given = CameraSettings(size=np.array([640, 480]), fps=np.float32(4), crop=[0, 0, 1, 1], wait=np.True_)
    assert given == CameraSettings(size=(640, 480), fps=4, crop=(0, 0, 1, 1), wait=True)
