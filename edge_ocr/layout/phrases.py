"""From the lines that were read to phrases: a line that runs across a rule or a wide gap is divided there."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from statistics import median

import numpy as np

from edge_ocr.common.results import Line, Word
from edge_ocr.layout.flatten import corners_of, is_parallel
from edge_ocr.layout.geometry import Phrase, Rules, Token, is_number, is_ruled

# A gap separates two phrases if it is this many usual spaces wide, clipped to these limits.
_WIDE_SPACES, _WIDE_GAP = 2.2, (0.55, 1.0)
# Two numbers need less, since columns of figures are set close.
_NUMBER_SPACES, _NUMBER_GAP = 1.5, 0.35
_USUAL_SPACE = 0.2  # on a page that has too few words to show its own
_PROSE_WORDS = 4  # a line with this many words in small letters may be justified, and is judged by its own spaces
# Characters this far apart stand in boxes if one rule runs between them. Closer ones need a rule in every gap.
_BOXED_PITCH, _MIN_BOXED_PITCH = 0.8, 0.5
_CURRENCIES = frozenset("$€£¥₽₹")

ToFlat = Callable[[np.ndarray], np.ndarray]


def _tokens(words: Sequence[Word], line: Line, to_flat: ToFlat) -> list[Token]:
    corners = np.array([corners_of(word.polygon) for word in words])
    flat = to_flat(corners)
    starts, ends = (flat[:, 0] + flat[:, 3]) / 2, (flat[:, 1] + flat[:, 2]) / 2
    if not is_parallel(np.array([starts[0], ends[-1]])):  # such as a lone digit, whose direction is a guess
        middles = flat.imag.mean(axis=1)
        starts, ends = flat.real.min(axis=1) + 1j * middles, flat.real.max(axis=1) + 1j * middles
    heights = np.maximum(np.abs(corners[:, 3] - corners[:, 0]), 1.0)
    zoom = (np.abs(flat[:, 1] - flat[:, 0]).sum() + 1) / (np.abs(corners[:, 1] - corners[:, 0]).sum() + 1)
    places = np.column_stack([starts.real, ends.real, (starts + ends).imag / 2, heights, heights * zoom])
    return [Token(word, line, *place) for word, place in zip(words, places.tolist(), strict=True)]


def _boxed_characters(word: Word, rules: Rules, to_flat: ToFlat) -> list[Word]:
    """Divide a word whose characters were read from neighbouring boxes of a grid. Return any other word whole."""
    corners, count = corners_of(word.polygon), len(word.text)
    length, height = abs(corners[1] - corners[0]), abs(corners[3] - corners[0])
    if count < 2 or not rules.vertical or length <= _MIN_BOXED_PITCH * height * count:
        return [word]
    half = 0.4 * height / length
    shares = np.linspace(half, 1 - half, count)[:, None] + (-half, half)
    tops, bottoms = corners[0] + shares * (corners[1] - corners[0]), corners[3] + shares * (corners[2] - corners[3])
    middles = to_flat((tops + bottoms).mean(axis=1) / 2)
    (left, right), (top, bottom) = ((each.min(), each.max()) for each in (middles.real, middles.imag))
    crossed = sum(is_ruled([rule], left, right, top) for rule in rules.vertical)
    crossed += sum(is_ruled([rule], top, bottom, left) for rule in rules.horizontal)
    if crossed < (1 if length > _BOXED_PITCH * height * count else max(2, count - 1)):
        return [word]
    outlines = np.column_stack([tops, bottoms[:, ::-1]]).round(1).tolist()
    return [
        replace(word, text=character, polygon=tuple((point.real, point.imag) for point in outline))
        for character, outline in zip(word.text, outlines, strict=True)
    ]


def line_tokens(line: Line, rules: Rules, to_flat: ToFlat) -> list[Token]:
    """Place a line's words on the flat page. `to_flat` maps points of the picture there."""
    words = [part for word in line.words_or_whole for part in _boxed_characters(word, rules, to_flat)]
    return _tokens(words, line, to_flat)


def _gap(before: Token, after: Token) -> float:
    return (after.left - before.right) / before.height


def _has_digit(token: Token) -> bool:
    return any(map(str.isdigit, token.word.text))


def _divided(tokens: Sequence[Token], space: float, rules: Rules) -> Iterator[Phrase]:
    wide = float(np.clip(_WIDE_SPACES * space, *_WIDE_GAP))
    between_numbers = max(_NUMBER_GAP, _NUMBER_SPACES * space)
    if sum(token.word.text.islower() and not _has_digit(token) for token in tokens) >= _PROSE_WORDS:
        own = median(itertools.starmap(_gap, itertools.pairwise(tokens)))
        wide = between_numbers = max(wide, _WIDE_SPACES * own)
    start = 0
    for index, (before, after) in enumerate(itertools.pairwise(tokens), 1):
        limit = between_numbers if _has_digit(before) and _has_digit(after) else wide
        inside = min(before.right - before.left, after.right - after.left, before.height) / 2
        is_apart = _gap(before, after) > limit or after.right < before.left
        is_apart |= abs(after.middle - before.middle) > 0.7 * before.height
        if is_apart or is_ruled(rules.vertical, before.right - inside, after.left + inside, before.middle):
            yield Phrase(tokens[start:index])
            start = index
    yield Phrase(tokens[start:])


def find_phrases(lines: Sequence[Sequence[Token]], rules: Rules) -> list[Phrase]:
    """Divide each line's tokens into phrases. A character that two overlapping lines both read is kept once."""
    pairs = (pair for tokens in lines for pair in itertools.pairwise(tokens))
    spaces = [_gap(*pair) for pair in pairs if all(token.word.text.isalpha() for token in pair)]
    space = median([*spaces, _USUAL_SPACE, _USUAL_SPACE])
    phrases = [phrase for tokens in lines for phrase in _divided(tokens, space, rules)]
    seen: dict[str, list[Phrase]] = {}
    for phrase in phrases:
        same = seen.setdefault(phrase.text, [])
        if not any(each.left < phrase.centre < each.right and each.top < phrase.middle < each.bottom for each in same):
            same.append(phrase)
    return [phrase for same in seen.values() for phrase in same]


def with_currencies_joined(row: Sequence[Phrase]) -> list[Phrase]:
    """Join each currency sign that stands apart, as in accounts, to the amount on its right."""
    result: list[Phrase] = []
    for phrase in row:
        sign = result[-1].tokens[-1] if result else None
        if sign and sign.word.text in _CURRENCIES and is_number(phrase.text) and len(result[-1].tokens) == 1:
            result[-1] = Phrase([sign, *phrase.tokens])
        else:
            result.append(phrase)
    return result
