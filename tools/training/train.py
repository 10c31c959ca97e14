"""The training loop: seeded, resumable on any machine, and bounded by steps or by minutes."""

import copy
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count, islice
from pathlib import Path
from statistics import fmean

import cv2
import torch
from torch import nn
from torch.utils.data import DataLoader, IterableDataset, get_worker_info

from tools.training.dice import Dice
from tools.training.muon import Muon
from tools.training.tasks import Task

# The data is seeded afresh at every checkpoint. With one worker or none, a resumed run therefore sees the batches
# that an unbroken one would.
_CHECKPOINT_STEPS, _VALIDATION_STEPS = 200, 1000
_MUON_RATE, _ADAM_RATE = 0.012, 0.003


@dataclass(frozen=True)
class Run:
    """The length and the means of one stage.

    Attributes
    ----------
    steps : int
        The stage ends after this many steps.
    minutes : float
        It also ends after this much training time, summed over all resumptions. The learning rate follows whichever
        limit is nearer, so a stage that runs out of time still ends with its rate decayed.
    seed : int
    workers : int
        The number of processes that draw batches. With 0, the training process draws them.
    device : str
        "cpu" or "cuda".
    """

    steps: int
    minutes: float = math.inf
    seed: int = 0
    workers: int = 0
    device: str = "cpu"

    def progress(self, step: int, spent_s: float) -> float:
        """Return how much of the stage is done, where 1 is all of it."""
        return max(step / self.steps, spent_s / (60 * self.minutes))


class _Batches(IterableDataset):
    """A task's batches from step `first` on. Each worker draws them from seeds of its own."""

    def __init__(self, task: Task, seed: int, first: int) -> None:
        self._task, self._seed, self._first = task, seed, first

    def __iter__(self) -> Iterator[tuple]:
        worker = info.id if (info := get_worker_info()) else 0
        cv2.setNumThreads(1)
        for step in count(self._first, _CHECKPOINT_STEPS):
            yield from islice(self._task.batches(Dice(f"{self._seed}/{step}/{worker}")), _CHECKPOINT_STEPS)


def _rate(step: int, progress: float) -> float:
    """Return the share of the full learning rate: a short warm-up, a plateau, and a linear decay over the last 70%."""
    return min((step + 1) / 60, 1.0, (1 - progress) / 0.7 + 0.005)


def _bfloat16_is_faster(network: nn.Module, example: torch.Tensor) -> bool:
    """Time both precisions on the CPU, taking the best of three on a few rows, as one timing is mostly noise.

    bfloat16 doubles the speed of a CPU that has its instructions, and slows any other tenfold.
    """
    network, seconds = copy.deepcopy(network), []
    for enabled in (False, True) * 3:
        start = time.process_time()
        with torch.autocast("cpu", enabled=enabled):
            output = network(example[:4].contiguous(memory_format=torch.channels_last))
        output.float().sum().backward()
        seconds.append(time.process_time() - start)
    return min(seconds[1::2]) < 0.9 * min(seconds[::2])


def validation_errors(
    task: Task, run: Callable[[torch.Tensor], torch.Tensor], sets: dict[str, list[tuple]]
) -> dict[str, float]:
    """Return the error of the network `run`, as a share, on each named set of batches."""
    errors = {}
    with torch.no_grad():
        for name, batches in sets.items():
            amounts, sizes = zip(*(task.error(run(batch.inputs), batch) for batch in batches), strict=True)
            errors[name] = sum(amounts) / max(sum(sizes), 1)
    return errors


def describe(errors: dict[str, float]) -> str:
    return ", ".join(f"{name} {100 * error:.1f}%" for name, error in errors.items())


def load_weights(network: nn.Module, weights: Path) -> None:
    """Start a network from saved weights, which may be those of a narrower or shallower one.

    New layers, channels and classes keep their first values, and have no effect on the old ones until they are trained.
    """
    tensors = network.state_dict()
    for name, saved in torch.load(weights).items():
        if saved.ndim == 4:
            tensors[name][: len(saved)] = 0
        tensors[name][tuple(map(slice, saved.shape))] = saved


