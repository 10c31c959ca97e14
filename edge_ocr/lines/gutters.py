"""Split lines that were traced across the narrow gutter between two columns of prose."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from edge_ocr.common.results import Line
from edge_ocr.lines.ridge import Ridge

# Lengths are in capital heights.
_COLUMN_LENGTH = 9.0  # each side of a gutter is at least this long, so a table's cells are left alone
_LEAST_GAP = 0.45  # between word outlines, which are a little wider than the ink
_WIDEST_GAP = 3.0
_ALIGNMENT = 0.35  # how far the first words of a column may stray from one another
_LINE_PITCH = 2.8  # lines further apart than this are in different paragraphs
# A gutter parts this many lines that follow one another. With fewer than the second figure it must be the whole block.
_LEAST_LINES, _SURE_LINES = 3, 7


class _Gap(NamedTuple):
    """A gap in a row of text: where the next word starts, in the page's own direction, and which word that is."""

    down: float
    across: float
    line: int
    word: int


def _part(ridge: Ridge, line: Line, first: int, end: int, zoom: float) -> tuple[Ridge, Line]:
    words = line.words[first:end]
    start, stop = words[0].polygon, words[-1].polygon
    points = np.array([np.add(start[0], start[3]), np.add(stop[1], stop[2])], np.float32) / np.float32(2 * zoom)
    text, confidence = " ".join(word.text for word in words), min(word.confidence for word in words)
    polygon = (start[0], stop[1], stop[2], start[3])
    return replace(ridge, points=points), Line(text, max(confidence, line.confidence), polygon, words)


def _gaps(lines: dict[int, Line], level: complex, height: float) -> tuple[list[_Gap], np.ndarray]:
    """Return the gaps that have a column's width of text on both sides, and the (N, 2) complex ends of the lines."""
    gaps, extents, column = [], [], _COLUMN_LENGTH * height
    for index, line in lines.items():
        starts, ends = ([complex(*word.polygon[corner]) * level for word in line.words] for corner in (0, 1))
        extents.append((starts[0], ends[-1]))
        for word, (end, start) in enumerate(zip(ends, starts[1:], strict=False), 1):
            if (start - end).real > _LEAST_GAP * height and min(
                (end - starts[0]).real, (ends[-1] - start).real
            ) > column:
                gaps.append(_Gap(start.imag, start.real, index, word))
    # Rows that were found in two parts show the gutter too.
    apart = (np.array(extents)[:, :1] - np.array(extents)[:, 1]) / height
    beside = ((apart.real > 0) & (apart.real < _WIDEST_GAP) & (np.abs(apart.imag) < 0.5)).any(axis=1)
    gaps += [
        _Gap(s.imag, s.real, index, 0) for index, (s, _), found in zip(lines, extents, beside, strict=True) if found
    ]
    return gaps, np.array(extents)


def _runs(gaps: list[_Gap], height: float) -> list[list[_Gap]]:
    """Group gaps into runs that lie one under another."""
    runs: list[list[_Gap]] = []
    growing: list[list[_Gap]] = []
    for gap in sorted(gaps):
        growing = [run for run in growing if gap.down - run[-1].down < _LINE_PITCH * height]
        run = next((run for run in growing if abs(gap.across - run[0].across) < _ALIGNMENT * height), None)
        if run is None:
            runs.append(run := [])
            growing.append(run)
        run.append(gap)
    return [run for run in runs if len(run) >= _LEAST_LINES]


def _is_gutter(run: list[_Gap], extents: np.ndarray, height: float) -> bool:
    """Tell a gutter from word gaps that line up by chance, which the lines before and after them run across."""
    down, across, reach = extents.imag.mean(axis=1), run[0].across, _LINE_PITCH * height
    near = (down > run[0].down - reach) & (down < run[-1].down + reach)
    crossing = near & (extents[:, 0].real < across - height) & (extents[:, 1].real > across)
    return len(run) >= _SURE_LINES or crossing.sum() <= sum(gap.word > 0 for gap in run)


def split_at_gutters(lines: Sequence[tuple[Ridge, Line]], zoom: float = 1.0) -> list[tuple[Ridge, Line]]:
    """Return the lines, with those that cross a gutter in two or more parts.

    Parameters
    ----------
    lines : sequence of (Ridge, Line)
        Each line with the ridge that it was read along.
    zoom : float
        How many pixels of the lines' polygons make one of the ridges'.
    """
    long = {
        index: line for index, (ridge, line) in enumerate(lines) if ridge.length_px > _COLUMN_LENGTH * ridge.height_px
    }
    if len(long) < _LEAST_LINES:
        return list(lines)
    ridges = [lines[index][0] for index in long]
    chord = sum(complex(*(ridge.points[-1] - ridge.points[0])) for ridge in ridges)
    height = zoom * float(np.median([ridge.height_px for ridge in ridges]))
    gaps, extents = _gaps(long, complex(np.exp(-1j * np.angle(chord))), height)
    cuts: dict[int, list[int]] = {}
    for run in _runs(gaps, height):
        if _is_gutter(run, extents, height):
            for gap in (gap for gap in run if gap.word):
                cuts.setdefault(gap.line, []).append(gap.word)
    result = [pair for index, pair in enumerate(lines) if index not in cuts]
    for index, places in cuts.items():
        edges = [0, *sorted(set(places)), len(lines[index][1].words)]
        result += [_part(*lines[index], first, end, zoom) for first, end in pairwise(edges)]
    return result
