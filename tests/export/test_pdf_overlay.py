"""`read in.pdf -o out.pdf` adds text and loses nothing."""

import errno
import io
import json
import os
import subprocess
import zlib
from xml.etree import ElementTree

import numpy as np
import pikepdf
import pypdfium2
import pytest
from PIL import Image

from edge_ocr import Line, Page, Reader
from edge_ocr.export import export_page
from tests.support.drawing import draw_text, encoded
from tests.support.paperwork import command, pdf_pages, rendered

GREEK = "αβγ δεζ"
SCAN = draw_text("Harbour road", size_px=40, shape=(400, 600), origin=(60, 100))


def add_scan(pdf, pixels=SCAN, hidden=""):
    lines = (Line(hidden, 1.0, ((60, 70), (300, 70), (300, 110), (60, 110))),) if hidden else ()
    scan = pikepdf.open(io.BytesIO(export_page(Page(lines, *pixels.shape[::-1]), "pdf", picture=pixels)))
    pdf.pages.append(scan.pages[0])
    return pdf.pages[-1]


def add_type(pdf, page, text, font="Helvetica"):
    face = pikepdf.Dictionary(Type=pikepdf.Name.Font, Subtype=pikepdf.Name.Type1, BaseFont=pikepdf.Name("/" + font))
    page.add_resource(face, pikepdf.Name.Font, pikepdf.Name.Own)
    page.contents_add(pdf.make_stream(f"BT 0 Tr /Own 16 Tf 30 30 Td ({text}) Tj ET".encode()))


def pictures(path):
    with pikepdf.open(path) as pdf:
        streams = (each for each in pdf.objects if isinstance(each, pikepdf.Stream))
        return sorted(each.read_raw_bytes() for each in streams if each.get("/Subtype") == "/Image")


@pytest.fixture
def mixed(tmp_path):
    """Typed Greek, a scan and a scan with earlier OCR, with a title, a bookmark and an attachment."""
    pdf = pikepdf.new()
    add_type(pdf, pdf.add_blank_page(page_size=(288, 192)), "abg dez", "Symbol")
    add_scan(pdf)
    add_scan(pdf, draw_text("Winter garden", size_px=40, shape=(400, 600), origin=(60, 100)), hidden="earlier")
    pdf.docinfo.Title = "Minutes"
    pdf.attachments["note.txt"] = pikepdf.AttachedFileSpec(pdf, b"kept")
    with pdf.open_outline() as outline:
        outline.root.append(pikepdf.OutlineItem("Last", 2))
    pdf.save(tmp_path / "in.pdf")
    return tmp_path / "in.pdf"


@pytest.mark.parametrize("jobs", [1, 2])
def test_own_text_pictures_and_bookmarks_stay(capfd, mixed, tmp_path, jobs):
    result = command(capfd, "read", mixed, "-o", out := tmp_path / "out.pdf", "--jobs", jobs)
    assert (result.code, result.err) == (0, "")
    assert pdf_pages(out) == [GREEK, "Harbour road", "earlier"]
    assert pictures(out) == pictures(mixed)
    with pikepdf.open(out) as pdf:
        assert pdf.docinfo.Title == "Minutes" and pdf.attachments["note.txt"].get_file().read_bytes() == b"kept"
        assert pdf.open_outline().root[0].destination[0] == pdf.pages[2].obj


def test_a_pdf_that_needs_nothing_is_copied_exactly(capfd, mixed, tmp_path):
    command(capfd, "read", mixed, "-o", once := tmp_path / "once.pdf")
    command(capfd, "read", once, "--output-dir", tmp_path / "again", "-f", "pdf")
    assert (tmp_path / "again/once.pdf.pdf").read_bytes() == once.read_bytes()


def test_force_ocr_replaces_text_and_redraws_only_pages_that_show_it(capfd, mixed, tmp_path):
    command(capfd, "read", mixed, "-o", once := tmp_path / "once.pdf")
    command(capfd, "read", once, "-o", out := tmp_path / "out.pdf", "--force-ocr")
    first, *rest = pdf_pages(out)
    assert GREEK not in first and rest == ["Harbour road", "Winter garden"]
    assert len(pictures(out)) == 3 and set(pictures(mixed)) < set(pictures(out))
    assert rendered(out, 300).min() < 100


