"""Finding the tables that only white space shows: runs of rows whose gaps line up."""

import itertools
from collections.abc import Iterator, Sequence

from edge_ocr.layout.geometry import (
    Phrase,
    Row,
    Rules,
    are_interleaved,
    is_number,
    is_ruled,
    joined,
    overlap,
    row_middle,
    runs_on,
    usual_height,
)
from edge_ocr.layout.table_columns import blank_columns

_MAX_PITCH = 5.5  # rows that are further apart are in different tables
_BLANK_ROW_PITCHES = 1.7  # a step of this many usual ones leaves a blank row, after which a new table may start
_RECENT_ROWS = 4  # a row is compared with this many before it
# The share of a row's gaps that must line up with those of a recent row, for it to be in the same table.
_MIN_SHARED_GAPS, _MIN_SHARED_GAPS_AFTER_BLANK = 0.6, 0.75
_MIN_OVERLAP = 0.3  # phrases that overlap by less are only touching
_MAX_LINE_PITCH = 1.6  # within a wrapped cell
_MAX_LONE_ROWS = 6  # a table may have this many rows of one phrase in succession, as a wrapped cell gives
_MAX_FIELDS = 6  # up to this many labelled values are lines of text, and more are a table
_MAX_HEADING_WORDS = 7  # of a subheading inside a table
_MAX_WORD_SPACE = 0.8  # in a typewriter or receipt font


def _bridges(phrase: Phrase, row: Row) -> bool:
    """Say whether a phrase lies across a gap of another row."""
    return sum(overlap(phrase, other) > _MIN_OVERLAP * phrase.height for other in row) > 1


def _shared_gaps(row: Row, other: Row) -> float:
    """Return the share of a row's gaps that no phrase of the other row closes."""
    reaches = [(each.left + _MIN_OVERLAP * each.height, each.right - _MIN_OVERLAP * each.height) for each in other]
    gaps = [(before.right, after.left) for before, after in itertools.pairwise(row)]
    return sum(not any(left < start and end < right for left, right in reaches) for start, end in gaps) / len(gaps)


def _widest_gap(row: Row) -> float:
    return max((after.left - before.right) / after.height for before, after in itertools.pairwise(row))


def _has_digits(row: Row) -> bool:
    return any(character.isdigit() for phrase in row for character in phrase.text)


def _fits(row: Row, above: Sequence[Row], *, after_blank: bool) -> bool:
    """Say whether a row of several phrases goes on with the table whose last such rows are `above`."""
    shares = [(_shared_gaps(row, other), _shared_gaps(other, row)) for other in above]
    aligned = max(sum(any(overlap(phrase, each) > 0 for each in other) for phrase in row) for other in above)
    if not after_blank:
        return max(map(max, shares)) >= _MIN_SHARED_GAPS and aligned >= 1
    is_header = len(row) > 2 and not any(is_number(phrase.text) for phrase in row) and _has_digits(above[-1])
    is_close = max(map(min, shares)) >= _MIN_SHARED_GAPS_AFTER_BLANK
    is_wider = len(row) > 1.5 * max(map(len, above))
    return is_close and aligned >= len(row) / 2 and not is_header and not is_wider


def _is_prose(lone: Sequence[Phrase], table: Sequence[Row], *, after_blank: bool) -> bool:
    """Say whether rows of one phrase are text between two tables, and not headings or wrapped cells within one."""
    across = [phrase for phrase in lone if any(_bridges(phrase, row) for row in table)]
    is_long = any(len(phrase.tokens) > _MAX_HEADING_WORDS for phrase in across)
    is_flowing = any(runs_on(above.text, below.text) for above, below in itertools.pairwise(across))
    return len(lone) > _MAX_LONE_ROWS or len(across) > 2 or is_flowing or (is_long and (after_blank or len(across) > 1))


def _can_start_table(rows: Sequence[Row], index: int) -> bool:
    """Say whether a row has gaps between cells. Narrow ones may be spaces, unless they line up with the next row's."""
    row, below = rows[index], rows[index + 1] if index + 1 < len(rows) else []
    if len(row) < 2 or _widest_gap(row) > _MAX_WORD_SPACE:
        return len(row) > 1
    heads_columns = all(any(overlap(phrase, each) > 0 for each in below) for phrase in row)  # unlike a table's title
    return len(below) >= len(row) and heads_columns and _shared_gaps(row, below) == 1


