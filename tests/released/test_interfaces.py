"""A program that was written against any release still finds its names, arguments and flags."""

import json
import pkgutil
from pathlib import Path

import pytest

import edge_ocr
from tests.released.make import flags, parameters


def entries(part):
    """Each name in one part of every release's interface, with what that release had for it."""
    return [
        pytest.param(name, released, id=f"{path.parent.name}-{name}")
        for path in sorted(Path(__file__).parent.glob("*/interface.json"))
        for name, released in json.loads(path.read_text())[part].items()
    ]


@pytest.mark.parametrize(("name", "released"), entries("calls"))
def test_a_documented_name_takes_its_released_arguments(name, released, reader):
    if name.startswith("edge_ocr:Stream.") and released is None:
        assert hasattr(edge_ocr.Stream(reader), name.partition(".")[2])
        return
    found = pkgutil.resolve_name(name)
    if released is None:
        return
    now = [entry.split() for entry in parameters(found)]
    by_name = {entry[0]: entry for entry in now}
    for place, (argument, kind, need) in enumerate(map(str.split, released)):
        assert kind != "POSITIONAL_OR_KEYWORD" or now[place][:2] == [argument, kind]
        assert by_name[argument][1] in (kind, "POSITIONAL_OR_KEYWORD")
        assert by_name.pop(argument)[2] in (need, "optional")
    assert all(need == "optional" or kind.startswith("VAR") for _, kind, need in by_name.values())


@pytest.mark.parametrize(("command", "released"), entries("flags"))
def test_a_command_keeps_its_flags(command, released):
    assert set(released) <= set(flags(command))


def test_errors_keep_their_bases_and_exit_codes():
    assert issubclass(edge_ocr.InputError, edge_ocr.Error)
    assert issubclass(edge_ocr.SettingsError, edge_ocr.Error) and issubclass(edge_ocr.SettingsError, ValueError)
    assert (edge_ocr.InputError.exit_code, edge_ocr.SettingsError.exit_code) == (1, 2)
