"""The dictionary paper's experiment: the trie against a flat list, in size and in search time.

python -m tools.benchmarks.papers.dictionary
"""

import math
import random
import string
import time
from collections import defaultdict

import numpy as np

from edge_ocr.lexicon.lattice import Lattice
from edge_ocr.lexicon.search import Odds, nearest
from edge_ocr.lexicon.wordlists import SHIPPED, shipped_words

_QUERIES = 40
_GAP = [("", "", "", 1.0)]


def misread(word: str, uncertain_count: int, dice: random.Random) -> Lattice:
    """Return a lattice for a word with some uncertain letters. For one of them, the true letter is not offered."""
    lattice, uncertain = [], dice.sample(range(len(word)), min(uncertain_count, len(word)))
    for place, letter in enumerate(word):
        offered = dice.sample(string.ascii_lowercase.replace(letter, ""), 3)
        if place != uncertain[0]:
            offered[dice.choice((0, 0, 0, 1))] = letter
        options = zip(offered, (0.7, 0.2, 0.1), strict=True) if place in uncertain else [(letter, 1.0)]
        lattice += [[(char, char, char, chance) for char, chance in options], _GAP]
    return lattice


def least_distance(flat: list[np.ndarray], lattice: Lattice) -> float:
    """Measure the same weighted edit distance to every word in turn.

    NumPy takes all the words of one length at once.
    """
    least, odds = math.inf, Odds()
    for words in flat:
        table = np.full((len(words) + 1, words.shape[1]), np.inf, np.float32)
        table[0] = 0
        for choice in lattice[::2]:
            sure, _, _, best = choice[0]
            if best == 1:
                table[1:], table[0] = np.where(words == ord(sure), table[:-1], np.inf), np.inf
                continue
            bad_cut = math.log(best / odds.bad_cut / (1 - best))
            costs = np.full(256, math.log(best / odds.misread / (1 - best)), np.float32)
            for letter, _, _, chance in choice:
                costs[ord(letter)] = math.log(best / chance)
            table[1:] = np.minimum(table[1:], table[:-1] + bad_cut)  # a letter hidden in this step
            table[1:] = np.minimum(table[1:] + bad_cut, table[:-1] + costs[words])
            table[0] += bad_cut
        least = min(least, float(table[-1].min()))
    return least


def run() -> None:
    print("Dictionary. Paper: a trie of 83% of the flat list's size, searched 2.7 times faster than every word.")
    words = [word for word in shipped_words("en") if word.isascii() and word.isalpha()]
    for language in ("en", "ru"):
        trie, size = shipped_words(language), (SHIPPED / f"{language}.dict").stat().st_size
        flat_size = sum(len(word) + 1 for word in trie)  # a byte a letter, and one after each word
        print(f"  {language}: {trie.word_count:,} words, {size:,} bytes, {size / flat_size:.0%} of {flat_size:,} flat")
    by_length = defaultdict(list)
    for word in words:
        by_length[len(word)].append(word)
    flat = [np.frombuffer("".join(some).encode(), np.uint8).reshape(-1, n).T.copy() for n, some in by_length.items()]
    dice = random.Random(1)
    for name, uncertain_count in (("three letters", 3), ("every letter", 99)):
        lattices = [
            misread(word, uncertain_count, dice) for word in dice.sample([w for w in words if len(w) > 4], _QUERIES)
        ]
        start = time.process_time()
        matches = [nearest(shipped_words("en"), lattice) for lattice in lattices]
        middle = time.process_time()
        distances = [least_distance(flat, lattice) for lattice in lattices]
        ours, theirs = ((b - a) * 1000 / _QUERIES for a, b in ((start, middle), (middle, time.process_time())))
        same = sum(bool(m and abs(m.distance - d) < 1e-3) for m, d in zip(matches, distances, strict=True))
        print(f"  {name} uncertain: {ours:.2f} ms against {theirs:.1f} ms, {theirs / ours:.1f} times faster;", end=" ")
        print(f"the same distance for {same} of {_QUERIES} words")


if __name__ == "__main__":
    run()
