"""The reading of a lattice that is made of listed words and is nearest by weighted edit distance.

After Grigoryev, Khaustov and Spitsyn: the reader's probabilities are the weights, words that share a prefix share the
work, a misread and a bad cut have odds of their own, punctuation at a word's edges is set aside, and glued words are
split in the same search. Here the table is filled cheapest cell first, so the search ends at the first whole reading.
"""

import math
from heapq import heappop, heappush
from typing import NamedTuple

from edge_ocr.lexicon.lattice import Lattice
from edge_ocr.lexicon.trie import MAX_RARITY, Trie

# Besides a trie's nodes, a search may stand before a word, or in the punctuation after one.
_BEFORE, _AFTER = -2, -3
_JOINERS = " -/—"


class Odds(NamedTuple):
    """The chance of each edit at a step that is wholly in doubt. At a sure step there is no edit."""

    misread: float = 0.02  # the step is some letter that the reader did not offer
    bad_cut: float = 0.03  # the step is a sliver of no letter, hides a second letter, or is a speck in a space


class Match(NamedTuple):
    text: str
    distance: float  # minus the log of its probability against the best path's
    cost: float  # the distance, and the price of its words


def _advance(trie: Trie, node: int, text: str, fold: dict[int, str], price: tuple[float, float]) -> tuple[int, float]:
    """Where `text` leads from `node`, or -1, and the price of the words that end on the way."""
    if node != _AFTER and text.isalpha():
        return trie.walk(trie.root if node == _BEFORE else node, text.translate(fold).lower()), 0.0
    paid = 0.0
    for char in text:
        child = (
            -1 if node == _AFTER else trie.walk(trie.root if node == _BEFORE else node, char.translate(fold).lower())
        )
        if child >= 0 and (char.isalnum() or node != _BEFORE):
            node = child
            continue
        if char.isalnum():
            return -1, 0.0
        if node >= 0:
            if not trie.marks[node]:
                return -1, 0.0
            paid += price[0] + price[1] * (trie.marks[node] & MAX_RARITY)
        node = _BEFORE if node == _BEFORE or char in _JOINERS else _AFTER
    return node, paid


def nearest(
    trie: Trie,
    lattice: Lattice,
    *,
    odds: Odds = Odds(),  # noqa: B008
    fold: dict[int, str] | None = None,
    price: tuple[float, float] = (0.0, 0.0),
    max_cost: float = math.inf,
    max_cells: float = math.inf,
) -> Match | None:
    """The cheapest reading made of listed words and punctuation, or None if none is found within the limits.

    `fold` turns the lattice's letters into the list's. A word costs `price[0] + price[1] * rarity`. Letters that the
    reader offered keep their case; those that an edit supplies are small.
    """
    fold = fold or {}
    # cost, steps to go, node, last step's character, whether a letter was just supplied, price paid, text
    heap = [(0.0, len(lattice), _BEFORE, "", False, 0.0, "")]
    seen = set()
    while heap and len(seen) < max_cells:
        cost, left, node, last, supplied, paid, text = heappop(heap)
        if left < 0:
            return Match(" ".join(text.split()), cost - paid, cost)
        if (left, node, last, supplied) in seen:
            continue
        seen.add((left, node, last, supplied))
        if not left:
            ended, more = _advance(trie, node, " ", fold, price)
            if ended != -1 and cost + more <= max_cost and any(map(str.isalnum, text)):
                heappush(heap, (cost + more, -1, node, "", False, paid + more, text))
            continue
        choice = lattice[-left]
        best = choice[0][3]
        moves = [(added[1:] if head and head == last else added, tail, p) for head, added, tail, p in choice]
        if best < 1:
            doubt, read = 1 - best, choice[0][1]
            if not read.isdigit() or len(choice) > 1:
                moves.append(("", "", odds.bad_cut * doubt))
            if read and not read.isalnum():
                moves.append((" ", " ", odds.bad_cut * doubt))
            misread, bad_cut = (cost - math.log(chance * doubt / best + 1e-300) for chance in odds)
            if node != _AFTER and min(misread, bad_cut) <= max_cost:
                for letter, child in trie.children(trie.root if node == _BEFORE else node):
                    if letter.isalpha():
                        if read and misread <= max_cost:
                            heappush(heap, (misread, left - 1, child, "", False, paid, text + letter))
                        if not supplied and bad_cut <= max_cost:
                            heappush(heap, (bad_cut, left, child, "", True, paid, text + letter))
        for added, tail, chance in moves:
            target, more = _advance(trie, node, added, fold, price) if added else (node, 0.0)
            total = cost - math.log(chance / best + 1e-300) + more
            if target != -1 and total <= max_cost:
                heappush(heap, (total, left - 1, target, tail, False, paid + more, text + added))
    return None
