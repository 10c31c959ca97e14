"""The best path through a line's probabilities: its characters, and how uncertain they are."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from edge_ocr.common.numbers import is_figure
from edge_ocr.common.scores import BLANK

# A path whose characters are all less likely than this to be wrong is not worth a second look.
_LEAST_DOUBT = 0.02


class BestPath(NamedTuple):
    """The classes of a line's characters, and the step at which each begins.

    `surprise` is minus the log of the path's probability. `weakest` is the greatest probability that one of its
    characters is wrong, and `omitted` the greatest that it leaves out a character other than a space.
    """

    labels: tuple[int, ...] = ()
    steps: tuple[int, ...] = ()
    surprise: float = 0.0
    weakest: float = 0.0
    omitted: float = 0.0

    def text(self, classes: Sequence[str]) -> str:
        """Give the text, with no help from the lexicon."""
        return " ".join("".join([classes[label][:1] for label in self.labels]).split())


def best_paths(probabilities: np.ndarray, spans: Sequence[tuple[int, int]], space: int = BLANK) -> list[BestPath]:
    """Find the best path of each line in (T, C) probabilities. `spans` are their steps, in order and not touching.

    A character may linger over several steps, so only its surest one counts. A step that nearly held one counts too,
    unless it lies beside that character and so may be only its edge. `space` is the class of the space, if it is known.
    """
    steps, width = probabilities.shape
    inside = np.zeros(steps, bool)
    for first, end in spans:
        inside[first:end] = True
    path = np.zeros(steps + 2, np.intp)  # with a blank at each end
    best, before, after = path[1:-1], path[:-2], path[2:]
    best[:] = probabilities.argmax(axis=1) * inside
    flat, rows = probabilities.ravel(), np.arange(0, steps * width, width)
    errors, marked = 1 - flat.take(rows + best), path != BLANK
    gaps = errors - flat.take(rows + before) * marked[:-2] - flat.take(rows + after) * marked[2:]
    gaps *= inside > marked[1:-1]
    runs = (best != before).nonzero()[0]
    is_character = marked[runs + 1]
    starts, wrong = runs[is_character], np.zeros(steps, np.float32)
    if len(starts):
        wrong[starts] = np.minimum.reduceat(errors, runs)[is_character]
    firsts = [first for first, _ in spans]
    totals = zip(
        np.add.reduceat(-np.log(np.fmax(1 - np.maximum(gaps, wrong), 1e-6)), firsts).tolist(),
        np.maximum.reduceat(wrong * (best != space), firsts).tolist(),
        np.maximum.reduceat(np.maximum(gaps - probabilities[:, space] * (space != BLANK), 0), firsts).tolist(),
        strict=True,
    )
    bounds = starts.searchsorted([*firsts, steps])
    labels, own_steps = best[starts].tolist(), (starts - np.repeat(firsts, bounds[1:] - bounds[:-1])).tolist()
    return [
        BestPath(tuple(labels[low:high]), tuple(own_steps[low:high]), *total)
        for (low, high), total in zip(pairwise(bounds.tolist()), totals, strict=True)
    ]


def best_path(probabilities: np.ndarray, space: int = BLANK) -> BestPath:
    """Find the best path through one line's (T, C) probabilities."""
    return best_paths(probabilities, [(0, len(probabilities))], space)[0] if len(probabilities) else BestPath()


def without_zero_doubt(path: BestPath, probabilities: np.ndarray, classes: Sequence[str]) -> BestPath:
    """Count an O as a zero in a line that reads as a number. Many faces draw them alike, and that is no doubt of it."""
    if path.weakest < _LEAST_DOUBT or "0" not in (text := path.text(classes)) or not is_figure(text):
        return path
    letters = [index for index, name in enumerate(classes) if name[:1] == "O"]
    folded = probabilities.copy()
    folded[:, classes.index("0")] += folded[:, letters].sum(axis=1)
    folded[:, letters] = 0
    return new if (new := best_path(folded, space_class(classes))).labels == path.labels else path


def space_class(classes: Sequence[str]) -> int:
    """Give the number of the space among a recogniser's classes, or the blank's if it has none."""
    return classes.index(" ") if " " in classes else BLANK
