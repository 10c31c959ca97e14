"""A watch starts and reads, whatever has happened to the files that it wrote itself."""

import json

import cv2
import pytest

from edge_ocr import Region
from edge_ocr.cli import main
from edge_ocr.recognize.taught.face import TaughtFace, save_taught_face
from edge_ocr.settings.config import load_config
from edge_ocr.settings.save import editing, put, put_regions
from tools.trials.watch.board import draw_board

pytestmark = pytest.mark.usefixtures("rig")


@pytest.fixture
def config(tmp_path):
    cv2.imwrite(str(tmp_path / "board.png"), draw_board("4217"))
    (tmp_path / "faces").mkdir()
    save_taught_face(TaughtFace(), tmp_path / "faces/m.face")
    with editing(path := tmp_path / "config.toml") as document:
        put(document, "watch", {"source": "board.png", "history": "history.sqlite"})
        put_regions(document, [], [Region("m", (10, 40, 200, 90), preset="number", face=tmp_path / "faces/m.face")])
    return path


@pytest.mark.parametrize(
    ("name", "damage", "told"),
    [
        ("history.sqlite", lambda path: path.write_bytes(bytes(8192)), "a new one was begun"),
        ("faces/m.face", lambda path: path.write_bytes(path.read_bytes()[:-5]), "cut short"),
        ("faces/m.face", lambda path: path.unlink(), "without what it was taught"),
        ("config.toml", lambda path: path.write_bytes(bytes(path.stat().st_size)), "last saved"),
    ],
)
def test_the_owner_is_told_and_reading_goes_on(config, capsys, name, damage, told):
    damage(config.parent / name)
    assert main(["watch", "--config", str(config), "--json"]) == 0
    events = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert [event["value"] for event in events if event["type"] == "settled"] == ["4217"]
    assert [told in event["message"] for event in events if event.get("state") == "set_aside"] == [True]
    assert load_config(config).region[0].face


def test_a_damaged_config_with_no_copy_is_called_damaged(tmp_path, capsys):
    (tmp_path / "config.toml").write_bytes(bytes(300))
    assert main(["watch", "--config", str(tmp_path / "config.toml")]) == 2
    assert "is damaged" in capsys.readouterr().err
