"""Dividing a page at the gutters between its columns, which gives the reading order.

A vertical gap may separate two columns of the page, or two columns of a table. The lines that face each other across
it decide. A table's cells start together, on one baseline. The lines of separate columns are out of step, or one starts
in the middle of the other's sentence.
"""

import bisect
import itertools
import math
from collections.abc import Iterator, Sequence
from statistics import median
from typing import NamedTuple

from edge_ocr.layout.geometry import Phrase, PlacedTable, Rules, is_number, runs_on, text_rows, usual_height

Item = Phrase | PlacedTable

_MAX_DEPTH = 24  # of the recursion
_SECTION_GAP = 2.0  # a blank of this height on both sides of a gutter may end it
_MIN_BODY_HEIGHT = 4  # a shorter section at the top or the foot of the columns is a header or a footer
_IN_STEP, _CENTRED = 0.27, 0.15  # how far a cell may lie from its neighbour's line, or from halfway between two
_MAX_PITCH = 2.8  # the step between the lines of a double-spaced paragraph
_ROW_PITCHES = 1.2  # a step of this many line pitches starts a new paragraph or row
_SPACED_START = 3  # if both sides start anew after such a step, that counts as this many votes for a table
# A gap is a gutter if at least this many facing lines vote so, and they have this share of the votes for a table.
_MIN_VOTES, _MIN_VOTE_SHARE = 2, 0.6


class _Gutter(NamedTuple):
    x: float
    top: float
    bottom: float


