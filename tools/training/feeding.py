"""Bring batches to the training loop: each once on a CPU, and from a replay pool on a GPU."""

import multiprocessing
import os
import shutil
import time
import traceback
from collections.abc import Callable, Generator, Iterator
from itertools import count, islice
from pathlib import Path

import cv2
import numpy as np
import torch
from torch.utils.data import DataLoader, IterableDataset, get_worker_info

from tools.training.dice import Dice

Draw = Callable[[Dice], Iterator[tuple]]

# Fresh batches are seeded anew this often. With one worker or none, a run that is resumed at such a step therefore sees
# the batches that an unbroken one would.
SEED_STEPS = 200
_POOL_BYTES = 8 << 30
# Copying to the GPU waits for its queue of work, so new batches are fetched only this often.
_FETCH_STEPS = 16


class _Fresh(IterableDataset):
    """Batches from step `first` on. Each worker draws them from seeds of its own."""

    def __init__(self, draw: Draw, seed: int, first: int) -> None:
        self._draw, self._seed, self._first = draw, seed, first

    def __iter__(self) -> Iterator[tuple]:
        worker = info.id if (info := get_worker_info()) else 0
        cv2.setNumThreads(1)
        for step in count(self._first, SEED_STEPS):
            yield from islice(self._draw(Dice(f"{self._seed}/{step}/{worker}")), SEED_STEPS)


def fresh(draw: Draw, seed: int, first_step: int, workers: int) -> Generator[tuple]:
    """Yield each drawn batch once. With no `workers`, this process draws them."""
    yield from DataLoader(_Fresh(draw, seed, first_step), None, num_workers=workers)


class Pool:
    """The latest drawn batches, in files that several processes map.

    A GPU learns from batches several times faster than all cores can draw them. So the workers overwrite the oldest
    batches without pause, and training picks rows from all of them at random. The files outlast an interruption.
    """

    def __init__(self, folder: Path, example: tuple, size_bytes: int = _POOL_BYTES) -> None:
        folder.mkdir(exist_ok=True)
        self._folder, self._example = folder, example
        planes = [(field.half() if field.is_floating_point() else field).numpy() for field in example]
        slots = size_bytes // sum(plane.nbytes for plane in planes)
        self._planes = [self._mapped(str(at), (slots, *one.shape), one.dtype) for at, one in enumerate(planes)]
        # When each slot was filled, or 0 while it is empty or being written.
        self._filled_ns = self._mapped("filled", (slots,), np.dtype(np.int64))

    def _mapped(self, name: str, shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
        path = self._folder / f"{name}.npy"
        return np.lib.format.open_memmap(path, "r+" if path.exists() else "w+", dtype, shape)

    def _fill(self, draw: Draw, seed: str, slots: np.ndarray, parent: int) -> None:
        """Draw batches into `slots`, oldest first, for as long as the process `parent` lives."""
        os.nice(5)  # the process that feeds the GPU must never wait for a core
        batches = draw(dice := Dice(seed))
        while os.getppid() == parent:
            try:
                batch = next(batches)
            except Exception:  # one bad draw in millions must not end a long run
                traceback.print_exc()
                batches = draw(dice)
                continue
            slot = slots[self._filled_ns[slots].argmin()]
            self._filled_ns[slot] = 0
            for plane, field in zip(self._planes, batch, strict=True):
                torch.from_numpy(plane[slot]).copy_(field)
            self._filled_ns[slot] = time.time_ns()

    def start(self, draw: Draw, seed: str, workers: int) -> list[multiprocessing.process.BaseProcess]:
        """Start the processes that fill the pool, and return them."""
        slots, context = np.arange(len(self._filled_ns)), multiprocessing.get_context("fork")
        processes = [
            context.Process(
                target=self._fill, args=(draw, f"{seed}/{at}", slots[at::workers], os.getpid()), daemon=True
            )
            for at in range(workers)
        ]
        for process in processes:
            process.start()
        return processes

    def replay(self, size: int, device: str) -> Generator[tuple]:
        """Yield endless batches on `device`, each of random rows and `size` times as large as a drawn one."""
        copies = [torch.empty_like(torch.from_numpy(plane), device=device) for plane in self._planes]
        copied_ns, rows = np.zeros_like(self._filled_ns), copies[0].shape[1]
        while np.count_nonzero(self._filled_ns) < min(4 * size, len(copied_ns) // 2):
            time.sleep(0.1)
        while True:
            filled_ns = np.array(self._filled_ns)
            for slot in np.flatnonzero(filled_ns > copied_ns):
                copied_ns[slot] = filled_ns[slot]
                for copy, plane in zip(copies, self._planes, strict=True):
                    copy[slot].copy_(torch.from_numpy(plane[slot]))
            slots = torch.from_numpy(np.flatnonzero(copied_ns)).to(device)
            for picks in torch.randint(len(slots) * rows, (_FETCH_STEPS, size * rows), device=device):
                places = slots[picks // rows] * rows + picks % rows
                pairs = zip(copies, self._example, strict=True)
                yield type(self._example)(*(copy.flatten(0, 1)[places].to(like.dtype) for copy, like in pairs))

    def remove(self) -> None:
        shutil.rmtree(self._folder)
