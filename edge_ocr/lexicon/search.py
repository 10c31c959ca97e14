"""Find the listed words that are nearest to a lattice by weighted edit distance, by searching a trie.

The method is that of Grigoryev, Khaustov and Spitsyn. The recogniser's probabilities are the weights, and words that
share a prefix share the work. A misread letter and a segmentation error each have their own odds. Punctuation around a
word is ignored, and words that ran together are split in the same search. We fill the edit-distance table cheapest cell
first, so the first complete reading is the best.
"""

import math
from heapq import heappop, heappush
from typing import NamedTuple

from edge_ocr.lexicon.lattice import Choice, Lattice, Option
from edge_ocr.lexicon.trie import MAX_RARITY, Trie

# Two extra states beside the trie's nodes: before a word, and in the punctuation after one.
_BEFORE, _AFTER = -2, -3
# The kinds of cell: a complete reading; reached by reading a step; reached by inserting a letter; and placeholders for
# all substitutions and all insertions at a step, which are expanded only when they are the cheapest.
_DONE, _READ, _SUPPLIED, _MISREAD, _MISSED = range(5)
_JOINERS = " -/—"


class Odds(NamedTuple):
    """The probability of each edit, which is scaled by the step's uncertainty. A sure step is never edited."""

    misread: float = 0.02  # the step is a letter that the recogniser did not offer
    bad_cut: float = 0.03  # the step is a spurious character, hides a second letter, or is a speck in a space


class Match(NamedTuple):
    """A reading made of listed words."""

    text: str
    distance: float  # minus the log of its probability against the best path's
    cost: float  # the distance plus the price of its words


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
    """Return the node that `text` leads to from `node`, or -1, and the price of the words completed on the way."""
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
    """Find the cheapest reading made of listed words and punctuation, or None if there is none within the limits.

    `fold` translates the lattice's letters to the list's script. A word's price is `price[0] + price[1] * rarity`.
    Letters that the recogniser offered keep their case, and those that an edit inserts are lower case.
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
        # A reading needs at least one word, so the state before the first word differs from that before a later one.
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
