"""Where a field's value stands: after its label, below it, or wherever there is text of its kind."""

import re
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from edge_ocr.fields.kinds import is_code, is_full, locate
from edge_ocr.fields.labels import CERTAIN, Hit, Labels, next_label_end
from edge_ocr.fields.runs import Run, Stretch, whole
from edge_ocr.layout.geometry import is_number
from edge_ocr.settings.field import Field

_MAX_QUALIFIERS = 6  # the words that may stand between a label and its value, as "due" does in "Total due"
_CURRENCY_WORD = re.compile(r"\W*(?:[A-Z]\w{0,2}\W*)?")  # or a unit, which may stand alone before a number
_PLAINLY_A_VALUE, _LIKENESS_MARGIN = -2.0, 1.0
# If there is a value both after a label and below it, one must be this many times nearer.
_NEARER = 3.0
_FEW_RUNS = 4
_COUNT_DIGITS = 2
_LEADER = re.compile(r"(?:[\s:;=…_]|\.(?!\d))+")
_WORD = re.compile(r"[^\W\d_]{3}")


class Rank(IntEnum):
    """How a value is placed relative to its label. A lower rank is stronger evidence."""

    AFTER = 0
    BELOW = 1
    QUALIFIED = 2  # the label has more words than the field gave


class Place(NamedTuple):
    """Where a value should be. `value` is None if its label is there and no value, or more than one, was found."""

    value: Stretch | None
    rank: Rank = Rank.AFTER
    label: Stretch | None = None


def unlabelled_places(field: Field, runs: Sequence[Run]) -> list[Place]:
    """List every stretch that may be of the field's kind. On a busy page it must pass `is_full`."""
    found = [one for run in runs for one in _values(field, whole(run))]
    full = [one for one in found if is_full(field, one.text) and not _is_glued(one)]
    return [Place(one) for one in full or (found if len(runs) <= _FEW_RUNS else ())]


def labelled_places(field: Field, label: str, labels: Labels) -> list[Place]:
    """List a place for each time that a label is on the page, unless it heads a column or a row of a table."""
    find = _typed_place if field.preset or field.pattern else _free_place
    return [place for hit in labels.hits(label) if (place := find(field, hit, labels))]


def _is_glued(value: Stretch) -> bool:
    """Tell whether a value is only a part of some longer code."""
    text = value.run.text
    return bool(re.search(r"(?:[^\W\d_]|\w-)$", text[: value.start]) or re.match(r"-\w", text[value.end :]))


def _values(field: Field, within: Stretch) -> list[Stretch]:
    return [Stretch(within.run, within.start + start, within.start + end) for start, end in locate(field, within.text)]


def _rest(hit: Hit, labels: Labels) -> Stretch:
    """Give what follows a label in its run, up to the next known label."""
    return Stretch(hit.label.run, hit.rest, labels.next_start(hit.label.run, hit.rest))


def _own_part(run: Run, labels: Labels) -> Stretch:
    """Give a run without the colon or dots that may start it, up to the first known label."""
    start = lead.end() if (lead := _LEADER.match(run.text)) else 0
    return Stretch(run, start, labels.next_start(run, start))


def _leads(field: Field, value: Stretch, within: Stretch) -> bool:
    """Tell whether no word stands before a value in a stretch, other than a currency."""
    before = within.run.text[within.start : value.start]
    return bool(_CURRENCY_WORD.fullmatch(before)) if field.preset == "money" else not any(map(str.isalnum, before))


