"""`model=`: a recogniser from the user's folder."""

import shutil
from pathlib import Path

import numpy as np
import onnx
import pytest
from onnx import helper, numpy_helper

import edge_ocr
from edge_ocr.lines.ridge import Ridge
from tests.support.drawing import draw_text


def write_paddle_model(folder, characters="黒\n灰\n"):
    """A real ONNX model in PP-OCR's form that names a column's shade: white is blank, then black, then grey."""
    # Its logits are the three shades' negated squared distances from the column's mean, less the common term.
    shades = np.array([1, -1, 0, 9], np.float32)
    weights = np.ones((4, 3, 48, 8), np.float32) * (80 * shades / (3 * 48 * 8))[:, None, None, None]
    tensors = {"weights": weights, "bias": -40 * shades**2, "axis": np.array([2])}
    graph = helper.make_graph(
        [
            helper.make_node("Conv", ["x", "weights", "bias"], ["conv"], strides=[48, 8]),
            helper.make_node("Squeeze", ["conv", "axis"], ["flat"]),
            helper.make_node("Transpose", ["flat"], ["logits"], perm=[0, 2, 1]),
            helper.make_node("Softmax", ["logits"], ["y"], axis=2),
        ],
        "shades",
        [helper.make_tensor_value_info("x", onnx.TensorProto.FLOAT, ["N", 3, 48, "W"])],
        [helper.make_tensor_value_info("y", onnx.TensorProto.FLOAT, ["N", "T", 4])],
        [numpy_helper.from_array(value, name) for name, value in tensors.items()],
    )
    onnx.save(helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)], ir_version=8), folder / "rec.onnx")
    (folder / "dict.txt").write_text(characters, encoding="utf-8")


def test_a_paddle_recogniser_reads_our_strips(tmp_path):
    write_paddle_model(tmp_path)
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
