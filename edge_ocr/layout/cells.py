"""Building a table from its phrases: which lines make one row, and which cells span several rows or columns."""

import bisect
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from edge_ocr.common.results import Cell, Table
from edge_ocr.layout.geometry import (
    Phrase,
    PlacedTable,
    Row,
    Rules,
    are_interleaved,
    is_number,
    is_ruled,
    joined,
    row_middle,
    runs_on,
    text_rows,
    usual_height,
)
from edge_ocr.layout.hyphens import join_lines
from edge_ocr.layout.phrases import with_currencies_joined
from edge_ocr.layout.ruled import Grid, rule_positions
from edge_ocr.layout.table_columns import Column, blank_columns, column_spans, divided_at_channels, ruled_columns

_MIN_RULE_SHARE = 0.4  # a rule separates rows if it covers this share of the table's width
_MAX_CELL_LINES, _MAX_HEADER_LINES = 12, 3
_TIGHT_PITCHES = 0.8  # a wrapped line is closer to the one above than this share of the step between rows


@dataclass(slots=True)
class _Entry:
    """A cell while it is being built."""

    phrases: list[Phrase]
    columns: range
    rows: range = range(0)


_Entries = list[_Entry]  # the cells of one line, or of one row


def _entries(row: Row, columns: Sequence[Column]) -> _Entries:
    """Assign a line's phrases to columns. A phrase of words that is alone on its line is never divided."""
    if len(row) > 1 or any(map(str.isdigit, row[0].text)):
        row = [part for phrase in row for part in divided_at_channels(phrase, columns)]
    row = with_currencies_joined(row)
    entries: _Entries = []
    for phrase, span in zip(row, column_spans(row, columns), strict=True):
        if entries and span.start < entries[-1].columns.stop:
            last = entries[-1]
            columns_of_both = range(last.columns.start, max(span.stop, last.columns.stop))
            entries[-1] = _Entry([joined([*last.phrases, phrase])], columns_of_both)
        else:
            entries.append(_Entry([phrase], span))
    return entries


def _above(entry: _Entry, row: _Entries) -> _Entries:
    """Return the cells of a row that share a column with `entry`."""
    return [each for each in row if each.columns.start < entry.columns.stop and entry.columns.start < each.columns.stop]


def _step(above: _Entries, below: _Entries) -> float:
    """Measure from the last line of one row to the first of the next."""
    return min(entry.phrases[0].middle for entry in below) - max(entry.phrases[-1].middle for entry in above)


def _can_join(line: _Entries, row: _Entries) -> bool:
    """Say whether a line could be part of a row: each cell is under at most one, and no number is under another."""
    for entry in line:
        over = _above(entry, row)
        if len(over) > 1 or any(len(_above(each, line)) > 1 for each in over):
            return False
        if over and is_number(over[0].phrases[-1].text) and is_number(entry.phrases[0].text):
            return False
    return True


def _wraps(line: _Entries, row: _Entries, pitch: float) -> bool:
    """Say whether a line holds the wrapped text of the row above it. `pitch` is the usual step between rows."""
    height, step = line[0].phrases[0].height, _step(row, line)
    if not _can_join(line, row) or step > max(2 * height, 1.1 * pitch):
        return False
    if step < _TIGHT_PITCHES * pitch:
        return True
    pairs = [(over[0].phrases[-1].text, entry.phrases[0].text) for entry in line if (over := _above(entry, row))]
    flowing = list(itertools.starmap(runs_on, pairs))
    if len(pairs) < len(line):  # it fills a new column: amounts are often set beside the last line of a cell
        return any(flowing) and len(row) == 1
    if len(line) >= len(row):
        return False
    # Text in the first column alone may also be a subheading, so there the words must show that it wraps.
    return all(flowing) or (line[0].columns.start > 0 and not any(is_number(below) for _, below in pairs))


def _join(line: _Entries, row: _Entries) -> None:
    for entry in line:
        if over := _above(entry, row):
            over[0].phrases += entry.phrases
            first, stop = min(over[0].columns.start, entry.columns.start), max(over[0].columns.stop, entry.columns.stop)
            over[0].columns = range(first, stop)
        else:
            row.append(entry)
    row.sort(key=lambda entry: entry.columns.start)


def _row_pitch(lines: Sequence[_Entries]) -> float:
    """Estimate the step from a row's last line to the next row. The steps within wrapped cells are smaller."""
    usual = median([len(line) for line in lines[1:]] or [0])
    return median([_step(above, line) for above, line in itertools.pairwise(lines) if len(line) >= usual] or [0.0])


def _band_lines(rows: Sequence[Row], columns: Sequence[Column]) -> list[_Entries]:
    """Put the text between two rules in columns. Rows that overlap in height become one line."""
    lines: list[_Entries] = []
    for above, row in zip([None, *rows], rows, strict=False):
        line = _entries(row, columns)
        if above and are_interleaved(above, row) and _can_join(line, lines[-1]):
            _join(line, lines[-1])
        else:
            lines.append(line)
    return lines


def _band_rows(lines: Sequence[_Entries], pitch: float, *, is_one_row: bool) -> list[_Entries]:
    """Join the lines between two rules into rows."""
    rows: list[_Entries] = []
    for line in lines:
        if rows and (_can_join(line, rows[-1]) if is_one_row else _wraps(line, rows[-1], pitch)):
            _join(line, rows[-1])
        else:
            rows.append(line)
    return rows


