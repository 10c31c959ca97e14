"""Each format, as a program that was made for it reads it."""

import csv
import io
import json
import re
import subprocess
from xml.etree import ElementTree

import alto
import cv2
import numpy as np
import pypdfium2
import pytest
from hocr_spec import HocrValidator

from edge_ocr.common.results import Line, Page, Word
from edge_ocr.export import FORMATS, export_page
from tests.support.paperwork import pdf_pages, rendered

WIDTH, HEIGHT = 900, 400
ROWS = ["Счёт № 15 café", '<b>&amp; "x" (y\\', "=SUM(A1) -3.50 @home +cmd"]
WORDS = " ".join(ROWS).split()


def corners(left, top, right):
    return ((left, top), (right, top), (right, top + 30), (left, top + 30))


def line_of(text, top, left=50):
    spans = re.finditer(r"\S+", text)
    words = tuple(Word(m[0], 0.9, corners(left + 16 * m.start(), top, left + 16 * m.end())) for m in spans)
    return Line(text, 0.9, corners(left, top, left + 16 * len(text)), words)


PAGE = Page(tuple(line_of(text, 40 + 40 * row) for row, text in enumerate(ROWS)), WIDTH, HEIGHT)
BOXES = [(*word.polygon[0], *word.polygon[2]) for line in PAGE.lines for word in line.words]
PICTURE = np.full((HEIGHT, WIDTH), 200, np.uint8)


def test_json_holds_every_word_and_its_place():
    record = json.loads(export_page(PAGE, "json", name="a.png"))
    assert (record["version"], record["file"], record["text"]) == (1, "a.png", "\n".join(ROWS))
    assert record["lines"][0]["words"][0] == {
        "text": "Счёт",
        "confidence": 0.9,
        "polygon": [[50, 40], [114, 40], [114, 70], [50, 70]],
    }


def tsv_words(page, **dialect):
    rows = csv.DictReader(io.StringIO(export_page(page, "tsv").decode()), delimiter="\t", **dialect)
    assert (
        rows.fieldnames == "level page_num block_num par_num line_num word_num left top width height conf text".split()
    )
    return [row for row in rows if row["level"] == "5"]


def test_tsv_has_tesseracts_columns_and_starts_no_formula():
    words = tsv_words(PAGE, quoting=csv.QUOTE_NONE)
    assert [row["text"] for row in words] == [*WORDS[:-4], "'=SUM(A1)", "-3.50", "'@home", "'+cmd"]
    assert [(int(row["left"]), int(row["top"]), float(row["conf"])) for row in words] == [(*b[:2], 90) for b in BOXES]


def test_tsv_starts_no_formula_for_a_reader_that_drops_quotes():
    assert not tsv_words(Page((line_of('"=1+1"', 40),), WIDTH, HEIGHT))[0]["text"].startswith("=")


def test_hocr_meets_its_specification(tmp_path):
    (path := tmp_path / "page.hocr").write_bytes(export_page(PAGE, "hocr", name='a"; <b>.png'))
    report = HocrValidator("standard").validate(str(path))
    assert report.is_valid(), report.format("text")
    words = ElementTree.parse(path).findall(".//*[@class='ocrx_word']")
    assert [word.text for word in words] == WORDS
    assert [tuple(map(int, re.findall(r"\d+", word.get("title"))[:4])) for word in words] == BOXES


def test_alto_opens_in_a_parser_made_for_tesseracts():
    parsed = alto.parse(export_page(PAGE, "alto", name="<a>\x01.png").decode())
    strings = parsed.layout.pages[0].extract_strings()
    assert [string.content for string in strings] == WORDS
    assert [(s.hpos, s.vpos, s.hpos + s.width, s.vpos + s.height) for s in strings] == BOXES


@pytest.fixture
def pdf(tmp_path):
    (tmp_path / "page.pdf").write_bytes(export_page(PAGE, "pdf", picture=PICTURE))
    return tmp_path / "page.pdf"


def test_pdf_text_is_found_by_poppler_and_pdfium(pdf):
    assert pdf_pages(pdf) == [" ".join(WORDS)]
    assert pypdfium2.PdfDocument(pdf)[0].get_textpage().get_text_bounded().split() == WORDS


def test_pdf_text_is_invisible_and_sits_on_the_words(pdf):
    assert np.ptp(rendered(pdf, WIDTH)[2:-2, 2:-2]) <= 2
    tree = ElementTree.fromstring(subprocess.check_output(["pdftotext", "-bbox", pdf, "-"]))
    zoom = WIDTH / float(tree.find(".//{*}page").get("width"))
    found = [
        [zoom * float(w.get(key)) for key in ("xMin", "yMin", "xMax", "yMax")] for w in tree.iterfind(".//{*}word")
    ]
    assert np.abs(np.array(found) - BOXES).max() < 2


@pytest.mark.parametrize("format", FORMATS)
def test_a_page_without_text_is_still_a_file(format):
    data = export_page(Page((), WIDTH, HEIGHT), format, picture=PICTURE)
    assert bool(data) == (format not in ("text", "layout", "markdown", "csv"))


def test_the_annotated_picture_outlines_words_and_writes_them_beside():
    drawn = cv2.imdecode(np.frombuffer(export_page(PAGE, "png", picture=PICTURE), np.uint8), cv2.IMREAD_COLOR)
    outlined, written = drawn[:HEIGHT], drawn[HEIGHT:]
    assert np.ptp(outlined[40, 80]) > 50 and (outlined[200:] == 200).all()
    assert written[40:70, 50:114].min() < 150 and (written[200:] == 255).all()


def test_a_page_draws_itself_on_a_copy_of_its_picture_at_any_scale():
    line, word = PAGE.lines[0], PAGE.lines[0].words[0]
    assert (word.box, line.box) == ((50, 40, 64, 30), (50, 40, 224, 30))
    for picture in (PICTURE, cv2.cvtColor(cv2.resize(PICTURE, None, fx=2, fy=2), cv2.COLOR_GRAY2BGR)):
        drawn, zoom = PAGE.draw(picture), len(picture) // HEIGHT
        assert drawn.shape == (*picture.shape[:2], 3) and (picture == 200).all()
        assert np.ptp(drawn[55 * zoom, 50 * zoom]) > 50 and (drawn[200 * zoom :] == 200).all()


@pytest.mark.parametrize("format", ["text", "layout", "markdown", "json", "tsv", "hocr", "alto"])
def test_no_escape_code_gets_through(format):
    page = Page((line_of("plain \x1b[2J \x9b31m \x07 words", 40),), WIDTH, HEIGHT)
    text = export_page(page, format, name="a\x1b[2J.png").decode()
    assert "plain" in text and not set(text) & set("\x1b\x9b\x07")


def test_hocr_gives_the_angle_of_a_line_that_runs_upwards():
    line = Line("Spine", 0.9, ((100, 300), (100, 100), (130, 100), (130, 300)))
    assert "textangle 90" in export_page(Page((line,), WIDTH, HEIGHT), "hocr").decode()