def test_a_stamp_does_not_stop_a_scan_from_being_read(capfd, tmp_path):
    pdf = pikepdf.new()
    add_type(pdf, add_scan(pdf), "Exhibit 0042")
    pdf.save(tmp_path / "in.pdf", encryption=pikepdf.Encryption(owner="secret"))
    command(capfd, "read", tmp_path / "in.pdf", "-o", out := tmp_path / "out.pdf")
    assert pdf_pages(out) == ["Harbour road Exhibit 0042"]
    assert pikepdf.open(out).is_encrypted


@pytest.mark.parametrize("turns", range(4))
def test_text_lies_on_its_words_whatever_the_rotation_and_crop(capfd, tmp_path, turns):
    pdf = pikepdf.new()
    page = add_scan(pdf, np.ascontiguousarray(np.rot90(SCAN, turns)))
    page.Rotate, page.CropBox = 90 * turns, [12, 6, page.MediaBox[2] - 4, page.MediaBox[3] - 9]
    page.contents_add(pdf.make_stream(b"3 0 0 3 50 50 cm"))  # a state that the page never restores
    pdf.save(tmp_path / "in.pdf")
    command(capfd, "read", tmp_path / "in.pdf", "-o", out := tmp_path / "out.pdf")
    drawn = rendered(out, 600)
    assert np.array_equal(drawn, rendered(tmp_path / "in.pdf", 600))
    word = ElementTree.fromstring(subprocess.check_output(["pdftotext", "-bbox", out, "-"])).find(".//{*}word")
    rows, columns = np.nonzero(drawn[..., 0] < 128)
    points = 288 / max(drawn.shape)
    assert word.text == "Harbour"
    assert float(word.get("xMin")) == pytest.approx(columns.min() * points, abs=4)
    assert float(word.get("yMin")) == pytest.approx(rows.min() * points, abs=5)


def test_pages_that_were_not_chosen_leave_nothing_behind(capfd, mixed, tmp_path):
    command(capfd, "read", mixed, "-o", out := tmp_path / "out.pdf", "--pages", "1-2")
    assert pdf_pages(out) == [GREEK, "Harbour road"] and len(pictures(out)) == 1


def test_pictures_and_pdfs_are_joined_in_order_past_a_bad_file(capfd, mixed, tmp_path):
    (picture := tmp_path / "a.png").write_bytes(encoded(draw_text("Apple market")))
    (bad := tmp_path / "bad.pdf").write_bytes(b"%PDF-1.4\nnothing")
    result = command(capfd, "read", picture, bad, mixed, picture, mixed, "-o", out := tmp_path / "out.pdf")
    assert result.code == 1 and result.err.count("\n") == 1
    assert pdf_pages(out) == ["Apple market", GREEK, "Harbour road", "earlier"] * 2
    assert command(capfd, "read", bad, "-o", tmp_path / "none.pdf").code == 1 and not (tmp_path / "none.pdf").exists()


def test_other_formats_keep_a_page_s_own_text_too(capfd, mixed):
    assert command(capfd, "read", mixed, "--pages", 1).out.strip() == GREEK
    assert "earlier" in command(capfd, "read", mixed, "--pages", 3).out
    assert command(capfd, "read", mixed, "--pages", 3, "--force-ocr").out.strip() == "Winter garden"
    assert GREEK not in command(capfd, "read", mixed, "--pages", 1, "--charset", "0123456789").out


@pytest.mark.parametrize("rotation", [0, 90, 180])
def test_own_words_lie_where_they_are_drawn_and_a_picture_s_text_is_added(capfd, tmp_path, rotation):
    pdf = pikepdf.new()
    add_type(pdf, page := add_scan(pdf), "Exhibit 0042")
    page.Rotate, page.CropBox = rotation, [10, 15, *list(page.MediaBox)[2:]]
    pdf.save(path := tmp_path / "in.pdf")
    own, read = (json.loads(command(capfd, "read", path, "-f", "json", *more).out) for more in ([], ["--force-ocr"]))
    assert [line["text"] for line in own["lines"]] == ["Harbour road", "Exhibit 0042"]
    typed, seen = own["lines"][1]["words"][1], read["lines"][1]["words"][1]
    assert typed["confidence"] == 1 and np.abs(np.subtract(typed["polygon"], seen["polygon"])).max() < 25


