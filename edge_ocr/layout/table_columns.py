"""The columns of a table, from its rules and its channels: the vertical strips that few or no phrases cross."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from edge_ocr.layout.geometry import Phrase, Row, are_interleaved

_MAX_CROSSING = 0.5  # a channel may be crossed by this share of the rows that fill the emptier column beside it
_MIN_OVERLAP = 0.4  # a phrase that reaches this far into another column spans it
_MIN_CELL_GAP = 0.3  # a space of this width separates two cells if it lies in a channel


class Column(NamedTuple):
    left: float
    right: float


def _channels(cover: np.ndarray, low: int, high: int) -> list[tuple[int, int]]:
    """Return the first and last steps of the valleys in `cover[low:high]`, the number of rows with text at each x."""
    part = cover[low:high]
    if len(part) < 3:
        return []
    beside = np.minimum(np.maximum.accumulate(part), np.maximum.accumulate(part[::-1])[::-1])
    crossing = np.where(beside > 0, part / np.maximum(beside, 1), 1)
    first = last = int(crossing.argmin())
    if crossing[first] > _MAX_CROSSING or (part[first] and beside[first] - part[first] < 2):
        return []
    while part[last + 1] == part[first]:
        last += 1
    first, last = first + low, last + low
    return [*_channels(cover, low, first), (first, last), *_channels(cover, last + 1, high)]


def _filled(column: Column, rows: Sequence[Row]) -> set[int]:
    return {index for index, row in enumerate(rows) if any(column.left <= each.centre <= column.right for each in row)}


def blank_columns(rows: Sequence[Row]) -> list[Column]:
    """Find the columns between channels. A phrase that has a row to itself may be a subheading, and is ignored."""
    beside = [False, *itertools.starmap(are_interleaved, itertools.pairwise(rows)), False]
    rows = [row for index, row in enumerate(rows) if len(row) > 1 or any(beside[index : index + 2])] or rows
    spans = np.array([(phrase.left, phrase.right, phrase.height) for row in rows for phrase in row])
    # An outline reaches a little past its letters.
    inset = np.minimum(0.1 * spans[:, 2], (spans[:, 1] - spans[:, 0]) / 4)
    lefts, rights = np.sort(spans[:, 0] + inset), np.sort(spans[:, 1] - inset)
    xs = np.unique(np.concatenate([lefts, rights]))
    cover = lefts.searchsorted(xs[:-1], "right") - rights.searchsorted(xs[:-1], "right")
    inner = [xs[step] for first, last in _channels(cover, 0, len(cover)) for step in (first, last + 1)]
    edges = [xs[0], *inner, xs[-1]]
    columns: list[Column] = []
    for column in map(Column, edges[::2], edges[1::2]):
        if columns and _are_one(columns[-1], column, rows):
            columns[-1] = Column(columns[-1].left, column.right)
        else:
            columns.append(column)
    return columns


def _are_one(left: Column, right: Column, rows: Sequence[Row]) -> bool:
    """Say whether one of two columns is only the other's heading, set to one side of it."""
    one, other = _filled(left, rows), _filled(right, rows)
    return not one & other and (one <= {0} or other <= {0})


def ruled_columns(xs: Sequence[float], rows: Sequence[Row]) -> list[Column]:
    """Return the columns between rules at `xs`. One that holds several is divided at its channels."""
    columns = []
    for ruled in itertools.starmap(Column, itertools.pairwise(xs)):
        inside = [[each for each in row if ruled.left < each.centre < ruled.right] for row in rows]
        inside = [row for row in inside if row]
        is_divided = sum(len(row) > 1 for row in inside) > max(2, len(inside) / 2)
        columns += blank_columns(inside) if is_divided else [ruled]
    return columns


def divided_at_channels(phrase: Phrase, columns: Sequence[Column]) -> Iterator[Phrase]:
    """Divide a phrase where one of its wider spaces lies in a channel, since narrow columns are read as one line."""
    start = 0
    for index, (before, after) in enumerate(itertools.pairwise(phrase.tokens), 1):
        is_wide = after.left - before.right > _MIN_CELL_GAP * phrase.height
        if is_wide and any(before.right < b.left and a.right < after.left for a, b in itertools.pairwise(columns)):
            yield Phrase(phrase.tokens[start:index])
            start = index
    yield Phrase(phrase.tokens[start:])


def column_spans(row: Row, columns: Sequence[Column]) -> list[range]:
    """Return the columns that each phrase of a row lies in. No phrase spans a column that is another's own."""
    shared = np.array([[min(each.right, b) - max(each.left, a) for a, b in columns] for each in row])
    homes = shared.argmax(axis=1).tolist()
    spans: list[range] = []
    for phrase, home, widths in zip(row, homes, shared, strict=True):
        free = [width > _MIN_OVERLAP * phrase.height and index not in homes for index, width in enumerate(widths)]
        first = last = home
        while first > (spans[-1].stop if spans else 0) and free[first - 1]:
            first -= 1
        while last + 1 < len(columns) and free[last + 1]:
            last += 1
        spans.append(range(first, last + 1))
    return spans
