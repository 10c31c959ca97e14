"""The words, phrases and rules of a flattened page, on which x runs along the text and y runs down."""

import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

from edge_ocr.common.results import Line, Table, Word

_SAME_ROW = 0.45  # the middles of one row's phrases differ by less than this
_INTERLEAVED = 0.85  # rows whose middles are closer than this overlap in height
# A word that does not start a web or mail address, and is not a list marker such as "a)".
_WORD = re.compile(r"""[("']?[^\W\d_]+(?![\w.]*[@/]|\.\w|\)$|\w)""")
_OPEN_END = re.compile(r"\w[-,/]$| &$")  # a line that cannot end a sentence
_NUMBER = re.compile(r"[^\w\s]{0,3} ?\d[\d\W]*(?:[^\W\d]{1,2}[\d\W]*)?")


@dataclass(frozen=True, slots=True, eq=False)
class Token:
    """A word in flat coordinates, and the line that it was read in.

    `font_size` is its height with perspective undone, by which words from far parts of the page can be compared.
    """

    word: Word
    line: Line
    left: float
    right: float
    middle: float
    height: float
    font_size: float


class Phrase:
    """Words that stand close together on one row: a line of a column, or of a table's cell."""

    __slots__ = ("bottom", "height", "left", "middle", "right", "text", "tokens", "top")

    def __init__(self, tokens: Iterable[Token]) -> None:
        self.tokens = tuple(tokens)
        self.text = " ".join(token.word.text for token in self.tokens)
        self.left, self.right = min(token.left for token in self.tokens), max(token.right for token in self.tokens)
        self.middle = median(token.middle for token in self.tokens)
        self.height = median(token.height for token in self.tokens)
        self.top, self.bottom = self.middle - self.height / 2, self.middle + self.height / 2

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def centre(self) -> float:
        return (self.left + self.right) / 2

    @property
    def has_gap(self) -> bool:
        """Whether it was joined from parts that stand far apart, such as a label and its value."""
        return any(after.left - before.right > 2 * self.height for before, after in itertools.pairwise(self.tokens))

    def lines(self) -> list[Line]:
        """Return the lines, or parts of lines, that these words were read in."""
        runs = (list(run) for _, run in itertools.groupby(self.tokens, lambda token: id(token.line)))
        return [run[0].line.part(tuple(token.word for token in run)) for run in runs]


class PlacedTable(NamedTuple):
    """A finished table and its bounds."""

    table: Table
    left: float
    right: float
    top: float
    bottom: float

    @property
    def middle(self) -> float:
        return (self.top + self.bottom) / 2


class Rule(NamedTuple):
    """A printed line. A horizontal one lies at y = `position`, from x = `start` to `end`."""

    position: float
    start: float
    end: float


class Rules(NamedTuple):
    """The rules of a page or of a table."""

    horizontal: Sequence[Rule] = ()
    vertical: Sequence[Rule] = ()


Row = list[Phrase]


def is_ruled(rules: Iterable[Rule], low: float, high: float, at: float) -> bool:
    """Say whether a rule lies between the positions `low` and `high` where it passes `at`."""
    return any(low < rule.position < high and rule.start <= at <= rule.end for rule in rules)


def overlap(one: Phrase, other: Phrase) -> float:
    """Return the width that two phrases share. It is negative if there is a gap between them."""
    return min(one.right, other.right) - max(one.left, other.left)


def usual_height(phrases: Iterable[Phrase]) -> float:
    """Return the median height of the phrases' words."""
    return median(token.height for phrase in phrases for token in phrase.tokens)


def are_interleaved(above: Row, below: Row) -> bool:
    """Say whether two rows overlap in height, as when a cell is centred beside two lines of its neighbour."""
    return row_middle(below) - row_middle(above) < _INTERLEAVED * min(above[0].height, below[0].height)


def joined(phrases: Iterable[Phrase]) -> Phrase:
    """Return the phrases of a row as one."""
    return Phrase(token for phrase in phrases for token in phrase.tokens)


def text_rows(phrases: Iterable[Phrase]) -> list[Row]:
    """Group phrases that stand side by side. Rows run from top to bottom, and their phrases from left to right."""
    rows: list[Row] = []
    for phrase in sorted(phrases, key=lambda phrase: phrase.middle):
        last = rows[-1][len(rows[-1]) // 2] if rows else None
        if last and phrase.middle - last.middle < _SAME_ROW * min(phrase.height, last.height):
            rows[-1].append(phrase)
        else:
            rows.append([phrase])
    return [sorted(row, key=lambda phrase: phrase.left) for row in rows]


def row_middle(row: Row) -> float:
    return median(phrase.middle for phrase in row)


def is_number(text: str) -> bool:
    """Say whether a text is an amount, a date or a range: digits with signs, and at most a short unit."""
    return bool(_NUMBER.fullmatch(text))


def runs_on(above: str, below: str) -> bool:
    """Say whether the words alone show that a sentence goes on from one line to the next."""
    return bool(_WORD.match(below) and below.lstrip("(\"'")[0].islower()) or bool(_OPEN_END.search(above))
