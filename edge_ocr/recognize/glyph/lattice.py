"""All the ways to join a line's pieces of ink into characters, and the search for the cheapest."""

from dataclasses import dataclass

import numpy as np

from edge_ocr.lines.jit import kernel
from edge_ocr.recognize.glyph.class_prior import ClassPrior
from edge_ocr.recognize.glyph.cuts import CLEAN, find_cuts
from edge_ocr.recognize.glyph.ink import BASELINE_ROW, CAPITAL_PX, ROWS
from edge_ocr.recognize.glyph.windows import EDGE, MASS, SPREAD_X, X, cut_windows, moments_between, running_sums

_MAX_PIECES = 12
# The rows in which a decimal point lies, and the most ink that it has, in pixels.
_LOW_ROWS, _POINT_MASS = np.arange(ROWS)[:, None] > BASELINE_ROW - 0.3 * CAPITAL_PX, 20.0
# Lengths in capital heights: the widest gap inside a character, and a gap that probably parts words.
_INNER_GAP, _WORD_GAP = 0.4, 0.45
# A shape's cost is weighted by its share of the ink, plus this, so that all segmentations of a line are comparable.
_FIXED_SHARE = 0.2
# Two touching letters are too easily taken for one wide letter, since cutting damages their shapes. To offset that,
# width beyond `_NARROW` capital heights costs `_PER_WIDTH` for each, and every letter earns `_PER_LETTER`.
_NARROW, _PER_WIDTH, _PER_LETTER = 0.7, 12.0, 1.5
# The cost of skipping a piece as dirt: a fixed part, and a part for each character's worth of its ink.
_PER_SPECK, _PER_LOST_INK = 4.0, 60.0
_PER_POINT = 7.0  # replaces `_PER_SPECK` where a speck may be a decimal point
_POINT_LOW_SHARE = 0.7  # the least share of a decimal point's ink that lies in `_LOW_ROWS`
_LETTER_SHARE = 0.45  # the least ink, as a share of a typical character's, that earns `_PER_LETTER`


@dataclass(frozen=True, slots=True, eq=False)
class GlyphCandidates:
    """Possible characters, from cut `first` to cut `last`, and the (N, classes) costs of their shapes."""

    first: np.ndarray
    last: np.ndarray
    moments: np.ndarray
    windows: np.ndarray
    shapes: np.ndarray

    def plus(self, other: "GlyphCandidates") -> "GlyphCandidates":
        """Join two sets of candidates."""
        return GlyphCandidates(
            *(np.concatenate([getattr(self, name), getattr(other, name)]) for name in self.__slots__)
        )


@kernel
def _cheapest(order: np.ndarray, first: np.ndarray, last: np.ndarray, costs: np.ndarray, kinds: np.ndarray,
              transitions: np.ndarray, breaks: np.ndarray, skips: np.ndarray, path: np.ndarray) -> int:  # fmt: skip
    """Run Viterbi over (cut, kind of the last character). Kind 0 starts a word. The path comes out backwards."""
    count = len(transitions)
    totals = np.full((len(skips) + 1, count), np.inf)
    came_by, came_from = np.empty(totals.shape, np.int64), np.empty(totals.shape, np.int64)
    own = np.empty(count)
    totals[0, 0] = 0
    upto = 0
    for cut in range(1, len(totals)):
        for kind in range(count):
            totals[cut, kind], came_by[cut, kind], came_from[cut, kind] = (
                totals[cut - 1, kind] + skips[cut - 1],
                -1,
                kind,
            )
        while upto < len(order) and last[order[upto]] == cut:
            index = order[upto]
            upto += 1
            own[:] = np.inf
            for label in range(costs.shape[1]):
                for kind in range(count if costs[index, label] < np.inf else 0):
                    if kinds[label, kind]:
                        own[kind] = min(own[kind], costs[index, label])
            for kind in range(count):
                for before in range(count):
                    total = (
                        totals[first[index], before]
                        + own[kind]
                        + transitions[0 if breaks[first[index]] else before, kind]
                    )
                    if total < totals[cut, kind]:
                        totals[cut, kind], came_by[cut, kind], came_from[cut, kind] = total, index, before
    cut, kind, length = len(skips), 0, 0
    for other in range(count):
        if totals[cut, other] < totals[cut, kind]:
            kind = other
    while cut > 0:
        index, kind = came_by[cut, kind], came_from[cut, kind]
        cut = cut - 1 if index < 0 else first[index]
        if index >= 0:
            path[length] = index
            length += 1
    return length


def width_costs(moments: np.ndarray) -> np.ndarray:
    """Return the (N,) cost of each glyph's width beyond that of a usual letter."""
    return (_PER_WIDTH * np.maximum(2 * EDGE * moments[:, SPREAD_X] / CAPITAL_PX - _NARROW, 0)).astype(np.float32)


