"""Whether two readings are of the same page, judged by their words."""

import itertools
from collections import defaultdict
from dataclasses import dataclass
from typing import Self

from rapidfuzz.distance import Levenshtein

from edge_ocr.common.results import Page

REMEMBERED_PAGES = 50  # a page in view is compared with this many of the latest
_SURE, _VERY_SURE = 0.7, 0.9  # confidences of a word
_MIN_SHARED_PAIRS = 0.6  # the share of one reading's sure pairs that another reading of the same page has
# A new view must have this share of an old one's legible characters. It may lack the pairs that the old one probably
# misread, and this share of the others.
_MIN_KEPT_CHARACTERS, _MAX_LOST_PAIRS = 0.97, 0.015
# A sure word may have one letter misread, or two if it is this long. "June" and "July" are different words.
_TWICE_MISREAD_LENGTH = 7
# This many contradictions per sure pair count as misreadings. The limit is higher while one sheet stays in view.
_MAX_CONTRADICTIONS, _MAX_CONTRADICTIONS_IN_PLACE = 0.004, 0.04
_Pair = tuple[str, str]


@dataclass(frozen=True, slots=True)
class WordPairs:
    """The words of a page, in a form that can be compared with those of another reading.

    `pairs` are all neighbouring words, with "" for the end of a line, and `sure` those that were read confidently.
    `between` maps two words to the words found between them, with "" for any that is not very sure.
    """

    pairs: frozenset[_Pair]
    sure: frozenset[_Pair]
    between: dict[_Pair, frozenset[str]]
    legible_characters: float  # each counted by the confidence of its word
    misread_share: float  # of the sure pairs, as their confidences predict it

    @classmethod
    def of(cls, page: Page) -> Self:
        """Collect the pairs of a page, without case and punctuation."""
        pairs, sure = set(), {}
        between: dict[_Pair, frozenset[str]] = {}
        for line in page.lines:
            plain = (("".join(filter(str.isalnum, word.text)).casefold(), word.confidence) for word in line.words)
            words = [("", 1.0), *(word for word in plain if word[0]), ("", 1.0)]
            for (one, trust), (other, next_trust) in itertools.pairwise(words if len(words) > 2 else ()):
                pairs.add((one, other))
                if min(trust, next_trust) > _SURE:
                    sure[one, other] = 1 - trust * next_trust
            for (before, _), (word, trust), (after, _) in zip(words, words[1:], words[2:], strict=False):
                between[before, after] = between.get((before, after), frozenset()) | {
                    word if trust > _VERY_SURE else ""
                }
        legible = sum(len(word.text) * word.confidence for line in page.lines for word in line.words)
        return cls(frozenset(pairs), frozenset(sure), between, legible, sum(sure.values()) / max(len(sure), 1))

    def share_in(self, other: "WordPairs") -> float:
        """Return the share of this page's sure pairs that `other` has too, whole or as a hand has cut them."""
        shared = (self.sure & other.pairs) | (self.sure & _cut_pairs(self.pairs, other.pairs))
        return len(shared) / max(len(self.sure), 1)


def _cut_pairs(pairs: frozenset[_Pair], others: frozenset[_Pair]) -> set[_Pair]:
    """Return the two pairs at each end of a line that is cut within or beside a word, where `others` go on."""
    following, preceding = defaultdict(list), defaultdict(list)
    for one, two in others:
        following[one].append(two)
        preceding[two].append(one)
    cut = set()
    for one, two in filter(all, pairs):
        if (two, "") in pairs and any(word.startswith(two) for word in following[one]):
            cut |= {(one, two), (two, "")}
        if ("", one) in pairs and any(word.endswith(one) for word in preceding[two]):
            cut |= {("", one), (one, two)}
    return cut


def _differ(one: str, other: str) -> bool:
    """Say whether two sure words really differ, and are not one word that was partly hidden or slightly misread."""
    if one in other or other in one:
        return False
    changed = [pair for pair in itertools.zip_longest(one, other, fillvalue="") if pair[0] != pair[1]]
    allowed = 2 if min(len(one), len(other)) >= _TWICE_MISREAD_LENGTH else 1
    return any(a.isdigit() and b.isdigit() for a, b in changed) or Levenshtein.distance(one, other) > allowed


def _contradictions(one: WordPairs, other: WordPairs) -> int:
    """Count the places where two readings have different sure words, as two bills on one form do."""
    words, other_words = ({word for word, _ in each.pairs} for each in (one, other))
    count = 0
    for around in one.between.keys() & other.between.keys():
        own, others = one.between[around], other.between[around]
        if not any(around) or len(own) + len(others) > 2:  # these neighbours do not pin down one place on the page
            own, others = own - other_words, others - words
        if "" not in one.between[around] | other.between[around] and own and others:
            count += all(_differ(a, b) for a in own for b in others)
    return count


def same_page(one: WordPairs, other: WordPairs, *, tracked: bool) -> bool:
    """Say whether two readings are of one page, of which a hand may hide any part.

    If the paper was `tracked` from one to the other, a difference is more likely a misreading.
    """
    if max(one.share_in(other), other.share_in(one)) < _MIN_SHARED_PAIRS:
        return False
    return _contradictions(one, other) <= len(one.sure) * (
        _MAX_CONTRADICTIONS_IN_PLACE if tracked else _MAX_CONTRADICTIONS
    )


def shows_as_much(new: WordPairs, old: WordPairs) -> bool:
    """Say whether a new view of a page can replace an old one without losing text.

    Counting characters is not enough: a page in mid-turn hides some of its words, and uncovers the next page's.
    """
    is_as_legible = new.legible_characters >= _MIN_KEPT_CHARACTERS * old.legible_characters
    return is_as_legible and 1 - old.share_in(new) <= old.misread_share + _MAX_LOST_PAIRS


def shows_most(new: WordPairs, old: WordPairs) -> bool:
    """Say whether most of an old view's text is legible in a new one, which is preferred for some other reason."""
    return old.share_in(new) >= _MIN_SHARED_PAIRS
