"""Fetch fonts, train the networks and export them into the package. Run it again to resume."""

import argparse
import math
import os
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

os.environ["ORT_DISABLE_TELEMETRY"] = "1"
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import cv2
import torch

from edge_ocr import Error
from tools.training import sets
from tools.training.export import export, keep_weights
from tools.training.fetch import CACHE, fetch
from tools.training.recogniser_task import distilled_loss
from tools.training.tasks import TASKS, Task
from tools.training.train import Run, train

_PACKAGE = Path(__file__).parents[2] / "edge_ocr/data/neural"
_WEIGHTS = Path(__file__).with_name("shipped")


def _task(name: str, args: argparse.Namespace) -> Task:
    """Return a network's task. The small recogniser learns from the large one too, if this run has trained that."""
    task, teacher_path = TASKS[name], args.checkpoints / "large.pt"
    if name != "reader" or not teacher_path.exists():
        return task
    teacher = TASKS["large"].network().eval()
    teacher.load_state_dict(torch.load(teacher_path, map_location="cpu")["average"])
    teacher.to(args.device, memory_format=torch.channels_last)
    return replace(task, loss=partial(distilled_loss, torch.compile(teacher) if args.device == "cuda" else teacher))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.training", description=__doc__)
    parser.add_argument("--only", choices=TASKS, help="one network instead of all")
    parser.add_argument(
        "--steps", type=int, help="the length of each network's training; 0 only exports the checkpoint"
    )
    parser.add_argument("--from-shipped", action="store_true", help="start from the shipped weights, not from nothing")
    parser.add_argument("--sets", type=Path, metavar="FOLDER", help="real strips, scenes, backgrounds and word lists")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--minutes", type=float, default=math.inf, help="train for this long, shared among the networks"
    )
    parser.add_argument("--device", choices=("cpu", "cuda"), default="cuda" if torch.cuda.is_available() else "cpu")
    parser.add_argument("--workers", type=int, help="processes that draw pictures (default: the cores that are left)")
    parser.add_argument("--threads", type=int, help="threads that train (default: half of the cores, or 1 with a GPU)")
    parser.add_argument(
        "--replay", type=int, help="batches a step, replayed from a pool (default: 8 with a GPU, else 0)"
    )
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
    if args.replay is None:
        args.replay = 8 if args.device == "cuda" else 0
    if args.replay < 1 and args.device == "cuda":
        parser.error("--replay must be at least 1 with a GPU")
    torch.set_num_threads(args.threads)
    cv2.setNumThreads(1)
    fetch()
    args.checkpoints.mkdir(parents=True, exist_ok=True)
    shares = {name: task.time_share for name, task in TASKS.items() if args.only in (None, name)}
    for name, share in shares.items():
        checkpoint = args.checkpoints / f"{name}.pt"
        if args.steps != 0:
            steps = args.steps or (TASKS[name].steps if args.minutes == math.inf else sys.maxsize)
            minutes = args.minutes * share / sum(shares.values())
            run = Run(steps, minutes, args.seed, args.workers, args.device, args.replay)
            train(_task(name, args), checkpoint, run, _WEIGHTS / f"{name}.pt" if args.from_shipped else None)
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
