"""What all presets share: their interface, and how a check chooses among the readings of a code."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, Protocol, TypeVar

from edge_ocr.common.results import Page
from edge_ocr.common.scores import Span
from edge_ocr.lexicon.correct import Corrector
from edge_ocr.lexicon.path import BestPaths
from edge_ocr.lexicon.pattern import Pattern

# A reading that passes may replace a likelier one that fails only if it is at least this probable against it.
MIN_REPAIR_ODDS = 0.05
# What a reading that fails still weighs. A repair at the least odds thus gets a confidence of only 0.7.
_FAILED_WEIGHT = 0.02

Text = TypeVar("Text")


class Verdict(NamedTuple):
    """The result of a check. `valid` is None if there is nothing to check, and `reason` says why it is False."""

    valid: bool | None = None
    reason: str = ""


UNCHECKED, PASSED = Verdict(), Verdict(True)


class Found(NamedTuple):
    """One code on a line."""

    span: Span
    verdict: Verdict


class Preset(Protocol):
    """One kind of text. `what` names it in a refusal, as in "an IBAN"."""

    @property
    def what(self) -> str: ...

    @property
    def check_page(self) -> Callable[[Page], Page] | None:
        """The checks that span several lines, if there are any."""

    def locate(self, text: str) -> list[tuple[int, int]]:
        """Give the (start, end) of each stretch of a freely read text that is worth decoding under this preset."""

    def find(self, paths: BestPaths, line: int, corrector: Corrector, pattern: Pattern | None) -> list[Found]:
        """Find the codes of one line, from left to right. Each must also match `pattern`, if there is one."""


def choose(odds: Mapping[Text, float], check: Callable[[Text], Verdict], attempts: int) -> tuple[Text, float, Verdict]:
    """Pick the likeliest reading that passes its check, or else the likeliest of all.

    One reading in ten passes a single check digit by chance, so only the first `attempts` are tried, and only those
    that the recogniser itself found likely. Returns the text, its share of all readings, and its verdict.
    """
    ranked = sorted(odds, key=odds.__getitem__, reverse=True)
    verdicts = {text: check(text) for text in ranked}
    likely = [text for text in ranked[:attempts] if odds[text] >= MIN_REPAIR_ODDS * odds[ranked[0]]]
    best = next((text for text in likely if verdicts[text].valid is not False), ranked[0])
    if verdicts[best].valid is False:
        return best, odds[best] / sum(odds.values()), verdicts[best]
    total = sum(odds[text] * (_FAILED_WEIGHT if verdicts[text].valid is False else 1) for text in ranked)
    return best, odds[best] / total, verdicts[best]
