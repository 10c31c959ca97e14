"""Propose confusable characters, such as O for 0 or rn for m, which a recogniser often fails to offer itself."""

import re
from collections.abc import Callable, Iterator

from edge_ocr.lexicon.scripts import LETTER, LETTERS, LIKE_DIGITS, all_shapes

_CASELESS = frozenset("".join(all_shapes("caseless")))
# The odds of changing the case of a word's first letter and of each further one. Further changes are cheap, because one
# misjudged line height explains them all. The last is an extra factor for a letter whose two cases differ in shape.
_FIRST_CASE_ODDS, _NEXT_CASE_ODDS, _SHAPED_CASE_ODDS = 0.15, 0.6, 0.1
# Maps what was read to pairs of what may have been printed and its odds.
_CONFUSIONS = {
    read: [pair for other in all_shapes("confusions") for pair in other.get(read, {}).items()]
    for table in all_shapes("confusions")
    for read in table
}
_CONFUSABLE = re.compile("|".join(sorted(_CONFUSIONS, key=len, reverse=True)))
_DIGITS = "".join(LIKE_DIGITS)
_WORD = re.compile(rf"(?<!\w)[{_DIGITS}]?{LETTER}+(?:['{_DIGITS}]{LETTER}+)?[{_DIGITS}]?(?![\w-])")
_MIN_LETTERS = 3


def _case_odds(read: str, meant: str) -> float:
    changed = [char.lower() in _CASELESS for char, other in zip(read, meant, strict=True) if char != other]
    return _FIRST_CASE_ODDS * _NEXT_CASE_ODDS ** (sum(changed) - 1) * _SHAPED_CASE_ODDS ** changed.count(False)


def recased(text: str) -> Iterator[tuple[str, float]]:
    """Yield versions of the text with one mixed-case word in lower, title or upper case, each with its odds."""
    for match in LETTERS.finditer(text):
        word = match[0]
        if not word.isupper() and not word[1:].islower() and len(word) > 1:
            for form in (word.lower(), word.capitalize(), word.upper()):
                if len(form) == len(word):
                    yield text[: match.start()] + form + text[match.end() :], _case_odds(word, form)


def respelt(text: str, listed: Callable[[str], bool]) -> Iterator[tuple[str, float]]:
    """Yield versions of the text in which one swapped look-alike makes an unlisted word listed, each with its odds."""
    for match in _WORD.finditer(text):
        word = match[0]
        if len(word) >= _MIN_LETTERS and not listed(word):
            for found in _CONFUSABLE.finditer(word):
                for meant, odds in _CONFUSIONS[found[0]]:
                    if listed(form := word[: found.start()] + meant + word[found.end() :]):
                        yield text[: match.start()] + form + text[match.end() :], odds
