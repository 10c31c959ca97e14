import itertools
import math
import random

import pytest

from edge_ocr.lexicon.lattice import likeliest, probability
from edge_ocr.lexicon.search import Odds, nearest
from edge_ocr.lexicon.trie import Trie, trie_parts

LETTERS = "abc"


def compile_trie(marks):
    return b"".join(trie_parts(sorted(marks.items())))


def random_words(dice, letters=LETTERS, most=12):
    return {"".join(dice.choices(letters, k=dice.randint(1, 5))) for _ in range(dice.randint(1, most))}


def random_lattice(dice, most=4):
    lattice = []
    for _ in range(dice.randint(1, most)):
        chars = dice.sample([*LETTERS, "", " "], dice.choice((1, 2, 3)))
        weights = sorted((dice.uniform(0.1, 1) for _ in chars), reverse=True)
        lattice.append([(c, c, c, weight / sum(weights)) for c, weight in zip(chars, weights, strict=True)])
    return lattice


def every_reading(lattice, odds):
    """Each text that any run of steps and edits gives, with its least distance."""
    reached = {("", ""): 0.0}
    for choice in lattice:
        read, best = choice[0][1], choice[0][3]
        misread, bad_cut = odds.misread * (1 - best), odds.bad_cut * (1 - best)
        steps = [(char, char, chance) for char, _, _, chance in choice]
        steps += [("", "", bad_cut)] * bool(read) + [(" ", " ", bad_cut)] * (read == " ")
        steps += [(letter, "", misread) for letter in LETTERS if read.isalpha()]
        hidden = [("", best), *((letter, bad_cut) for letter in LETTERS)]
        grown = {}
        for ((text, last), cost), (extra, first), (char, tail, second) in itertools.product(
            reached.items(), hidden, steps
        ):
            if first and second:
                key = text + extra + ("" if tail == last != "" and not extra else char), tail
                grown[key] = min(grown.get(key, math.inf), cost + math.log(best / first) + math.log(best / second))
        reached = grown
    return [(text, cost) for (text, _), cost in reached.items()]


def test_the_trie_search_agrees_with_brute_force():
    dice, found = random.Random(3), 0
    for _ in range(200):
        words, lattice = random_words(dice), random_lattice(dice, 3)
        odds = Odds(dice.uniform(0.01, 0.1), dice.uniform(0.01, 0.1))
        costs = [c for text, c in every_reading(lattice, odds) if text.split() and words.issuperset(text.split())]
        match = nearest(Trie(compile_trie(dict.fromkeys(words, 1))), lattice, odds=odds)
        assert bool(match) == bool(costs), (words, lattice)
        if match:
            found += 1
            assert match.distance == pytest.approx(min(costs)), (words, lattice)
            assert words.issuperset(match.text.split())
    assert found > 80


def test_a_misread_and_a_bad_cut_have_their_own_odds():
    trie = Trie(compile_trie({"cat": 1, "ct": 1}))
    lattice = [[("c", "c", "c", 1.0)], [("x", "x", "x", 0.5), ("z", "z", "z", 0.5)], [("t", "t", "t", 1.0)]]
    assert nearest(trie, lattice, odds=Odds(misread=0.1, bad_cut=0.01)).text == "cat"
    assert nearest(trie, lattice, odds=Odds(misread=0.01, bad_cut=0.1)).text == "ct"


def test_the_beam_gives_each_text_the_sum_of_its_paths():
    dice = random.Random(4)
    for _ in range(200):
        lattice, expected = [choice[:2] for choice in random_lattice(dice, 3)], {}
        for path in itertools.product(*lattice):
            text = " ".join("".join(char for char, _ in itertools.groupby(option[1] for option in path)).split())
            expected[text] = expected.get(text, 0) + math.prod(option[3] for option in path)
        found = likeliest(lattice)
        assert {text: found.get(text, 0) for text in expected} == pytest.approx(expected, abs=0.01)
        for text in filter(str.isalpha, expected):
            assert probability(lattice, text) <= expected[text] + 1e-9


@pytest.mark.parametrize("letters", ["ab", "абвгд-'", "a𠮷é中"])
def test_a_trie_holds_exactly_its_words_and_marks(letters):
    dice = random.Random(5)
    for _ in range(30):
        marks = {word: dice.randint(1, 3) for word in sorted(random_words(dice, letters, 60))}
        trie = Trie(compile_trie(marks))
        assert list(trie) == sorted(marks)
        for word in {*marks, *random_words(dice, letters + "z", 60)}:
            assert trie.mark(word) == marks.get(word, 0)
