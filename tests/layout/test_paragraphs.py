import dataclasses
import json
import pickle
import random
from collections import Counter

import pytest

from edge_ocr import Line, Page, Word
from edge_ocr.export import export_page
from edge_ocr.layout import analysis
from edge_ocr.layout.hyphens import join_lines
from tests.support.typesetting import VIEWS, Paper

LEFT = [
    "The river rose in the night and by morning it",
    "had covered the lower meadow. Nobody in the vil-",
    "lage could remember such a flood.",
    "     Work on the bank began at once, and went on",
    "for three days without a pause. Sand came from",
    "Eastfield by cart and was carried down to the",
]
RIGHT = [
    "water in sacks, which the children had sewn in",
    "the school. The well-",
    "known old bridge held, though it shook.",
    "     By Sunday the worst was over and the water",
    "began to fall. It left a thick layer of mud on",
    "everything that it had touched.",
]


def described(page):
    return [(each.kind, each.level, each.marker, each.text) for each in page.paragraphs]


def article():
    paper = Paper().write(500, 100, "The Great Flood of Last Spring", align="centre", scale=2)
    return paper.write(60, 200, *LEFT).write(530, 200, *RIGHT).write(500, 600, "17", align="centre")


@pytest.mark.parametrize("view", VIEWS)
def test_a_paragraph_flows_from_one_column_to_the_next(view):
    page = article().page(view)
    assert not page.tables
    assert [(each.kind, each.text) for each in page.paragraphs] == [
        ("heading", "The Great Flood of Last Spring"),
        ("text", "The river rose in the night and by morning it had covered the lower meadow. Nobody in the village "
         "could remember such a flood."),
        ("text", "Work on the bank began at once, and went on for three days without a pause. Sand came from Eastfield "
         "by cart and was carried down to the water in sacks, which the children had sewn in the school. The "
         "well-known old bridge held, though it shook."),
        ("text", "By Sunday the worst was over and the water began to fall. It left a thick layer of mud on everything "
         "that it had touched."),
        ("text", "17"),
    ]  # fmt: skip
    assert [[len(lines) for lines in area] for area in page.layout.areas] == [[1], [3, 3], [3, 3], [1]]


@pytest.mark.parametrize(("top", "pitch"), [(207, 31), (200, 26)], ids=["out of step", "in step"])
def test_a_table_beside_prose_is_a_column_of_its_own(top, pitch):
    rows = [["Year", "Depth"], ["1990", "2.1"], ["2000", "1.7"], ["2010", "2.4"], ["2020", "3.9"]]
    page = Paper().write(60, 200, *LEFT).table([600, 750], top, rows, pitch=pitch).page()
    assert [table.rows for table in page.tables] == [rows] and len(page.paragraphs) == 2


@pytest.mark.parametrize("view", ["flat", "tilted", "bent"])
def test_headings_and_lists(view):
    paper = Paper().write(100, 80, "Handbook", scale=2).write(100, 160, "Before you start")
    paper.write(100, 200, "1.", "2.").write(
        140, 200, "Unplug the machine", "Take off the lid, which is held by four screws and a", "small clip"
    )
    paper.write(160, 278, "- Keep the screws").write(100, 340, "2. Cleaning").write(100, 380, *LEFT[:3])
    paper.write(140, 500, "Warm water", "A soft cloth").dots += [115 + 500j, 115 + 526j]
    assert [each[:3] for each in described(paper.page(view))] == [
        ("heading", 1, ""), ("heading", 2, ""), ("item", 1, "1."), ("item", 1, "2."), ("item", 2, "•"),
        ("heading", 2, ""), ("text", 0, ""), ("item", 1, "•"), ("item", 1, "•"),
    ]  # fmt: skip
    texts = [each.text for each in paper.page(view).paragraphs]
    assert texts[3:6] == [
        "Take off the lid, which is held by four screws and a small clip",
        "Keep the screws",
        "2. Cleaning",
    ]


def test_labels_keep_their_values():
    paper = Paper().write(100, 100, "Packed on", "03.04.2025").write(700, 100, "Net weight", "450 g")
    paper.write(100, 300, "Batch:", "Line:").write(400, 300, "B12", "North")
    assert [each.text for each in paper.page().paragraphs] == [
        "Packed on\n03.04.2025",
        "Net weight\n450 g",
        "Batch: B12\nLine: North",
    ]


