"""Lower a number's confidence when its sign, its decimal point or one of its end digits is in doubt.

These change a value by far the most, and are the faintest marks on a display. A CTC recogniser rarely hedges over
them: when it gives a minus one chance in ten, it has seen something.
"""

import re
from bisect import bisect_left, bisect_right
from dataclasses import replace

from edge_ocr.common.scores import Reading, Span
from edge_ocr.lexicon.path import BestPaths

# The odds of such a doubt count this many times more, on top of what they count for in any word.
_EXTRA_WEIGHT = 3.0
# They take no confidence below this, which is too low to settle and too high for the line to be dropped as no text.
_FLOOR = 0.7
# With this, a number needs an agreement of 0.8 to reach a confidence of 0.8. One drawn display in a hundred is then
# wrong at that confidence. Lower leaves more right numbers sure, and more wrong ones.
_AGREEMENT_POWER = 5
# A word that is one number, perhaps with a sign, a currency or a unit.
_NUMBER = re.compile(r"\D{0,3}\d[\d.,]*\D{0,4}")
_DIGIT_RUN = re.compile(r"\d(?:.*\d)?")
_POINTS, _MINUSES, _NOTHING = frozenset(".,"), frozenset("-−–—"), frozenset(("", " "))
_MARKS, _DIGITS = _POINTS | _MINUSES, frozenset("0123456789")


def with_number_doubt(spans: list[Span], paths: BestPaths, line: int) -> list[Span]:
    """Give the spans of one line, with lower confidences for the numbers that are in such doubt."""
    origin, spans = paths.line_steps[line], list(spans)
    for at, span in enumerate(spans):
        if span.confidence > _FLOOR and not span.text.isalpha() and _NUMBER.fullmatch(span.text):
            start, end = (
                bisect_left(paths.firsts, origin + span.first_step),
                bisect_right(paths.lasts, origin + span.last_step),
            )
            if (digits := _DIGIT_RUN.search(paths.text, start, end)) and (
                odds := _odds_of_harm(paths, start, end, digits)
            ):
                confidence = max(span.confidence / (1 + _EXTRA_WEIGHT * odds), _FLOOR)
                spans[at] = Span(span.text, confidence, span.first_step, span.last_step)
    return spans


def with_disagreement(reading: Reading, agreement: float) -> Reading:
    """Cap the confidence of a line that is one number, by how far several cuts of it agreed.

    One cut can be sure of a mistake that the others do not make. Unless most agree, the number will not settle.
    """
    most = _FLOOR + (1 - _FLOOR) * agreement**_AGREEMENT_POWER
    if reading.confidence <= most or not _NUMBER.fullmatch(reading.text):
        return reading
    spans = tuple(replace(span, confidence=min(span.confidence, most)) for span in reading.spans)
    return replace(reading, spans=spans, confidence=most)


def _odds_of_harm(paths: BestPaths, start: int, end: int, digits: re.Match[str]) -> float:
    """Sum the odds that a mark or an end digit is missing or spurious in the characters `start:end` or beside them."""
    before, after = start - 1, end
    while paths.text[before] == " ":
        before -= 1
    while paths.text[after] == " ":
        after += 1
    first, last = digits.start(), digits.end() - 1
    points = frozenset() if "." in digits[0] else _POINTS  # a second point would make no number
    total = 0.0
    for step, doubt, rivals in paths.doubts(paths.lasts[before] + 1, paths.firsts[after]):
        read, leads, ends = rivals[0][0], step <= paths.lasts[first], step >= paths.firsts[last]
        if read in _NOTHING:
            harmful = points | _MINUSES | _DIGITS if leads else _DIGITS if ends else points
        elif (read in _MARKS and not ends) or (read in _DIGITS and (leads or ends)):
            harmful = _NOTHING
        else:
            continue
        chance = min(doubt, sum([p for char, p in rivals[1:] if char in harmful]))
        total += chance / max(1 - chance, 1e-6)
    return total