def _depths(lines: Sequence[Phrase]) -> tuple[list[int], list[bool]]:
    """Return each line's index in its run of wrapped lines, and whether extra space stands above it."""

    width = sorted(line.width for line in lines)[3 * len(lines) // 4]

    def wraps(above: Phrase, line: Phrase) -> bool:
        is_next = line.middle - above.middle < _MAX_PITCH * above.height and not is_number(line.text)
        # Text in capitals shows that it wraps only by its long lines.
        is_wordy = min(len(above.tokens), len(line.tokens)) >= 7
        is_flowing = len(above.tokens) >= 3 and runs_on(above.text, line.text)
        return is_next and above.width > 0.7 * width and (is_flowing or is_wordy)

    steps = [(line.middle - above.middle, wraps(above, line)) for above, line in itertools.pairwise(lines)]
    pitch = median([step for step, is_wrapped in steps if is_wrapped] or [math.inf])
    depths, are_spaced = [0], [False]
    for step, is_wrapped in steps:
        are_spaced.append(step > _ROW_PITCHES * pitch)
        depths.append(depths[-1] + 1 if is_wrapped and not are_spaced[-1] else 0)
    return depths, are_spaced


def _are_separate(left: Sequence[Phrase], right: Sequence[Phrase]) -> bool:
    """Say whether the lines that face one another across a gap belong to separate columns of the page."""
    few, many = sorted((left, right), key=len)
    middles, (many_depths, many_spaced) = [line.middle for line in many], _depths(many)
    for_gutter = for_table = 0.0
    faced: set[int] = set()  # the runs of `many`, by their first line, that already face the start of a run of `few`
    for line, depth, is_spaced in zip(few, *_depths(few), strict=True):
        after = bisect.bisect(middles, line.middle)
        near = range(max(after - 1, 0), min(after + 1, len(many)))
        nearest = min(near, key=lambda index: abs(middles[index] - line.middle))
        other, other_depth = many[nearest], many_depths[nearest]
        height = max(line.height, other.height)
        offset = abs(other.middle - line.middle) / height
        is_centred = abs(sum(middles[index] for index in near) / len(near) - line.middle) < _CENTRED * height
        if offset > 1:
            continue
        # A wrapped cell has only one cell beside it, but a paragraph may face many.
        is_second = not depth and other_depth and nearest - other_depth in faced
        faced |= set() if depth else {nearest - other_depth}
        if is_second or (offset > _IN_STEP and not is_centred):
            for_gutter += 1
        elif not (depth or other_depth):
            for_table += _SPACED_START if is_spaced and many_spaced[nearest] else 1
        elif depth and other_depth:  # both are in mid-sentence, as two wrapped cells may also be
            for_gutter += 0.5
        elif offset <= _IN_STEP and not is_number((other if depth else line).text):
            for_gutter += 1
    return for_gutter >= _MIN_VOTES and for_gutter > _MIN_VOTE_SHARE * for_table


def _is_gutter(items: Sequence[Item], x: float) -> bool:
    left, right = [item for item in items if item.right <= x], [item for item in items if item.right > x]
    for side, other in ((left, right), (right, left)):  # whatever stands beside a ruled table is another column
        for table in (item for item in side if isinstance(item, PlacedTable)):
            if sum(table.top < item.middle < table.bottom for item in other) >= _MIN_VOTES:
                return True
    rows = [text_rows(item for item in side if isinstance(item, Phrase)) for side in (left, right)]
    return min(map(len, rows)) >= 2 and _are_separate([row[-1] for row in rows[0]], [row[0] for row in rows[1]])


def _sections(items: Sequence[Item], height: float) -> list[list[Item]]:
    """Divide items, sorted from the top, where a wide blank runs right across them."""
    sections: list[list[Item]] = []
    bottom = -math.inf
    for item in items:
        if item.top - bottom > _SECTION_GAP * height:
            sections.append([])
        sections[-1].append(item)
        bottom = max(bottom, item.bottom)
    return sections


def _stretches(items: Sequence[Item], x: float, rules: Rules, height: float) -> Iterator[list[Item]]:
    """Yield the runs of items, sorted from the top, down which nothing crosses `x`."""
    crossing = [item for item in items if item.left < x < item.right]
    cuts = [item.middle for item in crossing]
    across = [rule.position for rule in rules.horizontal if rule.start + height < x < rule.end - height]
    between = [rule for rule in rules.vertical if abs(rule.position - x) < 2 * height]
    # A rule across the gutter ends it, unless a rule between the columns goes on.
    cuts += [y for y in across if not any(rule.start + height < y < rule.end - height for rule in between)]
    cuts.sort()
    clear = (item for item in items if not item.left < x < item.right)
    for index, group in itertools.groupby(clear, lambda item: bisect.bisect(cuts, item.middle)):
        run = list(group)
        if index < len(cuts) and len(run) > 1 and 0 < cuts[index] - run[-1].middle < run[-1].top - run[-2].middle:
            del run[-1]  # a line just above the text that crosses is the heading of that text
        if len(run) < 2 * _MIN_VOTES - 1:
            continue
        sections = _sections(run, height)
        # A page's header and footer are no part of its columns.
        body = [
            index for index, each in enumerate(sections) if each[-1].bottom - each[0].top > _MIN_BODY_HEIGHT * height
        ]
        if len(body) > 1:
            yield [item for section in sections[body[0] : body[-1] + 1] for item in section]
        yield from sections


def _tallest_gutter(items: Sequence[Item], rules: Rules) -> _Gutter | None:
    phrases = [item for item in items if isinstance(item, Phrase)]
    if len(phrases) < _MIN_VOTES:
        return None
    height = usual_height(phrases)
    items = sorted(items, key=lambda item: item.middle)
    # Any gutter can be moved left until it meets the end of a line, and then lies just before the start of another.
    edges = sorted([(item.right, True) for item in items] + [(item.left, False) for item in items])
    places = [(x + after) / 2 for (x, ends), (after, then_ends) in itertools.pairwise(edges) if ends and not then_ends]
    runs = [(run, x) for x in places for run in _stretches(items, x, rules, height)]
    for run, x in sorted(runs, key=lambda pair: pair[0][0].middle - pair[0][-1].middle):
        if _is_gutter(run, x):
            return _Gutter(x, run[0].middle, run[-1].middle)
    return None


def split_columns(items: Sequence[Item], rules: Rules, depth: int = 0) -> list[list[Item]]:
    """Divide a page's items into regions of one column each, in reading order."""
    gutter = _tallest_gutter(items, rules) if depth < _MAX_DEPTH else None
    if gutter is None:
        return [list(items)] if items else []
    parts: list[list[Item]] = [[], [], [], []]
    above, left, right, below = parts
    for item in items:
        beside = left if item.right <= gutter.x else right
        (above if item.middle < gutter.top else below if item.middle > gutter.bottom else beside).append(item)
    return [region for part in parts for region in split_columns(part, rules, depth + 1)]
