"""The `scan` command, from its inputs to its PDF."""

import os
import signal
import subprocess
import sys
import time

import cv2
import numpy as np
import pytest

from edge_ocr.capture.sources import open_source
from tests.support.drawing import draw_text, encoded
from tests.support.paperwork import (
    FIRST,
    command,
    pdf_pages,
    photo,
    rendered,
    sheet,
    write_clip,
)

ONE = photo(sheet(FIRST), shape=(720, 720), distance=760)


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
