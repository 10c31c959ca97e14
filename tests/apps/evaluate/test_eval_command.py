import json
from html.parser import HTMLParser
from pathlib import Path

import pytest

from edge_ocr.apps.evaluate.measure import compare, summary
from tests.support.drawing import draw_text, encoded
from tests.support.paperwork import command


@pytest.fixture
def folder(tmp_path):
    for name, shown, label in (
        ("right", "Apple market", "Apple\r\nmarket"),
        ("<i>wrong", "Gate 42", "Gate 47 <script>"),
    ):
        (tmp_path / f"{name}.png").write_bytes(encoded(draw_text(shown)))
        (tmp_path / f"{name}.txt").write_bytes(label.encode("utf-16"))
    return tmp_path


def test_rates_are_all_errors_over_all_labels():
    cases = [compare(Path(), "kitten sat", "sitting sat", 0.1), compare(Path(), "a b c d", "d a b c", 0.3)]
    totals = summary(cases)
    assert totals["character_error_rate"] == (3 + 4) / 17
    assert (totals["word_error_rate"], totals["word_recall"], totals["median_cpu_ms"]) == (3 / 6, 5 / 6, 200)


def test_case_counts_unless_it_is_ignored():
    assert [compare(Path(), "Ёж", "ёЖ", 0, ignore_case=way).character_errors for way in (False, True)] == [2, 0]


def test_labels_without_text_have_no_rate():
    totals = summary([compare(Path(), "", "", 0), compare(Path(), "", "x", 0)])
    assert (totals["character_error_rate"], totals["exact"]) == (None, 1)


def test_json_gives_totals_and_each_picture(capfd, folder):
    result = command(capfd, "eval", folder, "--json")
    totals = json.loads(result.out)
    assert (result.code, totals["exact"], totals["character_error_rate"]) == (0, 1, 10 / 28)
    assert [case["text"] for case in totals["results"]] == ["Gate 42", "Apple market"]


def test_the_page_shows_the_worst_case_as_text(capfd, folder):
    result = command(capfd, "eval", folder, "-o", folder / "worst.html")
    assert "35.71% of 28 characters" in result.out and "wrong.png" in result.out
    tags, data, parser = [], [], HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.append(tag), data.append
    parser.feed((folder / "worst.html").read_text())
    assert tags.count("img") == 1 and not {"script", "i"} & set(tags)
    assert "<i>wrong.png" in "".join(data) and "Gate 47 <script>" in "".join(data)
    assert command(capfd, "eval", folder, "-o", folder / "worst.html").code == 1


def test_a_bad_picture_is_reported_and_the_rest_are_measured(capfd, folder):
    (folder / "right.png").write_bytes(b"")
    result = command(capfd, "eval", folder)
    assert result.code == 1 and "0 of 1 pictures" in result.out and "right.png: the file is empty" in result.err
