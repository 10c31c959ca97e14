import json
import sys

import cv2
import numpy as np
import pytest

import edge_ocr
from edge_ocr.cli import main
from edge_ocr.recognize.barcodes import must_have_check
from tests.support.drawing import draw_text, encoded
from tools.benchmarks.records.items import draw_barcode

zxingcpp = pytest.importorskip("zxingcpp")


def ticket(code):
    picture = np.full((700, 700), 255, np.uint8)
    words = np.asarray(draw_text(["Platform 4"]))
    words = words if words.ndim == 2 else words[..., 0]
    picture[: words.shape[0], : words.shape[1]] = words
    picture[300 : 300 + code.shape[0], 100 : 100 + code.shape[1]] = code
    return picture


@pytest.fixture(scope="module")
def reader():
    return edge_ocr.Reader(barcodes=True)


@pytest.mark.parametrize(("text", "kind"), [("https://example.org/t/42", "QRCode"), ("4006381333931", "EAN13")])
def test_a_code_is_a_line_in_its_place(reader, text, kind):
    code = draw_barcode(text, kind)
    page = reader.read(ticket(code))
    assert (page.lines[0].text, page.lines[0].symbology) == ("Platform 4", None)
    (line,) = [line for line in page.lines if line.symbology]
    assert (line.text, line.symbology, line.words[0].text) == (text, kind, text)
    corners = np.array(line.polygon)
    assert (corners >= (99, 299)).all() and (corners <= (101 + code.shape[1], 301 + code.shape[0])).all()
    assert cv2.contourArea(corners.astype(np.float32)) > 0.3 * code.size
    assert text not in reader.variant(barcodes=False).read(ticket(code)).text


@pytest.mark.parametrize(
    ("text", "kind", "checked"),
    [
        ("A2024/B15", "Code39", False),
        ("15400141288763", "ITF", False),
        ("036000291452", "UPCA", True),
        ("01234565", "UPCE", True),
        ("A2024/B15", "Code128", True),
    ],
)
def test_a_code_is_given_as_it_is_printed_and_says_whether_it_must_have_a_check(reader, text, kind, checked):
    (found,) = reader.read_barcodes(draw_barcode(text, kind))
    assert (found.line.text, found.line.symbology) == (text, kind)
    assert must_have_check(found.line.symbology) == checked


def test_a_code_in_a_large_photo_has_that_photos_coordinates(reader):
    picture, code = np.full((3000, 4000), 255, np.uint8), draw_barcode("A1", "QRCode", 3)
    picture[2000 : 2000 + code.shape[0], 3000 : 3000 + code.shape[1]] = code
    (line,) = [line for line in reader.read(cv2.imencode(".jpg", picture)[1].tobytes()).lines if line.symbology]
    assert np.mean(line.polygon, axis=0) == pytest.approx((3000 + code.shape[1] / 2, 2000 + code.shape[0] / 2), abs=4)


def test_a_code_stays_one_printable_line(reader):
    (found,) = reader.read_barcodes(draw_barcode("NAME\nAnna", "QRCode"))
    assert found.line.text == "NAME<LF>Anna"
    assert reader.read_barcodes(np.zeros((0, 0), np.uint8)) == reader.read_barcodes(np.zeros((1, 1), np.uint8)) == []


@pytest.mark.parametrize("form", ["text", "json", "tsv", "hocr"])
def test_the_exports_hold_the_code(tmp_path, capfd, form):
    (tmp_path / "t.png").write_bytes(encoded(ticket(draw_barcode("T-4711", "QRCode"))))
    assert main(["read", str(tmp_path / "t.png"), "--barcodes", "--format", form]) == 0
    output = capfd.readouterr().out
    assert "T-4711" in output
    if form == "json":
        assert [line.get("symbology") for line in json.loads(output)["lines"]] == [None, "QRCode"]


def test_a_missing_extra_is_named_at_the_start(monkeypatch):
    monkeypatch.setitem(sys.modules, "zxingcpp", None)
    with pytest.raises(edge_ocr.Error, match=r"\[barcodes\]"):
        edge_ocr.Reader(barcodes=True)