def test_the_line_numbers_of_a_transcript_are_set_apart():
    page = Paper().write(80, 100, *map(str, range(1, 13)), align="right").write(120, 100, *LEFT, *RIGHT).page()
    assert not page.tables and [each.kind for each in page.paragraphs] == ["text"] * 3 + ["line numbers"]


@pytest.mark.parametrize(
    ("lines", "text"),
    [
        (["in-", "side"], "inside"),
        (["a long-", "term plan"], "a long-term plan"),
        (["Rhein-", "Main"], "Rhein-Main"),
        (["Ver-", "waltung"], "Verwaltung"),
        (["дого-", "вор"], "договор"),
        (["INFOR-", "MATION"], "INFORMATION"),
        (["pages 10-", "12"], "pages 10-12"),
        (["this -", "and that"], "this - and that"),
        (["this—", "and that"], "this—and that"),
    ],
)
def test_hyphens(lines, text):
    assert join_lines(lines) == text


def test_layout_is_found_once_when_asked_for_and_leaves_the_page_plain(monkeypatch):
    page, calls, analyse = article().grid([100, 900], [700, 900]).page(), [], analysis.analyse
    monkeypatch.setattr(analysis, "analyse", lambda page: calls.append(page) or analyse(page))
    plain, copy = Page(page.lines, page.width, page.height), pickle.loads(pickle.dumps(page))
    export_page(page, "text")
    assert json.loads(json.dumps(dataclasses.asdict(page)))["width"] == page.width and not calls
    assert page.paragraphs == page.paragraphs and not page.tables and len(calls) == 1
    assert page == plain == copy and hash(page) == hash(plain) and repr(page) == repr(plain)
    assert copy.ink == page.ink and copy.blocks == page.blocks == pickle.loads(pickle.dumps(page.blocks))


def test_pages_with_little_on_them():
    code = Line("one\ntwo", 1.0, ((0, 0), (9, 0), (9, 9), (0, 9)), symbology="QRCode")
    point = ((5, 5),) * 4
    assert Page().blocks == () and export_page(Page(), "layout") == b""
    assert [each.text for each in Page((code,), 10, 10).paragraphs] == ["one\ntwo"]
    assert Page((Line("a", 0.0, point, (Word("a", 0.0, point),)),), 10, 10).paragraphs[0].text == "a"


@pytest.mark.parametrize("seed", range(20))
def test_every_word_of_any_page_comes_out_exactly_once(seed):
    dice, paper, count = random.Random(seed), Paper(), iter(range(10_000))
    for _ in range(dice.randrange(1, 60)):
        words = [
            dice.choice(["{}", "{}.50", "word{}", "Word{}.", "{})", "a{}-"]).format(next(count))
            for _ in range(dice.choice([1, 1, 2, 6]))
        ]
        x, y = dice.randrange(50, 700, dice.choice([7, 130])), dice.randrange(50, 950, dice.choice([3, 26]))
        paper.write(x, y, dice.choice(" \t").join(words), scale=dice.choice([1, 1, 1, 0.6, 2]))
    for _ in range(dice.randrange(3)):
        paper.grid(*(sorted(dice.sample(range(20, 980, 40), dice.randrange(2, 7))) for _ in "xy"))
    page = paper.page(dice.choice(list(VIEWS)), seed)
    read = Counter(page.text.split())
    in_areas = (line for area in page.layout.areas for lines in area for line in lines)
    in_blocks = (
        line for each in (*page.paragraphs, *(c for table in page.tables for c in table.cells)) for line in each.lines
    )
    for lines in (in_areas, in_blocks):
        assert Counter(word.text for line in lines for word in line.words) == read
    assert Counter(export_page(page, "layout").decode().split()) == read
    for table in page.tables:
        assert sum(bool(cell) for row in table.rows for cell in row) == len(table.cells)


def test_the_last_item_of_a_numbered_list_is_no_heading_of_what_follows():
    page = Paper().write(100, 100, "1. First Vote", "2. Second Vote").write(100, 170, *LEFT[:3]).page()
    assert [each.kind for each in page.paragraphs] == ["item", "item", "text"]


