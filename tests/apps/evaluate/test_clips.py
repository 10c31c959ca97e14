import json
from pathlib import Path

import numpy as np
import pytest

from edge_ocr.apps.evaluate.clips import compare, summary
from edge_ocr.apps.labels import ClipLabel, LabelledClip, labelled_pictures
from edge_ocr.common.errors import InputError
from tests.support.drawing import draw_text, encoded
from tests.support.paperwork import command, write_clip
from tools.benchmarks import peers


def case(label, *texts, **options):
    return compare(LabelledClip(Path(), label), [(0.0, text) for text in texts], **options)


@pytest.fixture
def folder(tmp_path):
    signs = [draw_text([f"Order {number}", "Welcome"], shape=(200, 400), origin=(60, 40)) for number in (4217, 4358)]
    write_clip(tmp_path / "till.avi", [np.dstack([sign] * 3) for sign in signs for _ in range(12)])
    return tmp_path


@pytest.mark.parametrize(
    ("label", "texts", "faults", "score"),
    [
        (ClipLabel(("Gate 4", "Open")), ["Open.", "Gate", "4"], [], 1),
        (ClipLabel(("Gate 4",)), ["Gate 7"], [("missed", "4"), ("wrong", "7")], 1 / 2),
        (ClipLabel(("Gate 4",)), ["Gate 4", "Gate"], [("repeated", "Gate")], 4 / 5),
        (ClipLabel(("0.0", "0.0")), ["0.0"], [("missed", "0.0")], 2 / 3),
        (ClipLabel(("-4.2", ".5")), ["4.2", "5"], [("missed", "-4.2 .5"), ("wrong", "4.2 5")], 0),
        (ClipLabel(("12",), may=("11 kg",)), ["11", "11", "12 kg"], [], 1),
        (ClipLabel(("a b",), open=True), ["a", "a", "x"], [("missed", "b")], 1 / 2),
        (ClipLabel(("1", "2"), ordered=True), ["2", "1"], [("out of order", "2 1")], 1),
        (ClipLabel(("1", "2"), may=("x",), ordered=True), ["1", "x", "2"], [], 1),
        (ClipLabel(()), [], [], 1),
        (ClipLabel(()), ["fur"], [("wrong", "fur")], 0),
    ],
)
def test_words_are_missed_wrong_or_repeated(label, texts, faults, score):
    result = case(label, *texts)
    assert (result.faults(), result.score, result.exact) == (faults, pytest.approx(score), not faults)


def test_the_total_is_the_mean_of_the_clips_and_case_may_be_ignored():
    totals = summary([case(ClipLabel(("A b c",)), "a B C", ignore_case=way) for way in (True, False)])
    assert [totals[name] for name in ("word_f1", "exact", "words", "missed", "wrong")] == [0.5, 1, 6, 3, 3]


@pytest.mark.parametrize(
    ("name", "content", "label"),
    [
        ("till.txt", "Order 1\r\n\r\n2\r\n", ClipLabel(("Order 1", "2"))),
        ("labels.csv", "clip,text\ntill.avi,Order 1\n", ClipLabel(("Order 1",))),
        (
            "truth.jsonl",
            '{"file": "till", "must": [1.50], "may": "x", "open": true}',
            ClipLabel(("1.50",), ("x",), open=True),
        ),
        ("labels.json", '[{"file": "till.avi", "Settled": ["1", "2"]}]', ClipLabel(("1", "2"), ordered=True)),
        ("labels.json", '{"till.avi": ["1", "2"]}', ClipLabel(("1", "2"))),
        ("truth.jsonl", '{"file": "till.avi", "must": []}', ClipLabel(())),
    ],
)
def test_a_clip_is_labelled_as_a_picture_is_or_with_lists(folder, name, content, label):
    (folder / name).write_text(content)
    labels = labelled_pictures(folder, clips=True)
    assert (labels.clips, labels.problems) == ((LabelledClip(folder / "till.avi", label),), ())


@pytest.mark.parametrize(
    "fields", ['"must": [["a"]]', '"may": ["a"]', '"must": [], "open": 1', '"must": [], "settled": []']
)
def test_a_wrong_row_is_named(folder, fields):
    (folder / "truth.jsonl").write_text(f'{{"file": "till.avi", {fields}}}')
    with pytest.raises(InputError, match=r'line 1: expected .*"must"'):
        labelled_pictures(folder, clips=True)


def test_a_text_file_belongs_to_the_photo_and_not_to_its_clip(folder):
    (folder / "till.png").write_bytes(encoded(draw_text("Gate")))
    (folder / "till.txt").write_text("Gate")
    labels = labelled_pictures(folder, clips=True)
    assert ([picture.path.name for picture in labels.pictures], labels.clips) == (["till.png"], ())


def test_the_command_plays_a_clip_and_goes_on_after_a_bad_one(capfd, folder):
    (folder / "till.txt").write_text("Order 4217\nOrder 4358\n<script>")
    (folder / "empty.mp4").touch()
    (folder / "empty.txt").touch()
    result = command(capfd, "eval", folder, "-o", folder / "worst.html")
    assert result.code == 1 and "empty.mp4: not a video" in result.err
    assert "1 of 5 missed, 1 wrong, 0 repeated" in result.out and "wrong: Welcome" in result.out
    page = (folder / "worst.html").read_text()
    assert "&lt;script&gt;" in page and "<script" not in page and "s  Order 4358" in page


def test_the_config_s_regions_apply(capfd, folder):
    (folder / "truth.jsonl").write_text('{"file": "till.avi", "settled": ["Order 4217", "Order 4358"]}')
    (folder / "my.toml").write_text('[[region]]\nname = "order"\nbox = [30, 25, 300, 58]')
    result = command(capfd, "eval", folder, "--json", "--config", folder / "my.toml")
    totals = json.loads(result.out)
    assert (result.code, totals["pictures"], totals["clips"]["exact"], totals["clips"]["frames"]) == (0, 0, 1, 24)
    first, second = totals["clips"]["results"][0]["settled"]
    assert first["time"] < 1.5 <= second["time"]


def test_the_peers_loop_reports_what_two_readings_hold_until_it_has_been_absent():
    readings = iter(["a\nx", "a", "b", "a", "a", *[""] * 9, "a\na", "a\na"])
    loop, frame = peers.PollingLoop(lambda data: next(readings)), np.zeros((4, 4), np.uint8)
    assert [(step, news) for step in range(32) if (news := loop(frame, step / 8))] == [(2, ["a"]), (30, ["a"])]


def test_the_peers_script_scores_our_reader_in_that_loop(capfd, folder):
    (folder / "till.txt").write_text("Order 4217\nOrder 4358\nWelcome")
    assert peers.main([str(folder), "--engine", "edge-ocr-loop"]) == 0
    assert "| edge-ocr-loop | 1 of 1 clips | 100.0 |" in capfd.readouterr().out
