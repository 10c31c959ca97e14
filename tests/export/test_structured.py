"""The formats that show layout, as a program that was made for each reads it."""

import csv
import io
import random
from xml.etree import ElementTree

import alto
from markdown_it import MarkdownIt

from edge_ocr import Cell, Page, Paragraph, Table
from edge_ocr.common.results import Layout
from edge_ocr.export import export_page
from tests.support.typesetting import Paper

ROWS = [["Item", "Qty", "Sum"], ["Oak shelf", "4", "74.00"], ["Carriage", "", "9.00"]]
PROSE = [
    "Goods remain our property until they are paid for. Please re-",
    "port any damage.",
    "     We thank you for your order, and hope to see you again",
    "next year.",
]


def bill(view="flat"):
    paper = (
        Paper()
        .write(100, 80, "Statement", scale=2)
        .table([100, 500, 700], 200, ROWS, aligns=["left", "right", "right"])
    )
    return paper.write(100, 400, *PROSE).page(view)


def page_of(*blocks):
    page = Page()
    object.__setattr__(page, "_layout", Layout(blocks, ()))
    return page


def table_of(rows):
    cells = (Cell(text, row, column) for row, texts in enumerate(rows) for column, text in enumerate(texts) if text)
    return Table(tuple(cells), len(rows), len(rows[0]))


def rendered(page):
    html = MarkdownIt("commonmark").enable(["table", "strikethrough"]).render(export_page(page, "markdown").decode())
    return ElementTree.fromstring(f"<body>{html}</body>")


def test_markdown_has_headings_tables_and_paragraphs():
    body = rendered(bill())
    assert [each.tag for each in body] == ["h1", "table", "p", "p"]
    assert [[cell.text or "" for cell in row] for row in body.iter("tr")] == ROWS


def test_markdown_lists_nest_and_keep_their_numbers():
    items = [("3.", 1, "Lid"), ("•", 2, "Screws"), ("4.", 1, "Drum"), ("(a)", 2, "Belt")]
    (numbered,) = rendered(page_of(*(Paragraph(text, (), "item", level, marker) for marker, level, text in items)))
    assert (numbered.tag, numbered.get("start")) == ("ol", "3")
    assert [item.findtext("ul/li") for item in numbered] == ["Screws", "(a) Belt"]


def test_any_text_stays_text_in_markdown():
    dice = random.Random(0)
    pieces = [*"\\`*_[]()<>|~#&!-+=:. ", "a", "1", "1. ", "<b>", "&amp;", "[x](y)", "![x](y)", "---", "```", "a_b"]
    for _ in range(300):
        one, two = ("".join(dice.choices(pieces, k=dice.randint(1, 5))).strip() or "a" for _ in range(2))
        blocks = Paragraph(one, (), "heading", 2), Paragraph(f"{one}\n{two}", ()), Paragraph(one, (), "item", 1, "•")
        body = rendered(page_of(*blocks, table_of([[one, two]])))
        assert [each.tag for each in body.iter()][1:] == "h2 p br ul li table thead tr th th".split(), (one, two)
        texts = ["".join(each.itertext()) for each in body.iter() if each.tag in ("h2", "p", "li", "th")]
        assert texts == [one, f"{one}\n{two}", one, one, two]


def csv_rows(page, **dialect):
    return list(csv.reader(io.StringIO(export_page(page, "csv").decode(), newline=""), **dialect))


def test_csv_has_each_table_with_its_empty_cells():
    assert csv_rows(bill("in perspective")) == ROWS
    assert csv_rows(page_of(table_of(ROWS), table_of([['Ø 5", "x', "б"]]))) == [*ROWS, [], ['Ø 5", "x', "б"]]


def test_csv_starts_no_formula_whichever_the_separator():
    page = page_of(
        table_of([["=1+1", "@x", "-3.50", "+A1", "-"], ["a;=1+1", "", "", "", " =2"], ["", "b;=1", "", "", ""]])
    )
    assert csv_rows(page)[0] == ["'=1+1", "'@x", "-3.50", "'+A1", "-"]
    for delimiter in ",;":
        assert not any(cell.strip('" ').startswith("=") for row in csv_rows(page, delimiter=delimiter) for cell in row)


def test_layout_text_keeps_columns_in_line_on_a_tilted_page():
    lines = export_page(bill("tilted"), "layout").decode().splitlines()
    header, shelf, carriage = (line for line in lines if line.startswith(("Item", "Oak", "Carriage")))
    assert len(header) == len(shelf) == len(carriage) and header.index("Qty") + 2 == shelf.index("4")
    assert lines[:2] == ["Statement", ""]


def test_hocr_alto_and_tsv_have_blocks_of_paragraphs():
    page, expected = bill(), [[1], [1] * 8, [2, 2]]
    areas = ElementTree.fromstring(export_page(page, "hocr")).findall(".//*[@class='ocr_carea']")
    assert [list(map(len, area)) for area in areas] == expected
    blocks = alto.parse(export_page(page, "alto").decode()).extract_composed_blocks()
    assert [[len(each.text_lines) for each in block.text_blocks] for block in blocks] == expected
    rows = [row.split("\t") for row in export_page(page, "tsv").decode().splitlines()]
    assert [row[2:5] for row in rows if row[0] == "4"][-4:] == [["3", *pair] for pair in ("11", "12", "21", "22")]