class Lattice:
    """The pieces of ink between a line's cuts. Set `points` for codes and displays, to keep tiny decimal points."""

    def __init__(self, ink: np.ndarray, *, points: bool = False) -> None:
        self.ink, self._points = ink, points
        self.cuts = find_cuts(ink, int(BASELINE_ROW - 0.35 * CAPITAL_PX), int(BASELINE_ROW - 1), points=points)
        self.count = len(self.cuts.costs) - 1
        self._sums = running_sums(ink, self.cuts.paths)
        self._low_sums = running_sums(ink * _LOW_ROWS, self.cuts.paths) if points else None
        self.pieces = self.moments(np.arange(self.count), np.arange(self.count) + 1)
        self.left, self.right = (self.pieces[:, X] + side * EDGE * self.pieces[:, SPREAD_X] for side in (-1, 1))
        # The gap at each cut, in capital heights.
        self.gaps = np.concatenate([[np.inf], (self.left[1:] - self.right[:-1]) / CAPITAL_PX, [np.inf]])
        self.clean = self.cuts.costs < CLEAN
        self.cut_costs = self.cuts.costs.astype(np.float32) * np.float32(0.5 if points else 0.7)
        columns = np.count_nonzero(ink.max(axis=0) > 0.3)
        self.character_mass = max(self._sums[-1, MASS] * 0.6 * CAPITAL_PX / max(columns, 1), 10.0)

    def moments(self, first: np.ndarray, last: np.ndarray) -> np.ndarray:
        """Return the (N, 5) mass, centre and deviations of the ink between pairs of cuts."""
        moments = moments_between(self._sums, first, last)
        if self._low_sums is not None:  # a wisp of a neighbour's ink, far above a point, would make it seem tall
            low = moments_between(self._low_sums, first, last)
            points = (low[:, MASS] > _POINT_LOW_SHARE * moments[:, MASS]) & (moments[:, MASS] < _POINT_MASS)
            moments[points] = low[points]
        return moments

    def windows(self, first: np.ndarray, last: np.ndarray, moments: np.ndarray) -> np.ndarray:
        """Return the (N, SIDE, SIDE) windows of the ink between pairs of cuts."""
        return cut_windows(self.ink, self.cuts.paths, first, last, moments, CAPITAL_PX)

    def runs(self, widest: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the first and last cuts of each run of pieces with no space, up to `widest` capital heights wide."""
        first, length = np.divmod(np.arange(self.count * _MAX_PIECES), _MAX_PIECES)
        inside = first + length < self.count
        first, end = first[inside], (first + length)[inside]
        spaces = np.cumsum(self.clean & (self.gaps > _INNER_GAP * max(widest / 1.3, 1 if widest > 1 else 1.5)))
        fits = (self.right[end] - self.left[first] <= widest * CAPITAL_PX) & (spaces[end] == spaces[first])
        fits |= first == end
        return first[fits], end[fits] + 1

    def shares(self, moments: np.ndarray) -> np.ndarray:
        """Return each glyph's ink as a multiple of a usual character's."""
        return (moments[:, MASS] / self.character_mass).astype(np.float32)

    def path_costs(self, found: GlyphCandidates, others: np.ndarray) -> np.ndarray:
        """Return (N, classes) costs of using each candidate in a path. `others` are its costs apart from shape."""
        shares, fixed = self.shares(found.moments), self.cut_costs[found.last]
        weights = shares + np.float32(_FIXED_SHARE)
        if not self._points:
            fixed = fixed + weights * width_costs(found.moments) - np.float32(_PER_LETTER) * (shares > _LETTER_SHARE)
        return found.shapes * weights[:, None] + others + fixed[:, None]

    def skip_costs(self) -> np.ndarray:
        """Return the cost of leaving each piece out as dirt."""
        return (
            (_PER_POINT if self._points else _PER_SPECK) + _PER_LOST_INK * self.shares(self.pieces) + self.cut_costs[1:]
        )

    def cheapest(self, found: GlyphCandidates, costs: np.ndarray, class_prior: ClassPrior) -> np.ndarray:
        """Return the candidates, from left to right, of the path with the least `path_costs`."""
        path, order = np.empty(self.count, np.int64), np.argsort(found.last, kind="stable")
        breaks = self.clean & (self.gaps > _WORD_GAP)
        length = _cheapest(
            order,
            found.first,
            found.last,
            costs,
            class_prior.kinds,
            class_prior.transitions,
            breaks,
            self.skip_costs(),
            path,
        )
        return path[:length][::-1]
