"""`model=`: a recogniser from the user's folder."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import edge_ocr
from edge_ocr.common.ridge import Ridge
from tests.support.drawing import draw_text
from tests.support.paddle import write_paddle_model


def _as_paddle_ships_it(folder, listed="  - 'no'\n  - 灰\n"):
    (folder / "rec.onnx").rename(folder / "inference.onnx")
    (folder / "dict.txt").unlink()
    text = f"Global:\n  model_name: rec\nPostProcess:\n  name: CTCLabelDecode\n  character_dict:\n{listed}"
    (folder / "inference.yml").write_text(text, encoding="utf-8")


@pytest.mark.parametrize("lay_out", [lambda folder: None, _as_paddle_ships_it])
def test_a_paddle_recogniser_reads_our_strips(tmp_path, lay_out):
    write_paddle_model(tmp_path)
    lay_out(tmp_path)
    picture = np.full((100, 400), 255, np.uint8)
    picture[:, 100:150] = picture[:, 250:300] = 128
    ridge = Ridge(np.array([(80, 50), (320, 50)], np.float32), 27.0)
    (result,) = edge_ocr.Reader(model=tmp_path).read_lines(picture, [ridge])
    assert result.line.text == "灰灰"


def test_our_own_retrained_weights_open_from_a_folder(tmp_path):
    shutil.copytree(Path(edge_ocr.__file__).parent / "data/neural", tmp_path / "mine")
    assert edge_ocr.Reader(model=tmp_path / "mine").read(draw_text(["Window 12"])).text == "Window 12"


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda folder: _as_paddle_ships_it(folder, "  - [a"), "inference.yml: expected a list of characters"),
        (shutil.rmtree, "no such folder"),
        (lambda folder: (folder / "dict.txt").unlink(), r"expected one \.txt file"),
        (lambda folder: (folder / "rec.onnx").unlink(), r"expected one \.onnx file"),
        (lambda folder: (folder / "rec.onnx").write_bytes(b"<html>"), "rec.onnx: not a usable ONNX model"),
        (lambda folder: (folder / "dict.txt").write_text("a\nb\nc\nd\ne"), "4 classes, but its list has 5"),
    ],
)
def test_an_unusable_folder_is_refused_with_its_cause(tmp_path, damage, cause):
    write_paddle_model(tmp_path)
    damage(tmp_path)
    with pytest.raises(edge_ocr.InputError, match=cause):
        edge_ocr.Reader(model=tmp_path)
