"""A page's text as runs of words, and what stands beside or below what.

Coordinates are those of the flat page: x runs along the text, and y down. A length without a unit is in line heights.
"""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import NamedTuple

from edge_ocr.common.results import Page, Polygon
from edge_ocr.layout.flat_page import flatten_page
from edge_ocr.layout.geometry import Phrase, Token, text_rows

# Phrases of similar size that are this close are joined, so that half of a name or a code is not taken for all of it.
# A space of a monospaced font measures up to about 0.8.
_JOINED_GAP, _JOINED_SIZES = 1.0, 1.3
_SAME_ROW = 0.5
_MAX_GAP_BELOW = 2.0
_COLUMN_SLACK = 0.3


class Run(Phrase):
    """Words that stand close together on one row. `peers` are all the runs that read in its direction, row by row."""

    __slots__ = ("peers", "starts")

    def __init__(self, tokens: Iterable[Token], peers: Sequence["Run"]) -> None:
        super().__init__(tokens)
        self.peers = peers
        self.starts = list(accumulate((len(token.word.text) + 1 for token in self.tokens[:-1]), initial=0))

    def token_at(self, offset: int) -> int:
        """Give the index of the token that holds a character of `text`."""
        return bisect_right(self.starts, offset) - 1

    def is_level_with(self, other: "Run") -> bool:
        """Tell whether two runs are on one row."""
        return abs(other.middle - self.middle) < _SAME_ROW * max(self.height, other.height)

    def to_the_right(self) -> list["Run"]:
        """List the runs that follow this one on its row, the nearest first."""
        after = [run for run in self.peers if run.left > self.right - self.height and run.centre > self.centre]
        return sorted(filter(self.is_level_with, after), key=lambda run: run.left)

    def to_the_left(self) -> list["Run"]:
        """List the runs that come before this one on its row, the nearest first."""
        before = [run for run in self.peers if run.right < self.left + self.height and run.centre < self.centre]
        return sorted(filter(self.is_level_with, before), key=lambda run: -run.right)


class Stretch(NamedTuple):
    """The characters `start:end` of a run's text."""

    run: Run
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.run.text[self.start : self.end]

    @property
    def tokens(self) -> tuple[Token, ...]:
        """The tokens that it covers, wholly or in part."""
        return self.run.tokens[self.run.token_at(self.start) : self.run.token_at(self.end - 1) + 1]

    @property
    def polygon(self) -> Polygon:
        """The outline of those tokens in the picture."""
        first, last = self.tokens[0].word.polygon, self.tokens[-1].word.polygon
        return first[0], last[1], last[2], first[3]

    def overlap(self, left: float, right: float) -> float:
        """Give the width that it shares with a column, which is negative if it lies beside it."""
        return min(self.tokens[-1].right, right) - max(self.tokens[0].left, left)

    def column(self) -> list[Run]:
        """List the runs that lie below it, from the top."""
        run, slack = self.run, _COLUMN_SLACK * self.run.height
        below = [other for other in run.peers if other.middle > run.middle and not run.is_level_with(other)]
        inside = [other for other in below if self.overlap(other.left, other.right) > -slack]
        return sorted(inside, key=lambda other: other.middle)

    def next_below(self) -> Run | None:
        """Give the run that stands directly below it, if there is one."""
        if not (column := self.column()):
            return None
        if column[0].top - self.run.bottom > _MAX_GAP_BELOW * max(self.run.height, column[0].height):
            return None
        return max(filter(column[0].is_level_with, column), key=lambda run: self.overlap(run.left, run.right))


def whole(run: Run) -> Stretch:
    """Give all of a run as a stretch."""
    return Stretch(run, 0, len(run.text))


def _continues(before: Token, after: Token) -> bool:
    small, large = sorted((before.height, after.height))
    return -0.5 * small < after.left - before.right < _JOINED_GAP * small and large < _JOINED_SIZES * small


def find_runs(page: Page) -> list[Run]:
    """List a page's runs: row by row, and then those that read in another direction, as on a ticket's stub."""
    if (flat := flatten_page(page.with_ink(None))) is None:
        return []
    runs: list[Run] = []
    for row in text_rows(flat.phrases):
        groups = [list(row[0].tokens)]
        for phrase in row[1:]:
            if _continues(groups[-1][-1], phrase.tokens[0]):
                groups[-1] += phrase.tokens
            else:
                groups.append(list(phrase.tokens))
        runs += [Run(tokens, runs) for tokens in groups]
    sideways = tuple(phrase.tokens[0].line for phrase in flat.sideways)
    return runs + (find_runs(Page(sideways, page.width, page.height)) if runs else [])
