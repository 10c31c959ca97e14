"""A line's best path and how far each part of it is in doubt, found with no Python for each step."""

from typing import NamedTuple

import numpy as np

from edge_ocr.lexicon.classes import SURE, Classes
from edge_ocr.lexicon.lattice import Choice, Lattice, sure_choice
from edge_ocr.scores import BLANK

# Rivals less probable than this are left out of a lattice, and no step keeps more than so many.
_FLOOR = 0.002
_MAX_RIVALS = 5


class RawWord(NamedTuple):
    """A word of the best path: its characters are `start:end` of the path's text."""

    text: str
    start: int
    end: int


class BestPath:
    """`text` has one character for each run of one class, seen from step `firsts[i]` to step `lasts[i]`."""

    def __init__(self, probabilities: np.ndarray, classes: Classes) -> None:
        self._classes, self.step_count = classes, len(probabilities)
        padded = np.zeros(self.step_count + 2, np.intp)
        labels = self._labels = probabilities.argmax(axis=1, out=padded[1:-1])
        steps = np.arange(self.step_count)
        unsure = self._unsure = np.flatnonzero(probabilities[steps, labels] < classes.sure_above[labels])
        self.forbidden_steps = unsure[classes.forbidden[labels[unsure]]]
        self._doubt, self._distrust = np.zeros((2, self.step_count + 1))
        self._rows = probabilities[:0]
        if unsure.size:
            self._rows, trust = classes.refit(probabilities[unsure])
            labels[unsure] = self._rows.argmax(axis=1)
            self._doubt[unsure + 1] = -np.log(_safe_share(probabilities, self._rows, unsure, padded))
            self._doubt.cumsum(out=self._doubt)
            if trust is not None:
                self._distrust[unsure + 1] = -np.log(np.maximum(trust, 1e-6))
                self._distrust.cumsum(out=self._distrust)
        edges = np.flatnonzero(padded[1:] != padded[:-1])
        runs = np.flatnonzero(padded[edges + 1])
        self.text: str = classes.codes[labels[edges[runs]]].tobytes().decode("utf-32-le", "replace")
        self.firsts: list[int] = edges[runs].tolist()
        self.lasts: list[int] = (edges[runs + 1] - 1).tolist()

    def words(self) -> list[RawWord]:
        found, start = [], 0
        for word in self.text.split(" "):
            if word:
                found.append(RawWord(word, start, start + len(word)))
            start += len(word) + 1
        return found

    def doubt(self, start: int, end: int) -> float:
        """Minus the log of the chance that the steps `start:end` spell what the path does."""
        return self._doubt.item(end) - self._doubt.item(start)

    def distrust(self, start: int, end: int) -> float:
        """Minus the log of the trust left in the steps `start:end` after forbidden characters were replaced."""
        return self._distrust.item(end) - self._distrust.item(start)

    def is_kept(self, step: int) -> bool:
        return bool(self._labels[step] != BLANK)

    def lattice(self, start: int, end: int, floor: float = _FLOOR) -> Lattice:
        """The steps `start:end`: one choice for each doubted step, and one for each stretch of sure ones."""
        shown = self._classes.shown
        low, high = self._unsure.searchsorted((start, end)).tolist()
        block = self._rows[low:high]
        rows, labels = (block > floor).nonzero()
        rivals: dict[int, list[tuple[float, int]]] = {}
        for step, label, odds in zip(
            self._unsure[low:high][rows].tolist(), labels.tolist(), block[rows, labels].tolist(), strict=True
        ):
            rivals.setdefault(step, []).append((odds, label))
        path = [shown[label] for label in self._labels[start:end].tolist()]
        choices: list[Choice] = []
        done = start
        for step, options in rivals.items():
            options.sort(reverse=True)
            if options[0][0] >= SURE:
                continue
            if step > done:
                choices.append(sure_choice(path[done - start : step - start]))
            choices.append([(char := shown[label], char, char, odds) for odds, label in options[:_MAX_RIVALS]])
            done = step + 1
        if end > done:
            choices.append(sure_choice(path[done - start :]))
        return choices


def _safe_share(probabilities: np.ndarray, rows: np.ndarray, steps: np.ndarray, padded: np.ndarray) -> np.ndarray:
    """For each of `steps`, the probability of the classes that leave the text as it is.

    Most unsure steps only waver over where a character begins or ends, between it, its neighbour and the blank.
    """
    before, here, after = padded[steps], padded[steps + 1], padded[steps + 2]
    index = np.arange(len(steps))
    own = rows[index, here]
    spill = rows[index, before] * (before != BLANK) + rows[index, after] * ((after != BLANK) & (after != before))
    spill += rows[:, BLANK]
    spill -= own * ((here == BLANK) | (here == before) | (here == after))
    # A character may give up this step as far as a step beside it holds the same character.
    held = np.maximum(probabilities[steps - 1, here] * (steps > 0), _at_next(probabilities, steps, here))
    held[here == BLANK] = 1
    # Between two equal characters, the blank or its absence decides whether they are one or two.
    held[(before == after) & (before != BLANK)] = 0
    return np.clip(own + held * spill, 1e-6, 1)


def _at_next(probabilities: np.ndarray, steps: np.ndarray, labels: np.ndarray) -> np.ndarray:
    last = len(probabilities) - 1
    return probabilities[np.minimum(steps + 1, last), labels] * (steps < last)
