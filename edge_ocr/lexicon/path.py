"""The best paths of many lines and how far each word is in doubt, found with no Python for each step or character."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from edge_ocr.common.scores import BLANK
from edge_ocr.lexicon.classes import Classes
from edge_ocr.lexicon.lattice import Lattice

# A step is sure when the classes that leave the text as it is hold this much. Nothing may change a sure step.
_SURE = 0.985
# Rivals less probable than this are left out of a lattice, and no step keeps more than so many.
_FLOOR = 0.004
_MAX_RIVALS = 4
# An accent this probable shows that its line is in a language that has it, whether that was named or not.
_SURE_ACCENT = 0.8


class BestPaths:
    """The lines laid end to end, with one blank step around each. Steps are counted along the whole.

    `text` has one character for each run of one class, seen from step `firsts[i]` to `lasts[i]`, and "\\n" between
    lines. Line n has the words `line_words[n]:line_words[n + 1]` and starts at step `line_steps[n]`.
    Word w is the characters `starts[w]:ends[w]`, in the steps `lows[w]:highs[w]` that lie between its spaces.
    `accented_lines` have a clear accent that none of the languages uses.
    """

    def __init__(self, lines: Sequence[np.ndarray], classes: Classes) -> None:
        self._shown = classes.shown
        between = np.zeros((1, len(classes.shown)), np.float32)
        between[0, BLANK] = 1
        parts = [between, *(part for line in lines for part in (line, between))]
        rows = self._rows = np.ascontiguousarray(np.concatenate(parts))
        line_steps = np.cumsum([1] + [len(line) + 1 for line in lines])
        labels = self.labels = rows.argmax(axis=1)
        self.forbidden = classes.forbidden[labels]
        accented = classes.unexpected_accents[labels].nonzero()[0]
        self.accented_lines = {
            int(line_steps.searchsorted(step, "right")) - 1 for step in accented if rows[step].max() > _SURE_ACCENT
        }
        safe, trust = _settle(rows, labels, classes)
        self._doubted = (safe < _SURE).nonzero()[0]
        self._doubted_steps: list[int] = self._doubted.tolist()
        self._safe = safe
        doubt = -np.log(safe).cumsum(dtype=np.float64)
        self._distrust = -np.log(trust).cumsum(dtype=np.float64)

        codes = classes.codes[labels]
        codes[line_steps - 1] = ord("\n")
        marks = labels.copy()
        marks[line_steps - 1] = -1 - np.arange(len(line_steps))
        edges = np.concatenate([[True], marks[1:] != marks[:-1], [True]]).nonzero()[0]
        runs = codes[edges[:-1]].nonzero()[0]
        firsts, lasts = edges[runs], edges[runs + 1] - 1
        codes = codes[firsts]
        self.text = codes.tobytes().decode("utf-32-le", "replace")
        self.words = self.text.split()

        is_gap = (codes == ord(" ")) | (codes == ord("\n"))
        bounds = (is_gap[1:] != is_gap[:-1]).nonzero()[0] + 1
        starts, ends = bounds[::2], bounds[1::2]
        lows, highs = lasts[starts - 1], firsts[ends] - 1
        # A gap that was read as several spaces is not in doubt.
        space_doubt = np.zeros(len(starts) + 1)
        lone = (starts[1:] == ends[:-1] + 1) & (codes[ends[:-1]] == ord(" "))
        space_doubt[1:-1] = (doubt[lows[1:]] - doubt[highs[:-1]]) * lone
        word_doubt = doubt[highs] - doubt[lows] + space_doubt[:-1] + space_doubt[1:]
        line_words = firsts[starts].searchsorted(line_steps)

        self.chances: list[float] = np.exp(-word_doubt).tolist()
        self.trusts: list[float] = np.exp(self._distrust[lows] - self._distrust[highs]).tolist()
        self.space_chances: list[float] = np.exp(-space_doubt).tolist()  # of the space before each word
        self.line_steps: list[int] = line_steps.tolist()
        self.line_words: list[int] = line_words.tolist()
        self.firsts: list[int] = firsts.tolist()
        self.lasts: list[int] = lasts.tolist()
        self.starts: list[int] = starts.tolist()
        self.ends: list[int] = ends.tolist()
        self.lows: list[int] = (lows + 1).tolist()
        self.highs: list[int] = (highs + 1).tolist()

    def characters(self, line: int) -> tuple[int, int]:
        """Give the range of `text` that a line takes."""
        return bisect_left(self.firsts, self.line_steps[line]), bisect_left(self.firsts, self.line_steps[line + 1] - 1)

    def trust(self, low: int, high: int) -> float:
        """Give how far the steps `low:high` are still trusted after unlikely classes were weighted down."""
        return float(np.exp(self._distrust[low - 1] - self._distrust[high - 1]))

    def doubts(self, low: int, high: int) -> Iterator[tuple[int, float, list[tuple[str, float]]]]:
        """Yield each doubted step in `low:high`, the probability that it changes the text, and its characters."""
        steps = self._doubted_steps
        for index in range(bisect_left(steps, low), bisect_left(steps, high)):
            starts, labels, odds = self._rivals
            if rivals := [(self._shown[labels[at]], odds[at]) for at in range(starts[index], starts[index + 1])]:
                yield steps[index], 1 - float(self._safe[steps[index]]), rivals

    @cached_property
    def _rivals(self) -> tuple[list[int], list[int], list[float]]:
        """Where each doubted step's rivals start, and the rivals' classes and probabilities, best first."""
        block = self._rows.take(self._doubted, axis=0)
        flat = (block.ravel() > _FLOOR).nonzero()[0]
        odds = block.ravel()[flat]
        rows, labels = np.divmod(flat, block.shape[1])
        order = np.lexsort((-odds, rows))
        starts = rows.searchsorted(np.arange(len(block) + 1))
        return starts.tolist(), labels[order].tolist(), odds[order].tolist()

    def lattice(self, low: int, high: int) -> Lattice:
        """Give the steps `low:high` as one choice for each doubted step, and one for each stretch of sure ones."""
        steps, (starts, labels, odds) = self._doubted_steps, self._rivals
        shown, lattice = self._shown, []
        for index in range(bisect_left(steps, low), bisect_left(steps, high)):
            step, start = steps[index], starts[index]
            rivals = range(start, min(starts[index + 1], start + _MAX_RIVALS))
            if rivals:
                if step > low:
                    lattice.append([self._sure(low, step)])
                lattice.append([(char := shown[labels[at]], char, char, odds[at]) for at in rivals])
                low = step + 1
        if high > low:
            lattice.append([self._sure(low, high)])
        return lattice

    def _sure(self, low: int, high: int) -> tuple[str, str, str, float]:
        start, end = bisect_left(self.lasts, low), bisect_left(self.firsts, high)
        text = self.text[start:end]
        if not text:
            return "", "", "", 1.0
        return text[0] * (self.firsts[start] <= low), text, text[-1] * (self.lasts[end - 1] >= high - 1), 1.0


def _settle(rows: np.ndarray, labels: np.ndarray, classes: Classes) -> tuple[np.ndarray, np.ndarray]:
    """Refit `rows` and `labels` in place wherever it could matter. Gives each step's safe share and its trust."""
    safe = rows.ravel().take(np.arange(0, rows.size, rows.shape[1]) + labels)
    trust = np.ones(len(rows), np.float32)
    unsure = (safe < 0.999).nonzero()[0]
    safe[unsure] = _safe_share(rows, labels, unsure)
    steps = ((safe < _SURE) | classes.unlikely[labels]).nonzero()[0]
    if steps.size and classes.reweighs:
        block, trust[steps] = classes.refit(rows.take(steps, axis=0))
        rows[steps], labels[steps] = block, block.argmax(axis=1)
        safe[steps] = _safe_share(rows, labels, steps)
    # Unlike clip, fmax also turns what is no number into a doubt.
    return np.minimum(np.fmax(safe, 1e-6), 1), np.minimum(np.fmax(trust, 1e-6), 1)


def _safe_share(rows: np.ndarray, labels: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Give, for each of `steps`, the probability of the classes that leave the text as it is.

    Most unsure steps only waver over where a character begins or ends, between it, its neighbour and the blank.
    """
    width, flat = rows.shape[1], rows.ravel()  # taking from one axis is several times quicker than indexing two
    before, here, after, row = labels[steps - 1], labels[steps], labels[steps + 1], steps * width
    own = row + here
    spill = flat.take(row + BLANK) * (here != BLANK)
    spill += flat.take(row + before) * ((before != BLANK) & (before != here))
    spill += flat.take(row + after) * ((after != BLANK) & (after != here))
    # A character may give up this step as far as a step beside it holds the same character.
    held = np.maximum(flat.take(own - width), flat.take(own + width))
    held[here == BLANK] = 1
    # Between two equal characters, the blank or its absence decides whether they are one or two.
    held[(before == after) & (before != BLANK)] = 0
    return flat.take(own) + held * spill
