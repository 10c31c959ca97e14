"""The training loop: seeded, scheduled by steps, and resumable on any machine."""

import copy
import time
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from statistics import fmean

import torch
from torch import nn

from tools.training.dice import Dice
from tools.training.muon import Muon
from tools.training.tasks import Task

# The data is seeded afresh at every checkpoint, so a resumed run sees the batches that an unbroken one would.
_CHECKPOINT_STEPS, _VALIDATION_STEPS = 250, 1000
_MUON_RATE, _ADAM_RATE = 0.012, 0.003
# A run that starts from trained weights takes smaller steps, so as to keep what they know.
_WARM_START_RATE = 0.45


def _rate(step: int, steps: int) -> float:
    """Give a short warm-up, a plateau, and a linear decay over the last 70%."""
    return min((step + 1) / 60, 1.0, (steps - step) / (0.7 * steps) + 0.005)


def _bfloat16_is_faster(network: nn.Module, example: torch.Tensor) -> bool:
    """Time both precisions, taking the best of three on a few rows, as one timing of one row is mostly noise.

    bfloat16 doubles the speed of a CPU that has its instructions, and slows any other tenfold.
    """
    network, seconds = copy.deepcopy(network), []
    for enabled in (False, True) * 3:
        start = time.process_time()
        with torch.autocast("cpu", enabled=enabled):
            output = network(example[:8].contiguous(memory_format=torch.channels_last))
        output.float().sum().backward()
        seconds.append(time.process_time() - start)
    return min(seconds[1::2]) < 0.9 * min(seconds[::2])


def validation_errors(
    task: Task, run: Callable[[torch.Tensor], torch.Tensor], sets: dict[str, list[tuple]]
) -> dict[str, float]:
    """Return the mean error of the network `run` on each named set of batches."""
    with torch.no_grad():
        return {name: fmean(task.error(run(batch[0]), batch) for batch in batches) for name, batches in sets.items()}


def describe(errors: dict[str, float]) -> str:
    return ", ".join(f"{name} {100 * error:.2f}%" for name, error in errors.items())


def _load(network: nn.Module, weights: Path) -> None:
    """Start from saved weights. Layers and classes that they lack keep their first values."""
    tensors = network.state_dict()
    for name, saved in torch.load(weights).items():
        tensors[name][tuple(map(slice, saved.shape))] = saved


def blended(weights: dict[str, torch.Tensor], start: Path, share: float) -> dict[str, torch.Tensor]:
    """Return the weights that lie `share` of the way from those saved at `start` to these."""
    first = torch.load(start)
    return {name: new * share + first[name].float() * (1 - share) if new.ndim else new for name, new in weights.items()}


def result_of(saved: dict) -> dict[str, torch.Tensor]:
    """Return the weights that a loaded checkpoint gives for use: its running average, or the blend if it has one."""
    return saved.get("blend", saved["average"])


def train(task: Task, path: Path, steps: int, seed: int, start: Path | None = None) -> None:
    """Train up to `steps`, going on from the checkpoint at `path` if there is one, or else from the weights `start`."""
    torch.manual_seed(seed)
    torch.set_flush_denormal(True)
    network = task.network().to(memory_format=torch.channels_last)
    gain = _WARM_START_RATE if start else 1.0
    if start:
        _load(network, start)
    average = copy.deepcopy(network).eval()
    matrices = [p for name, p in network.named_parameters() if p.ndim == 4 and p.shape[1] > 1 and "head" not in name]
    others = [p for p in network.parameters() if not any(p is matrix for matrix in matrices)]
    validation = task.validation()
    bfloat16 = _bfloat16_is_faster(network, validation["paper"][0][0])
    muon = Muon(matrices, _MUON_RATE, weight_decay=0.02, dtype=torch.bfloat16 if bfloat16 else torch.float32)
    adam = torch.optim.AdamW(others, _ADAM_RATE, betas=(0.9, 0.98), weight_decay=0.01, fused=True)
    parts = {"network": network, "average": average, "muon": muon, "adam": adam}
    step, cpu_s = 0, 0.0
    if path.exists():
        saved = torch.load(path)
        step, cpu_s = saved["step"], saved["cpu_s"]
        for name, part in parts.items():
            part.load_state_dict(saved[name])
    pairs = [
        pair for pair in zip(average.state_dict().values(), network.state_dict().values(), strict=True) if pair[0].ndim
    ]
    while step < steps:
        began_s, losses = time.process_time(), []
        for batch in islice(task.batches(Dice(f"{seed}/{step}")), min(_CHECKPOINT_STEPS, steps - step)):
            muon.param_groups[0]["lr"] = _MUON_RATE * gain * _rate(step, steps)
            adam.param_groups[0]["lr"] = _ADAM_RATE * gain * _rate(step, steps)
            with torch.autocast("cpu", enabled=bfloat16):
                output = network(batch[0].contiguous(memory_format=torch.channels_last))
            loss = task.loss(output, batch)
            network.zero_grad()
            loss.backward()
            nn.utils.clip_grad_norm_(network.parameters(), 2.0)
            muon.step()
            adam.step()
            step += 1
            losses.append(loss.item())
            for mean, latest in pairs:
                mean.lerp_(latest, max(0.004, 12 / (step + 12)))
        errors = validation_errors(task, average, validation) if step % _VALIDATION_STEPS == 0 else {}
        cpu_s += time.process_time() - began_s
        state = {name: part.state_dict() for name, part in parts.items()}
        if start and task.blend:
            state["blend"] = blended(state["average"], start, task.blend)
        torch.save({"step": step, "cpu_s": cpu_s, **state}, path.with_suffix(".part"))
        path.with_suffix(".part").replace(path)
        print(
            f"{path.stem} step {step}/{steps}  loss {sum(losses) / len(losses):.4f}  "
            f"CPU {cpu_s / 60:.1f} min  {describe(errors)}",
            flush=True,
        )
