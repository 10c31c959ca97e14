"""Turn the best paths into words with confidences. Clear words are kept as read, and uncertain ones are corrected."""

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

# A price, code or name that is at least this probable is never changed.
_CLEAR = 0.9
# Below this probability, a word's confidence is raised if it is in a word list.
SURE = 0.95
# No word is changed from this probability up. Between `_CLEAR` and this, only an odd word that is not a name may be.
CERTAIN = 0.995
_NOT_A_NAME = re.compile(rf"\W*(?:[{SMALL}]|{LETTER}+[{SMALL}][{CAPITAL}]|[{CAPITAL}]{{2,}}[{SMALL}]){LETTER}+\W*")
# A code of capitals and digits. When it is corrected, a clear O stays a letter and a clear 0 stays a digit.
_CODE = re.compile(r"\W?(?=\S*\d)[A-Z\d]+(?:[-/][A-Z\d]+)*\W?")
_ZERO_STARTS_NAME = re.compile(rf"0'[{CAPITAL}]{LETTER}{{2}}")
# In a number, the probability of a letter that looks like the digit is multiplied by this.
_LOOK_ALIKE_SHARE = 0.1
# Words that are separated by uncertain spaces are corrected together, up to this many characters.
_MAX_JOINED = 24
# A space whose probability lies between these is reconsidered only if it seems to split a word or a price.
_CLEAR_SPACE, _SURE_SPACE = 0.85, 0.985
# A long line without spaces is one word, whose probability may underflow.
_LEAST_CHANCE = 1e-9
# Multiplies a word's confidence when the charset has removed a character from its middle.
_GAPPED_WORD_FACTOR = 0.3


def free_spans(paths: BestPaths, line: int, corrector: Corrector, context: Context) -> list[Span]:
    """Decode the words of one line, without a pattern."""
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
            chance < CERTAIN and _NOT_A_NAME.fullmatch(words[index]) and corrector.is_odd(words[index], context)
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
    return _with_twins_resolved(spans, corrector)


def _with_twins_resolved(spans: list[Span], corrector: Corrector) -> list[Span]:
    """Choose between characters that many fonts draw alike, where the text allows only one of them.

    A lone l between words is I, though after a number it means litres. A 0 that starts a name such as O'Neill is O.
    """
    for at, span in enumerate(spans):
        if span.text == "l" and 0 < at < len(spans) - 1 and span.confidence < CERTAIN:
            is_between_words = spans[at - 1].text[-1].isalpha() and spans[at + 1].text[0].isalpha()
            letter = "I" if is_between_words else ""
        else:
            letter = "O" if _ZERO_STARTS_NAME.match(span.text) else ""
        if letter and corrector.permits(letter):
            spans[at] = replace(span, text=letter + span.text[1:])
    return spans


def _look_alike_gain(paths: BestPaths, word: int) -> float:
    """Return the factor by which a number's probability rises when look-alike letters, such as O for 0, are discounted.

    Without this, each zero of a clearly printed 000100 would cost it a few points of confidence.
    """
    gain = 1.0
    for _, uncertainty, ((read, _), *alternatives) in paths.uncertain_steps(paths.lows[word], paths.highs[word]):
        alike = sum([odds for char, odds in alternatives if char and char in LIKE_DIGITS.get(read, "")])
        gain /= 1 - (1 - _LOOK_ALIKE_SHARE) * min(alike, uncertainty)
    return gain


def _without_unlikely_zeros(lattice: Lattice) -> Lattice:
    """Remove 0 from each choice that clearly prefers O to it, and O where 0 is clearly preferred.

    If the code has a clear example of each, its font tells them apart, and any preference is enough.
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
    """Return spans for corrected words, by sharing out the steps of the original words `index:end` by length."""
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
    """Drop words that had no permitted character, although look-alikes replaced some, as 0 and 1 do in "Total"."""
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
            share = _GAPPED_WORD_FACTOR if ((first < lost) & (lost < last)).any() else 1
            kept.append(Span(span.text, span.confidence * share, span.first_step, span.last_step))
    return kept