def _typed_place(field: Field, hit: Hit, labels: Labels) -> Place | None:
    """Find the value of a preset or pattern that follows a label on its row, or else stands below it."""
    rest, run = _rest(hit, labels), hit.label.run
    row = _values(field, rest)
    if row and not _leads(field, row[0], rest) and any(is_full(field, one.text) for one in row):
        row = [one for one in row if is_full(field, one.text)]
    qualifier = run.text[rest.start : row[0].start if row else rest.end]
    is_exact = not any(map(str.isalnum, qualifier)) or (bool(row) and _leads(field, row[0], rest))
    if len(qualifier.split()) > _MAX_QUALIFIERS:
        return None
    if rest.end == len(run.text) and (not row or field.preset == "money"):
        row += _following(field, run, labels)
    if field.preset == "money":
        row = [one for one in row if is_full(field, one.text)] or row
        is_count = bool(row) and not is_exact and row[0].text.isdigit() and len(row[0].text) <= _COUNT_DIGITS
        if is_count or len(row) > 1:  # as in "Total items 3", or a row of a table such as a summary of taxes
            return None
    rank = Rank.AFTER if is_exact else Rank.QUALIFIED
    if row:
        return Place(row[0] if len(row) == 1 or _is_set_apart(row[1], row[0]) else None, rank, hit.label)
    return _typed_below(field, hit, hit.label._replace(end=max(rest.end, hit.label.end)), rank, labels)


def _is_set_apart(later: Stretch, value: Stretch) -> bool:
    """Tell whether a word separates a later value from the first, and so is that later value's label."""
    return later.run is not value.run or bool(_WORD.search(value.run.text[value.end : later.start]))


def _following(field: Field, run: Run, labels: Labels) -> list[Stretch]:
    """List the values in the runs that follow one on its row, up to the first that is something else."""
    row: list[Stretch] = []
    for other in run.to_the_right():
        part = _own_part(other, labels)
        values = _values(field, part)
        if values and _leads(field, values[0], part) and not (is_code(field) and next_label_end(part.text, 0)):
            row += values
        elif not _leads(field, Stretch(other, len(other.text), len(other.text)), whole(other)):
            break
    return row


def _typed_below(field: Field, hit: Hit, heading: Stretch, rank: Rank, labels: Labels) -> Place | None:
    def value_in(run: Run) -> Stretch | None:
        part = _own_part(run, labels)
        values = _values(field, part)
        if not values or not _leads(field, values[0], part) or (is_code(field) and next_label_end(part.text, 0)):
            return None
        tokens = hit.label.tokens if len(values) > 1 else heading.tokens
        return max(values, key=lambda value: value.overlap(tokens[0].left, tokens[-1].right))

    below = heading.next_below()
    if below is not None and (value := value_in(below)):
        after = [run for run in value.column() if any(map(str.isalnum, run.text))][:1]
        is_list = not is_code(field) and any(
            value_in(run) and abs(run.height / below.height - 1) < 0.2 for run in after
        )
        return None if is_list else Place(value, max(rank, Rank.BELOW), hit.label)
    # Between other words on its row, it is the heading of a column and has no value of its own.
    beside = (*hit.label.run.to_the_left()[:1], *hit.label.run.to_the_right()[:1])
    is_heading = not hit.has_colon and any(_WORD.search(run.text) for run in beside)
    return None if is_heading else Place(None, rank, hit.label)


def _free_place(_field: Field, hit: Hit, labels: Labels) -> Place | None:
    """Find the text that follows a label in its run, or else the one of its neighbours that is no label."""
    rest, run, rank = _rest(hit, labels), hit.label.run, Rank.AFTER
    colon = None if hit.has_colon else next_label_end(run.text[: rest.end], rest.start)
    if colon and labels.is_ordinary(run.text[rest.start : colon.start()]):  # as in "Name of guest:"
        hit = Hit(hit.label._replace(end=colon.start()), len(run.text) - len(run.text[colon.end() :].lstrip()))
        rest, rank = _rest(hit, labels), Rank.QUALIFIED
    # With no colon and only ordinary words after it, the label may be the start of a longer one, or of a sentence.
    is_plain = hit.has_colon or not labels.is_ordinary(rest.text) or hit.label.text.isupper() != rest.text.isupper()
    if rest.text.islower() and not is_plain:  # as in "Total due"
        hit, rank = Hit(hit.label._replace(end=rest.end), rest.end), Rank.QUALIFIED
    elif rest.text.strip():
        neighbours = (*run.to_the_right()[:1], rest.next_below())
        may_be_label = " " not in rest.text.strip() and any(one and is_number(one.text) for one in neighbours)
        return Place(
            _trimmed(rest) if is_plain or not may_be_label else None, rank if is_plain else Rank.QUALIFIED, hit.label
        )
    beside = [other for other in run.to_the_right() if any(map(str.isalnum, other.text))]
    right, below = beside[0] if beside and rest.end == len(run.text) else None, hit.label.next_below()
    value = _the_value(hit, right, below, labels)
    if value is None:
        return Place(None, rank, hit.label)
    part = _trimmed(_own_part(value, labels))
    if value is below and part is not None:
        part = _without_next_column(part, hit, labels)
    return Place(part, rank if value is right else max(rank, Rank.BELOW), hit.label)


