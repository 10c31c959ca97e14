"""Writing scanned pages into a PDF."""

import resource

import numpy as np
import pypdfium2
import pytest

from edge_ocr.apps.scan.pdf_writer import IncrementalPdf, scan_pdf_chunks
from edge_ocr.common.errors import Error
from edge_ocr.common.results import Line, Page
from edge_ocr.export.pdf_image import encode_image
from edge_ocr.export.sheet import Sheet
from tests.support.paperwork import (
    pdf_pages,
)


def page_of(text, width=100, height=100, dpi=None):
    line = Line(text, 1.0, ((10, 10), (90, 10), (90, 30), (10, 30)))
    return Sheet(Page((line,), width, height), image=encode_image(np.full((height, width), 200, np.uint8), dpi))


@pytest.mark.parametrize(
    ("paper", "sizes"),
    [
        ("auto", [(595, 842), (595, 842), (842, 595), (96, 288), (216, 302)]),
        ("letter", [(612, 792), (612, 792), (792, 612), (612, 792), (612, 792)]),
    ],
)
def test_pages_share_one_paper_and_are_not_stretched(paper, sizes):
    shapes = [(300, 430), (300, 390), (420, 300), (200, 600), (300, 420, 100)]
    document = pypdfium2.PdfDocument(b"".join(scan_pdf_chunks((page_of("a", *shape) for shape in shapes), paper)))
    assert [tuple(map(round, page.get_size())) for page in document] == sizes
    for page, shape in zip(document, shapes, strict=True):
        left, bottom, right, top = next(page.get_objects()).get_bounds()
        assert (right - left) / (top - bottom) == pytest.approx(shape[0] / shape[1], rel=0.001)
        assert (left + right, bottom + top) == pytest.approx(page.get_size(), abs=0.1)


@pytest.mark.parametrize(("contract", "size"), [((300, 424), (595, 842)), ((300, 388), (612, 792))])
@pytest.mark.parametrize("receipt", [(300, 385), (300, 400), (300, 430)])
def test_a_receipt_does_not_choose_the_paper_of_a_contract(tmp_path, receipt, contract, size):
    pdf = IncrementalPdf(path := tmp_path / "a.pdf")
    pdf.put([page_of("total", *receipt)])
    pdf.put([page_of("the tenant shall pay the rent", *contract)])
    pdf.close()
    assert [tuple(map(round, page.get_size())) for page in pypdfium2.PdfDocument(path.read_bytes())] == [size] * 2


def test_the_pdf_is_whole_after_every_change_and_compact_at_the_end(tmp_path):
    pdf = IncrementalPdf(path := tmp_path / "a.pdf")
    for sheets, index, expected in (("a", None, "a"), ("b", None, "ab"), ("cd", 0, "cdb")):
        pdf.put([page_of(text) for text in sheets], index)
        assert pdf_pages(path) == list(expected)
    pdf.close()
    assert pdf_pages(path) == list("cdb") and path.read_bytes().count(b"/DCTDecode") == 3


def test_a_full_disk_keeps_the_pages_taken(tmp_path):
    pdf = IncrementalPdf(path := tmp_path / "a.pdf")
    pdf.put([page_of("kept")])
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (path.stat().st_size + 300, limits[1]))
    try:
        with pytest.raises(Error, match="cannot write"):
            pdf.put([page_of("lost")])
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert pdf_pages(path) == ["kept"]
    pdf.close()
