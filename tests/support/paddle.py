"""A tiny recogniser in PP-OCR's form."""

import numpy as np
import onnx
from onnx import helper, numpy_helper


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
