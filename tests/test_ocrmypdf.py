"""The plugin, inside the real OCRmyPDF."""

import json
import os
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pikepdf
import pytest
from PIL import Image

from tests.support.drawing import draw_text
from tests.support.paperwork import pdf_pages, rendered

pytest.importorskip("ocrmypdf", reason="OCRmyPDF needs a newer Pillow than the oldest that we allow")

LINES = ["The garden opens every morning", "and closes when the bell rings", "Заказ готов"]
SCAN = Image.fromarray(draw_text(LINES, size_px=32, shape=(600, 800), origin=(80, 120), ink=0, paper=255))


def scan_pdf(path, *images):
    images[0].save(path, save_all=True, append_images=images[1:], resolution=200)
    return path


def run(*arguments, **options):
    return subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, **options)


def test_a_scan_becomes_searchable_pdf_a_without_tesseract(tmp_path):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/gs").symlink_to(shutil.which("gs"))
    options = ["-l", "eng+rus", "--output-type", "pdfa", "--sidecar", tmp_path / "out.txt"]
    files = scan_pdf(tmp_path / "in.pdf", SCAN), (out := tmp_path / "out.pdf")
    done = run(
        "-m",
        "ocrmypdf",
        "--plugin",
        "edge_ocr.ocrmypdf",
        *options,
        *files,
        env=os.environ | {"PATH": str(tmp_path / "bin")},
    )
    assert done.returncode == 0, done.stderr
    assert pdf_pages(out) == [" ".join(LINES)] == [" ".join((tmp_path / "out.txt").read_text("utf-8").split())]
    with pikepdf.open(out) as pdf:
        assert pdf.open_metadata().pdfa_status == "2B" and "edge-ocr" in str(pdf.docinfo.Creator)
    word = ElementTree.fromstring(subprocess.check_output(["pdftotext", "-bbox", out, "-"])).find(".//{*}word")
    rows, columns = np.nonzero(np.array(SCAN) < 128)
    assert (float(word.get("xMin")), float(word.get("yMin"))) == pytest.approx(
        (columns.min() * 0.36, rows.min() * 0.36), abs=4
    )


def test_pages_are_turned_and_straightened_when_called_as_paperless_ngx_does(tmp_path):
    pages = (SCAN.rotate(angle, Image.Resampling.BICUBIC, expand=True, fillcolor=255) for angle in (93, 178))
    arguments = {"use_threads": True, "jobs": 2, "language": "eng+rus", "skip_text": True, "deskew": True}
    arguments |= {"rotate_pages": True, "rotate_pages_threshold": 12.0, "plugins": ["edge_ocr.ocrmypdf"]}
    code = "import json, sys, ocrmypdf; ocrmypdf.ocr(*sys.argv[1:3], progress_bar=False, **json.loads(sys.argv[3]))"
    done = run("-c", code, scan_pdf(tmp_path / "in.pdf", *pages), out := tmp_path / "out.pdf", json.dumps(arguments))
    assert done.returncode == 0, done.stderr
    assert pdf_pages(out) == [" ".join(LINES)] * 2
    ink = rendered(out, 830)[..., 0] < 128
    inked_rows = np.flatnonzero(ink.any(axis=1))
    assert inked_rows.max() < len(ink) / 2 and len(inked_rows) < 1.15 * (np.array(SCAN) < 128).any(axis=1).sum()


@pytest.mark.parametrize(("option", "value"), [("-l", "jpn"), ("--pdf-renderer", "sandwich")])
def test_what_cannot_be_done_is_refused_without_a_traceback(tmp_path, option, value):
    files = scan_pdf(tmp_path / "in.pdf", SCAN), tmp_path / "out.pdf"
    done = run("-m", "ocrmypdf", "--plugin", "edge_ocr.ocrmypdf", option, value, *files)
    assert done.returncode != 0 and value in done.stderr and "Traceback" not in done.stderr