def _end_of_table(rows: Sequence[Row], start: int, rules: Rules, height: float) -> int:
    """Return the index after the last row of the table that starts at `start`."""
    full, end = [rows[start]], start + 1
    steps = [row_middle(below) - row_middle(above) for above, below in itertools.pairwise(rows[start:])]
    for index in range(start + 1, len(rows)):
        if steps[index - start - 1] > _MAX_PITCH * height:
            break
        if len(rows[index]) == 1:
            continue
        inner = sorted(steps[: end - start - 1])
        pitch = max(inner[len(inner) // 2], height) if inner else 1.5 * height
        after_blank = max(steps[end - start - 1 : index - start]) > _BLANK_ROW_PITCHES * pitch
        recent = full[-_RECENT_ROWS:]
        if _is_prose([row[0] for row in rows[end:index]], [*recent, rows[index]], after_blank=after_blank):
            break
        if len(full) == 1 and index - start > 3:
            break
        # A line across the columns with a blank below it is the table's note. A subheading stands close to its rows.
        is_note = index > end and any(_bridges(rows[index - 1][0], row) for row in recent)
        if is_note and steps[index - start - 1] > _BLANK_ROW_PITCHES * pitch > steps[end - start - 1]:
            break
        if not _fits(rows[index], recent, after_blank=after_blank):
            break
        full.append(rows[index])
        end = index + 1
    while end < len(rows) and len(rows[end]) == 1 and _is_last_row(rows[start : end + 1], full, rules):
        end += 1
    return end


def _is_parted(above: Row, below: Row, rules: Rules) -> bool:
    return is_ruled(rules.horizontal, row_middle(above), row_middle(below), below[0].centre)


def _is_last_row(rows: Sequence[Row], full: Sequence[Row], rules: Rules) -> bool:
    """Say whether the last of `rows`, a lone phrase, is the rest of a wrapped cell or a row that is otherwise empty."""
    *_, above, (phrase,) = rows
    if any(_bridges(phrase, row) for row in full) or _is_parted(above, [phrase], rules):
        return False
    if are_interleaved(above, [phrase]):
        return True
    over, step = next((each for each in above if overlap(phrase, each) > 0), None), phrase.middle - row_middle(above)
    is_wrapped = over and (runs_on(over.text, phrase.text) or is_number(over.text))
    if is_wrapped and step < _MAX_LINE_PITCH * phrase.height:
        return True
    if len(full) < 4 or max(map(len, full)) < 3 or ":" in phrase.text:
        return False
    is_regular = abs(step - (row_middle(above) - row_middle(rows[-3]))) < phrase.height / 4
    return is_regular and abs(phrase.left - above[0].left) < phrase.height / 2


def _is_field(row: Row) -> bool:
    """Say whether a row is a label and its value."""
    if len(row) != 2:
        return False
    label = row[0].text
    is_label = any(map(str.isalpha, label)) and len(row[0].tokens) <= 5 and ": " not in label
    return is_label and (
        label.endswith(":") or (len(row[1].tokens) <= 3 and _has_digits(row[1:]) > _has_digits(row[:1]))
    )


def _ends_in_amount(row: Row) -> bool:
    return is_number(row[-1].text) and row[-1].text[-1].isdigit() and not is_number(row[-2].text)


def _is_table(rows: Sequence[Row], rules: Rules) -> bool:
    """Say whether rows whose gaps line up are a table, and not just a few labelled values."""
    full = [row for row in rows if len(row) > 1]
    if max(map(len, full)) == 2 and len(full) <= _MAX_FIELDS and all(map(_is_field, full)):
        return len(full) > 2 and all(is_number(row[1].text) and not row[0].text.endswith(":") for row in full)
    is_large = len(full) > 2 or (len(full) == 2 and (min(map(len, full)) > 2 or _is_parted(full[0], full[1], rules)))
    return is_large and len(blank_columns(rows)) > 1


def _fields_beside_text(rows: Sequence[Row], start: int, end: int) -> list[Row] | None:
    """Return the rows rearranged, if they are labelled values beside other text, as in the head of an invoice."""
    run = rows[start:end]
    if len(run) > _MAX_FIELDS or not all(len(row) <= 3 and _is_field(row[-2:]) for row in run):
        return None
    beside = [row[0] for row in run if len(row) == 3]
    if not beside or any(is_number(phrase.text) for phrase in beside):
        return None
    for row in (*rows[max(start - 1, 0) : start], *rows[end : end + 1]):  # the text starts higher, or ends lower
        is_near = min(abs(row[0].middle - phrase.middle) for phrase in beside) < 2 * row[0].height
        if len(row) == 1 and is_near and abs(row[0].left - beside[0].left) < row[0].height / 2:
            return [[*row[:-2], joined(row[-2:])] for row in run]
    return None


def find_tables(rows: Sequence[Row], rules: Rules) -> Iterator[tuple[list[Row], bool]]:
    """Divide a column's rows into runs, and yield each with whether it is a table."""
    height = usual_height(phrase for row in rows for phrase in row)
    text: list[Row] = []
    start = 0
    while start < len(rows):
        end = _end_of_table(rows, start, rules, height) if _can_start_table(rows, start) else start + 1
        if fields := _fields_beside_text(rows, start, end):
            text += fields
        elif end - start > 1 and _is_table(rows[start:end], rules):
            while text and text[-1] is rows[start - 1] and are_interleaved(text[-1], rows[start]):
                del text[-1]  # the first line of a wrapped heading
                start -= 1
            yield from [(text, False)] if text else []
            yield list(rows[start:end]), True
            text = []
        else:
            as_fields = all(_is_field(row) for row in rows[start:end] if len(row) > 1)
            for row in rows[start:end]:
                has_value = len(row) > 1 and (as_fields or _ends_in_amount(row))
                text.append([*row[:-2], joined(row[-2:])] if has_value else row)
        start = end
    if text:
        yield text, False
