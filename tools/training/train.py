"""The training loop: seeded, resumable on any machine, and bounded by steps or by minutes."""

import copy
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import torch
from torch import nn

from edge_ocr import Error
from tools.training.dice import Dice
from tools.training.feeding import SEED_STEPS, Pool, fresh
from tools.training.muon import Muon
from tools.training.tasks import Task

_MUON_RATE, _ADAM_RATE = 0.012, 0.003
_CHECKPOINT_S, _VALIDATION_CHECKPOINTS = 30, 5


@dataclass(frozen=True)
class Run:
    """The length and the means of one network's training.

    Attributes
    ----------
    steps : int
        Training ends after this many steps.
    minutes : float
        It also ends after this much training time, summed over all resumptions. The learning rate follows whichever
        limit is nearer, so a run that is out of time still ends with its rate decayed.
    seed : int
    workers : int
        The number of processes that draw batches. With 0, the training process draws them.
    device : str
        "cpu" or "cuda".
    replay : int
        With 0, each step learns from one fresh batch. Otherwise it takes rows for this many batches from a `Pool`.
    """

    steps: int
    minutes: float = math.inf
    seed: int = 0
    workers: int = 0
    device: str = "cpu"
    replay: int = 0

    def progress(self, step: int, spent_s: float) -> float:
        """Return how much of the run is done, where 1 is all of it."""
        return max(step / self.steps, spent_s / (60 * self.minutes))


def _rate(step: int, progress: float) -> float:
    """Return the share of the full learning rate: a short warm-up, a plateau, and a linear decay over the last 70%."""
    return min((step + 1) / 100, 1.0, (1 - progress) / 0.7 + 0.005)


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
    """Start a network from saved weights. Classes that have been added since keep their first values."""
    tensors = network.state_dict()
    for name, saved in torch.load(weights).items():
        tensors[name][tuple(map(slice, saved.shape))] = saved


class Learner:
    """A network with its optimisers, and the running average of its weights, which is the result of training."""

    def __init__(self, task: Task, network: nn.Module, device: str, bfloat16: bool) -> None:
        self._task, self._device, self._bfloat16 = task, device, bfloat16
        self._network = network.to(device, memory_format=torch.channels_last)
        self._forward = torch.compile(network, dynamic=False) if device == "cuda" else network
        self.average = copy.deepcopy(network).eval()
        self._weights = list(network.parameters())
        # Muon is for the hidden matrices. The first layer, the depthwise windows and the heads take Adam.
        matrices = [
            p for name, p in network.named_parameters() if p.ndim == 4 and p.shape[1] > 1 and "head" not in name
        ]
        others = [p for p in self._weights if not any(p is matrix for matrix in matrices)]
        self._muon = Muon(matrices, _MUON_RATE, weight_decay=0.02, dtype=torch.bfloat16 if bfloat16 else torch.float32)
        self._adam = torch.optim.AdamW(others, _ADAM_RATE, betas=(0.9, 0.98), weight_decay=0.01, fused=True)
        self.parts = {"network": network, "average": self.average, "muon": self._muon, "adam": self._adam}
        self._means, self._latest = (
            [t for t in one.state_dict().values() if t.ndim] for one in (self.average, network)
        )

    def learn(self, batch: tuple, step: int, rate: float) -> torch.Tensor:
        """Take one step at a share `rate` of the full learning rate, and return the batch's loss."""
        self._muon.param_groups[0]["lr"], self._adam.param_groups[0]["lr"] = _MUON_RATE * rate, _ADAM_RATE * rate
        batch = self._task.varied(batch)
        with torch.autocast(self._device, torch.bfloat16, enabled=self._bfloat16):
            output = self._forward(batch.inputs.contiguous(memory_format=torch.channels_last))
        loss = self._task.loss(output, batch)
        loss.backward()
        nn.utils.clip_grad_norm_(self._weights, 2.0)
        for optimiser in (self._muon, self._adam):
            optimiser.step()
            optimiser.zero_grad()
        torch._foreach_lerp_(self._means, self._latest, max(0.004, 12 / (step + 13)))
        return loss.detach()

    def errors(self, validation: dict[str, list[tuple]]) -> dict[str, float]:
        """Return the running average's error on each named set of batches."""
        return validation_errors(self._task, lambda x: self.average(x.to(self._device)).cpu(), validation)


