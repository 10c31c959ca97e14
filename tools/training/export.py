"""Checkpoints to ONNX: int8 when that costs next to nothing on the validation set, float32 otherwise."""

import io
import json
import tempfile
import warnings
from pathlib import Path

import onnx
import onnxruntime
import torch
from onnx import helper
from torch import Tensor, nn

from edge_ocr.common.files import write_atomically
from edge_ocr.recognize.neural.session import FORMAT_VERSION
from tools.training.dice import Dice
from tools.training.networks import FIT_GAIN, POSE, LineReader, TextMap
from tools.training.own import CLASSES
from tools.training.quantise import quantise, round_weights
from tools.training.tasks import TASKS, Task
from tools.training.train import describe, validation_errors

# The rise in validation error, as a share of it, that int8's speed is worth.
_INT8_TOLERANCE = 0.04
_CALIBRATION_BATCHES = 12
# The large recogniser also gives the input of its last layer, on which a device can be taught, and its marks.
_OUTPUTS = {
    "map": ["cells"],
    "reader": ["probabilities", "pose"],
    "large": ["probabilities", "pose", "features", "marks"],
}


class _ShippedReader(nn.Module):
    """A recogniser as it ships: (N, 1, T, C) probabilities and (N, 1, T, 3) poses, without their gain.

    onnxruntime's softmax is several times quicker than numpy's. The last batch norm follows no convolution, so the
    exporter would not fold it; it is folded into the head here.
    """

    @torch.no_grad()
    def __init__(self, reader: LineReader, outputs: list[str]) -> None:
        super().__init__()
        self.outputs = outputs
        self.body, norm = reader.body, reader.norm
        gain = norm.weight / (norm.running_var + norm.eps).sqrt()
        pose_gains = torch.tensor([1, 1 / FIT_GAIN, 1 / FIT_GAIN])
        pose = reader.pose_head.weight[:POSE] * pose_gains[:, None], reader.pose_head.bias[:POSE] * pose_gains
        marks = reader.pose_head.weight[POSE:], reader.pose_head.bias[POSE:]
        self.heads = nn.ModuleList()
        for weight, bias in (reader.class_head.folded(), pose, marks):
            self.heads.append(head := nn.Linear(*weight.shape[::-1]))
            head.weight[:], head.bias[:] = weight * gain, bias + weight @ (norm.bias - gain * norm.running_mean)

    def forward(self, x: Tensor) -> tuple[Tensor, ...]:
        steps = self.body(x).permute(0, 2, 3, 1)
        return (self.heads[0](steps).softmax(-1), self.heads[1](steps), steps, self.heads[2](steps))[
            : len(self.outputs)
        ]


class _ShippedMap(nn.Module):
    """The detector as it ships, with the same result. Its decoder works with the channels last, as int8 kernels do.

    There, onnxruntime's `Resize` takes an eighth of the whole time. A convolution that gives its channels twice
    doubles the columns instead, and broadcasting in the sum doubles the rows.
    """

    @torch.no_grad()
    def __init__(self, text_map: TextMap) -> None:
        super().__init__()
        self.down, self.up, self.narrow = text_map.down, text_map.up, nn.ModuleList()
        for convolution, norm, _ in text_map.narrow:
            folded = nn.utils.fuse_conv_bn_eval(convolution, norm)
            twice = nn.Conv2d(folded.in_channels, 2 * folded.out_channels, 1)
            twice.weight[:], twice.bias[:] = folded.weight.repeat(2, 1, 1, 1), folded.bias.repeat(2)
            self.narrow.append(nn.Sequential(twice, nn.ReLU()))
        # One head gives a cell's upper row and one its lower, so that joining them does the pixel shuffle.
        weight, bias = text_map.head.weight.reshape(7, 2, 2, -1), text_map.head.bias.reshape(7, 2, 2)
        self.heads = nn.ModuleList([nn.Linear(text_map.head.in_channels, 2 * 7) for _ in range(2)])
        for row, head in enumerate(self.heads):
            head.weight[:], head.bias[:] = weight[:, row].transpose(0, 1).flatten(0, 1), bias[:, row].T.flatten()

    def forward(self, x: Tensor) -> Tensor:
        count, rows, skips = x.shape[0], x.shape[2] // 32, []
        for stage in self.down:
            x = stage(x)
            skips.append(x)
        for narrow, up, skip in zip(self.narrow, self.up, skips[-2:0:-1], strict=True):
            coarse = narrow(x).permute(0, 2, 3, 1).reshape(count, rows, 1, -1)
            summed, rows = coarse + skip.permute(0, 2, 3, 1).reshape(count, rows, 2, -1), 2 * rows
            x = up(summed.reshape(count, rows, -1, up[0].in_channels).permute(0, 3, 1, 2))
        cells = x.permute(0, 2, 3, 1)
        joined = torch.cat([head(cells).reshape(count, rows, -1) for head in self.heads], dim=2)
        return joined.reshape(count, 2 * rows, -1, 7).permute(0, 3, 1, 2)