def scanned_page(pdf, places, pixels=SCAN):
    """Add a page of 288 by 192 points that shows the scan in equal strips, at (x, y, width, height) each."""
    page = pdf.add_blank_page(page_size=(288, 192))
    for index, (strip, (x, y, width, height)) in enumerate(
        zip(np.array_split(pixels, len(places)), places, strict=True)
    ):
        entries = {"Width": strip.shape[1], "Height": len(strip), "BitsPerComponent": 8}
        names = {"Subtype": pikepdf.Name.Image, "ColorSpace": pikepdf.Name.DeviceGray}
        page.add_resource(
            pdf.make_stream(strip.tobytes(), **entries, **names), pikepdf.Name.XObject, pikepdf.Name(f"/I{index}")
        )
        page.contents_add(pdf.make_stream(f"q {width} 0 0 {height} {x} {y} cm /I{index} Do Q ".encode()))
    return page


@pytest.mark.parametrize(
    ("places", "typed"),
    [
        ([(40, 50, 210, 140)], "Page 3"),
        ([(0, 192 - 12 * row, 288, 12) for row in range(1, 17)], "Scanned by an app"),
        ([(0, 0, 288, 192)], ") Tj /Own 2 Tf 0 -9 Td (".join(["Copy"] + ["not for release " * 15] * 2)),
    ],
    ids=["margins", "strips", "long footer"],
)
def test_any_scan_on_a_page_with_typed_text_becomes_searchable(capfd, tmp_path, places, typed):
    pdf = pikepdf.new()
    add_type(pdf, scanned_page(pdf, places), typed)
    pdf.save(tmp_path / "in.pdf")
    result = command(capfd, "read", tmp_path / "in.pdf", "-o", out := tmp_path / "out.pdf")
    assert (result.code, result.err) == (0, "")
    assert pdf_pages(out) == ["Harbour road " + pdf_pages(tmp_path / "in.pdf")[0]]


def test_a_typed_page_with_rules_is_not_read(capfd, tmp_path, monkeypatch):
    pdf = pikepdf.new()
    add_type(pdf, page := pdf.add_blank_page(page_size=(612, 792)), "Plain typed words")
    page.contents_add(pdf.make_stream(b" 10 10 590 770 re 50 400 m 500 400 l S"))
    pdf.save(tmp_path / "in.pdf")
    monkeypatch.setattr(Reader, "read", None)
    assert command(capfd, "read", tmp_path / "in.pdf", "-o", out := tmp_path / "out.pdf").code == 0
    assert out.read_bytes() == (tmp_path / "in.pdf").read_bytes()


@pytest.mark.parametrize("format", ["text", "pdf"])
def test_own_text_that_is_nonsense_brings_advice_once(capfd, tmp_path, format):
    pdf, pixels = pikepdf.new(), draw_text("Green apple house water", size_px=22, shape=(400, 600), origin=(60, 90))
    for _ in range(2):
        add_scan(pdf, pixels, hidden="Jxhhq dssoh krxvh zdwhu")
    pdf.save(tmp_path / "in.pdf")
    result = command(capfd, "read", tmp_path / "in.pdf", "-f", format, "-o", tmp_path / "out")
    assert (result.code, result.err.count("\n")) == (0, 1) and "in.pdf: " in result.err and "--force-ocr" in result.err


def test_a_pdf_is_replaced_in_place_only_on_request_and_whole(capfd, mixed, tmp_path, monkeypatch):
    before = mixed.read_bytes()
    for more, cause in (
        ([], "add --overwrite"),
        (["--overwrite", "--pages", 2], "lose"),
        (["--overwrite", "-f", "text"], "also an input"),
    ):
        result = command(capfd, "read", mixed, "-o", mixed, *more)
        assert result.code == 2 and cause in result.err

    def full_disk(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full_disk)
        assert "No space" in command(capfd, "read", mixed, "-o", mixed, "--overwrite").err
    assert mixed.read_bytes() == before
    assert command(capfd, "read", mixed, "-o", mixed, "--overwrite").code == 0
    assert pdf_pages(mixed) == [GREEK, "Harbour road", "earlier"] and list(tmp_path.iterdir()) == [mixed]


