import os
import resource
import signal
import subprocess
import sys
import time

import cv2
import numpy as np
import pytest

from edge_ocr.apps.scan.booklet import Booklet
from edge_ocr.apps.scan.flatten import flatten
from edge_ocr.apps.scan.paper import find_paper
from edge_ocr.apps.scan.turning import PageTurns
from edge_ocr.apps.scan.view import View, read_lines
from edge_ocr.capture.frames import Frame
from edge_ocr.capture.sources import open_source
from edge_ocr.common.errors import Error
from edge_ocr.common.results import Line, Page
from edge_ocr.export.pdf_image import encode_image
from edge_ocr.export.sheet import Sheet
from edge_ocr.settings.scan import ScanSettings
from tests.support.drawing import draw_text, encoded
from tests.support.paperwork import (
    FIRST,
    SECOND,
    SHEET,
    command,
    pdf_pages,
    photo,
    rendered,
    sheet,
    with_hand,
    write_clip,
)

ONE, TWO = (photo(sheet(lines), shape=(720, 720), distance=760) for lines in (FIRST, SECOND))


def scanned(reader, pixels, **settings):
    view = View(pixels, read_lines(reader, pixels))
    return flatten(reader, view, find_paper(view), ScanSettings(**settings))


def layout(page):
    """The middle of every word, in widths of the page."""
    return np.array([np.mean(word.polygon, axis=0) for line in page.lines for word in line.words]) / page.width


@pytest.mark.parametrize(
    "pose",
    [{"pitch": 22, "roll": 8, "shade": 0.55}, {"roll": 172, "pitch": -12}, {"roll": 95, "bend": 70, "pitch": 15}],
)
def test_a_photo_becomes_the_flat_upright_evenly_lit_sheet(reader, pose):
    (scan,) = scanned(reader, photo(sheet(FIRST), **pose))
    assert scan.page.text.splitlines() == FIRST
    assert scan.page.height / scan.page.width == pytest.approx(SHEET[0] / SHEET[1], rel=0.05)
    # Read afresh, the picture must have each word where the sheet had it, and where the text layer says.
    seen = layout(reader.read(scan.pixels))
    assert np.abs(seen - layout(reader.read(sheet(FIRST)))).max() < 0.025
    assert np.abs(seen - layout(scan.page)).max() < 0.015
    assert scan.pixels[int(0.65 * scan.page.height) :].min() > 240


def test_an_open_book_is_one_page_or_two(reader):
    spread = np.hstack([sheet(FIRST), sheet(SECOND)])
    fold = 1 - 0.3 * np.exp(-np.abs(np.arange(spread.shape[1]) - SHEET[1]) / 8)
    pixels = photo((spread * fold[:, None]).astype(np.uint8), shape=(800, 1280), bend=50, leaves=2, distance=1250)
    assert [scan.page.text.splitlines() for scan in scanned(reader, pixels, split=True)] == [FIRST, SECOND]
    (both,) = scanned(reader, pixels, mode="grey")
    assert both.page.text.splitlines() == FIRST + SECOND
    assert both.page.lines[-1].polygon[0][0] > both.page.width / 2


def test_a_picture_on_the_page_stays_and_a_thumb_goes(reader):
    paper = cv2.rectangle(sheet(FIRST), (60, 400), (300, 580), (160, 60, 30), cv2.FILLED)
    (scan,) = scanned(reader, with_hand(photo(paper, shade=0.3), (600, 700)))
    small = cv2.resize(scan.pixels, SHEET[::-1], interpolation=cv2.INTER_AREA)
    assert small[490, 180, 0] > 120 > small[490, 180, 2]
    assert small[400:, 330:].min() > 230


def test_without_crop_the_desk_stays(reader):
    (scan,) = scanned(reader, ONE, crop=False)
    assert scan.pixels[20:40, 20:-20].max() < 128 and scan.page.text.splitlines() == FIRST


@pytest.mark.parametrize("shape", [(1, 1), (3, 900), (120, 90, 3)])
def test_a_picture_of_no_page_is_kept_as_it_is(reader, shape):
    (scan,) = scanned(reader, np.random.default_rng(0).integers(100, 140, shape, np.uint8))
    assert scan.pixels.size and not scan.page.lines


@pytest.mark.parametrize(
    ("mode", "kind"), [("colour", ["rgb", "3", "8"]), ("gray", ["gray", "1", "8"]), ("bw", ["gray", "1", "1"])]
)
def test_each_mode_gives_a_legible_searchable_page(reader, capfd, tmp_path, mode, kind):
    (tmp_path / "a.png").write_bytes(encoded(ONE))
    result = command(capfd, "scan", tmp_path / "a.png", "-o", pdf := tmp_path / "a.pdf", "--mode", mode)
    assert (result.code, result.out) == (0, "") and "page 1: " in result.err
    assert pdf_pages(pdf) == [" ".join(FIRST)]
    assert subprocess.check_output(["pdfimages", "-list", pdf], text=True).splitlines()[2].split()[5:8] == kind
    assert reader.read(rendered(pdf, 700)).text.splitlines() == FIRST


def test_a_bad_photo_is_reported_and_an_old_pdf_is_safe(capfd, tmp_path):
    (tmp_path / "1.jpg").write_bytes(b"")
    (pdf := tmp_path / "out.pdf").write_bytes(b"precious")
    assert "already exists" in command(capfd, "scan", tmp_path, "-o", pdf).err
    assert command(capfd, "scan", tmp_path, "-o", pdf, "--overwrite").code == 1
    assert pdf.read_bytes() == b"precious"
    (tmp_path / "2.png").write_bytes(encoded(draw_text("Договор аренды")))
    result = command(capfd, "scan", tmp_path, "-o", pdf, "--overwrite", "--lang", "ru")
    assert result.code == 1 and "1.jpg: the file is empty" in result.err
    assert pdf_pages(pdf) == ["Договор аренды"]
    assert sorted(os.listdir(tmp_path)) == ["1.jpg", "2.png", "out.pdf"]


