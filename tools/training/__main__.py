"""Fetch fonts, train the networks and export them into the package. Run it again to resume."""

import argparse
import os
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
from tools.training.train import train

_PACKAGE = Path(__file__).parents[2] / "edge_ocr/data/neural"
_WEIGHTS = Path(__file__).with_name("shipped")


def _start(name: str, checkpoints: Path) -> Path | None:
    """Return the weights that a stage starts from, if any."""
    if not (parent := TASKS[name].parent):
        return None
    if not (weights := checkpoints / f"{parent}.weights.pt").exists():
        raise Error(f"{name} starts from {parent}: train that first, or give --from-shipped")
    return weights


def _train_network(name: str, args: argparse.Namespace) -> None:
    """Train a network through its stages, or from the shipped weights through one of them alone."""
    for stage in [FINE_TUNING[name]] if args.from_shipped else STAGES[name]:
        if args.from_shipped:  # a user's own pictures are to count in full
            task, start = replace(TASKS[stage], blend=None), _WEIGHTS / f"{name}.pt"
        else:
            task, start = TASKS[stage], _start(stage, args.checkpoints)
        checkpoint = args.checkpoints / f"{name if args.from_shipped else stage}.pt"
        train(task, checkpoint, args.steps or task.steps, args.seed, start)
        keep_weights(checkpoint, args.checkpoints / f"{stage}.weights.pt")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.training", description=__doc__)
    parser.add_argument("--only", choices=STAGES, help="one network instead of all")
    parser.add_argument("--steps", type=int, help="the length of each stage; 0 only exports the checkpoint")
    parser.add_argument("--from-shipped", action="store_true", help="start from the shipped weights, not from nothing")
    parser.add_argument("--sets", type=Path, metavar="FOLDER", help="real strips, scenes, backgrounds and word lists")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--checkpoints", type=Path, default=CACHE / "checkpoints")
    parser.add_argument("--output", type=Path, default=_PACKAGE, help="a folder for --model (default: the package)")
    args = parser.parse_args()
    if args.sets:
        if not args.sets.is_dir():
            parser.error(f"{args.sets}: no such folder")
        os.environ[sets.FOLDER_VARIABLE] = str(args.sets)
    torch.set_num_threads(args.threads)
    cv2.setNumThreads(1)
    fetch()
    args.checkpoints.mkdir(parents=True, exist_ok=True)
    for name in [args.only] if args.only else STAGES:
        checkpoint = args.checkpoints / f"{name}.pt"
        if args.steps != 0:
            _train_network(name, args)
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