@pytest.mark.parametrize("is_signed", [True, False])
def test_a_signature_is_known_by_its_value_and_never_broken_in_place(capfd, tmp_path, is_signed):
    pdf = pikepdf.new()
    add_scan(pdf)
    kid = pikepdf.Dictionary(V=pikepdf.Dictionary(Contents=b"0")) if is_signed else pikepdf.Dictionary()
    pdf.Root.AcroForm = pikepdf.Dictionary(Fields=[pikepdf.Dictionary(FT=pikepdf.Name.Sig, Kids=[kid])])
    pdf.save(path := tmp_path / "in.pdf")
    before = path.read_bytes()
    assert ("signature" in command(capfd, "read", path, "-o", tmp_path / "out.pdf").err) == is_signed
    assert command(capfd, "read", path, "-o", path, "--overwrite").code == is_signed
    assert (path.read_bytes() == before) == is_signed


def test_an_empty_crop_box_stands_for_the_whole_page(capfd, tmp_path):
    pdf = pikepdf.new()
    add_scan(pdf).CropBox = [0, 0, 0, 0]
    pdf.save(tmp_path / "in.pdf")
    command(capfd, "read", tmp_path / "in.pdf", "-o", out := tmp_path / "out.pdf")
    text = pypdfium2.PdfDocument(out)[0].get_textpage()
    assert text.get_text_bounded(20, 125, 200, 175).split() == ["Harbour", "road"]


@pytest.mark.parametrize(
    ("bits", "space", "outcome"), [(1, "DeviceGray", "Harbour road"), (8, "DeviceRGB", "too many pixels")]
)
def test_a_huge_scan_is_read_smaller_if_it_fits_in_memory(capfd, tmp_path, bits, space, outcome):
    rows = np.packbits(np.kron(SCAN[:250] > 128, np.ones((1, 16), bool)), axis=1).repeat(16, axis=0)
    pdf = pikepdf.new()
    page = pdf.add_blank_page(page_size=(288, 270))
    data = zlib.compress(rows.tobytes() + b"\xff" * 1200 * 5000)
    image = pdf.make_stream(data, Width=9600, Height=9000, BitsPerComponent=bits, Filter=pikepdf.Name.FlateDecode)
    image.Subtype, image.ColorSpace = pikepdf.Name.Image, pikepdf.Name("/" + space)
    page.add_resource(image, pikepdf.Name.XObject, pikepdf.Name.Scan)
    page.contents_add(pdf.make_stream(b"240 0 0 225 0 0 cm /Scan Do"))
    pdf.save(tmp_path / "in.pdf")
    err = command(capfd, "read", tmp_path / "in.pdf", "-o", out := tmp_path / "out.pdf").err
    assert outcome in (err or pdf_pages(out)[0]) and "Error" not in err


@pytest.mark.parametrize(("name", "mode", "rows_dpi"), [("a.tif", "1", 98), ("a.tif", "1", 391), ("a.png", "P", 204)])
def test_a_black_and_white_page_keeps_its_shape_and_stays_small(capfd, tmp_path, name, mode, rows_dpi):
    image = Image.fromarray(SCAN).resize((600, round(400 * rows_dpi / 204))).point(lambda level: 255 * (level > 128))
    image.convert("RGB").convert(mode, dither=Image.Dither.NONE).save(tmp_path / name, dpi=(204, rows_dpi))
    command(capfd, "read", tmp_path / name, "-o", out := tmp_path / "out.pdf")
    with pikepdf.open(out) as pdf:
        assert list(map(float, pdf.pages[0].MediaBox))[2:] == pytest.approx([600 * 72 / 204, 400 * 72 / 204], abs=0.5)
        assert pdf.pages[0].Resources.XObject.Picture.BitsPerComponent == 1
    assert pdf_pages(out) == ["Harbour road"]
