"""What a field's preset or pattern says about a text: where its values may be, and when two of them are the same."""

import re
from collections.abc import Iterator
from functools import lru_cache

from edge_ocr.common.numbers import with_digits
from edge_ocr.lexicon.classes import TWINS
from edge_ocr.lexicon.pattern import Pattern, State
from edge_ocr.lexicon.presets import PRESETS
from edge_ocr.lexicon.presets.code_search import Code
from edge_ocr.lexicon.presets.quantities import amount_of, date_meanings
from edge_ocr.settings.field import Field

# A value is bounded by spaces or by outer punctuation. The point of "12.50" and the hyphen of "AB-12" are no bounds.
_START = re.compile(r"(?:^|(?<=[\s#(\[\"])|(?<=[^\W\d_][:.]))\S")
_END = re.compile(r"\S(?=$|\s|[.,;:)\]\"]+(?:$|\s))")
_NEAR_SHAPES = "0ODQ", "1I", "5S", "8B", "2Z", "6G"
_FULL_FORMS = {
    "date": re.compile(r"\d+([./-])\d+\1\d+|\d.*[^\W\d_]{3}.*\d|[^\W\d_]{3}.*\d\D+\d"),
    "money": re.compile(r"[.,]\d\d(?!\d)|[^\d\s.,'-]"),
}

compiled = lru_cache(maxsize=128)(Pattern)


def is_code(field: Field) -> bool:
    """Tell whether a field's preset is a code, which only decoding can locate."""
    return isinstance(PRESETS.get(field.preset or ""), Code)


def locate(field: Field, text: str) -> list[tuple[int, int]]:
    """Give the (start, end) of each stretch of a freely read text that may be a value of a preset or pattern."""
    if field.preset is None:
        return list(_near_matches(compiled(field.pattern or ".+"), text))
    stretches = PRESETS[field.preset].locate(text)
    if field.pattern is None or is_code(field):
        return stretches
    return [(start, end) for start, end in stretches if any(_near_matches(compiled(field.pattern), text[start:end]))]


def is_full(field: Field, text: str) -> bool:
    """Tell whether a value is recognisable without a label, as "4.20" and "1.2.2026" are, unlike "4" and "12/26"."""
    form = _FULL_FORMS.get(field.preset or "")
    return form is None or bool(form.search(with_digits(text)))


def are_same(field: Field, one: str, other: str) -> bool:
    """Tell whether two values of a field mean the same, however each is written."""
    if field.preset == "money":
        return amount_of(one) == amount_of(other)
    if field.preset == "date" and date_meanings(one) & date_meanings(other):
        return True
    return one.replace(" ", "").casefold() == other.replace(" ", "").casefold()


@lru_cache(maxsize=512)
def _look_alikes(char: str) -> str:
    return TWINS.get(char, "") + char.swapcase()[:1] + "".join(group for group in _NEAR_SHAPES if char in group)


def _near_matches(pattern: Pattern, text: str) -> Iterator[tuple[int, int]]:
    """Yield the longest stretches that match if spaces are closed, and look-alikes swapped in words with a digit."""
    ends, done = {match.end() for match in _END.finditer(text)}, 0
    in_code = [any(map(str.isdigit, word)) for word in text.split(" ") for _ in range(len(word) + 1)]
    for start in (match.start() for match in _START.finditer(text)):
        state, longest = pattern.start, 0
        for at in range(start, len(text) if start >= done else 0):
            ways = text[at] + (_look_alikes(text[at]) if in_code[at] else "")
            after: State = frozenset().union(*(pattern.step(state, char) for char in ways))
            if not (state := after | state if text[at] == " " else after):
                break
            if at + 1 in ends and pattern.accepts(state):
                longest = at + 1
        if longest:
            done = longest
            yield start, longest
