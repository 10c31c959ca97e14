"""Align a label with a line in an unknown font, to find which pieces of ink form each character."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from edge_ocr.recognize.glyph.cascade import Classifier
from edge_ocr.recognize.glyph.face import shipped_face
from edge_ocr.recognize.glyph.ink import CAPITAL_PX
from edge_ocr.recognize.glyph.lattice import Lattice
from edge_ocr.recognize.glyph.metrics import NOMINAL, Metrics
from edge_ocr.recognize.glyph.windows import EDGE, SPREAD_X, log_aspects

_WIDEST, _USUAL_WIDTH = 1.7, 0.65  # in capital heights
_POINT = 0.12  # the greatest standard deviation of a decimal point's ink, in capital heights
# The cost of a gap of one capital height inside a character.
_PER_INNER_GAP = 40.0
# Low weights for the shape and place costs of ordinary print, and a cap on the first: a stamp or a display may look
# quite different.
_PRINT_SHAPE, _PRINT_PLACE, _UNLIKE_PRINT = 0.25, 0.5, 30.0


@cache
def _shipped_print() -> tuple[dict[str, int], Classifier, Metrics]:
    face = shipped_face()
    labels = {char: label for label, name in enumerate(face.classes) for char in name}
    return labels, Classifier(face, "pnn"), Metrics(face)


@dataclass(frozen=True, slots=True, eq=False)
class Alignment:
    """The run of each character, the mean cost of one, and the ink left over, in characters' worth."""

    runs: np.ndarray
    cost: float
    left_over: float


class Runs:
    """Every run of pieces in one line of upright ink that could be a character."""

    def __init__(self, ink: np.ndarray, slant: float) -> None:
        self.slant, self.lattice = slant, Lattice(ink, points=True)
        lattice = self.lattice
        self.first, self.last = lattice.runs(_WIDEST)
        self.moments = lattice.moments(self.first, self.last)
        self.windows = lattice.windows(self.first, self.last, self.moments)
        self.aspects = log_aspects(self.moments[:, SPREAD_X:], CAPITAL_PX)
        self.shares = lattice.shares(self.moments)
        gaps = np.cumsum(np.where(lattice.clean & np.isfinite(lattice.gaps), lattice.gaps.clip(0, 1), 0))
        self.joins = _PER_INNER_GAP * (gaps[self.last - 1] - gaps[self.first]) + 2 * lattice.cuts.costs[self.last]

    def first_costs(self, characters: str) -> np.ndarray:
        """Return (runs, characters) costs before anything has been learnt, from gaps, sizes and the look of print."""
        labels, classifier, metrics = _shipped_print()
        hints = np.full((len(self.first), len(metrics.means)), np.inf, np.float32)
        hints[:, [0, *(labels[char] for char in characters if char in labels)]] = 0
        shapes = np.minimum(classifier.costs(self.windows, self.aspects, hints), _UNLIKE_PRINT)
        metrics.cap_dot_costs(self.moments, shapes)
        as_print = _PRINT_SHAPE * shapes * self.shares[:, None] + _PRINT_PLACE * metrics.costs(self.moments, NOMINAL)
        widths = 2 * EDGE * self.moments[:, SPREAD_X] / CAPITAL_PX
        unknown = _PRINT_SHAPE * _UNLIKE_PRINT * self.shares + 3 * np.log(widths / _USUAL_WIDTH) ** 2
        if "." in characters:  # half a digit that was learnt as a point would spoil the point's templates
            as_print[self.moments[:, SPREAD_X:].max(axis=1) > _POINT * CAPITAL_PX, labels["."]] += 100
        columns = [as_print[:, labels[char]] if char in labels else unknown for char in characters]
        return np.column_stack(columns) + self.joins[:, None]

    def align(self, costs: np.ndarray) -> Alignment | None:
        """Assign a run to each column of (runs, characters) costs, in order and most cheaply; None if none fits."""
        skipped = np.append(0, np.cumsum(self.lattice.skip_costs()))
        # Totals are stored minus the cost of skipping all the ink so far, so that a skip leaves them unchanged.
        totals, ends = np.zeros(len(skipped)), []
        for column in costs.T:
            ends.append(totals[self.first] + column - skipped[self.last] + skipped[self.first])
            totals = np.full(len(skipped), np.inf)
            np.minimum.at(totals, self.last, ends[-1])
            totals = np.minimum.accumulate(totals)
        if not np.isfinite(totals[-1]):
            return None
        chosen, cut = [], self.lattice.count
        for own in reversed(ends):
            chosen.append(int(np.where(self.last <= cut, own, np.inf).argmin()))
            cut = self.first[chosen[-1]]
        left_over = self.lattice.shares(self.lattice.pieces).sum() - self.shares[chosen].sum()
        return Alignment(np.array(chosen[::-1]), float(totals[-1] + skipped[-1]) / len(chosen), float(left_over))
