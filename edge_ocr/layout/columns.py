"""Dividing a page at the gutters between its columns, which gives the reading order.

A gap down the page may part two columns of the page or two columns of a table. The rows decide: a table's cells begin
together, while the lines of separate columns are out of step, or begin in the middle of each other's sentences.
"""

import bisect
import itertools
import math
from collections.abc import Iterator, Sequence
from statistics import median
from typing import NamedTuple

from edge_ocr.layout.geometry import Phrase, PlacedTable, Rules, is_number, runs_on, text_rows, usual_height

Item = Phrase | PlacedTable

_MAX_DEPTH = 24
_SECTION_GAP = 2.0  # blank space of this height, right across a gutter, may end it
_IN_STEP, _CENTRED = 0.27, 0.15  # how far a cell may lie from its neighbour's line, or from halfway between two
_MAX_PITCH = 2.8  # of the lines of a double-spaced paragraph
_DEEP_LINE = 3  # a table's cell seldom runs on for more lines than this
_ROW_PITCHES, _SPACED_START = 1.2, 3  # both sides starting afresh after a wider step is this much evidence of a row
_MAX_DISSENT = 0.6  # a table has less evidence against its rows than this share of the evidence for them
_MIN_EVIDENCE = 2


class _Gutter(NamedTuple):
    x: float
    top: float
    bottom: float


def _depths(lines: Sequence[Phrase]) -> tuple[list[int], list[bool]]:
    """For each line of a column, count the lines that its sentence has run on for, and say if space sets it apart."""
    width = sorted(line.width for line in lines)[3 * len(lines) // 4]

    def goes_on(above: Phrase, line: Phrase) -> bool:
        is_next = line.middle - above.middle < _MAX_PITCH * above.height and not is_number(line.text)
        is_wrapped = len(above.tokens) >= 3 and above.width > 0.7 * width and runs_on(above.text, line.text)
        is_filled = min(len(above.tokens), len(line.tokens)) >= 7 and min(above.width, line.width) > 0.9 * width
        return is_next and (is_wrapped or is_filled)

    steps = [(line.middle - above.middle, goes_on(above, line)) for above, line in itertools.pairwise(lines)]
    pitch = median([step for step, is_on in steps if is_on] or [math.inf])
    depths, are_spaced = [0], [False]
    for step, is_on in steps:
        are_spaced.append(step > _ROW_PITCHES * pitch)
        depths.append(depths[-1] + 1 if is_on and not are_spaced[-1] else 0)
    return depths, are_spaced


def _are_separate(left: Sequence[Phrase], right: Sequence[Phrase]) -> bool:
    """Say whether the lines that face one another across a gap belong to separate columns of the page."""
    few, many = sorted((left, right), key=len)
    middles, (many_depths, many_spaced) = [line.middle for line in many], _depths(many)
    against = together = 0.0
    faced: set[int] = set()  # the passages of `many` that a fresh start of `few` stands beside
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
        is_second = not depth and other_depth and nearest - other_depth in faced
        faced |= set() if depth else {nearest - other_depth}
        if is_second or max(depth, other_depth) > _DEEP_LINE or (offset > _IN_STEP and not is_centred):
            against += 1
        elif not (depth or other_depth):
            together += _SPACED_START if is_spaced and many_spaced[nearest] else 1
        elif depth and other_depth:
            against += 0.5
        elif offset <= _IN_STEP and not is_number((other if depth else line).text):
            against += 1
    return against >= _MIN_EVIDENCE and against > _MAX_DISSENT * together


def _parts_columns(items: Sequence[Item], x: float) -> bool:
    left, right = [item for item in items if item.right <= x], [item for item in items if item.right > x]
    for side, other in ((left, right), (right, left)):  # whatever stands beside a ruled table is another column
        for table in (item for item in side if isinstance(item, PlacedTable)):
            if sum(table.top < item.middle < table.bottom for item in other) >= _MIN_EVIDENCE:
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
        if index and run[0].middle - cuts[index - 1] < 1.5 * height and (len(run) < 2 or run[1].top > run[0].middle):
            del run[0]  # the short last line of a paragraph that crosses
        if index < len(cuts) and len(run) > 1 and 0 < cuts[index] - run[-1].middle < run[-1].top - run[-2].middle:
            del run[-1]  # the heading of what follows
        if len(run) < 2 * _MIN_EVIDENCE - 1:
            continue
        sections = _sections(run, height)
        # A page's header and footer are no part of its columns.
        body = [index for index, each in enumerate(sections) if each[-1].bottom - each[0].top > 4 * height]
        if len(body) > 1:
            yield [item for section in sections[body[0] : body[-1] + 1] for item in section]
        yield from sections


def _tallest_gutter(items: Sequence[Item], rules: Rules) -> _Gutter | None:
    phrases = [item for item in items if isinstance(item, Phrase)]
    if len(phrases) < _MIN_EVIDENCE:
        return None
    height = usual_height(phrases)
    items = sorted(items, key=lambda item: item.middle)
    # Any gutter can be moved left until it meets the end of a line, and then lies just before the start of another.
    edges = sorted([(item.right, True) for item in items] + [(item.left, False) for item in items])
    places = [(x + after) / 2 for (x, ends), (after, then_ends) in itertools.pairwise(edges) if ends and not then_ends]
    runs = [(run, x) for x in places for run in _stretches(items, x, rules, height)]
    for run, x in sorted(runs, key=lambda pair: pair[0][0].middle - pair[0][-1].middle):
        if _parts_columns(run, x):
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
