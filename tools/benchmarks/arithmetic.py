"""Count a network's multiply-adds, and measure how many this CPU can do in int8. Both need the `onnx` package."""

import json
import math
import tempfile
import time
from pathlib import Path

import numpy as np
import onnx
from onnx import helper, numpy_helper

from edge_ocr.recognize.neural.session import onnxruntime

# For each kind of layer that multiplies, which of its inputs holds the weights.
_WEIGHTS = {"Conv": 1, "QLinearConv": 3, "MatMul": 1, "MatMulIntegerToFloat": 1}
_PROBE_PX = 256


def _options() -> onnxruntime.SessionOptions:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = 1, 4
    return options


def multiply_adds_per_pixel(path: Path) -> float:
    """Give the multiply-adds of a network for each pixel of its input, from its layers' shapes in a run."""
    model, options = onnx.load(path), _options()
    for number, node in enumerate(model.graph.node):
        node.name = f"node{number}"
    rows = model.graph.input[0].type.tensor_type.shape.dim[2].dim_value or _PROBE_PX
    with tempfile.TemporaryDirectory() as scratch:
        options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
        options.enable_profiling, options.profile_file_prefix = True, f"{scratch}/profile"
        session = onnxruntime.InferenceSession(model.SerializeToString(), options)
        session.run(None, {"input": np.zeros((1, 1, rows, _PROBE_PX), np.float32)})
        events = {event["name"]: event["args"] for event in json.loads(Path(session.end_profiling()).read_bytes())}
    shapes, total = {tensor.name: tensor.dims for tensor in model.graph.initializer}, 0
    for node in model.graph.node:
        if node.op_type in _WEIGHTS:
            weights = shapes[node.input[_WEIGHTS[node.op_type]]]
            (output,) = events[f"{node.name}_kernel_time"]["output_type_shape"][0].values()
            total += math.prod(output) * (math.prod(weights[1:]) if "Conv" in node.op_type else weights[0])
    return total / (rows * _PROBE_PX)


def peak_multiply_adds_per_s() -> float:
    """Measure the best rate of one core in onnxruntime's product of two int8 matrices that fit in its cache."""
    rows, depth, columns = 480, 1024, 256
    sides = [
        helper.make_tensor_value_info("left", onnx.TensorProto.UINT8, (rows, depth)),
        helper.make_tensor_value_info("product", onnx.TensorProto.INT32, (rows, columns)),
    ]
    right = numpy_helper.from_array(np.ones((depth, columns), np.int8), "right")
    product = helper.make_node("MatMulInteger", ["left", "right"], ["product"])
    graph = helper.make_graph([product], "peak", sides[:1], sides[1:], [right])
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
    session = onnxruntime.InferenceSession(model.SerializeToString(), _options())
    inputs, seconds = {"left": np.ones((rows, depth), np.uint8)}, []
    for _ in range(20):
        start = time.process_time()
        for _ in range(10):
            session.run(None, inputs)
        seconds.append((time.process_time() - start) / 10)
    return rows * depth * columns / min(seconds)
