"""Fetch fonts, train both networks and export them into the package. Run it again to resume."""

import argparse
import os
from pathlib import Path

os.environ["ORT_DISABLE_TELEMETRY"] = "1"
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import cv2
import torch

from tools.training.export import export, keep_weights
from tools.training.fetch import CACHE, fetch
from tools.training.tasks import TASKS
from tools.training.train import train

_PACKAGE = Path(__file__).parents[2] / "edge_ocr/data/neural"
_WEIGHTS = Path(__file__).with_name("shipped")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.training", description=__doc__)
    parser.add_argument("--only", choices=TASKS, help="one network instead of both")
    parser.add_argument("--steps", type=int, help="the length of the whole run; 0 only exports the checkpoint")
    parser.add_argument("--from-shipped", action="store_true", help="start from the shipped weights, not from nothing")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--checkpoints", type=Path, default=CACHE / "checkpoints")
    parser.add_argument("--output", type=Path, default=_PACKAGE, help="a folder for --model (default: the package)")
    args = parser.parse_args()
    torch.set_num_threads(args.threads)
    cv2.setNumThreads(1)
    fetch()
    args.checkpoints.mkdir(parents=True, exist_ok=True)
    for name in [args.only] if args.only else TASKS:
        checkpoint, shipped = args.checkpoints / f"{name}.pt", _WEIGHTS / f"{name}.pt"
        if args.steps != 0:
            train(
                TASKS[name],
                checkpoint,
                args.steps or TASKS[name].steps,
                args.seed,
                shipped if args.from_shipped else None,
            )
        export(name, checkpoint, args.output)
        if args.output == _PACKAGE:
            keep_weights(checkpoint, shipped)


if __name__ == "__main__":
    main()
