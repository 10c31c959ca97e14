"""Split a table's column of short figures into its cells, where it was traced as one line of stacked letters."""

import cmath
import math
from collections.abc import Iterator, Sequence
from itertools import compress

import cv2
import numpy as np

from edge_ocr.common.ridge import Ridge
from edge_ocr.lines.strips import Pyramid, cut_strips

_LEAST_ROWS = 3
# A line runs across the page if the cosine of its angle to the page's lines is below this.
_ACROSS = 0.45
# Rows belong to a column's table if their heights are within this factor of its own, and they are beside this share
# of its cells.
_HEIGHT_FACTOR, _ROW_SHARE = 1.7, 0.6
# The strip in which cells are looked for. It is wide enough for three digits.
_STRIP_ROWS, _CAPITAL_PX = 36, 14
# A cell's ink is at least this share of a row's height.
_LEAST_HEIGHT = 0.6


def _cells(grey: Pyramid, column: Ridge, rows: list[Ridge], axis: complex) -> list[Ridge]:
    """Return a ridge for each run of ink along the column, in the direction `axis` and as high and sure as `rows`."""
    height_px, score = np.median([(row.height_px, row.score) for row in rows], axis=0).tolist()
    strip = cut_strips(grey, [column], rows=_STRIP_ROWS, capital_px=_CAPITAL_PX)[0]
    contrast = cv2.absdiff(strip.pixels, np.full_like(strip.pixels, np.median(strip.pixels)))
    ink = contrast > cv2.threshold(contrast, 0, 1, cv2.THRESH_OTSU)[0]
    ink[ink.mean(axis=1) > 0.9] = False  # a rule beside the column
    ink[:, ink.mean(axis=0) > 0.9] = False  # or between its cells
    edges = np.flatnonzero(np.diff(ink.any(axis=0), prepend=False, append=False))
    cells = []
    for first, end in zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True):
        if (end - first) * strip.column_px > _LEAST_HEIGHT * height_px:
            inked = np.flatnonzero(ink[:, first:end].any(axis=1))[[0, -1]] + (0, 1) - _STRIP_ROWS / 2
            low_px, high_px = inked * column.height_px / _CAPITAL_PX
            points, normals = column.at(np.array([strip.start_px + (first + end) / 2 * strip.column_px]))
            middle = points[0] + normals[0] * (low_px + high_px) / 2
            reach = np.array([axis.real, axis.imag]) * (high_px - low_px) / 2
            cells.append(Ridge(np.array([middle - reach, middle + reach], np.float32), height_px, score))
    return cells


def _rows_beside(column: Ridge, rows: list[Ridge], axis: complex) -> int:
    """Count the separate rows that are level with some part of the column."""
    top, bottom = sorted((end / axis).imag for end in column.ends)
    levels = np.sort([(complex(*row.centre.tolist()) / axis).imag for row in rows])
    levels = levels[(levels > top - column.height_px) & (levels < bottom + column.height_px)]
    return int((np.diff(levels, prepend=-np.inf) > column.height_px / 2).sum())


def table_columns(grey: Pyramid, ridges: Sequence[Ridge]) -> Iterator[tuple[int, list[Ridge]]]:
    """Yield the index of each ridge that runs down beside the rows of a table, and the cells that it would split into.

    The detector sees too little of a page to tell such a column from the stacked letters of a sign or a container.
    """
    if len(ridges) <= _LEAST_ROWS:
        return
    angles = [cmath.phase(ridge.chord) for ridge in ridges]
    usual = cmath.phase(sum([cmath.rect(1, 2 * angle) for angle in angles])) / 2
    axis, across = cmath.rect(1, usual), [abs(math.cos(angle - usual)) < _ACROSS for angle in angles]
    level = [ridge for ridge, crosses in zip(ridges, across, strict=True) if not crosses]
    for index in compress(range(len(ridges)), across):
        column = ridges[index]
        rows = [row for row in level if 1 / _HEIGHT_FACTOR < row.height_px / column.height_px < _HEIGHT_FACTOR]
        if (beside := _rows_beside(column, rows, axis)) >= _LEAST_ROWS:
            cells = _cells(grey, column, rows, axis)
            if len(cells) > 1 and beside >= _ROW_SHARE * len(cells):
                yield index, cells
