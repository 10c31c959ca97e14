"""Which script a letter belongs to, and what `data/words/scripts.toml` says about each script's shapes.

A script is named as in Unicode's character names, such as "GREEK". Latin is special only in that it is always read,
since codes, units and addresses use it in every language.
"""

import re
import tomllib
import unicodedata
from functools import lru_cache
from typing import Any

from edge_ocr.settings.languages import LANGUAGES, TABLE

LATIN, NO_SCRIPT = "LATIN", ""
# Letters that serve as signs in text of any script.
SIGN_LETTERS = "µΩªº"
# Superscripts, subscripts and fractions, which regular expressions take for letters.
RAISED = "²³¹¼-¾\u2070-\u2089\u2150-\u215e"
LETTER = rf"[^\W\d_{RAISED}]"
LETTERS = re.compile(f"{LETTER}+")
KNOWN_SCRIPTS = frozenset(language.script for language in LANGUAGES.values())

_OF_LANGUAGES = "".join(language.letters for language in LANGUAGES.values())
# The contents of a regular expression's character class, for the small letters and the capitals of every language.
SMALL = "a-z" + "".join(sorted(set(filter(str.islower, _OF_LANGUAGES))))
CAPITAL = "A-Z" + "".join(sorted(set(filter(str.isupper, _OF_LANGUAGES.upper()))))

_SHAPES: dict[str, dict[str, Any]] = {
    script.upper(): table for script, table in tomllib.loads(TABLE.with_name("scripts.toml").read_text("utf-8")).items()
}


def shapes(script: str, key: str) -> str:
    """Return the string under `key` in a script's table of scripts.toml, or "" if there is none."""
    return _SHAPES.get(script, {}).get(key, "")


def all_shapes(key: str) -> list[Any]:
    """Return the value under `key` for every script of scripts.toml that has it."""
    return [table[key] for table in _SHAPES.values() if key in table]


# For each digit that has any, the letters of all scripts that are drawn like it.
LIKE_DIGITS = {
    digit: letters
    for digit in "0123456789"
    if (letters := "".join(table.get(digit, "") for table in all_shapes("like_digits")))
}


@lru_cache(maxsize=4096)
def letter_script(char: str) -> str:
    """Return a letter's script, or `NO_SCRIPT` for any other character and for `SIGN_LETTERS`."""
    return unicodedata.name(char, "").partition(" ")[0] if char.isalpha() and char not in SIGN_LETTERS else NO_SCRIPT


def scripts_in(text: str) -> set[str]:
    """Return the scripts of a text's letters."""
    return set(map(letter_script, text)) - {NO_SCRIPT}


def word_script(word: str) -> tuple[str, bool]:
    """Return a word's script, and whether it mixes several. A mixed word belongs to one that is not Latin."""
    if word.isascii():
        return LATIN, False
    found = scripts_in(word)
    return min(found - {LATIN}, default=LATIN), len(found) > 1
