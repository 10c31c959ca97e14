"""Fetch fonts, train the networks and export them into the package. Run it again to resume."""

import argparse
import os
from pathlib import Path

os.environ["ORT_DISABLE_TELEMETRY"] = "1"
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import cv2
import torch

from edge_ocr import Error
from tools.training import sets
from tools.training.export import export, keep_weights
from tools.training.fetch import CACHE, fetch
from tools.training.tasks import TASKS
from tools.training.train import train

_PACKAGE = Path(__file__).parents[2] / "edge_ocr/data/neural"
_WEIGHTS = Path(__file__).with_name("shipped")


def _start(name: str, checkpoints: Path, from_shipped: bool) -> Path | None:
    """Return the weights that a network's training starts from, if any."""
    parent = TASKS[name].parent
    if from_shipped:
        own = _WEIGHTS / f"{name}.pt"
        return own if own.exists() else _WEIGHTS / f"{parent}.pt"
    if parent and not (checkpoints / f"{parent}.weights.pt").exists():
        raise Error(f"{name} starts from {parent}: train that first, or give --from-shipped")
    return checkpoints / f"{parent}.weights.pt" if parent else None


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.training", description=__doc__)
    parser.add_argument("--only", choices=TASKS, help="one network instead of all")
    parser.add_argument("--steps", type=int, help="the length of the whole run; 0 only exports the checkpoint")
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
    for name in [args.only] if args.only else TASKS:
        task, checkpoint = TASKS[name], args.checkpoints / f"{name}.pt"
        if args.steps != 0:
            train(
                task, checkpoint, args.steps or task.steps, args.seed, _start(name, args.checkpoints, args.from_shipped)
            )
        keep_weights(checkpoint, args.checkpoints / f"{name}.weights.pt")
        if task.exported:
            export(name, checkpoint, args.output)
            if args.output == _PACKAGE:
                keep_weights(checkpoint, _WEIGHTS / f"{name}.pt")


if __name__ == "__main__":
    try:
        main()
    except Error as error:
        raise SystemExit(str(error)) from None