def test_a_headline_beside_the_first_column_comes_before_it_and_does_not_break_its_paragraph():
    paper = Paper().write(60, 100, *LEFT[:3] * 4, *LEFT[3:]).write(530, 100, "The Great Flood", scale=2)
    paper.write(530, 160, "A village fights back.").write(700, 250, "Photo: AB").write(530, 334, *RIGHT)
    texts = [each.text for each in paper.page().paragraphs]
    assert texts[0] == "The Great Flood" and any("carried down to the water in sacks" in text for text in texts)


def test_an_amount_stays_beside_its_label_outside_a_table():
    paper = Paper().write(100, 100, "Blue woollen jumper", "ITEM 2010").write(500, 100, "48.95")
    paper.write(20, 152, "*0").write(100, 152, "Discount").write(490, 152, "-12.24")
    text = "\n".join(each.text for each in paper.page().paragraphs)
    assert "jumper 48.95" in text and "Discount -12.24" in text


def test_sideways_text_is_no_heading():
    page = Paper().write(60, 200, *LEFT).page()
    stamp = Paper().write(60, 100, "Received", scale=2).page("sideways")
    last = Page((*page.lines, *stamp.lines), page.width, page.height).paragraphs[-1]
    assert (last.kind, last.text) == ("text", "Received")


def test_a_ruled_table_beside_prose_does_not_break_its_paragraph():
    prose = ["The river rose in the night, and by morning", "Eastfield was cut off from Norton and from"] * 3
    paper = Paper().write(60, 200, *prose).grid([580, 730, 880], [180, 230, 280, 330])
    page = paper.table([600, 750], 205, [["Year", "Depth"], ["1990", "2.1"], ["2000", "1.7"]], pitch=50).page()
    assert [each.text for each in page.paragraphs] == [" ".join(prose)] and len(page.tables) == 1


def test_the_heading_of_what_follows_two_columns_comes_after_both():
    paper = Paper().write(60, 200, *LEFT).write(530, 200, *RIGHT).write(60, 380, "Lessons")
    paper.write(60, 406, f"{LEFT[0]} {LEFT[1]}", LEFT[2])
    assert [each.text[:9] for each in paper.page().paragraphs[-3:]] == ["By Sunday", "Lessons", "The river"]


def test_two_columns_in_capitals_are_read_one_after_the_other():
    page = Paper().write(60, 200, *map(str.upper, LEFT)).write(530, 200, *map(str.upper, RIGHT)).page()
    assert not page.tables and "DOWN TO THE" in " ".join(each.text for each in page.paragraphs).split("WATER IN")[0]


def test_the_clauses_of_a_contract_are_items_under_their_heading():
    paper = Paper().write(300, 100, "2. Payment")
    paper.write(100, 150, "2.1. The rent is due on the first day of", "each month", "2.2. The tenant pays for:")
    paper.write(170, 228, "Water", "Heating").dots += [145 + 228j, 145 + 254j]
    assert [each[:3] for each in described(paper.page())] == [
        ("heading", 2, ""), ("item", 1, "2.1."), ("item", 1, "2.2."), ("item", 2, "•"), ("item", 2, "•"),
    ]  # fmt: skip


def test_specks_in_the_margin_are_no_bullets_and_hide_none():
    paper = Paper().write(140, 100, "Warm water", "A soft cloth").write(140, 200, *LEFT[:3])
    paper.dots += [100 + 100j, 100 + 126j, 128 + 100j, 114 + 226j, 88 + 252j]
    assert [each.marker for each in paper.page().paragraphs] == ["•", "•", ""]


@pytest.mark.parametrize("radius", [3, 7])
def test_small_and_large_bullets_are_found(radius):
    paper = Paper().write(140, 100, "Warm water", "A soft cloth", "Mild soap")
    paper.dots, paper.dot_radius = [105 + 100j, 105 + 126j, 105 + 152j], radius
    assert [each.marker for each in paper.page().paragraphs] == ["•"] * 3


def test_a_bullet_that_was_read_without_its_space_starts_an_item():
    page = Paper().write(100, 100, "•Warm water", "•Mild soap").page()
    assert [(each.marker, each.text) for each in page.paragraphs] == [("•", "Warm water"), ("•", "Mild soap")]


def test_a_paragraph_between_two_items_has_only_lost_its_bullet():
    paper = Paper()
    for top in (100, 180, 260):
        paper.write(140, top, "Wipe the whole shelf with a soft cloth", "and leave it to dry.")
    paper.dots += [110 + 100j, 110 + 260j]
    assert [each.marker for each in paper.page().paragraphs] == ["•"] * 3
