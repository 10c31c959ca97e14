import cv2
import numpy as np
import pypdfium2
import pytest

from edge_ocr.common.results import Page
from edge_ocr.export.pdf import pdf_chunks
from edge_ocr.export.pdf_image import encode_image
from edge_ocr.export.pdf_layers import encode_smallest
from edge_ocr.export.sheet import Sheet
from tests.support.paperwork import FIRST, pdf_pages, rendered, sheet


def marked_page():
    """Print with a highlight, a blue signature, a red stamp and a faint pencil line."""
    page = cv2.normalize(sheet(FIRST), None, 0, 255, cv2.NORM_MINMAX)
    page[110:150, 40:300, 0] //= 3
    cv2.putText(page, "Signed", (60, 480), cv2.FONT_HERSHEY_SCRIPT_SIMPLEX, 2, (170, 50, 20), 2, cv2.LINE_AA)
    cv2.circle(page, (420, 470), 70, (60, 50, 210), 3, cv2.LINE_AA)
    return cv2.line(page, (40, 600), (500, 600), (205, 205, 205), 2)


@pytest.mark.parametrize("viewer", ["poppler", "pdfium"])
def test_a_page_of_print_takes_half_the_bytes_and_looks_the_same(tmp_path, viewer):
    image = encode_smallest(page := marked_page(), 72, 80)
    assert image.size_bytes < encode_image(page, 72, 80).size_bytes / 2
    (path := tmp_path / "a.pdf").write_bytes(b"".join(pdf_chunks([Sheet(Page((), 560, 640), image=image)])))
    assert pdf_pages(path) == [""]
    drawn = (
        rendered(path, 2240) if viewer == "poppler" else pypdfium2.PdfDocument(path)[0].render(4).to_numpy()[..., :3]
    )
    drawn = cv2.resize(drawn, (560, 640), interpolation=cv2.INTER_AREA)
    assert cv2.PSNR(drawn, page) > 26
    for area in (np.s_[112:148, 50:290], np.s_[465:475, 489:492], np.s_[600, 100:400], np.s_[430:490, 60:240]):
        assert drawn[area].reshape(-1, 3).mean(axis=0) == pytest.approx(page[area].reshape(-1, 3).mean(axis=0), abs=25)


@pytest.mark.parametrize(("darkest", "lightest"), [(0, 255), (170, 215)])
def test_a_page_with_a_photograph_stays_one_jpeg(darkest, lightest):
    page, noise = marked_page(), np.random.default_rng(0).random((200, 300, 3), np.float32)
    texture = cv2.GaussianBlur(noise[..., :1], (0, 0), 1)[..., None] + 4 * cv2.GaussianBlur(noise, (0, 0), 12)
    page[400:600, 100:400] = cv2.normalize(texture, None, darkest, lightest, cv2.NORM_MINMAX)
    assert encode_smallest(page).ink is None
