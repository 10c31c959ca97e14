"""Keep the manual true to the code: its links, its settings, its commands and its configs."""

import argparse
import re
import shlex
import tomllib
from dataclasses import MISSING, fields
from importlib import import_module
from pathlib import Path
from typing import get_args

import pytest

import edge_ocr
from edge_ocr import cli
from edge_ocr.settings.camera import CameraSettings
from edge_ocr.settings.checks import field_types
from edge_ocr.settings.config import Config, load_config

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / f"{name}.md" for name in ("README", "CHANGELOG", "CONTRIBUTING", "SECURITY")]
PAGES += sorted((ROOT / "docs").glob("*.md"))
TABLES = {name: (get_args(kind) or [kind])[0] for name, kind in field_types(Config).items() if name != "version"}
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(page, kind):
    return [code for language, code in BLOCK.findall(text_of(page)) if language == kind]


def anchors(page):
    """The anchors that GitHub gives a page's headings."""
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", text_of(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", text_of(page)))
    return [target for target in re.findall(r"\]\(([^)\s]+)\)", prose) if "://" not in target]


def resolves(target, page):
    name, _, anchor = target.partition("#")
    path = page.parent / name if name else page
    return path.exists() and (not anchor or anchor in anchors(path))


def defaults(table):
    """The default of each of a table's own settings, as TOML would give it, or None if it has none."""
    inherited = {field.name for field in fields(CameraSettings)} if table == "cameras" else set()
    own = {field.name: field.default for field in fields(TABLES[table]) if field.name not in inherited}
    plain = {name: list(value) if isinstance(value, tuple) else value for name, value in own.items()}
    return {name: None if value in (MISSING, "", []) else value for name, value in plain.items()}


@each_page
def test_links_and_anchors_resolve(page):
    assert [target for target in links(page) if not resolves(target, page)] == []


def test_the_readme_links_to_every_page():
    assert set(PAGES[1:]) <= {ROOT / target.partition("#")[0] for target in links(PAGES[0])}


def test_the_changelog_starts_with_this_version():
    assert re.search(r"^## (.*)", text_of(ROOT / "CHANGELOG.md"), re.MULTILINE)[1] == edge_ocr.__version__


def test_the_api_reference_has_every_public_name():
    documented = re.findall(r"^::: edge_ocr\.(\w+)$", text_of(ROOT / "docs/api.md"), re.MULTILINE)
    assert sorted(documented) == sorted(edge_ocr.__all__)


def test_the_pages_that_code_and_configs_name_exist():
    folders = ("edge_ocr", "configs", "systemd", "tools")
    files = [
        path
        for folder in folders
        for path in (ROOT / folder).rglob("*")
        if path.suffix in (".py", ".js", ".toml", ".sh")
    ]
    named = {(path.name, page) for path in files for page in re.findall(r"(?<![\w/])docs/[\w-]+\.md", text_of(path))}
    assert named and [(name, page) for name, page in named if not (ROOT / page).exists()] == []


def test_the_quick_tests_exist():
    named = re.findall(r"tests/[\w/.]+", text_of(ROOT / "tools/test.sh"))
    assert named and [name for name in named if not (ROOT / name).exists()] == []


@pytest.mark.parametrize("table", TABLES)
def test_the_reference_has_every_setting_with_its_default(table):
    section = re.search(rf"^## `\[+{table}\]+`\n(.*?)(?=^#|\Z)", text_of(ROOT / "docs/configuration.md"), re.M | re.S)
    documented = {}
    for names, default in re.findall(r"^\| (`.*?`) \|(.*?)\|", section[1], re.MULTILINE):
        literal = re.fullmatch(r" `(.*)` ", default)  # a default in words stands for None
        documented |= dict.fromkeys(re.findall(r"\w+", names), literal and tomllib.loads(f"x = {literal[1]}")["x"])
    assert documented == defaults(table)


def test_default_toml_states_the_defaults_and_has_a_valid_example_of_the_rest(tmp_path):
    assert load_config(ROOT / "configs/default.toml") == Config()
    everything = re.sub(r"^# (?=\[|\w+ = )", "", text_of(ROOT / "configs/default.toml"), flags=re.MULTILINE)
    for name, table in tomllib.loads(everything).items():
        if isinstance(table, dict):
            assert set(table) == set(defaults(name))
    without_models = re.sub(r"^(model|second_reader) .*", "", everything, flags=re.MULTILINE)  # they rule out a face
    (tmp_path / "all.toml").write_text(without_models, encoding="utf-8")
    assert load_config(tmp_path / "all.toml").region


@pytest.mark.parametrize("command", cli._COMMANDS)
def test_every_option_is_in_the_manual_or_is_a_setting(command):
    parser = argparse.ArgumentParser(add_help=False)
    import_module(f"edge_ocr.cli.{command}").add_arguments(parser)
    manual = "".join(map(text_of, PAGES))
    settings = {name for table in TABLES.keys() & {"reader", command} for name in defaults(table)}
    options = [action.option_strings for action in parser._actions if action.dest not in settings]
    assert [
        names for names in options if names and not any(re.search(rf"[ `]{name}\b", manual) for name in names)
    ] == []


@each_page
def test_commands_parse(page):
    lines = "\n".join([*blocks(page, "sh"), *blocks(page, "console")])
    for line in re.findall(r"(?:^|\$ |\| )(?:edge-ocr|tools/run\.sh) (.*?)(?= \||$)", lines, re.MULTILINE):
        assert cli._parse(shlex.split(line, comments=True)).command in line


@each_page
def test_configs_load(page, tmp_path):
    for code in blocks(page, "toml"):
        (tmp_path / "config.toml").write_text(code, encoding="utf-8")
        assert load_config(tmp_path / "config.toml") != Config()


@pytest.mark.parametrize("path", sorted((ROOT / "configs").glob("*.toml")), ids=lambda path: path.name)
def test_a_sample_config_sees_the_whole_sensor(path):
    assert load_config(path).camera.whole_sensor is not False
