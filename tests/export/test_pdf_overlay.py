"""`read in.pdf -o out.pdf` adds text and loses nothing."""

import io
import json
import subprocess
from xml.etree import ElementTree

import numpy as np
import pikepdf
import pytest

from edge_ocr.common.results import Line, Page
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
