"""`Decoder` turns one line's `Scores` into words."""

import math
import os
from collections.abc import Iterable, Iterator, Sequence

from edge_ocr.common.results import Page
from edge_ocr.common.scores import Reading, Scores, Span
from edge_ocr.lexicon.classes import Classes, Letters
from edge_ocr.lexicon.constrain import MIN_ODDS, matching
from edge_ocr.lexicon.context import Context
from edge_ocr.lexicon.correct import Corrector
from edge_ocr.lexicon.path import BestPaths
from edge_ocr.lexicon.pattern import Pattern
from edge_ocr.lexicon.prior import Prior
from edge_ocr.lexicon.spans import SURE, free_spans, placed, within_charset
from edge_ocr.lexicon.wordlists import open_words
from edge_ocr.settings.reader import expand_charset

# Lines are decoded together until they hold this many probabilities, which still fit in the CPU's cache.
_BATCH_NUMBERS = 300_000
# A match is half trusted at these odds against the best free path.
_HALF_TRUST_ODDS = 0.01
# What is prepared for a recogniser's classes is kept for this many recognisers.
_KEPT_ALPHABETS = 4


class Decoder:
    """Turns scores into words, for one choice of languages, word lists and constraints.

    The arguments are those of `Reader`, with `languages` as codes.
    """

    def __init__(
        self,
        *,
        languages: Sequence[str] = ("en",),
        words: Sequence[str | os.PathLike[str]] = (),
        charset: str | None = None,
        pattern: str | None = None,
        preset: str | None = None,
    ) -> None:
        self._charset = None if charset is None else expand_charset(charset)
        self._pattern = Pattern(pattern) if pattern else None
        self._prior = Prior(languages, [open_words(path) for path in words])
        self._letters = Letters(languages, (pattern or "") + "".join(trie.alphabet for trie in self._prior.users))
        self._correctors: list[Corrector] = []

    def _corrector(self, names: tuple[str, ...]) -> Corrector:
        for corrector in self._correctors:
            if corrector.classes.source is names or corrector.classes.source == names:
                return corrector
        corrector = Corrector(Classes(names, self._letters, self._charset), self._prior, self._letters.scripts)
        self._correctors = [corrector, *self._correctors][:_KEPT_ALPHABETS]
        return corrector

    def decode(self, scores: Scores) -> Reading:
        """Decode one line."""
        return self.decode_all([scores])[0]

    def decode_all(self, lines: Iterable[Scores]) -> list[Reading]:
        """Decode many lines, of any recognisers, at a fraction of the cost of one call for each."""
        lines = list(lines)
        readings = [Reading()] * len(lines)
        for batch in _batches(lines):
            corrector = self._corrector(tuple(lines[batch[0]].classes))
            paths = BestPaths([lines[index].probabilities for index in batch], corrector.classes)
            for line, text in enumerate(paths.text[1:-1].split("\n")):
                readings[batch[line]] = self._read(paths, line, text, corrector)
        return readings

    def check_page(self, page: Page) -> Page:
        """Apply the preset's checks that span several lines. No preset has one yet."""
        return page

    def _read(self, paths: BestPaths, line: int, text: str, corrector: Corrector) -> Reading:
        context = corrector.context(text)
        spans = free_spans(paths, line, corrector, context)
        if self._charset is not None and paths.forbidden[paths.line_steps[line] : paths.line_steps[line + 1]].any():
            spans = within_charset(spans, paths, line)
            if not spans:
                return Reading(refusal="no word is made of the permitted characters")
        if corrector.spells:
            spell = corrector.spell
            spans = [Span(spell(s.text, context.script), s.confidence, s.first_step, s.last_step) for s in spans]
        if self._pattern and spans:
            return _matched(_reading(spans), self._pattern, paths, line, corrector, context)
        return _reading(spans)


def _batches(lines: Sequence[Scores]) -> Iterator[list[int]]:
    """Group the lines' indices, so that each group has one set of classes and fits the cache."""
    filling: dict[int, tuple[list[int], int]] = {}
    for index, scores in enumerate(lines):
        batch, size = filling.get(id(scores.classes), ([], 0))
        if batch and size + scores.probabilities.size > _BATCH_NUMBERS:
            yield batch
            batch, size = [], 0
        batch.append(index)
        filling[id(scores.classes)] = batch, size + scores.probabilities.size
    yield from (batch for batch, _ in filling.values())


def _reading(spans: list[Span]) -> Reading:
    """Join spans into a line, whose confidence is the mean of theirs, weighted by their lengths."""
    total, length = 0.0, 0
    for span in spans:
        total += span.confidence * len(span.text)
        length += len(span.text)
    return Reading(tuple(spans), total / length) if spans else Reading()


def _matched(
    free: Reading, pattern: Pattern, paths: BestPaths, line: int, corrector: Corrector, context: Context
) -> Reading:
    """Find the likeliest reading that matches, or a refusal."""
    fits = pattern.matches(free.text)
    if fits and min(span.confidence for span in free.spans) >= SURE:
        return free
    texts = matching(
        paths.lattice(paths.line_steps[line], paths.line_steps[line + 1] - 1), pattern, corrector.classes.variants
    )
    first, end = paths.line_words[line : line + 2]
    trust = min(paths.trusts[first:end])
    if not fits and max(texts.values(), default=0.0) < MIN_ODDS:
        return Reading(refusal=f"{free.text!r} does not match the pattern")
    costs = {text: corrector.cost(text, context) for text in texts}
    weights = {text: odds * math.exp(min(costs.values()) - costs[text]) for text, odds in texts.items()}
    if fits:  # the pattern has removed rivals, so the reading can only have become surer
        share = trust * _share(free.text, texts, weights) if free.text in texts else 0.0
        return _reading([Span(s.text, max(s.confidence, share), s.first_step, s.last_step) for s in free.spans])
    best = max(weights, key=weights.__getitem__)
    confidence = _share(best, texts, weights)
    if pattern.matches(spelt := corrector.spelt(best, context)):
        best = spelt
    return _reading(placed([(word, confidence) for word in best.split()], trust, paths, line, first, end))


def _share(text: str, odds: dict[str, float], weights: dict[str, float]) -> float:
    """Give the probability of one match among all matches, and against the line being something else altogether."""
    own = min(odds[text], 1.0)
    return weights[text] / sum(weights.values()) * own / (own + _HALF_TRUST_ODDS * (1 - own))
