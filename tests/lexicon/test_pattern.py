import itertools
import random
import re

import pytest

from edge_ocr.common.errors import SettingsError
from edge_ocr.lexicon.constrain import MIN_ODDS, matching, twin_spellings
from edge_ocr.lexicon.pattern import Pattern

ATOMS = ["a", "b", "A", "1", " ", ".", r"\d", r"\W", "[ab]", "[^a]", r"[^\d ]", "[0-9A]", "^", "$", "", "(?i:a)"]


def random_pattern(dice, depth=3):
    if not depth or dice.random() < 0.2:
        return dice.choice(ATOMS)
    left, right = random_pattern(dice, depth - 1), random_pattern(dice, depth - 1)
    repeat = dice.choice(["*", "+", "?", "{2}", "{0,2}", "{1,}", "+?"])
    return dice.choice([left + right, left + right, f"({left}|{right})", f"(?:{left}){repeat}"])


def test_the_automaton_agrees_with_re():
    dice = random.Random(1)
    texts = ["".join(chars) for length in range(5) for chars in itertools.product("abA1 ", repeat=length)]
    for _ in range(200):
        source = dice.choice(["", "", "(?i)"]) + random_pattern(dice)
        ours, theirs = Pattern(source), re.compile(source)
        assert [t for t in texts if ours.matches(t)] == [t for t in texts if theirs.fullmatch(t)], source


def test_the_search_finds_the_likeliest_match_that_brute_force_does():
    dice, matched = random.Random(2), 0
    for _ in range(300):
        source, lattice = random_pattern(dice), []
        for _ in range(dice.randint(1, 4)):
            odds = sorted((dice.uniform(0.3, 1) for _ in range(3)), reverse=True)
            chars = dice.sample(["a", "b", "A", "7", ""], 3)
            lattice.append([(char, char, char, p) for char, p in zip(chars, odds, strict=True)])
        expected = {}
        for path in itertools.product(*lattice):
            text, odds = "".join(char for char, _ in itertools.groupby(option[1] for option in path)), 1.0
            for option, choice in zip(path, lattice, strict=True):
                odds *= option[3] / choice[0][3]
            if text and re.fullmatch(source, text) and odds >= MIN_ODDS:
                expected[text] = expected.get(text, 0) + odds
        found = matching(lattice, Pattern(source), twin_spellings({}))
        assert bool(found) == bool(expected), source
        assert set(found) <= set(expected), source
        if 0 < len(expected) <= 2:
            matched += 1
            assert max(found, key=found.get) == max(expected, key=expected.get), source
    assert matched > 30


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("[0-9", "unterminated"),
        ("*a", "nothing to repeat"),
        (r"(a)\1", "back-references"),
        ("a(?=b)", "lookaheads"),
        (r"\bword", "word boundaries"),
        ("[[:digit:]]+", "nested set"),
        ("(a{100}){100}", "too large"),
        ("((){9999}){9999}", "too large"),
        ("a{99999999999}", "too large"),
        ("(" * 3000 + ")" * 3000, "nested too deeply"),
    ],
    ids=lambda value: value[:16],
)
def test_a_bad_pattern_gets_one_short_line(source, cause):
    with pytest.raises(SettingsError, match=cause) as error:
        Pattern(source)
    assert "\n" not in str(error.value)
    assert len(str(error.value)) < 200


def test_patterns_that_make_re_backtrack_for_ever_are_plain_here():
    assert not Pattern("(a+)+b").matches("a" * 200)
    assert Pattern("(a|b)*a(a|b){40}").matches("ab" * 50 + "a")


def test_pythons_private_parser_still_gives_what_the_automaton_is_built_from():
    advice = "re._parser has changed in this Python: adapt edge_ocr/lexicon/pattern.py to it"
    parsed = re._parser.parse(r"(?i:a)[^b\d-][^c].(d|ef)*?g{2,3}[h-j]$")
    kinds = "SUBPATTERN IN NOT_LITERAL ANY MIN_REPEAT MAX_REPEAT IN AT".split()
    assert [kind.name for kind, _ in parsed] == kinds, advice
    values = [value for _, value in parsed]
    assert values[0][1:3] == (re.I, 0), advice
    assert [kind.name for kind, _ in values[1]] == ["NEGATE", "LITERAL", "CATEGORY", "LITERAL"], advice
    assert (values[4][:2], values[5][:2]) == ((0, re._parser.MAXREPEAT), (2, 3)), advice
    assert (values[6][0][1], values[7].name, parsed.state.flags) == ((ord("h"), ord("j")), "AT_END", re.U), advice
