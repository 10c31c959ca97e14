"""The markers of list items, and the line numbers in the margin of a transcript."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from edge_ocr.layout.flatten import Flattening
from edge_ocr.layout.geometry import Phrase, Token, joined, runs_on, text_rows
from edge_ocr.layout.rules import TurnedInk

BULLET = "•"
BULLETS = frozenset("•·▪■◦●○‣*-–—\uf0b7")  # the last is the Symbol font's, in PDFs from word processors
_ENUMERATOR = re.compile(
    r"\(?(?:\d{1,3}|[a-zа-я]|[ivx]{2,4})\)|\d{1,2}\.|[a-z]\.|\d{1,2}(?:\.\d\d?)+\.|\d{1,2}(?:\.\d){2,}"
)
_MAX_INDENT = 3.0  # from a marker to its text
_BULLET_SIZE = 0.18, 0.8  # a square bullet may be as tall as a capital, and measured line heights vary by a tenth
_MIN_BULLET_FILL = 0.55  # the share of its bounding box that is ink
_MAX_BULLET_OFFSET = 0.25  # from the middle of its line, and sideways from the list's other bullets
_MIN_NUMBERED_LINES = 10


def marker_of(line: Phrase) -> str:
    """Return the bullet or number that a line starts with, as it was read, or ""."""
    first = line.tokens[0].word.text
    if not any(map(str.isalpha, line.text[len(first) :])):
        return ""
    if first[0] in "•*" and first[1:3].istitle():  # a bullet that was read without its space
        return first[0]
    return first if first in BULLETS or _ENUMERATOR.fullmatch(first) else ""


def with_markers_joined(phrases: Sequence[Phrase]) -> list[Phrase]:
    """Join each marker that stands apart to the text on its right, so that a list is not taken for a table."""
    result: list[Phrase] = []
    for row in text_rows(phrases):
        result.append(row[0])
        for phrase in row[1:]:
            last = result[-1]
            is_near = len(last.tokens) == 1 and phrase.left - last.right < _MAX_INDENT * phrase.height
            if is_near and marker_of(item := joined([last, phrase])):
                result[-1] = item
            else:
                result.append(phrase)
    return result


class _Dot(NamedTuple):
    """A solid mark before a phrase: its flat x and its width."""

    token: Token
    x: float
    size: float


def _dots_before(phrase: Phrase, ink: TurnedInk, flatten: Flattening) -> Iterator[_Dot]:
    """Yield the small solid discs and squares that stand before a phrase, level with its middle."""
    height_px = phrase.height * ink.scale
    start = ink.to_mask(flatten.undo(np.array([complex(phrase.left, phrase.middle)])))[0]
    left, right = max(round(start.real - _MAX_INDENT * height_px), 0), max(round(start.real), 0)
    top, bottom = max(round(start.imag - 0.55 * height_px), 0), max(round(start.imag + 0.5 * height_px), 0)
    patch = ink.ink[top:bottom, left:right]
    if not patch.any():
        return
    for x, y, width, height, area in cv2.connectedComponentsWithStats(patch)[2][1:].tolist():
        is_sized = all(_BULLET_SIZE[0] < side / height_px < _BULLET_SIZE[1] for side in (width, height))
        is_solid = 0.6 < width / height < 1.6 and area > _MIN_BULLET_FILL * width * height
        is_inside = x > 0 and y > 0 and x + width < patch.shape[1] and y + height < len(patch)
        is_level = abs(top + y + height / 2 - start.imag) < _MAX_BULLET_OFFSET * height_px
        # A colon has a second dot above or below, and a letter lies in a word.
        is_alone = patch[:, x : x + width].sum() < 1.3 * area and not ink.words[top:bottom, left + x].any()
        if is_sized and is_solid and is_inside and is_level and is_alone:
            yield _Dot(phrase.tokens[0], phrase.left - (start.real - left - x) / ink.scale, width / ink.scale)


def unread_bullets(phrases: Sequence[Phrase], ink: TurnedInk, flatten: Flattening) -> set[Token]:
    """Return the first word of each phrase that has an unread bullet.

    A speck, or the paper's grain, may look like a bullet. So there must be another of its size above or below it.
    """
    dots = [dot for phrase in phrases if not marker_of(phrase) for dot in _dots_before(phrase, ink, flatten)]

    def are_alike(one: _Dot, other: _Dot) -> bool:
        in_line = abs(one.x - other.x) < _MAX_BULLET_OFFSET * one.token.height
        return one.token is not other.token and in_line and 0.7 < one.size / other.size < 1 / 0.7

    return {dot.token for dot in dots if any(are_alike(dot, other) for other in dots)}


def split_line_numbers(phrases: Sequence[Phrase]) -> tuple[list[Phrase], list[list[Phrase]]]:
    """Return the phrases without the numbers that count the lines of prose, and each run of such numbers."""
    columns: list[list[tuple[Phrase, Phrase]]] = []
    for row in text_rows(phrases):
        for number, text in itertools.pairwise(row):
            if number.text.isdecimal() and len(number.text) <= 3:
                column = next((each for each in columns if abs(each[-1][0].right - number.right) < number.height), None)
                if column is None:
                    columns.append(column := [])
                column.append((number, text))
    runs = []
    for column in columns:
        pairs = list(itertools.pairwise(column))
        counting = sum(int(below.text) - int(above.text) == 1 for (above, _), (below, _) in pairs)
        flowing = sum(len(above.tokens) > 4 and runs_on(above.text, below.text) for (_, above), (_, below) in pairs)
        if len(column) >= _MIN_NUMBERED_LINES and counting > 0.6 * len(pairs) and flowing > 0.25 * len(pairs):
            runs.append([number for number, _ in column])
    numbers = {number for run in runs for number in run}
    return [phrase for phrase in phrases if phrase not in numbers], runs
