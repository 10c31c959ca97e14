"""The reading of a lattice that is made of listed words and is nearest by weighted edit distance.

After Grigoryev, Khaustov and Spitsyn: the reader's probabilities are the weights, words that share a prefix share the
work, a misread and a bad cut have odds of their own, punctuation at a word's edges is set aside, and glued words are
split in the same search. Here the table is filled cheapest cell first, so the search ends at the first whole reading.
"""

import math
from heapq import heappop, heappush
from typing import NamedTuple

from edge_ocr.lexicon.lattice import Choice, Lattice, Option
from edge_ocr.lexicon.trie import MAX_RARITY, Trie

# Besides a trie's nodes, a search may stand before a word, or in the punctuation after one.
_BEFORE, _AFTER = -2, -3
# A cell is a whole reading; was reached by a step, or by a letter that an edit supplied; or stands for all such edits.
_DONE, _READ, _SUPPLIED, _MISREAD, _MISSED = range(5)
_JOINERS = " -/—"


class Odds(NamedTuple):
    """The chance of each edit at a step that is wholly in doubt. At a sure step there is no edit."""

    misread: float = 0.02  # the step is some letter that the reader did not offer
    bad_cut: float = 0.03  # the step is a sliver of no letter, hides a second letter, or is a speck in a space


class Match(NamedTuple):
    """A reading made of listed words."""

    text: str
    distance: float  # minus the log of its probability against the best path's
    cost: float  # the distance, and the price of its words


class _Step(NamedTuple):
    """A choice of the lattice, with distances in place of probabilities."""

    sure: Option | None
    moves: list[Option]
    misread: float
    missed: float


def _step(choice: Choice, odds: Odds) -> _Step:
    _, read, _, best = choice[0]
    if best >= 1:
        return _Step(choice[0], [], math.inf, math.inf)

    def distance(chance: float) -> float:
        return math.log(best / chance) if chance else math.inf

    bad_cut = odds.bad_cut * (1 - best)
    options = list(choice)
    if read:
        options.append(("", "", "", bad_cut))
        if not read.isalnum():
            options.append(("", " ", " ", bad_cut))
    moves = [(head, added, tail, distance(chance)) for head, added, tail, chance in options if chance]
    return _Step(None, moves, distance(odds.misread * (1 - best) * read.isalnum()), distance(bad_cut))


def _advance(trie: Trie, node: int, text: str, fold: dict[int, str], price: tuple[float, float]) -> tuple[int, float]:
    """Give where `text` leads from `node`, or -1, and the price of the words that end on the way."""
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
    """Find the cheapest reading made of listed words and punctuation, or None if none is found within the limits.

    `fold` turns the lattice's letters into the list's. A word costs `price[0] + price[1] * rarity`. Letters that the
    reader offered keep their case; those that an edit supplies are small.
    """
    fold, steps = fold or {}, [_step(choice, odds) for choice in lattice]
    # cost, steps to go, node, last step's character, what the cell is, price paid, text
    heap: list[tuple[float, int, int, str, int, float, str]] = []

    def reach(cost: float, left: int, node: int, last: str, kind: int, paid: float, text: str) -> None:
        """Add a cell. Sure steps are walked at once, so that most dead ends never enter the heap."""
        while left and (sure := steps[-left].sure):
            head, added, tail, _ = sure
            if added := added[1:] if head and head == last else added:
                node, more = _advance(trie, node, added, fold, price)
                if node == -1:
                    return
                cost, paid, text = cost + more, paid + more, text + added
            left, last = left - 1, tail
        heappush(heap, (cost, left, node, last, kind, paid, text))

    reach(0.0, len(steps), _BEFORE, "", _READ, 0.0, "")
    seen: set[tuple] = set()
    while heap and len(seen) < max_cells:
        cost, left, node, last, kind, paid, text = heappop(heap)
        if cost > max_cost:
            break
        if kind == _DONE:
            return Match(" ".join(text.split()), cost - paid, cost)
        # Before the first word is not the same as before a later one: a reading needs at least one.
        wordless = node == _BEFORE and not any(map(str.isalnum, text))
        if (cell := (left, node, last, kind, wordless)) in seen:
            continue
        seen.add(cell)
        if kind in (_MISREAD, _MISSED):  # most edits are never reached, so their letters are listed only now
            left, kind = (left - 1, _READ) if kind == _MISREAD else (left, _SUPPLIED)
            for letter, child in trie.children(trie.root if node == _BEFORE else node):
                if letter.isalpha():
                    reach(cost, left, child, "", kind, paid, text + letter)
        elif not left:
            ended, more = _advance(trie, node, " ", fold, price)
            if ended != -1 and not wordless:
                heappush(heap, (cost + more, 0, node, "", _DONE, paid + more, text))
        else:
            _, moves, misread, missed = steps[-left]
            if node != _AFTER and misread < math.inf:
                heappush(heap, (cost + misread, left, node, "", _MISREAD, paid, text))
            if node != _AFTER and missed < math.inf and kind != _SUPPLIED:
                heappush(heap, (cost + missed, left, node, "", _MISSED, paid, text))
            for head, added, tail, distance in moves:
                added = added[1:] if head and head == last else added
                target, more = _advance(trie, node, added, fold, price) if added else (node, 0.0)
                if target != -1:
                    reach(cost + distance + more, left - 1, target, tail, _READ, paid + more, text + added)
    return None
