"""The best path through a line's probabilities: its characters, and how far they are in doubt."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from edge_ocr.common.scores import BLANK


class BestPath(NamedTuple):
    """The classes of a line's characters, and their mean doubt, from 0 to 1."""

    labels: tuple[int, ...]
    doubt: float

    def text(self, classes: Sequence[str]) -> str:
        """Give the text, with no help from the lexicon."""
        return "".join([classes[label][:1] for label in self.labels]).strip()


def best_paths(probabilities: np.ndarray, spans: Sequence[tuple[int, int]]) -> list[BestPath]:
    """Find the best path of each line in (T, C) probabilities. `spans` are their steps, in order and not touching.

    A character may linger over several steps, so only its surest one counts. A step that nearly held one adds its own
    doubt, unless it lies beside a character and so may be only that one's edge. A line without characters has doubt 1.
    """
    steps, width = probabilities.shape
    inside = np.zeros(steps, bool)
    for first, end in spans:
        inside[first:end] = True
    path = np.zeros(steps + 2, np.intp)  # with a blank at each end
    best, before, after = path[1:-1], path[:-2], path[2:]
    best[:] = probabilities.argmax(axis=1) * inside
    flat, rows = probabilities.ravel(), np.arange(0, steps * width, width)
    doubts, marked = 1 - flat.take(rows + best), path != BLANK
    gaps = doubts - flat.take(rows + before) * marked[:-2] - flat.take(rows + after) * marked[2:]
    charged = np.maximum(gaps, 0) * (inside > marked[1:-1])
    runs = (best != before).nonzero()[0]
    is_character = marked[runs + 1]
    starts = runs[is_character]
    if len(starts):
        charged[starts] = np.minimum.reduceat(doubts, runs)[is_character]
    firsts = [first for first, _ in spans]
    labels, totals = best[starts].tolist(), np.add.reduceat(charged, firsts).tolist()
    return [
        BestPath(tuple(labels[low:high]), total / (high - low + 1) if high > low else 1.0)
        for (low, high), total in zip(
            pairwise([*starts.searchsorted(firsts).tolist(), len(labels)]), totals, strict=True
        )
    ]


def best_path(probabilities: np.ndarray) -> BestPath:
    """Find the best path through one line's (T, C) probabilities."""
    return best_paths(probabilities, [(0, len(probabilities))])[0] if len(probabilities) else BestPath((), 1.0)