def takes(reader, frames):
    """For each page, the index of the frame that was kept."""
    turns = PageTurns(reader)
    found = [take for index, frame in enumerate(frames) for take in turns.feed(Frame(frame, index / 8))]
    return list({take.number: round(take.time_s * 8) for take in [*found, *turns.finish()]}.values())


def turning(old, new):
    return [np.hstack([cv2.resize(old, (width, len(old))), new[:, width:]]) for width in (520, 360, 200)]


def test_each_page_is_taken_once_sharp_and_without_a_hand(reader):
    held, soft = with_hand(ONE, (330, 250)), cv2.GaussianBlur(TWO, (0, 0), 1.2)
    frames = [*[held] * 20, *[ONE] * 8, *turning(ONE, TWO), *[soft] * 6, *[TWO] * 8, *turning(TWO, ONE), *[ONE] * 6]
    first, second = takes(reader, frames)
    assert frames[first] is ONE and frames[second] is TWO


def test_two_bills_on_one_form_are_two_pages(reader):
    one, two = (photo(sheet([*FIRST, f"total {n} paid"]), shape=(720, 720), distance=760) for n in (4250, 7830))
    assert len(takes(reader, [*[one] * 6, *turning(one, two), *[two] * 6])) == 2


def test_phone_video_with_a_rotation_tag_is_upright(capfd, tmp_path):
    upright = ONE[:, 40:680]
    stored = write_clip(tmp_path / "stored.avi", [cv2.rotate(upright, cv2.ROTATE_90_COUNTERCLOCKWISE)] * 6)
    subprocess.run(["ffmpeg", "-v", "error", "-i", stored, "-c", "copy", clip := tmp_path / "phone.mov"], check=True)
    data = bytearray(clip.read_bytes())
    matrix = data.index(b"tkhd") + 44
    data[matrix : matrix + 20] = np.array([0, 1 << 16, 0, -1 << 16, 0], ">i4").tobytes()
    clip.write_bytes(data)
    with open_source(clip) as source:
        assert cv2.absdiff(source.read(1).pixels, upright).mean() < 5
    assert command(capfd, "scan", clip, "-o", tmp_path / "a.pdf").code == 0
    assert pdf_pages(tmp_path / "a.pdf") == [" ".join(FIRST)]


def test_a_video_without_pages_writes_nothing(capfd, tmp_path):
    clip = write_clip(tmp_path / "desk.avi", [np.full((120, 160, 3), 90, np.uint8)] * 6)
    result = command(capfd, "scan", clip, "-o", tmp_path / "a.pdf")
    assert result.code == 1 and "no page" in result.err and not (tmp_path / "a.pdf").exists()


@pytest.mark.parametrize(("ending", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_ctrl_c_or_a_crash_keeps_the_pages_taken(tmp_path, ending, code):
    (tmp_path / "a.png").write_bytes(encoded(ONE))
    call = [sys.executable, "-m", "edge_ocr", "scan", *[tmp_path / "a.png"] * 100, "-o", tmp_path / "a.pdf"]
    with subprocess.Popen(call, stderr=subprocess.PIPE, text=True) as scan:
        assert "page 1" in scan.stderr.readline() and "page 2" in scan.stderr.readline()
        scan.send_signal(ending)
        assert "Traceback" not in scan.stderr.read()
    assert scan.returncode == code
    assert pdf_pages(tmp_path / "a.pdf")[:2] == [" ".join(FIRST)] * 2


def test_ctrl_c_is_the_ordinary_end_of_a_camera(capfd, tmp_path, monkeypatch):
    class Camera:
        interrupted = False

        def grab(self):
            time.sleep(0.1)
            if (tmp_path / "a.pdf").exists() and not self.interrupted:
                self.interrupted = True
                os.kill(os.getpid(), signal.SIGINT)

        def pixels(self):
            return ONE

        def close(self):
            pass

    monkeypatch.setattr("edge_ocr.capture.usb.UsbCamera", lambda *_: Camera())
    monkeypatch.setattr("edge_ocr.cli.scan.abandon_hung_threads", lambda code: None)  # it may end this process
    assert command(capfd, "scan", "0", "-o", tmp_path / "a.pdf").code == 0
    assert pdf_pages(tmp_path / "a.pdf") == [" ".join(FIRST)]


def leaf(text):
    line = Line(text, 1.0, ((10, 10), (90, 10), (90, 30), (10, 30)))
    return Sheet(Page((line,), 100, 100), image=encode_image(np.full((100, 100), 200, np.uint8)))


def test_a_booklet_is_whole_after_every_change_and_compact_at_the_end(tmp_path):
    booklet = Booklet(path := tmp_path / "a.pdf")
    for sheets, take, expected in (("a", None, "a"), ("b", None, "ab"), ("cd", 0, "cdb")):
        booklet.put([leaf(text) for text in sheets], take)
        assert pdf_pages(path) == list(expected)
    booklet.close()
    assert pdf_pages(path) == list("cdb") and path.read_bytes().count(b"/DCTDecode") == 3


def test_a_full_disk_keeps_the_pages_taken(tmp_path):
    booklet = Booklet(path := tmp_path / "a.pdf")
    booklet.put([leaf("kept")])
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (path.stat().st_size + 300, limits[1]))
    try:
        with pytest.raises(Error, match="cannot write"):
            booklet.put([leaf("lost")])
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert pdf_pages(path) == ["kept"]
    booklet.close()