def blended(weights: dict[str, torch.Tensor], start: dict[str, torch.Tensor], share: float) -> dict[str, torch.Tensor]:
    """Return the weights that lie `share` of the way from `start` to `weights`."""
    return {name: start[name].lerp(new, share) if new.ndim else new for name, new in weights.items()}


def result_of(saved: dict) -> dict[str, torch.Tensor]:
    """Return the weights that a loaded checkpoint gives for use: its running average, or the blend if it has one."""
    return saved.get("blend", saved["average"])


def _optimisers(network: nn.Module, bfloat16: bool) -> tuple[Muon, torch.optim.AdamW]:
    matrices = [p for name, p in network.named_parameters() if p.ndim == 4 and p.shape[1] > 1 and "head" not in name]
    others = [p for p in network.parameters() if not any(p is matrix for matrix in matrices)]
    muon = Muon(matrices, _MUON_RATE, weight_decay=0.02, dtype=torch.bfloat16 if bfloat16 else torch.float32)
    return muon, torch.optim.AdamW(others, _ADAM_RATE, betas=(0.9, 0.98), weight_decay=0.01, fused=True)


def train(task: Task, path: Path, run: Run, start: Path | None = None) -> None:
    """Train one stage, going on from the checkpoint at `path` if there is one, or else from the weights `start`."""
    torch.manual_seed(run.seed)
    torch.set_flush_denormal(True)
    network = task.network()
    if start:
        load_weights(network, start)
    validation = task.validation()  # this also loads the fonts and the sets, which the workers then share
    bfloat16 = run.device != "cpu" or _bfloat16_is_faster(network, next(iter(validation.values()))[0].inputs)
    network.to(run.device, memory_format=torch.channels_last)
    first_weights, average = copy.deepcopy(network.state_dict()), copy.deepcopy(network).eval()
    muon, adam = _optimisers(network, bfloat16)
    parts = {"network": network, "average": average, "muon": muon, "adam": adam}
    step, spent_s = 0, 0.0
    if path.exists():
        saved = torch.load(path, map_location="cpu")
        step, spent_s = saved["step"], saved["spent_s"]
        for name, part in parts.items():
            part.load_state_dict(saved[name])
    means, latest = ([tensor for tensor in one.state_dict().values() if tensor.ndim] for one in (average, network))
    # The loader would turn every list in a batch into tensors, unless it is given a function that does nothing.
    batches = iter(DataLoader(_Batches(task, run.seed, step), None, num_workers=run.workers, collate_fn=lambda b: b))
    began_s, losses = time.monotonic() - spent_s, []
    while (progress := run.progress(step, spent_s)) < 1:
        rate = _rate(step, progress) * (task.warm_rate if start else 1.0)
        muon.param_groups[0]["lr"], adam.param_groups[0]["lr"] = _MUON_RATE * rate, _ADAM_RATE * rate
        batch = next(batches)
        with torch.autocast(run.device, torch.bfloat16, enabled=bfloat16):
            output = network(batch.inputs.to(run.device, memory_format=torch.channels_last))
        loss = task.loss(output, batch)
        network.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 2.0)
        muon.step()
        adam.step()
        step, spent_s = step + 1, time.monotonic() - began_s
        losses.append(loss.item())
        torch._foreach_lerp_(means, latest, max(0.004, 12 / (step + 12)))
        if (done := run.progress(step, spent_s) >= 1) or step % _CHECKPOINT_STEPS == 0:
            state = {name: part.state_dict() for name, part in parts.items()}
            if start and task.blend:
                state["blend"] = blended(state["average"], first_weights, task.blend)
            torch.save({"step": step, "spent_s": spent_s, **state}, path.with_suffix(".part"))
            path.with_suffix(".part").replace(path)
            report = f"{path.stem} step {step}  {progress:.0%}  loss {fmean(losses):.4f}  {spent_s / 60:.1f} min"
            if done or step % _VALIDATION_STEPS == 0:
                report += "  " + describe(
                    validation_errors(task, lambda x: average(x.to(run.device)).cpu(), validation)
                )
            print(report, flush=True)
            losses = []
