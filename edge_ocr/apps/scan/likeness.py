"""Whether two views show the same page, judged by their words."""

import itertools
from dataclasses import dataclass
from typing import Self

from edge_ocr.apps.scan.view import FoundLine

_SURE, _VERY_SURE = 0.7, 0.9
_SAME = 0.6
_Around = tuple[str, str]


@dataclass(frozen=True, slots=True)
class Wording:
    """`pairs` of neighbouring words, the `sure` ones among them, and each very sure word by the two around it."""

    pairs: frozenset[_Around]
    sure: frozenset[_Around]
    between: dict[_Around, frozenset[str]]

    @classmethod
    def of(cls, lines: list[FoundLine]) -> Self:
        pairs, sure = set(), set()
        between: dict[_Around, frozenset[str]] = {}
        for found in lines:
            plain = (("".join(filter(str.isalnum, word.text)).casefold(), word.confidence) for word in found.line.words)
            words = [("", 1.0), *(word for word in plain if word[0]), ("", 1.0)]
            for (one, trust), (other, next_trust) in itertools.pairwise(words if len(words) > 2 else ()):
                pairs.add((one, other))
                if min(trust, next_trust) > _SURE:
                    sure.add((one, other))
            for (before, _), (word, trust), (after, _) in zip(words, words[1:], words[2:], strict=False):
                between[before, after] = between.get((before, after), frozenset()) | {
                    word if trust > _VERY_SURE else ""
                }
        return cls(frozenset(pairs), frozenset(sure), between)

    def share_in(self, other: "Wording") -> float:
        return len(self.sure & other.pairs) / max(len(self.sure), 1)


def _differ(one: str, other: str) -> bool:
    """Whether two sure words are more than one word cut short by a finger, or with a letter misread."""
    if one in other or other in one:
        return False
    changed = [pair for pair in itertools.zip_longest(one, other, fillvalue="") if pair[0] != pair[1]]
    return any(a.isdigit() and b.isdigit() for a, b in changed) or len(set(one) ^ set(other)) > 4


def _contradictions(one: Wording, other: Wording) -> int:
    """Places where each has a sure word that the other has nowhere: two bills on the same form."""
    words, other_words = ({word for word, _ in wording.pairs} for wording in (one, other))
    count = 0
    for around in one.between.keys() & other.between.keys():
        own, others = one.between[around] - other_words, other.between[around] - words
        if "" not in one.between[around] | other.between[around] and own and others:
            count += all(_differ(a, b) for a in own for b in others)
    return count


def same_page(one: Wording, other: Wording, *, disturbed: bool) -> bool:
    """A hand may hide any part of either. Unless the paper was `disturbed` in between, a misreading is likelier."""
    if max(one.share_in(other), other.share_in(one)) < _SAME:
        return False
    return _contradictions(one, other) <= len(one.sure) * (0.004 if disturbed else 0.04)