def _the_value(hit: Hit, right: Run | None, below: Run | None, labels: Labels) -> Run | None:
    """Choose between the run after a label and the one below it. In a form one of them is the next label."""
    after, under = (CERTAIN if run is None else labels.likeness(run, hit) for run in (right, below))
    if right is not None and right.text[0] == ":":
        return right
    if right is not None and below is not None and after <= 0 and _is_form(hit, right, below, labels):
        return right
    if right is not None and below is not None and max(after, under) <= _PLAINLY_A_VALUE:
        across, down = right.left - hit.label.run.right, below.middle - hit.label.run.middle
        return right if across < _NEARER * down else below if across > 2 * _NEARER * down else None
    if after <= min(under - _LIKENESS_MARGIN, 0):
        return right
    # A run that looks like a label and has a value beside it is the next row of a form.
    is_next_row = below is not None and under > -_LIKENESS_MARGIN and bool(below.to_the_right()) and right is None
    return below if under <= min(after - _LIKENESS_MARGIN, 0) and not is_next_row else None


def _is_form(hit: Hit, right: Run, below: Run, labels: Labels) -> bool:
    """Tell whether a label starts a row of a form with two columns, and is not the heading of a column."""

    def partner(run: Run) -> Run | None:
        return next((one for one in run.to_the_right()[:1] if whole(one).overlap(right.left, right.right) > 0), None)

    if partner(below) is None:
        return False
    if hit.has_colon:  # a second heading would have one too
        return True
    others = [run for run in hit.label.run.peers if run not in (hit.label.run, below) and partner(run)]
    rows = [(run, partner(run)) for run in others if hit.label.overlap(run.left, run.right) > 0]
    is_row = (labels.likeness(run, hit) >= 0 > labels.likeness(value, hit) for run, value in rows if value)
    return labels.is_ordinary(below.text) and any(is_row)


def _without_next_column(value: Stretch, hit: Hit, labels: Labels) -> Stretch | None:
    """Cut a value that is below its label where the column of the next label on that row starts."""
    run, start = hit.label.run, labels.next_start(hit.label.run, hit.rest)
    nearest = run.to_the_right()[:1]
    heads = [run.tokens[run.token_at(start)]] if start < len(run.text) else [other.tokens[0] for other in nearest]
    aligned = [
        index
        for index, token in enumerate(value.run.tokens)
        if index and any(abs(token.left - head.left) < 0.4 * token.height for head in heads)
    ]
    return _trimmed(value._replace(end=min(value.end, value.run.starts[aligned[0]]))) if aligned else value


def _trimmed(value: Stretch) -> Stretch | None:
    """End a value before any label that follows it in its run, which starts after the widest space."""
    run = value.run
    if colon := next_label_end(run.text[: value.end], value.start):
        later = range(run.token_at(value.start) + 1, run.token_at(colon.start() - 1) + 1)
        if not later:
            return None
        widest = max(reversed(later), key=lambda index: run.tokens[index].left - run.tokens[index - 1].right)
        value = value._replace(end=run.starts[widest])
    value = value._replace(end=value.start + len(value.text.rstrip(" ,;|·•/-–—_")))
    return value if any(map(str.isalnum, value.text)) else None
