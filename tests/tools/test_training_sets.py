"""The folder of real strips and scenes that training takes."""

import json

import cv2
import pytest

from edge_ocr import InputError
from tests.support.drawing import draw_text
from tools.training import sets

TRAINING, HELD_OUT = (next(g for g in map(str, range(99)) if sets.is_held_out(g) == held) for held in (False, True))


def forget_sets():
    for loader in (sets._all_lines, sets.lines, sets.scenes):
        loader.cache_clear()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A set named `mine`, with one strip whose capitals fill rows 11 to 40."""
    monkeypatch.setenv(sets.FOLDER_VARIABLE, str(tmp_path))
    for name in ("lines", "scenes"):
        (tmp_path / "mine" / name).mkdir(parents=True)
        cv2.imwrite(
            str(tmp_path / "mine" / name / "a.png"), draw_text(["HELM 81"], size_px=40, shape=(48, 200), origin=(8, 2))
        )
    forget_sets()
    yield tmp_path / "mine"
    forget_sets()


def test_strips_are_split_by_group_and_their_capitals_are_found(folder):
    (folder / "labels.tsv").write_text(f"\ufeffa.png\tHELM 81\t{TRAINING}\r\n\r\na.png\t“81”\t{HELD_OUT}\r\n", "utf-8")
    (line,), (held,) = sets.lines()["mine"], sets.lines(held_out=True)["mine"]
    assert (line.text, held.text) == ("HELM 81", '"81"')
    assert (line.middle_px, line.capital_px) == pytest.approx((25.5, 29), abs=2.5)


def test_a_scene_gives_the_centre_line_of_each_quad(folder):
    row = {"file": "a.png", "lines": [{"quad": [0, 0, 200, 0, 200, 48, 0, 48], "text": "HELM 81"}], "group": TRAINING}
    (folder / "scenes.jsonl").write_text(json.dumps(row) + "\n")
    ((_, ends, capital_px),) = sets.scenes()[0].lines
    assert (*ends[:, 1], capital_px) == pytest.approx((25.5, 25.5, 29), abs=2.5)
    assert sets.scenes(held_out=True) == []


def test_a_label_without_its_picture_names_the_line(folder):
    (folder / "labels.tsv").write_text("a.png\t81\nb.png\t82\n")
    with pytest.raises(InputError, match=r"labels\.tsv: line 2"):
        sets.lines()
