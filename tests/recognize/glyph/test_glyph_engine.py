import math
import subprocess
import sys

import cv2
import numpy as np
import pytest

import edge_ocr
from edge_ocr.cli import main
from edge_ocr.lines.hessian import find_lines
from edge_ocr.settings.reader import CLASSIFIERS
from tests.support.drawing import SANS, draw_text

TEXT = "The quick brown fox jumps\nover the lazy dog near\nplatform 4 at 10:25"


@pytest.fixture(scope="module")
def glyph():
    return edge_ocr.Reader(engine="glyph")


@pytest.mark.parametrize("angle", [0, 12, -40, 90, 180])
def test_reads_at_any_angle(glyph, angle):
    assert glyph.read(draw_text(TEXT, angle=angle)).text == TEXT


def test_reads_light_serif_letters_under_side_light_and_noise(glyph):
    picture = draw_text(TEXT, font=SANS.replace("Sans", "Serif"), ink=230, paper=60, size_px=40)
    picture = picture * np.linspace(1, 0.4, picture.shape[1]) + np.random.default_rng(0).normal(0, 5, picture.shape)
    assert glyph.read(picture.clip(0, 255).astype(np.uint8)).text == TEXT


def test_reads_a_line_cropped_to_its_ink(glyph):
    picture = draw_text("ORDER 42389", size_px=48)
    left, top, width, height = cv2.boundingRect((picture < 128).view(np.uint8))
    assert glyph.read(picture[top : top + height, left : left + width]).text == "ORDER 42389"


def test_reads_russian_beside_english():
    text = "Договор аренды квартиры\nЗаказ number 4230"
    assert edge_ocr.Reader(engine="glyph", languages=("ru", "en")).read(draw_text(text)).text == text


@pytest.mark.parametrize("classifier", CLASSIFIERS)
def test_each_classifier_reads_alone(classifier):
    reader = edge_ocr.Reader(engine="glyph", classifier=classifier)
    assert reader.read(draw_text("Order 42389 ready", size_px=40)).text == "Order 42389 ready"


@pytest.mark.parametrize("shape", [(1, 1), (3, 900), (900, 3), (9, 9), (17, 40), (200, 300)])
def test_blank_and_noisy_pictures_hold_no_text(glyph, shape):
    assert glyph.read(np.full(shape, 200, np.uint8)).text == ""
    assert glyph.read(np.random.default_rng(0).normal(128, 12, shape).astype(np.uint8)).text == ""


def test_threads_do_not_change_the_text(glyph):
    picture = draw_text("\n".join([TEXT] * 8), size_px=24)
    assert edge_ocr.Reader(engine="glyph", threads=2).read(picture) == glyph.read(picture)


@pytest.mark.parametrize(("size_px", "angle"), [(16, 0), (32, 7), (90, -30)])
def test_ridges_give_skew_and_letter_height(size_px, angle):
    ridges = find_lines(draw_text(TEXT, size_px=size_px, angle=angle))
    assert len(ridges) == 3
    for ridge in ridges:
        assert math.degrees(-math.atan2(*ridge.direction[::-1])) == pytest.approx(angle, abs=1.5)
        assert ridge.height_px == pytest.approx(0.73 * size_px, rel=0.25)


def test_follows_curved_lines(glyph):
    flat = draw_text(TEXT, origin=(40, 70))
    y, x = np.indices(flat.shape, np.float32)
    bent = cv2.remap(flat, x, y - 25 * np.sin(x / 160), cv2.INTER_LINEAR, borderValue=235)
    assert glyph.read(bent).text == TEXT


def test_a_stream_settles_each_value(glyph):
    stream, settled = edge_ocr.Stream(glyph), []
    for index in range(60):
        frame = draw_text(f"Order {423089 + index // 30}", size_px=40, shape=(240, 480))
        settled += [event.text for event in stream.feed(frame, index / 30) if event.type == "settled"]
    assert settled == ["Order 423089", "Order 423090"]


def test_read_command(tmp_path, capsys):
    cv2.imwrite(str(tmp_path / "a.png"), draw_text(TEXT))
    assert main(["read", "--engine", "glyph", str(tmp_path / "a.png")]) == 0
    assert capsys.readouterr().out.strip() == TEXT


def run_python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=600)


@pytest.mark.parametrize(("engine", "unwanted"), [("neural", "numba"), ("glyph", "onnxruntime")])
def test_neither_engine_imports_what_the_other_needs(engine, unwanted):
    done = run_python(
        "import sys, edge_ocr; from tests.support.drawing import draw_text;"
        f"print(edge_ocr.Reader(engine={engine!r}).read(draw_text('Ready')).text, {unwanted!r} in sys.modules)"
    )
    assert done.stdout == "Ready False\n", done.stderr


def test_without_numba_the_extra_is_named():
    done = run_python(
        "import sys; sys.modules['numba'] = None; from edge_ocr.cli import main;"
        "sys.exit(main(['teach', '--font', 'a.ttf', '-o', 'a.face']))"
    )
    assert done.returncode == 1 and ".[glyph]" in done.stderr and done.stderr.count("\n") == 1
