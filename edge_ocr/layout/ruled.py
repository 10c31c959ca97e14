"""Finding the tables that are drawn as a grid of rules."""

import bisect
import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from edge_ocr.layout.geometry import Phrase, Rule, Rules, text_rows

_REACH = 0.6  # a rule that ends this near to another meets it
_MIN_CELL = 0.5  # rules that are closer than this are one double rule
_MIN_WALL_SHARE = 0.4  # rules are an edge of the grid if they cover this share of its height or width
_SPACER_SHARE = 0.6  # an empty row or column under this share of the usual size is only a gap between boxes
_MIN_DRAWN_SHARE = 0.6  # of the total length of a grid's edges
_MIN_FILLED_BOXES = 3
_PROSE_WORDS, _PROSE_LINES = 5, 9  # a box with this many lines of this many words frames a page's column


class Grid(NamedTuple):
    """A ruled table's rules, the x of its columns' edges, and the y of its bands' edges.

    A band lies between two horizontal rules, and may hold several rows.
    """

    rules: Rules
    xs: list[float]
    ys: list[float]

    def holds(self, phrase: Phrase) -> bool:
        return self.xs[0] < phrase.centre < self.xs[-1] and self.ys[0] < phrase.middle < self.ys[-1]


def _networks(rules: Rules, height: float) -> Iterator[Rules]:
    """Yield each set of rules that meet one another."""
    across, down = (np.array(each).reshape(-1, 3) for each in rules)

    def reaches(some: np.ndarray, others: np.ndarray) -> np.ndarray:
        return (some[:, 1:2] - _REACH * height < others[:, 0]) & (others[:, 0] < some[:, 2:3] + _REACH * height)

    meets = reaches(across, down) & reaches(down, across).T
    while meets.any():
        rows = np.arange(len(across)) == meets.any(axis=1).argmax()
        while (grown := meets[:, meets[rows].any(axis=0)].any(axis=1)).sum() > rows.sum():
            rows = grown
        columns = meets[rows].any(axis=0)
        yield Rules(list(itertools.compress(rules.horizontal, rows)), list(itertools.compress(rules.vertical, columns)))
        meets[rows] = False


def _long_lines(rules: Sequence[Rule], min_length: float, height: float) -> list[Rule]:
    """Join the rules that lie at one position, and return those that together are at least `min_length` long."""
    groups: list[list[Rule]] = []
    for rule in sorted(rules):
        if groups and rule.position - groups[-1][0].position < _MIN_CELL * height:
            groups[-1].append(rule)
        else:
            groups.append([rule])
    return [
        Rule(max(group, key=_length).position, min(rule.start for rule in group), max(rule.end for rule in group))
        for group in groups
        if sum(map(_length, group)) >= min_length
    ]


def _length(rule: Rule) -> float:
    return rule.end - rule.start


def rule_positions(rules: Sequence[Rule], min_length: float, height: float) -> list[float]:
    """Return the positions at which the rules, taken together, are at least `min_length` long."""
    return [line.position for line in _long_lines(rules, min_length, height)]


def _edges(lines: Sequence[Rule], crossing: Sequence[Rule], text: Sequence[float], height: float) -> list[float]:
    """Return the positions of a grid's rules. A side without a border ends where most crossing rules do."""
    edges, least = [line.position for line in lines], _MIN_CELL * height
    start, end = median(line.start for line in crossing), median(line.end for line in crossing)
    before = [start] if any(start < place < edges[0] for place in text) and edges[0] - start > least else []
    after = [end] if any(edges[-1] < place < end for place in text) and end - edges[-1] > least else []
    return _without_spacers(before + edges + after, text)


def _without_spacers(edges: list[float], text: Sequence[float]) -> list[float]:
    """Drop the narrow, empty rows or columns that only keep boxes apart."""
    sizes, is_filled = np.diff(edges), np.diff(np.searchsorted(np.sort(text), edges)) > 0
    if not is_filled.any():
        return edges
    kept = np.flatnonzero(is_filled | (sizes > _SPACER_SHARE * np.median(sizes[is_filled])))
    return [edges[kept[0]], *(edges[index + 1] for index in kept)]


def _is_whole(grid: Grid) -> bool:
    """Say whether most of a grid's edges are drawn, unlike those of a form, or of the boxes in a diagram."""
    drawn = []
    for rules, edges, crossing in ((grid.rules.vertical, grid.xs, grid.ys), (grid.rules.horizontal, grid.ys, grid.xs)):
        drawn.append(sum(map(_length, rules)) / len(edges) / (crossing[-1] - crossing[0]))
    return min(drawn) > _MIN_DRAWN_SHARE


def _holds_table(grid: Grid, phrases: Sequence[Phrase]) -> bool:
    """Say whether a grid's boxes are cells: they neither frame prose, nor each hold several of a table's columns."""
    boxes = defaultdict(list)
    for phrase in filter(grid.holds, phrases):
        boxes[bisect.bisect(grid.xs, phrase.centre), bisect.bisect(grid.ys, phrase.middle)].append(phrase)
    prose = max((sum(len(each.tokens) >= _PROSE_WORDS for each in box) for box in boxes.values()), default=0)
    is_frame = prose >= _PROSE_LINES > len(boxes)
    widths = [len(row) for box in boxes.values() for row in text_rows(box)]
    return len(boxes) >= _MIN_FILLED_BOXES and not is_frame and median(widths) < 3


def find_grids(phrases: Sequence[Phrase], rules: Rules, height: float) -> list[Grid]:
    """Find the grids of rules that hold tables."""
    grids = []
    for network in _networks(rules, height):
        (_, left, _), (_, top, _) = (np.min(each, axis=0) for each in network)
        (_, _, right), (_, _, bottom) = (np.max(each, axis=0) for each in network)
        inside = list(filter(Grid(network, [left, right], [top, bottom]).holds, phrases))
        across = _long_lines(network.horizontal, _MIN_WALL_SHARE * (right - left), height)
        down = _long_lines(network.vertical, _MIN_WALL_SHARE * (bottom - top), height)
        if not (across and down):
            continue
        ys = _edges(across, down, [phrase.middle for phrase in inside], height)
        xs = _edges(down, across, [phrase.centre for phrase in inside if ys[0] < phrase.middle < ys[-1]], height)
        grids += [Grid(network, xs, ys)] if min(len(xs), len(ys)) > 2 else []
    return [grid for grid in grids if _is_whole(grid) and _holds_table(grid, phrases)]
