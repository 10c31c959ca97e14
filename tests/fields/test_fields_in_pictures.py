"""Fields, boxes and words through `Reader`, with the real networks on plainly legible pictures."""

import io
import json

import cv2
import numpy as np
import pytest

import edge_ocr
from edge_ocr import Field
from edge_ocr.cli import main
from edge_ocr.lexicon import Decoder
from edge_ocr.settings.reader import ReaderSettings, WordList
from tests.support.doubting import scores_of
from tests.support.drawing import draw_text, encoded
from tools.benchmarks.records.items import draw_barcode

MONO = "/usr/share/fonts/truetype/dejavu/DejaVuSansMono.ttf"
LABEL = ["Ship to: Maria Gonzalez", "Tracking: RR 123 456 789 GB", "IBAN DE89 3704 0044 0532 0130 00", "Total $18.40"]
FIELDS = [
    Field("to", "Ship to"),
    Field("tracking", "Tracking", pattern=r"[A-Z]{2}\d{9}[A-Z]{2}"),
    Field("account", preset="iban"),
    Field("total", "Total", "money"),
    Field("absent", "Weight"),
]
VALUES = {"to": "Maria Gonzalez", "tracking": "RR123456789GB", "account": "DE89370400440532013000", "total": "$18.40"}
PASSPORT = "P<UTOERIKSSON<<ANNA<MARIA<<<<<<<<<<<<<<<<<<<", "L898902C36UTO7408122F1204159ZE184226B<<<<<10"


def texts(page):
    return {name: value.text for name, value in page.fields.items()}


@pytest.mark.parametrize("view", ["level", "tilted", "upside down", "mirrored"])
def test_each_field_is_decoded_under_its_own_rules(reader, view):
    picture = draw_text(LABEL, angle={"tilted": 20, "upside down": 180}.get(view, 0))
    page = reader.variant(fields=FIELDS).read(cv2.flip(picture, 1) if view == "mirrored" else picture)
    assert texts(page) == VALUES
    printed = next(word for line in page.lines for word in line.words if word.text == "$18.40")
    assert np.abs(np.subtract(page.fields["total"].polygon, printed.polygon)).max() < 14


def test_a_label_that_is_glued_to_its_value_is_left_out(reader):
    fields = [Field("order", "Order", pattern=r"\d+"), Field("name")]
    assert texts(reader.variant(fields=fields).read(draw_text(["Order:48213", "Name:Anna"]))) == {
        "order": "48213",
        "name": "Anna",
    }


def test_a_code_that_fails_its_check_is_missing(reader):
    assert reader.variant(fields=FIELDS).read(draw_text("IBAN DE89 3704 0044 0532 0130 77")).fields == {}


def test_the_readers_own_pattern_limits_its_lines_and_not_its_fields(reader):
    page = reader.variant(fields=FIELDS, pattern="Total .*").read(draw_text(LABEL))
    assert (page.text, texts(page)) == ("Total $18.40", VALUES)


def test_bar_codes_are_told_apart_by_kind_and_pattern(reader):
    picture = draw_text("Ticket", shape=(420, 900))
    for left, text, kind in ((20, "T-1", "QRCode"), (240, "https://example.com", "QRCode"), (480, "4711", "Code128")):
        code = draw_barcode(text, kind)[:200, :400]
        picture[150 : 150 + code.shape[0], left : left + code.shape[1]] = code
    fields = [
        Field("a", barcode=True, pattern=r"T-\d"),
        Field("b", barcode="Code128"),
        Field("either", barcode="QRCode"),
    ]
    page = reader.variant(fields=fields).read(picture)
    assert texts(page) == {"a": "T-1", "b": "4711"} and not any(line.symbology for line in page.lines)


