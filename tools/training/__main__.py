"""Fetch fonts, train the networks and export them into the package. Run it again to resume."""

import argparse
import math
import os
import sys
from dataclasses import replace
from pathlib import Path

os.environ["ORT_DISABLE_TELEMETRY"] = "1"
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import cv2
import torch

from edge_ocr import Error
from tools.training import sets
from tools.training.export import export, keep_weights
from tools.training.fetch import CACHE, fetch
from tools.training.tasks import FINE_TUNING, STAGES, TASKS
from tools.training.train import Run, train

_PACKAGE = Path(__file__).parents[2] / "edge_ocr/data/neural"
_WEIGHTS = Path(__file__).with_name("shipped")


def _start(name: str, checkpoints: Path) -> Path | None:
    """Return the weights that a stage starts from, if any."""
    if not (parent := TASKS[name].parent):
        return None
    if not (weights := checkpoints / f"{parent}.weights.pt").exists():
        raise Error(f"{name} starts from {parent}: train that first, or give --from-shipped")
    return weights


def _stages(name: str, args: argparse.Namespace) -> tuple[str, ...]:
    """Return the stages of a network: all of them, or the one that adapts the shipped weights."""
    return (FINE_TUNING[name],) if args.from_shipped else STAGES[name]


def _train_network(name: str, args: argparse.Namespace, minutes: dict[str, float]) -> None:
    """Train a network through its stages, each of which may take its `minutes`."""
    for stage in _stages(name, args):
        if args.from_shipped:  # a user's own pictures are to count in full
            task, start = replace(TASKS[stage], blend=None), _WEIGHTS / f"{name}.pt"
        else:
            task, start = TASKS[stage], _start(stage, args.checkpoints)
        checkpoint = args.checkpoints / f"{name if args.from_shipped else stage}.pt"
        steps = args.steps or (task.steps if args.minutes == math.inf else sys.maxsize)
        train(task, checkpoint, Run(steps, minutes[stage], args.seed, args.workers, args.device), start)
        keep_weights(checkpoint, args.checkpoints / f"{stage}.weights.pt")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.training", description=__doc__)
    parser.add_argument("--only", choices=STAGES, help="one network instead of all")
    parser.add_argument("--steps", type=int, help="the length of each stage; 0 only exports the checkpoint")
    parser.add_argument("--from-shipped", action="store_true", help="start from the shipped weights, not from nothing")
    parser.add_argument("--sets", type=Path, metavar="FOLDER", help="real strips, scenes, backgrounds and word lists")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--minutes", type=float, default=math.inf, help="train for this long, shared among the stages")
    parser.add_argument("--device", choices=("cpu", "cuda"), default="cuda" if torch.cuda.is_available() else "cpu")
    parser.add_argument("--workers", type=int, help="processes that draw pictures (default: the cores that are left)")
    parser.add_argument("--threads", type=int, help="threads that train (default: half of the cores, or 1 with a GPU)")
    parser.add_argument("--checkpoints", type=Path, default=CACHE / "checkpoints")
    parser.add_argument("--output", type=Path, default=_PACKAGE, help="a folder for --model (default: the package)")
    args = parser.parse_args()
    if args.sets:
        if not args.sets.is_dir():
            parser.error(f"{args.sets}: no such folder")
        os.environ[sets.FOLDER_VARIABLE] = str(args.sets)
    if not args.minutes > 0:
        parser.error("--minutes must be above 0")
    cores = len(os.sched_getaffinity(0))
    args.threads = args.threads or (1 if args.device == "cuda" else max(1, cores // 2))
    args.workers = max(0, cores - args.threads) if args.workers is None else args.workers
    torch.set_num_threads(args.threads)
    cv2.setNumThreads(1)
    fetch()
    args.checkpoints.mkdir(parents=True, exist_ok=True)
    names = [args.only] if args.only else list(STAGES)
    shares = {stage: TASKS[stage].time_share for name in names for stage in _stages(name, args)}
    minutes = {stage: args.minutes * share / sum(shares.values()) for stage, share in shares.items()}
    for name in names:
        checkpoint = args.checkpoints / f"{name}.pt"
        if args.steps != 0:
            _train_network(name, args, minutes)
        elif not checkpoint.exists():
            raise Error(f"{checkpoint}: there is no checkpoint to export")
        export(name, checkpoint, args.output)
        if args.output == _PACKAGE:
            keep_weights(checkpoint, _WEIGHTS / f"{name}.pt")


if __name__ == "__main__":
    try:
        main()
    except Error as error:
        raise SystemExit(str(error)) from None
