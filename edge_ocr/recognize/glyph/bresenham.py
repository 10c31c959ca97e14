"""The method of intersections, after Khaustov and Maksimova: count the ink on random segments. Integers only."""

from functools import cache, cached_property

import numpy as np

from edge_ocr.lines.jit import kernel
from edge_ocr.recognize.glyph.windows import SIDE

_SEGMENTS, _SPARE_SEGMENTS, _CHOSEN = 128, 256, 32
_INK = 110


def rasterise(x0: int, y0: int, x1: int, y1: int) -> list[tuple[int, int]]:
    """Return the pixels (x, y) of a segment, ends included, by Bresenham's algorithm."""
    wide, tall = abs(x1 - x0), abs(y1 - y0)
    error, pixels = wide - tall, [(x0, y0)]
    while (x0, y0) != (x1, y1):
        twice = 2 * error
        if twice > -tall:
            error, x0 = error - tall, x0 + (1 if x1 > x0 else -1)
        if twice < wide:
            error, y0 = error + wide, y0 + (1 if y1 > y0 else -1)
        pixels.append((x0, y0))
    return pixels


@cache
def _segments(count: int, length: int) -> np.ndarray:
    """Return (count, length) indices into a flat window. `RandomState` gives the same in every version of numpy."""
    random = np.random.RandomState(count)
    found: list[list[int]] = []
    while len(found) < count:
        x0, y0, x1, y1 = random.randint(1, SIDE - 1, (4096, 4)).T
        for ends in np.column_stack([x0, y0, x1, y1])[np.maximum(abs(x1 - x0), abs(y1 - y0)) == length - 1].tolist():
            found.append([y * SIDE + x for x, y in rasterise(*ends)])
    return np.array(found[:count], np.uint16)


@kernel
def _count(ink: np.ndarray, segments: np.ndarray, out: np.ndarray) -> None:
    for index in range(len(ink)):
        for segment in range(len(segments)):
            total = 0
            for step in range(segments.shape[1]):
                total += ink[index, segments[segment, step]]
            out[index, segment] = total


def intersections(windows: np.ndarray, *, spare: bool = False) -> np.ndarray:
    """Return (N, segments) uint8: the ink pixels on each segment of the first set, or of the shorter, spare set."""
    segments = _segments(_SPARE_SEGMENTS, 6) if spare else _segments(_SEGMENTS, 10)
    out = np.empty((len(windows), len(segments)), np.uint8)
    _count((windows > _INK).view(np.uint8).reshape(len(windows), SIDE * SIDE), segments, out)
    return out


@kernel
def _nearest(counts: np.ndarray, columns: np.ndarray, starts: np.ndarray, out: np.ndarray) -> None:
    # Compare one segment with all templates at a time, as bytes, so that the loop vectorises 16 or 32 wide.
    totals = np.empty(columns.shape[1], np.uint16)
    for index in range(len(counts)):
        totals[:] = 0
        for at in range(0, _SEGMENTS, 4):
            a, b, c, d = counts[index, at], counts[index, at + 1], counts[index, at + 2], counts[index, at + 3]
            of_a, of_b, of_c, of_d = columns[at], columns[at + 1], columns[at + 2], columns[at + 3]
            for member in range(len(totals)):
                high = max(a, of_a[member]) + max(b, of_b[member]) + max(c, of_c[member]) + max(d, of_d[member])
                low = min(a, of_a[member]) + min(b, of_b[member]) + min(c, of_c[member]) + min(d, of_d[member])
                totals[member] += np.uint8(high - low)
        for label in range(len(starts) - 1):
            least = totals[starts[label]]
            for total in totals[starts[label] : starts[label + 1]]:
                least = min(least, total)
            out[index, label] = least


class Intersections:
    """Finds the nearest templates by their intersections. `labels` must be sorted and include every class."""

    def __init__(self, windows: np.ndarray, labels: np.ndarray) -> None:
        self._windows, self._columns = windows, np.ascontiguousarray(intersections(windows).T)
        self._starts = np.searchsorted(labels, np.arange(labels.max() + 2))

    @cached_property
    def _spare(self) -> np.ndarray:
        return intersections(self._windows, spare=True).astype(np.int32)

    def distances(self, windows: np.ndarray) -> np.ndarray:
        """Return (N, classes) int32 city-block distances to each class's nearest template."""
        out = np.empty((len(windows), len(self._starts) - 1), np.int32)
        _nearest(intersections(windows), self._columns, self._starts, out)
        return out

    def preferences(self, windows: np.ndarray, pairs: np.ndarray) -> np.ndarray:
        """Return how much nearer each window is to the first class of its pair, on the most distinctive segments."""
        out = np.empty(len(pairs), np.int32)
        for index, (counts, pair) in enumerate(zip(intersections(windows, spare=True), pairs.tolist(), strict=True)):
            one, other = (self._spare[self._starts[label] : self._starts[label + 1]] for label in pair)
            chosen = np.argsort(-abs(one.sum(axis=0) * len(other) - other.sum(axis=0) * len(one)), kind="stable")[
                :_CHOSEN
            ]
            first, second = (abs(side[:, chosen] - counts[chosen]).sum(axis=1).min() for side in (one, other))
            out[index] = second - first
        return out
