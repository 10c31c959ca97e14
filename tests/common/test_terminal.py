"""No code that drives a terminal comes out of an event or an error line."""

import json

from edge_ocr.cli import main
from edge_ocr.common.events import Event
from edge_ocr.publish.console import describe

CODES = "\x1b[2J\x9b31m\x07\x7f"


def test_an_event_is_printed_as_text_and_its_json_loses_nothing():
    event = Event("rejected", 1.0, 1, f"чек{CODES}", 0.9, reason=CODES)
    assert describe(event).isprintable() and event.to_json().isprintable()
    assert json.loads(event.to_json())["text"] == event.text and "чек" in event.to_json()


def test_a_file_s_name_in_an_error_is_text(tmp_path, capsys):
    assert main(["watch", "--config", str(tmp_path / f"a{CODES}.toml")]) == 1
    line = capsys.readouterr().err.removesuffix("\n")
    assert line.isprintable() and ".toml" in line
