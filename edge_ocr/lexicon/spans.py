"""Words of the best paths as spans: the clear ones as they are, and the doubted ones corrected."""

import re
from bisect import bisect_left
from dataclasses import replace

import numpy as np

from edge_ocr.common.numbers import is_figure
from edge_ocr.common.scores import BLANK, Span
from edge_ocr.lexicon.context import Context
from edge_ocr.lexicon.correct import Corrector
from edge_ocr.lexicon.lattice import Lattice
from edge_ocr.lexicon.path import BestPaths
from edge_ocr.lexicon.scripts import CAPITAL, LETTER, LIKE_DIGITS, SMALL

# A word at least this probable is clearly printed: no price, code or name is changed above it.
_CLEAR = 0.9
# Below this probability, a word gains confidence from being in a word list.
SURE = 0.95
# Up to here, a word with small letters is still corrected if it is unlisted or of mixed case, and looks like no name.
BEYOND_DOUBT = 0.995
_NO_NAME = re.compile(rf"\W*(?:[{SMALL}]|{LETTER}+[{SMALL}][{CAPITAL}]|[{CAPITAL}]{{2,}}[{SMALL}]){LETTER}+\W*")
# In a word of this shape, a clear O stays a letter and a clear 0 a digit, whatever else is in doubt.
_CODE = re.compile(r"\W?(?=\S*\d)[A-Z\d]+(?:[-/][A-Z\d]+)*\W?")
# In a figure, a letter that looks like one of its digits keeps only this share of its probability.
_LOOK_ALIKE_SHARE = 0.1
# Words that doubted spaces join are corrected together, up to this many characters.
_MAX_JOINED = 24
# Between these two, a space is in doubt only if it seems to split a word or a price.
_CLEAR_SPACE, _SURE_SPACE = 0.85, 0.985
# A long line without spaces is one word, whose probability may underflow.
_LEAST_CHANCE = 1e-9
# What is left of a word's confidence when the character set takes a character out of its middle.
_GUTTED = 0.3


def free_spans(paths: BestPaths, line: int, corrector: Corrector, context: Context) -> list[Span]:
    """Decode the words of one line, under no pattern."""
    words, chances, spaces, trusts = paths.words, paths.chances, paths.space_chances, paths.trusts
    firsts, lasts, starts, ends = paths.firsts, paths.lasts, paths.starts, paths.ends
    origin, index, stop = paths.line_steps[line], paths.line_words[line], paths.line_words[line + 1]
    spans: list[Span] = []
    while index < stop:
        end, chance = index + 1, chances[index]
        if chance < SURE and len(words[index]) > 1 and is_figure(words[index], unit=False):
            chance *= _look_alike_gain(paths, index)
        if chance < SURE and not words[index].isascii() and corrector.is_foreign(words[index]):
            chance = max(chance, _LEAST_CHANCE)
        elif chance < _CLEAR or (
            chance < BEYOND_DOUBT and _NO_NAME.fullmatch(words[index]) and corrector.is_odd(words[index], context)
        ):
            here = context.after(words[index - 1] if spans else "")
            while end < stop and spaces[end] < _SURE_SPACE and ends[end] - starts[index] <= _MAX_JOINED:
                if spaces[end] >= _CLEAR_SPACE and not corrector.is_split(words[end - 1], words[end], here):
                    break
                end += 1
            chance = corrector.confirm(words[index], chance, here) if end == index + 1 else 0
        elif chance < SURE:
            chance = max(
                chance, corrector.confirm(words[index], chance, context.after(words[index - 1] if spans else ""))
            )
        if chance:
            first, last = firsts[starts[index]] - origin, lasts[ends[index] - 1] - origin
            spans.append(Span(words[index], chance * trusts[index], first, last))
        else:
            odd = end > index + 1 or corrector.is_odd(words[index], here)
            lattice = paths.lattice(paths.lows[index], paths.highs[end - 1])
            if all(map(_CODE.fullmatch, words[index:end])):
                lattice = _without_unlikely_zeros(lattice)
            corrected = corrector.correct(lattice, here, odd, min(chances[index:end]))
            spans += placed(corrected, min(trusts[index:end]) * spaces[index] * spaces[end], paths, line, index, end)
        index = end
    # Many faces draw the two alike, and between words only one of them is a word. After a number, l is litres.
    for at in range(1, len(spans) - 1):
        if spans[at].text == "l" and spans[at - 1].text[-1].isalpha() and spans[at + 1].text[0].isalpha():
            doubted = spans[at].confidence < BEYOND_DOUBT and corrector.permits("I")
            spans[at] = replace(spans[at], text="I") if doubted else spans[at]
    return spans


def _look_alike_gain(paths: BestPaths, word: int) -> float:
    """Give how many times likelier a number is for its zeros being no O, and its ones no l.

    Without this, each zero of a clearly printed 000100 would cost it a few points of confidence.
    """
    gain = 1.0
    for _, doubt, ((read, _), *rivals) in paths.doubts(paths.lows[word], paths.highs[word]):
        alike = sum([odds for char, odds in rivals if char and char in LIKE_DIGITS.get(read, "")])
        gain /= 1 - (1 - _LOOK_ALIKE_SHARE) * min(alike, doubt)
    return gain


def _without_unlikely_zeros(lattice: Lattice) -> Lattice:
    """Take 0 out of each choice that clearly prefers O to it, and the other way round.

    A code that holds a clear one of each is in a face that tells them apart, so any preference is then enough.
    """
    clear = "".join([choice[0][1] for choice in lattice if choice[0][3] >= _CLEAR])
    least = 1.0 if "O" in clear and "0" in clear else (1 - _CLEAR) / _CLEAR
    return [
        [option for option in choice if {option[1], choice[0][1]} != {"O", "0"} or option[3] > least * choice[0][3]]
        for choice in lattice
    ]


def placed(
    words: list[tuple[str, float]], trust: float, paths: BestPaths, line: int, index: int, end: int
) -> list[Span]:
    """Lay words with their confidences over the characters of the words `index:end`, in proportion."""
    origin, low, high = paths.line_steps[line], paths.starts[index], paths.ends[end - 1]
    if len(words) == 1:
        return [Span(words[0][0], words[0][1] * trust, paths.firsts[low] - origin, paths.lasts[high - 1] - origin)]
    places = [place for place in range(low, high) if paths.text[place] != " "]
    length, done, spans = sum(len(word) for word, _ in words), 0, []
    for word, confidence in words:
        first = places[min(round(done * len(places) / length), len(places) - 1)]
        done += len(word)
        last = max(first, places[max(round(done * len(places) / length) - 1, 0)])
        spans.append(Span(word, confidence * trust, paths.firsts[first] - origin, paths.lasts[last] - origin))
    return spans


def within_charset(spans: list[Span], paths: BestPaths, line: int) -> list[Span]:
    """Drop the words of which only look-alikes are left, such as the 0 and 1 in "Total"."""
    origin, kept = paths.line_steps[line], []
    for span in spans:
        first, last = origin + span.first_step, origin + span.last_step
        low = paths.lows[bisect_left(paths.highs, first + 1)]
        high = paths.highs[bisect_left(paths.highs, last + 1)]
        forbidden, blank = paths.forbidden[low:high], paths.labels[low:high] == BLANK
        lost = low + np.flatnonzero(forbidden & blank)
        if not lost.size:
            kept.append(span)
        elif not (forbidden | blank).all():
            share = _GUTTED if ((first < lost) & (lost < last)).any() else 1
            kept.append(Span(span.text, span.confidence * share, span.first_step, span.last_step))
    return kept
