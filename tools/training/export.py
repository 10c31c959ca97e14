"""Checkpoints to ONNX: int8 when that costs next to nothing on the validation set, float32 otherwise."""

import io
import json
import logging
import tempfile
import warnings
from pathlib import Path

import numpy as np
import onnx
import onnxruntime
import torch
from onnxruntime import quantization
from torch import Tensor, nn

from edge_ocr.common.files import write_atomically
from edge_ocr.recognize.neural.session import FORMAT_VERSION
from tools.training.networks import FIT_GAIN, POSE, LineReader
from tools.training.own import CLASSES
from tools.training.tasks import TASKS, Task
from tools.training.train import validation_batches

# The rise in validation error, as a share of it, that int8's speed is worth.
_INT8_TOLERANCE = 0.04


class _ShippedReader(nn.Module):
    """The reader as it ships: (N, 1, T, C) probabilities and (N, 1, T, 3) poses, without their gain.

    onnxruntime's softmax is several times quicker than numpy's. The last batch norm follows no convolution, so the
    exporter would not fold it; it is folded into the head here.
    """

    @torch.no_grad()
    def __init__(self, reader: LineReader) -> None:
        super().__init__()
        self.body, norm = reader.body[:-1], reader.body[-1]
        gain, weight = norm.weight / (norm.running_var + norm.eps).sqrt(), reader.head.weight.flatten(1)
        bias = reader.head.bias + weight @ (norm.bias - gain * norm.running_mean)
        weight = weight * gain
        weight[-2:], bias[-2:] = weight[-2:] / FIT_GAIN, bias[-2:] / FIT_GAIN
        self.heads = nn.ModuleList(nn.Linear(len(gain), outputs) for outputs in (len(bias) - POSE, POSE))
        for head, rows in zip(self.heads, (slice(-POSE), slice(-POSE, None)), strict=True):
            head.weight[:], head.bias[:] = weight[rows], bias[rows]

    def forward(self, x: Tensor) -> tuple[Tensor, Tensor]:
        steps = self.body(x).permute(0, 2, 3, 1)
        return self.heads[0](steps).softmax(-1), self.heads[1](steps)


class _Calibration(quantization.CalibrationDataReader):
    def __init__(self, batches: list[tuple]) -> None:
        self._inputs = ({"input": row[None].numpy()} for batch in batches for row in batch[0])

    def get_next(self) -> dict[str, np.ndarray] | None:
        return next(self._inputs, None)


def _error(task: Task, path: Path, batches: list[tuple]) -> float:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(path, options)
    errors = []
    for batch in batches:
        outputs = session.run(None, {"input": batch[0].numpy()})
        as_trained = outputs[0] if len(outputs) == 1 else np.concatenate(outputs, axis=3).transpose(0, 3, 1, 2)
        errors.append(task.error(torch.from_numpy(as_trained), batch))
    return float(np.mean(errors))


def _quantise(source: Path, target: Path, batches: list[tuple]) -> None:
    logging.disable(logging.WARNING)
    # The first layer is quicker in float32, as it has one input channel; it and the last also lose most in int8.
    names = [node.name for node in onnx.load(source).graph.node if node.op_type != "Constant"]
    quantization.quantize_static(
        source,
        target,
        _Calibration(batches),
        quant_format=quantization.QuantFormat.QOperator,
        per_channel=True,
        # Full-range weights overflow the 16-bit sums of x86 CPUs that lack VNNI.
        reduce_range=True,
        activation_type=quantization.QuantType.QUInt8,
        weight_type=quantization.QuantType.QInt8,
        nodes_to_exclude=[*names[:2], *(name for name in names if "head" in name or "Softmax" in name)],
        extra_options={"CalibMovingAverage": True, "CalibMovingAverageConstant": 0.05},
    )


def keep_weights(checkpoint: Path, path: Path) -> None:
    """Write the checkpoint's averaged weights in half precision, for later training to start from."""
    weights, file = torch.load(checkpoint)["average"], io.BytesIO()
    torch.save({name: tensor.half() if tensor.ndim == 4 else tensor for name, tensor in weights.items()}, file)
    write_atomically(path, file.getvalue())


def export(name: str, checkpoint: Path, folder: Path) -> None:
    """Write `folder/name.onnx` from the checkpoint's averaged weights."""
    task, saved = TASKS[name], torch.load(checkpoint)
    network = task.network()
    network.load_state_dict(saved["average"])
    batches = validation_batches(task)
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        exact, small = Path(scratch, "float32.onnx"), Path(scratch, "int8.onnx")
        sides = {0: "batch", 3: "width"} | ({2: "height"} if name == "map" else {})
        torch.onnx.export(
            (_ShippedReader(network) if name == "reader" else network).eval(),
            (batches[0][0][:1],),
            exact,
            input_names=["input"],
            output_names=["probabilities", "pose"] if name == "reader" else ["cells"],
            dynamic_axes={"input": sides},
            opset_version=17,
            dynamo=False,
        )
        _quantise(exact, small, batches[:4])
        errors = {path: _error(task, path, batches) for path in (exact, small)}
        chosen = small if errors[small] <= errors[exact] * (1 + _INT8_TOLERANCE) else exact
        model = onnx.load(chosen)
    facts = {"edge_ocr_format": FORMAT_VERSION, "steps": saved["step"], "cpu_minutes": round(saved["cpu_s"] / 60)}
    facts |= {"classes": CLASSES} if name == "reader" else {}
    onnx.helper.set_model_props(model, {key: json.dumps(value) for key, value in facts.items()})
    folder.mkdir(parents=True, exist_ok=True)
    write_atomically(folder / f"{name}.onnx", model.SerializeToString())
    print(
        f"{name}: step {saved['step']}, validation error {100 * errors[exact]:.2f}% in float32 and "
        f"{100 * errors[small]:.2f}% in int8; wrote {chosen.stem}"
    )