def _is_one_row(band: Sequence[_Entries], bands: Sequence[Sequence[_Entries]], *, is_grid: bool) -> bool:
    """Say whether all the lines between two rules are one row: a header, or a row of a table that rules each."""
    numbers = [column for line in band for e in line if is_number(e.phrases[0].text) for column in e.columns]
    if len(band) > _MAX_CELL_LINES or len(set(numbers)) < len(numbers):
        return False
    if band is bands[0] and len(bands) > 1:
        return len(band) <= _MAX_HEADER_LINES
    if is_grid:
        return len(bands) > 2
    return len(bands) > 3 and band is not bands[-1] and sum(len(line) > 1 for line in band[1:]) < 2


def _extend(entry: _Entry, row: _Entries, grid: Grid, columns: Sequence[Column], height: float) -> None:
    """Widen a grid's cell over the empty columns that no rule separates from it."""
    phrase, taken = entry.phrases[0], {column for each in row if each is not entry for column in each.columns}

    def is_open(left: int) -> bool:
        x = columns[left].right
        return x in grid.xs and not is_ruled(grid.rules.vertical, x - height, x + height, phrase.middle)

    first, last = entry.columns[0], entry.columns[-1]
    while first > 0 and first - 1 not in taken and is_open(first - 1):
        first -= 1
    while last + 1 < len(columns) and last + 1 not in taken and is_open(last):
        last += 1
    # A rule may also be too faint to find, so the text must be centred in the span or start it.
    is_centred = abs(phrase.centre - (columns[first].left + columns[last].right) / 2) < height
    if not is_number(phrase.text) and (is_centred or first == entry.columns[0]):
        entry.columns = range(first, last + 1)


def _deepen(entry: _Entry, rows: Sequence[_Entries], grid: Grid, columns: Sequence[Column], height: float) -> None:
    """Deepen a grid's cell over the empty rows that no rule separates from it. Each band must be one row."""
    x = (columns[entry.columns[0]].left + columns[entry.columns[-1]].right) / 2

    def is_open(row: int, edge: int) -> bool:
        y = grid.ys[edge]
        is_free = not any(row in each.rows for other in rows for each in _above(entry, other))
        return not is_ruled(grid.rules.horizontal, y - height, y + height, x) and is_free

    first = last = entry.rows[0]
    while first > 0 and is_open(first - 1, first):
        first -= 1
    while last + 1 < len(rows) and is_open(last + 1, last + 1):
        last += 1
    is_centred = abs(row_middle(entry.phrases) - (grid.ys[first] + grid.ys[last + 1]) / 2) < height
    if len(entry.phrases[0].text) > 1 and (is_centred or first == entry.rows[0]):
        entry.rows = range(first, last + 1)


def _cell(entry: _Entry) -> Cell:
    text = join_lines([phrase.text for phrase in entry.phrases])
    lines = tuple(line for phrase in entry.phrases for line in phrase.lines())
    return Cell(text, entry.rows[0], entry.columns[0], len(entry.rows), len(entry.columns), lines)


def build_table(phrases: Sequence[Phrase], rules: Rules, grid: Grid | None = None) -> PlacedTable:
    """Arrange a table's phrases in cells. `rules` are the page's, and `grid` is given for a ruled table."""
    height = usual_height(phrases)
    text = [with_currencies_joined(row) for row in text_rows(phrases)]
    columns = ruled_columns(grid.xs, text) if grid else blank_columns(text)
    left, right = min(phrase.left for phrase in phrases), max(phrase.right for phrase in phrases)
    top, bottom = min(phrase.top for phrase in phrases), max(phrase.bottom for phrase in phrases)
    if grid:
        ys = grid.ys[1:-1]
    else:
        clipped = [rule._replace(start=max(rule.start, left), end=min(rule.end, right)) for rule in rules.horizontal]
        ys = rule_positions(
            [rule for rule in clipped if rule.start < rule.end], _MIN_RULE_SHARE * (right - left), height
        )
    by_band: list[list[Row]] = [[] for _ in range(len(ys) + 1)]
    for row in text:
        by_band[bisect.bisect(ys, row_middle(row))].append(row)
    bands = [_band_lines(band, columns) for band in by_band if band or grid]
    pitch = _row_pitch([line for band in bands for line in band])
    whole = [_is_one_row(band, bands, is_grid=grid is not None) for band in bands]
    rows = [
        row
        for band, is_one_row in zip(bands, whole, strict=True)
        for row in _band_rows(band, pitch, is_one_row=is_one_row) or [[]]
    ]
    entries = [(entry, index) for index, row in enumerate(rows) for entry in row]
    for entry, index in entries:
        entry.rows = range(index, index + 1)
    for entry, index in entries:
        if grid:
            _extend(entry, rows[index], grid, columns, height)
        if grid and len(rows) == len(bands):
            _deepen(entry, rows, grid, columns, height)
    cells = sorted((_cell(entry) for entry, _ in entries), key=lambda cell: (cell.row, cell.column))
    return PlacedTable(Table(tuple(cells), len(rows), len(columns)), left, right, top, bottom)
