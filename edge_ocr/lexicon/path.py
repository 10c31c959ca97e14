"""The CTC best paths of many lines and the probability of each word, computed for all lines at once with NumPy."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from edge_ocr.common.scores import BLANK
from edge_ocr.lexicon.classes import Classes
from edge_ocr.lexicon.lattice import Lattice

# A step is sure if the classes that would leave the text unchanged have this much probability. No correction may change
# a sure step.
_SURE = 0.985
# A lattice leaves out alternatives that are less probable than this.
_FLOOR = 0.004
_MAX_ALTERNATIVES = 4
# An accented letter this probable is accepted even if none of the chosen languages has it.
_SURE_ACCENT = 0.8


class BestPaths:
    """The best paths of several lines, concatenated with one blank step around each. Steps index the concatenation.

    Attributes
    ----------
    text : str
        The collapsed best path, with "\\n" around each line.
    firsts, lasts : list of int
        The first and the last step of each character of `text`.
    line_steps, line_words : list of int
        The index of each line's first step and first word, and one more for the end.
    starts, ends, lows, highs : list of int
        Word w is `text[starts[w]:ends[w]]`, and the steps between the spaces around it are `lows[w]:highs[w]`.
    chances, space_chances, trusts : list of float
        For each word: its probability, that of the space before it, and its trust from `Classes.reweighted`.
    accented_lines : set of int
        The lines that have a clear accent which none of the languages uses.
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
        unchanged, trust = _reweight(rows, labels, classes)
        self._uncertain = (unchanged < _SURE).nonzero()[0]
        self._uncertain_steps: list[int] = self._uncertain.tolist()
        self._unchanged = unchanged
        cost = -np.log(unchanged).cumsum(dtype=np.float64)
        self._trust_cost = -np.log(trust).cumsum(dtype=np.float64)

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
        # A gap that was read as several spaces is certainly a space, so only single ones have a cost.
        space_cost = np.zeros(len(starts) + 1)
        lone = (starts[1:] == ends[:-1] + 1) & (codes[ends[:-1]] == ord(" "))
        space_cost[1:-1] = (cost[lows[1:]] - cost[highs[:-1]]) * lone
        word_cost = cost[highs] - cost[lows] + space_cost[:-1] + space_cost[1:]
        line_words = firsts[starts].searchsorted(line_steps)

        self.chances: list[float] = np.exp(-word_cost).tolist()
        self.trusts: list[float] = np.exp(self._trust_cost[lows] - self._trust_cost[highs]).tolist()
        self.space_chances: list[float] = np.exp(-space_cost).tolist()
        self.line_steps: list[int] = line_steps.tolist()
        self.line_words: list[int] = line_words.tolist()
        self.firsts: list[int] = firsts.tolist()
        self.lasts: list[int] = lasts.tolist()
        self.starts: list[int] = starts.tolist()
        self.ends: list[int] = ends.tolist()
        self.lows: list[int] = (lows + 1).tolist()
        self.highs: list[int] = (highs + 1).tolist()

    def characters(self, line: int) -> tuple[int, int]:
        """Return the start and end of a line in `text`."""
        return bisect_left(self.firsts, self.line_steps[line]), bisect_left(self.firsts, self.line_steps[line + 1] - 1)

    def trust(self, low: int, high: int) -> float:
        """Return the product of the trusts from `Classes.reweighted` over the steps `low:high`."""
        return float(np.exp(self._trust_cost[low - 1] - self._trust_cost[high - 1]))

    def uncertain_steps(self, low: int, high: int) -> Iterator[tuple[int, float, list[tuple[str, float]]]]:
        """Yield each uncertain step in `low:high`, the probability that it changes the text, and its alternatives."""
        steps = self._uncertain_steps
        for index in range(bisect_left(steps, low), bisect_left(steps, high)):
            starts, labels, odds = self._alternatives
            if alternatives := [(self._shown[labels[at]], odds[at]) for at in range(starts[index], starts[index + 1])]:
                yield steps[index], 1 - float(self._unchanged[steps[index]]), alternatives

    @cached_property
    def _alternatives(self) -> tuple[list[int], list[int], list[float]]:
        """The offset of each uncertain step's alternatives, and the classes and probabilities of all, best first."""
        block = self._rows.take(self._uncertain, axis=0)
        flat = (block.ravel() > _FLOOR).nonzero()[0]
        odds = block.ravel()[flat]
        rows, labels = np.divmod(flat, block.shape[1])
        order = np.lexsort((-odds, rows))
        starts = rows.searchsorted(np.arange(len(block) + 1))
        return starts.tolist(), labels[order].tolist(), odds[order].tolist()

    def lattice(self, low: int, high: int) -> Lattice:
        """Return the steps `low:high` as a lattice: a choice for each uncertain step, and one for each sure run."""
        steps, (starts, labels, odds) = self._uncertain_steps, self._alternatives
        shown, lattice = self._shown, []
        for index in range(bisect_left(steps, low), bisect_left(steps, high)):
            step, start = steps[index], starts[index]
            alternatives = range(start, min(starts[index + 1], start + _MAX_ALTERNATIVES))
            if alternatives:
                if step > low:
                    lattice.append([self._sure(low, step)])
                lattice.append([(char := shown[labels[at]], char, char, odds[at]) for at in alternatives])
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


def _reweight(rows: np.ndarray, labels: np.ndarray, classes: Classes) -> tuple[np.ndarray, np.ndarray]:
    """Apply the classes' weights to `rows` and `labels` in place, at the steps where they could change the text.

    Returns each step's `_unchanged_probability` and its trust.
    """
    unchanged = rows.ravel().take(np.arange(0, rows.size, rows.shape[1]) + labels)
    trust = np.ones(len(rows), np.float32)
    unsure = (unchanged < 0.999).nonzero()[0]
    unchanged[unsure] = _unchanged_probability(rows, labels, unsure)
    steps = ((unchanged < _SURE) | classes.unlikely[labels]).nonzero()[0]
    if steps.size and classes.has_weights:
        block, trust[steps] = classes.reweighted(rows.take(steps, axis=0))
        rows[steps], labels[steps] = block, block.argmax(axis=1)
        unchanged[steps] = _unchanged_probability(rows, labels, steps)
    # Unlike clip, fmax also replaces NaN, so that such a step counts as uncertain.
    return np.minimum(np.fmax(unchanged, 1e-6), 1), np.minimum(np.fmax(trust, 1e-6), 1)


def _unchanged_probability(rows: np.ndarray, labels: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Give, for each of `steps`, the probability of the classes that leave the text as it is.

    Most steps with a split probability are at a character's edge, where it, its neighbour or the blank give one text.
    """
    width, flat = rows.shape[1], rows.ravel()  # taking from one axis is several times quicker than indexing two
    before, here, after, row = labels[steps - 1], labels[steps], labels[steps + 1], steps * width
    own = row + here
    spill = flat.take(row + BLANK) * (here != BLANK)
    spill += flat.take(row + before) * ((before != BLANK) & (before != here))
    spill += flat.take(row + after) * ((after != BLANK) & (after != here))
    # Another class at this step is harmless only to the extent that an adjacent step still emits the character.
    held = np.maximum(flat.take(own - width), flat.take(own + width))
    held[here == BLANK] = 1
    # Between two equal characters, the blank or its absence decides whether they are one or two.
    held[(before == after) & (before != BLANK)] = 0
    return flat.take(own) + held * spill
