"""Slips that a reader makes without offering the right letter, because the two shapes are nearly or wholly the same."""

import re
from collections.abc import Callable, Iterator

from edge_ocr.lexicon.scripts import LETTERS

# Letters whose capital differs only in size or in height on the line.
_CASELESS = frozenset("cosuvwxzpkвгджзийклмнопрстухцчшщъыьэюя")
# One wrong size makes the next likely, since both come of misjudging the line's height.
_FIRST_CASE_ODDS, _NEXT_CASE_ODDS, _SHAPED_CASE_ODDS = 0.15, 0.6, 0.1
# What was read, what may have been printed, and its odds. A narrow letter vanishes into its double or its neighbour.
_SLIPS = {
    **{letter: [(letter * 2, 0.02)] for letter in "frtsнс"},
    "l": [("I", 0.1), ("ll", 0.03), ("i", 0.02), ("li", 0.01), ("il", 0.01)],
    "I": [("l", 0.1)],
    "i": [("l", 0.02), ("li", 0.01), ("il", 0.01)],
    "L": [("LL", 0.01)],
    "1": [("l", 0.03), ("I", 0.03)],
    "0": [("O", 0.05), ("o", 0.02), ("о", 0.02)],
    "3": [("з", 0.05)],
    "m": [("rn", 0.03)],
    "rn": [("m", 0.02)],
    "c": [("e", 0.01)],
    "e": [("c", 0.01)],
    "и": [("й", 0.03)],
    "й": [("и", 0.01)],
    "л": [("п", 0.01)],
    "п": [("л", 0.01)],
    "ш": [("щ", 0.02)],
    "ь": [("ъ", 0.01), ("ы", 0.01)],
}
_SLIP = re.compile("|".join(sorted(_SLIPS, key=len, reverse=True)))
_WORD = re.compile(r"(?<!\w)[013]?[^\W\d_]+(?:['013][^\W\d_]+)?[013]?(?![\w-])")
_MIN_LETTERS = 3
_NUMBER = re.compile(r"[OoIl]*\d[\dOoIl.,:/]*")
_AS_DIGITS = str.maketrans("OoIl", "0011")


def _case_odds(read: str, meant: str) -> float:
    changed = [char.lower() in _CASELESS for char, other in zip(read, meant, strict=True) if char != other]
    return _FIRST_CASE_ODDS * _NEXT_CASE_ODDS ** (sum(changed) - 1) * _SHAPED_CASE_ODDS ** changed.count(False)


def recased(text: str) -> Iterator[tuple[str, float]]:
    """The text with one word of mixed case put into a plain case, and the odds that this was what was printed."""
    for match in LETTERS.finditer(text):
        word = match[0]
        if not word.isupper() and not word[1:].islower() and len(word) > 1:
            for form in (word.lower(), word.capitalize(), word.upper()):
                if len(form) == len(word):
                    yield text[: match.start()] + form + text[match.end() :], _case_odds(word, form)


def respelt(text: str, listed: Callable[[str], bool]) -> Iterator[tuple[str, float]]:
    """The text with one slip undone that turns an unlisted word into a listed one, and the odds of that slip."""
    for match in _WORD.finditer(text):
        word = match[0]
        if len(word) >= _MIN_LETTERS and not listed(word):
            for slip in _SLIP.finditer(word):
                for meant, odds in _SLIPS[slip[0]]:
                    if listed(form := word[: slip.start()] + meant + word[slip.end() :]):
                        yield text[: match.start()] + form + text[match.end() :], odds


def with_digits(text: str) -> str:
    """The text with a digit for each letter that is in or beside a number and looks like one."""
    return _NUMBER.sub(lambda number: number[0].translate(_AS_DIGITS), text)
