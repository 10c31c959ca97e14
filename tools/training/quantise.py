"""Turn a trained network into int8, with as little change to its output as possible."""

import io
import logging
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import onnx
import torch
from onnx import helper, numpy_helper
from onnxruntime import quantization
from torch import Tensor, nn
from torch.nn import functional

# Weights have 7 bits, as 8 overflow the 16-bit sums of x86 CPUs that lack VNNI. This is onnxruntime's reduced range.
_LARGEST_WEIGHT = 64
# A layer's range leaves out its most extreme values, so that the others get finer steps.
_RANGE_PERCENTILE = 99.9999


def _rounded(weights: Tensor, covariance: Tensor) -> Tensor:
    """Round a matrix column by column, and let the columns that are left make up for each error (GPTQ).

    `covariance` holds the second moments of the inputs. Each row's largest weight is kept, since it sets the step.
    """
    largest = weights.abs().amax(1)
    steps, kept = largest / _LARGEST_WEIGHT, weights.abs() == largest[:, None]
    damped = covariance.double() + torch.eye(len(covariance)) * (0.01 * covariance.diag().mean())
    spread, result = torch.linalg.cholesky(damped.inverse(), upper=True).float(), weights.clone()
    for at in range(weights.shape[1]):
        column = ((result[:, at] / steps).round() * steps).clamp(-largest, largest)
        column = torch.where(kept[:, at], weights[:, at], column)
        result[:, at:] -= torch.outer(result[:, at] - column, spread[at, at:] / spread[at, at])
    return result


@torch.no_grad()
def round_weights(network: nn.Module, inputs: Tensor) -> None:
    """Move the weights of the hidden convolutions to int8 steps that keep their outputs on `inputs` close."""
    layers = [one for one in network.modules() if isinstance(one, nn.Conv2d) and one.weight.shape[1] > 1]
    moments = dict.fromkeys(layers, 0)

    def record(layer: nn.Conv2d, x: tuple[Tensor]) -> None:
        patches = functional.unfold(x[0], layer.kernel_size, layer.dilation, layer.padding, layer.stride)
        moments[layer] += (patches @ patches.mT).sum(0)

    hooks = [layer.register_forward_pre_hook(record) for layer in layers]
    for rows in inputs.split(8):
        network(rows)
    for layer, hook in zip(layers, hooks, strict=True):
        hook.remove()
        layer.weight[:] = _rounded(layer.weight.flatten(1), moments[layer]).view_as(layer.weight)


class _Calibration(quantization.CalibrationDataReader):
    def __init__(self, inputs: Tensor) -> None:
        self._inputs = ({"input": row[None].numpy()} for row in inputs)

    def get_next(self) -> dict[str, np.ndarray] | None:
        return next(self._inputs, None)


def _with_integer_heads(model: onnx.ModelProto) -> onnx.ModelProto:
    """Multiply the last layers in int8 too, without rounding their results as the quantiser would."""
    graph, nodes = model.graph, list(model.graph.node)
    tensors = {tensor.name: numpy_helper.to_array(tensor) for tensor in graph.initializer}
    dequantised = {node.output[0]: node.input for node in nodes if node.op_type == "DequantizeLinear"}
    for product in [node for node in nodes if node.op_type == "MatMul" and node.input[0] in dequantised]:
        (values, scale, zero), weights = dequantised[product.input[0]], product.input[1]
        place, addition = next((at, node) for at, node in enumerate(nodes) if product.output[0] in node.input)
        bias = next(name for name in addition.input if name in tensors)
        steps = tensors[f"{weights}_scale"] = np.abs(tensors[weights]).max(axis=0) / np.float32(_LARGEST_WEIGHT)
        tensors[weights] = np.rint(tensors[weights] / steps).astype(np.int8)
        inputs = [values, weights, scale, f"{weights}_scale", zero, "", bias]
        nodes[place] = helper.make_node("MatMulIntegerToFloat", inputs, addition.output, domain="com.microsoft")
        nodes.remove(product)
    used = {name for node in nodes for name in node.input} | {output.name for output in graph.output}
    nodes = [node for node in nodes if used.intersection(node.output)]
    initializers = [numpy_helper.from_array(values, name) for name, values in tensors.items()]
    graph.CopyFrom(helper.make_graph(nodes, graph.name, graph.input, graph.output, initializers))
    return model


def quantise(source: Path, target: Path, inputs: Tensor) -> None:
    """Write an ONNX model in int8, with the ranges that its layers reach on the rows of `inputs`."""
    logging.disable(logging.WARNING)
    # The first layer is quicker in float32, as it has one input channel, and it would lose most in int8.
    nodes = onnx.load(source).graph.node
    first = next(index for index, node in enumerate(nodes) if node.op_type == "Conv")
    last = [node.name for node in nodes if "head" in node.name or node.op_type in ("Softmax", "Concat")]
    with redirect_stdout(io.StringIO()):
        quantization.quantize_static(
            source,
            target,
            _Calibration(inputs),
            quant_format=quantization.QuantFormat.QOperator,
            per_channel=True,
            reduce_range=True,
            activation_type=quantization.QuantType.QUInt8,
            weight_type=quantization.QuantType.QInt8,
            nodes_to_exclude=[nodes[first].name, nodes[first + 1].name, *last],
            calibrate_method=quantization.CalibrationMethod.Percentile,
            extra_options={"CalibPercentile": _RANGE_PERCENTILE},
        )
    onnx.save(_with_integer_heads(onnx.load(target)), target)