def _write_onnx(name: str, network: nn.Module, example: Tensor, path: Path) -> None:
    sides = {0: "batch", 3: "width"} | ({2: "height"} if name == "map" else {})
    names = {"input_names": ["input"], "output_names": _OUTPUTS[name]}
    torch.onnx.export(network, (example,), path, dynamic_axes={"input": sides}, opset_version=17, dynamo=False, **names)


def _errors(task: Task, path: Path, validation: dict[str, list[tuple]]) -> dict[str, float]:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(path, options)

    def run(batch: Tensor) -> Tensor:
        return torch.from_numpy(session.run(None, {"input": batch.numpy()})[0])

    return validation_errors(task, run, validation)


def keep_weights(checkpoint: Path, path: Path) -> None:
    """Write the checkpoint's weights in half precision, for later training to start from."""
    weights, file = torch.load(checkpoint, map_location="cpu")["average"], io.BytesIO()
    torch.save({name: tensor.half() if tensor.ndim == 4 else tensor for name, tensor in weights.items()}, file)
    write_atomically(path, file.getvalue())


def export(name: str, checkpoint: Path, folder: Path) -> None:
    """Write `folder/name.onnx` from the checkpoint's weights."""
    task, saved = TASKS[name], torch.load(checkpoint, map_location="cpu")
    network = task.network()
    network.load_state_dict(saved["average"])
    validation, is_reader = task.validation(), isinstance(network, LineReader)
    batches = task.batches(Dice("calibration"))
    inputs = torch.cat([next(batches).inputs[::2] for _ in range(_CALIBRATION_BATCHES)])
    shipped = (_ShippedReader(network, _OUTPUTS[name]) if is_reader else _ShippedMap(network.eval())).eval()
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        exact, small = Path(scratch, "float32.onnx"), Path(scratch, "int8.onnx")
        _write_onnx(name, shipped, inputs[:1], exact)
        round_weights(shipped, inputs)
        _write_onnx(name, shipped, inputs[:1], small)
        quantise(small, small, inputs)
        errors = {path: _errors(task, path, validation) for path in (exact, small)}
        close = sum(errors[small].values()) <= sum(errors[exact].values()) * (1 + _INT8_TOLERANCE)
        chosen = small if close else exact
        model = onnx.load(chosen)
    facts = {"edge_ocr_format": FORMAT_VERSION, "steps": saved["step"], "minutes": round(saved["spent_s"] / 60)}
    facts |= {"classes": CLASSES} if is_reader else {}
    helper.set_model_props(model, {key: json.dumps(value) for key, value in facts.items()})
    folder.mkdir(parents=True, exist_ok=True)
    write_atomically(folder / f"{name}.onnx", model.SerializeToString())
    print(f"{name}: step {saved['step']}; wrote {chosen.stem}")
    for path, found in errors.items():
        print(f"  validation error in {path.stem}: {describe(found)}")
