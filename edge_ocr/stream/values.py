"""Compare the texts of two readings: the same value, a part of it, or another."""

import re
from functools import lru_cache

from rapidfuzz import fuzz
from rapidfuzz.distance import LCSseq, Levenshtein

from edge_ocr.common.results import Line

# A text of this many characters is enough to know a line by.
TELLING_LENGTH = 4
# A text of no more characters than this may be the start of a longer one.
SHORT_LENGTH = 2
# A text of this many is prose, which is more often misread or covered than edited.
_PROSE_LENGTH = 24
# Marks that may come and go without changing the value. Those that are part of a number are not among them.
_LOOSE_MARKS = re.compile(r"[:;'\"`‘’“”«»!?_|*·•()\[\]]|[.,](?!\d)|(?<=[^\W\d])[.,]")
_LIKE_DIGITS = "BbCcEGghIiJLlnOoSsUuZz"
_CONFUSABLE = str.maketrans("l,", "i.")
_BLINKING_MARK = re.compile(r"(?<=\d) ?[:.,] ?(?=\d)")


@lru_cache(maxsize=1024)
def _key(text: str) -> tuple[str, frozenset[int]]:
    """Reduce a text to the characters that make its value, and the places at which its digits are parted."""
    words = _LOOSE_MARKS.sub(" ", text).casefold().translate(_CONFUSABLE).split() or text.split()
    characters, gaps = "", set()
    for word in words:
        if characters[-1:].isdigit() and word[0].isdigit():
            gaps.add(len(characters))
        characters += word
    return characters, frozenset(gaps)


def length(text: str) -> int:
    """Count the characters that make a text's value."""
    return len(_key(text)[0])


def same_value(a: str, b: str) -> bool:
    """Tell whether two texts differ only in case, spaces, loose marks, or I for l.

    A gap between digits may come and go, as a blinking colon makes it, but not move: `1 11` is not `11 1`.
    """
    (first, first_gaps), (second, second_gaps) = _key(a), _key(b)
    return first == second and (first_gaps <= second_gaps or second_gaps <= first_gaps)


def is_part(part: str, whole: str) -> bool:
    """Tell whether `part` is `whole` with some characters left out."""
    short, long = _key(part)[0], _key(whole)[0]
    return 0 < len(short) < len(long) and LCSseq.similarity(short, long) == len(short)


def is_fragment(part: str, whole: str) -> bool:
    """Tell whether `part` is a stretch of `whole`. One of some length may have a gap, or a misread character."""
    short, long = _key(part)[0], _key(whole)[0]
    if not 0 < len(short) < len(long) or lacks_marks(part, whole):
        return False
    return short in long or (
        len(short) >= TELLING_LENGTH and (is_part(part, whole) or fuzz.partial_ratio(short, long) >= 75)
    )


def has_words(text: str) -> bool:
    """Tell whether a text has enough letters that no digit, or half of one, looks like when it is upside down."""
    return sum(char.isalpha() and char not in _LIKE_DIGITS for char in text) >= SHORT_LENGTH


def is_prose(text: str) -> bool:
    """Tell whether a text is as long as a sentence."""
    return length(text) >= _PROSE_LENGTH


def is_misspelling(text: str, other: str) -> bool:
    """Tell whether two texts differ only by a letter or so within words, as misreadings do and new values seldom do."""
    if is_prose(other) and re.findall(r"\d{2,}", text) == re.findall(r"\d{2,}", other):
        has_grown = length(text) > length(other) + SHORT_LENGTH
        return not has_grown and Levenshtein.normalized_similarity(_key(text)[0], _key(other)[0]) >= 0.8
    new, old = ({_key(word)[0] for word in either.split()} for either in (text, other))
    new, old = new - old, old - new
    spelt = [word for word in old if len(word) >= TELLING_LENGTH and not any(map(str.isdigit, word))]
    return (
        length(other) > TELLING_LENGTH
        and 0 < len(new) == len(old) == len(spelt)
        and all(any(Levenshtein.distance(word, known) <= len(known) // 4 for known in spelt) for word in new)
    )


def corroborates(a: str, b: str) -> bool:
    """Tell whether two long texts have the same numbers, and differ by at most one character in forty.

    Small print is seldom read twice without some slip, so such readings confirm each other.
    """
    numbers = [re.findall(r"-?\b\d[\d.,:]*|\d{2,}", text) for text in (a, b)]
    return numbers[0] == numbers[1] and Levenshtein.distance(_key(a)[0], _key(b)[0]) <= length(a) // 40


def is_similar(a: str, b: str) -> bool:
    """Tell whether two texts share at least half of the longer one's characters, in order."""
    return LCSseq.normalized_similarity(_key(a)[0], _key(b)[0]) >= 0.5


def marks(text: str) -> int:
    """Count the colons and points between digits."""
    return len(_BLINKING_MARK.findall(text))


def lacks_marks(text: str, before: str) -> bool:
    """Tell whether `text` has the digits of a display that showed `before`, with a colon or point gone dark."""
    return marks(text) < marks(before) and sum(map(str.isalnum, text)) == sum(map(str.isalnum, before))


def confidence_of_difference(line: Line, other: Line) -> float:
    """Return the confidence of the weakest word of `line` that `other` lacks; the line's own if there is none."""
    known = {_key(word.text)[0] for word in other.words}
    return min((word.confidence for word in line.words if _key(word.text)[0] not in known), default=line.confidence)
