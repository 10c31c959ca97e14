"""Split lines that were traced across the narrow gutter between two columns of prose."""

import cmath
import math
import statistics
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import cv2
import numpy as np

from edge_ocr.common.results import Line
from edge_ocr.common.ridge import Ridge
from edge_ocr.enhance.colour import luma

# Lengths are in capital heights.
_COLUMN_LENGTH = 9.0  # each side of a gutter is at least this long, so a table's cells are left alone
_LEAST_GAP, _WIDEST_GAP = 0.3, 3.0  # between word outlines, which are only good to about half a height
_ALIGNMENT = 0.7  # how far the outlines of a column's first words may stray from one another
# The blank channel down a gutter is at least `_CHANNEL` wide, and `_CHANNEL_GAPS` times the usual gap between words.
# The second test is for typewriting, whose word gaps line up by chance.
_CHANNEL, _CHANNEL_GAPS = 0.8, 1.35
_BLANK = 0.35  # of the ink's contrast
_LINE_PITCH = 2.8  # lines further apart than this are in different paragraphs
# A gutter runs through at least `_LEAST_LINES` consecutive lines. Below `_SURE_LINES`, it must part its whole block.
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


def _parts_the_block(run: list[_Gap], extents: np.ndarray, height: float) -> bool:
    """Tell whether a run is long, or has no line before or after it that runs across it, as one by chance would."""
    down, across, reach = extents.imag.mean(axis=1), run[0].across, _LINE_PITCH * height
    near = (down > run[0].down - reach) & (down < run[-1].down + reach)
    crossing = near & (extents[:, 0].real < across - height) & (extents[:, 1].real > across)
    return len(run) >= _SURE_LINES or crossing.sum() <= sum(gap.word > 0 for gap in run)


def _channel_px(picture: np.ndarray, run: list[_Gap], level: complex, height: float, zoom: float) -> float:
    """Measure the widest channel without ink that runs down through all of a run's gaps."""
    step = height / 12
    corner = complex(run[0].across - _WIDEST_GAP * height, run[0].down) / level / zoom
    along = step / level / zoom
    size = round((_WIDEST_GAP + 1) * height / step), round((run[-1].down - run[0].down + 1.2 * height) / step)
    matrix = np.array([[along.real, -along.imag, corner.real], [along.imag, along.real, corner.imag]])
    band = cv2.warpAffine(
        picture, matrix, size, flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, borderMode=cv2.BORDER_REPLICATE
    )
    band = cv2.blur(luma(band), (1, 2))
    contrast = np.ptp(band, axis=0)
    return step * float(
        np.diff(np.flatnonzero(np.pad(contrast > _BLANK * contrast.max(), 1, constant_values=True))).max() - 1
    )


def _word_gap_px(lines: list[Line]) -> float:
    gaps = [math.dist(left.polygon[1], right.polygon[0]) for line in lines for left, right in pairwise(line.words)]
    return statistics.median(gaps or [0])


def split_at_gutters(
    picture: np.ndarray, lines: Sequence[tuple[Ridge, Line]], zoom: float = 1.0
) -> list[tuple[Ridge, Line]]:
    """Return the lines, with those that cross a gutter in two or more parts.

    Parameters
    ----------
    picture : uint8 array of shape (H, W) or (H, W, 3)
        The picture that the ridges lie in.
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
    chord = sum(ridge.chord for ridge in ridges)
    height = zoom * statistics.median([ridge.height_px for ridge in ridges])
    level = cmath.rect(1, -cmath.phase(chord))
    gaps, extents = _gaps(long, level, height)
    cuts: dict[int, list[int]] = {}
    for run in _runs(gaps, height):
        bridged = [gap for gap in run if gap.word]
        if bridged and _parts_the_block(run, extents, height):
            least_px = max(_CHANNEL * height, _CHANNEL_GAPS * _word_gap_px([long[gap.line] for gap in run]))
            for gap in bridged if _channel_px(picture, run, level, height, zoom) > least_px else ():
                cuts.setdefault(gap.line, []).append(gap.word)
    result = [pair for index, pair in enumerate(lines) if index not in cuts]
    for index, places in cuts.items():
        edges = [0, *sorted(set(places)), len(lines[index][1].words)]
        result += [_part(*lines[index], first, end, zoom) for first, end in pairwise(edges)]
    return result