def _batches(task: Task, path: Path, run: Run, step: int, stack: ExitStack) -> tuple[Iterator[tuple], Pool | None]:
    """Start drawing batches, until `stack` closes."""
    if not run.replay:
        return fresh(task.batches, run.seed, step, run.workers), None
    # Drawing the example also loads the fonts and the sets, which the workers then share.
    pool = Pool(path.with_suffix(".pool"), next(task.batches(Dice(run.seed))))
    for worker in pool.start(task.batches, f"{run.seed}/{step}", max(run.workers, 1)):
        stack.callback(worker.kill)
    return pool.replay(run.replay, run.device), pool


def train(task: Task, path: Path, run: Run, start: Path | None = None) -> None:
    """Train a network, going on from the checkpoint at `path` if there is one, or else from the weights `start`.

    SIGTERM writes a checkpoint and ends the program.
    """
    saved = torch.load(path, map_location="cpu") if path.exists() else {"step": 0, "spent_s": 0.0}
    step, spent_s = saved["step"], saved["spent_s"]
    if run.progress(step, spent_s) >= 1:
        return
    torch.manual_seed(run.seed + step)
    torch.set_flush_denormal(True)
    torch.backends.cudnn.benchmark = True
    with ExitStack() as stack:
        batches, pool = _batches(task, path, run, step, stack)
        network, validation = task.network(), task.validation()
        if start:
            load_weights(network, start)
        bfloat16 = run.device != "cpu" or _bfloat16_is_faster(network, next(iter(validation.values()))[0].inputs)
        learner = Learner(task, network, run.device, bfloat16)
        for name in learner.parts.keys() & saved.keys():
            learner.parts[name].load_state_dict(saved[name])
        # A larger batch has less noise, so it keeps what the network knows at a higher rate.
        top_rate = min(task.warm_rate * math.sqrt(max(run.replay, 1)), 1.0) if start else 1.0
        stopped, began_s, saved_s, checkpoints, losses = threading.Event(), None, spent_s, 0, []
        stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, lambda *_: stopped.set()))
        while (progress := run.progress(step, spent_s)) < 1:
            losses.append(learner.learn(next(batches), step, top_rate * _rate(step, progress)))
            began_s = began_s or time.monotonic() - spent_s  # the first step compiles, and does not count
            step, spent_s = step + 1, time.monotonic() - began_s
            last = stopped.is_set() or run.progress(step, spent_s) >= 1
            if not (last or (step % SEED_STEPS == 0 and spent_s >= saved_s + _CHECKPOINT_S)):
                continue
            if not math.isfinite(loss := float(torch.stack(losses).mean())):
                raise Error(f"{path}: the loss is no number; run the command again with another --seed")
            state = {name: part.state_dict() for name, part in learner.parts.items()}
            torch.save({"step": step, "spent_s": spent_s, **state}, path.with_suffix(".part"))
            path.with_suffix(".part").replace(path)
            saved_s, checkpoints, losses = spent_s, checkpoints + 1, []
            report = f"{path.stem} step {step}  {progress:.0%}  loss {loss:.4f}  {spent_s / 60:.1f} min"
            if last or checkpoints % _VALIDATION_CHECKPOINTS == 0:
                report += "  " + describe(learner.errors(validation))
            print(report, flush=True)
            if stopped.is_set():
                raise SystemExit(f"{path}: stopped; run the command again to resume")
    if pool:
        pool.remove()
