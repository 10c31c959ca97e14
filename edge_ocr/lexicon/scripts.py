"""Choose between Latin and Cyrillic letters of one shape."""

import math
import re
from collections.abc import Callable

LETTERS = re.compile(r"[^\W\d_]+")
_CYRILLIC = re.compile(r"[\u0400-\u052f]")
_SHARED = "ABCEHKMOPTXaceopxyËë"
_LATIN_ONLY = re.compile(rf"(?![{_SHARED}])[A-Za-zÀ-ÖØ-öø-ÿŒœ]")
_ROMAN = re.compile(r"X{2,3}")
# Letters that only some faces, mostly italic ones, draw alike.
_NEAR_CYRILLIC = str.maketrans("unmrkbYNRWwg", "иптгкьУИЯШшд")
_ITALIC = re.compile("[aceopxy]*[unr][aceopxyunr]*")
_NEAR_LATIN = str.maketrans("иптгкьУИЯШшмн", "unmrkbYNRWwMH")

LATIN, UNKNOWN, CYRILLIC = -1, 0, 1


def is_cyrillic(text: str) -> bool:
    return _CYRILLIC.search(text) is not None


def script_of(text: str) -> int:
    """The script that has most of the letters whose shape belongs to one alone."""
    if not _LATIN_ONLY.search(text):
        return CYRILLIC if is_cyrillic(text) else UNKNOWN
    lead = len(_CYRILLIC.findall(text)) - len(_LATIN_ONLY.findall(text))
    return (lead > 0) - (lead < 0)


def is_mixed(letters: str) -> bool:
    return not letters.isascii() and is_cyrillic(letters) and _CYRILLIC.sub("", letters) != ""


def spell(token: str, to_cyrillic: dict[int, str], line: int, usual: int, rarity: Callable[[str], float]) -> str:
    """A token whose shared letters are written as Latin, with each run of letters put into its likeliest script.

    A run's own letters decide first. Then the script of its `line` does, unless only the other spelling is listed; then
    the `rarity` of each spelling, which is infinite if it is not listed; and last the `usual` script.
    """
    around = script_of(token) or line

    def choose(match: re.Match[str]) -> str:
        latin = match[0]
        cyrillic = latin.translate(to_cyrillic)
        if is_cyrillic(latin):
            if not is_mixed(cyrillic):
                return cyrillic
            whole = [cyrillic.translate(_NEAR_CYRILLIC), latin.translate(_NEAR_LATIN)]
            whole = whole[::-1] if around == LATIN else whole
            unlisted = latin if script_of(latin) == LATIN else cyrillic.translate(_NEAR_CYRILLIC)
            return next((word for word in whole if rarity(word) < math.inf), unlisted)
        if line == CYRILLIC and _ITALIC.fullmatch(latin) and rarity(near := cyrillic.translate(_NEAR_CYRILLIC)) < 12:
            return near
        if is_mixed(cyrillic) or _ROMAN.fullmatch(latin):
            return latin
        # Nearly every pair of letters is some abbreviation, so a list settles only longer words against their line.
        rarities = rarity(latin), rarity(cyrillic)
        if rarities[0] != rarities[1] and (not around or (len(latin) > 2 and math.inf in rarities)):
            return latin if rarities[0] < rarities[1] else cyrillic
        return cyrillic if (around or usual) == CYRILLIC else latin

    return LETTERS.sub(choose, token)