@pytest.mark.parametrize("settings", [{"preset": "mrz"}, {"fields": ["passport:mrz"]}], ids=["preset", "field"])
def test_a_passport_gives_its_fields_in_a_picture_and_in_a_stream(reader, settings):
    reader, picture = reader.variant(**settings), draw_text(PASSPORT, font=MONO)
    expected = {
        "surname": "ERIKSSON",
        "given_names": "ANNA MARIA",
        "document_number": "L898902C3",
        "birth_date": "740812",
    }
    assert texts(reader.read(picture)).items() >= expected.items()
    stream = edge_ocr.Stream(reader)
    (record,) = [event for n in range(8) for event in stream.feed(picture, n / 10) if event.type == "record"]
    assert texts(record).items() >= expected.items() and not record.missing


@pytest.mark.parametrize(
    ("printed", "expected"),
    [
        ("Total $1,250.00", "$1,250.00"),
        ("Summe 1 234,50 €", "1234,50 €"),
        ("EUR 12.50 incl. 19%", "EUR 12.50"),
        ("Change -£0.05", "-£0.05"),
        ("Rs.750", "750"),
        ("12.03.2026 10:15", ""),
        ("7.020.44", ""),
        ("1.234,50", "1.234,50"),
    ],
)
def test_the_preset_money_keeps_an_amount_with_its_currency(printed, expected):
    assert Decoder(preset="money").decode(scores_of(printed)).text == expected


def test_read_gives_json_and_a_row_of_csv_for_each_file(tmp_path, capfd, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.png").write_bytes(encoded(draw_text(LABEL)))
    (tmp_path / "b.png").write_bytes(encoded(draw_text("Total 7.95")))
    (tmp_path / "c.toml").write_text('[[Fields]]\nName = "to"\nlabels = "Ship to"\n[[Fields]]\nname = "total"')
    assert main(["read", "a.png", "b.png", "--config", "c.toml", "--format", "csv"]) == 0
    assert capfd.readouterr().out.splitlines() == ["file,to,total", "a.png,Maria Gonzalez,$18.40", "b.png,,7.95"]
    assert main(["read", "b.png", "--field", "sum:label=Total,money", "--format", "json"]) == 0
    value = json.loads(capfd.readouterr().out)["fields"]["sum"]
    assert (value["text"], set(value)) == ("7.95", {"text", "confidence", "polygon"})


def test_only_the_boxes_are_read_in_their_order(reader):
    picture = draw_text(["First line", "Second line", "Total 7.95"])
    lines = reader.read(picture).lines
    boxes = [(x - 8, y - 5, width + 16, height + 10) for x, y, width, height in (lines[2].box, lines[0].box)]
    page = reader.variant(fields=["total"]).read(io.BytesIO(encoded(picture)), boxes=np.array(boxes))
    assert (page.text, page.width, texts(page)) == ("Total 7.95\nFirst line", picture.shape[1], {"total": "7.95"})
    assert np.abs(np.subtract(page.lines[0].box, lines[2].box)).max() < 10
    assert reader.read(picture, boxes=[]).lines == ()


@pytest.mark.parametrize("boxes", [[(1, 2, 3)], [(0, 0, 0, 9)], "abcd", 7, [(0, 0, np.nan, 9)], [(900, 0, 9, 9)]])
def test_a_wrong_box_is_refused(reader, boxes):
    with pytest.raises(edge_ocr.SettingsError, match="box"):
        reader.read(draw_text("Total"), boxes=boxes)


def test_words_may_be_strings_and_a_path_is_still_a_path(reader, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "stock").write_text("Qorvex")
    settings = ReaderSettings(words=["stock", "Zyxtra", "AB/12"])
    assert [str(path) for path in settings.word_files] == ["stock"] and settings.words[1] == WordList(
        ("AB/12", "Zyxtra")
    )
    doubted = scores_of("Zyx", {"l": 0.6, "t": 0.4}, "ra")
    assert [one._decoder.decode(doubted).text for one in (reader, reader.variant(words={"Zyxtra"}))] == [
        "Zyxlra",
        "Zyxtra",
    ]
    for mistyped in ("stok", ["stok.txt"], ["./stok"]):
        with pytest.raises(edge_ocr.InputError, match="stok"):
            reader.variant(words=mistyped)
