"""A text file for each region."""

import os
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from edge_ocr.common.errors import Error
from edge_ocr.common.events import Event
from edge_ocr.publish import text_files
from edge_ocr.publish.region_texts import RegionTexts
from edge_ocr.publish.sink import Services, Value, View
from edge_ocr.publish.text_files import TextFiles
from edge_ocr.settings.config import Config
from edge_ocr.settings.region import Region
from edge_ocr.settings.watch import WatchSettings
from tests.support.desktop import Desktop
from tests.support.web_rig import Script, settled, tracked
from tools.trials.watch.rig import wait_for

REGIONS = Region("home", (0, 0, 90, 90)), Region("речь", (0, 100, 500, 200))


def value(region, text, number=None):
    return Value(region, text, number, None, 0.0)


def holds(path, text):
    wait_for(lambda: path.exists() and path.read_text(encoding="utf-8") == text, f"{text!r} in {path.name}")


def test_a_window_on_the_screen_reaches_its_region_s_file(rig):
    config = '[camera]\nfps = 5\n[[region]]\nname = "score"\nbox = [100, 100, 500, 150]\n'
    with Desktop(640, 360) as desktop:
        desktop.show("HOME 27", 100, 100)
        desktop.show("not this", 100, 260)
        env = {"DISPLAY": desktop.display, "WAYLAND_DISPLAY": ""}
        watch = rig.watch("screen", "--text-files", rig.folder / "obs", config=config, env=env)
        holds(rig.folder / "obs/score.txt", "HOME 27")
        desktop.show("HOME 30", 100, 100)
        holds(rig.folder / "obs/score.txt", "HOME 30")
        assert watch.stop() == 0
    assert os.listdir(rig.folder / "obs") == ["score.txt"]


def test_every_region_has_a_file_from_the_start_and_a_removed_one_is_emptied(tmp_path):
    (tmp_path / "речь.txt").write_text("of the last match")
    with Script(TextFiles(tmp_path), regions=REGIONS, values=(value("home", "007", "7"),)) as host:
        holds(tmp_path / "home.txt", "7")
        holds(tmp_path / "речь.txt", "")
        host.show(regions=REGIONS[1:], values=(value("речь", "<b>Гол!</b>"),))
    assert (tmp_path / "home.txt").read_bytes() == b""
    assert (tmp_path / "речь.txt").read_bytes() == "<b>Гол!</b>".encode()


def test_a_region_s_lines_are_joined_in_reading_order_and_stay_until_it_is_stale():
    texts, view = RegionTexts(), View(regions=REGIONS, values=(value("речь", "first"),))
    rows = ("second", 1, 60), ("first", 2, 0), ("third", 3, 120)
    second, first, third = (replace(tracked(text, number=id, down_px=y), region="речь") for text, id, y in rows)

    def after(kind, *tracks):
        texts.follow([Event(kind, region="речь")], replace(view, tracks=tracks))
        return texts.present(view)["речь"]

    assert after("settled", second, first, replace(third, settled=False)) == "first\nsecond"
    assert after("removed", first) == "first"
    assert after("settled", second, first, third) == "first\nsecond\nthird"
    assert after("removed", replace(third, phase="missing")) == after("removed") == "first\nsecond\nthird"
    assert texts.present(replace(view, meters={"речь": SimpleNamespace(stale=True)})) == {"home": "", "речь": ""}


@pytest.mark.parametrize("patience_s", [3600, 0])
def test_a_file_that_another_program_holds_is_written_when_it_lets_go(tmp_path, monkeypatch, patience_s):
    refusals, rename = [PermissionError(13, "Access is denied")] * 3, Path.replace

    def like_windows(draft, target):
        if refusals:
            raise refusals.pop()
        rename(draft, target)

    monkeypatch.setattr(text_files, "REPORT_AFTER_S", patience_s)
    with Script(TextFiles(tmp_path), regions=REGIONS[:1]) as host:
        holds(tmp_path / "home.txt", "")
        monkeypatch.setattr(Path, "replace", like_windows)
        host.show(settled("12", region="home"), values=(value("home", "12"),))
        holds(tmp_path / "home.txt", "12")
    told = [] if patience_s else [f"{tmp_path}/home.txt: cannot write: Access is denied"]
    assert host.said("write_failed") == told and os.listdir(tmp_path) == ["home.txt"]


def test_a_file_in_place_of_the_folder_and_a_watch_without_regions_are_refused(tmp_path):
    (tmp_path / "obs").touch()
    with pytest.raises(Error, match="obs: cannot keep text files there: it is not a folder"):
        Script(TextFiles(tmp_path / "obs")).__enter__()
    with pytest.raises(Error, match="text files need a region"):
        text_files.open_output(Config(watch=WatchSettings(text_files=tmp_path)), Services())
