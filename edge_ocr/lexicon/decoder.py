"""`Decoder` turns one line's `Scores` into words."""

import math
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from edge_ocr.common.results import Page
from edge_ocr.common.scores import Reading, Scores, Span
from edge_ocr.lexicon.classes import Classes, Letters
from edge_ocr.lexicon.constrain import MIN_ODDS, match_trust, matching, twin_spellings
from edge_ocr.lexicon.context import Context, Style
from edge_ocr.lexicon.correct import Corrector
from edge_ocr.lexicon.path import BestPaths
from edge_ocr.lexicon.pattern import Pattern
from edge_ocr.lexicon.prior import Prior
from edge_ocr.lexicon.spans import CERTAIN, SURE, free_spans, placed, within_charset
from edge_ocr.lexicon.trie import Trie
from edge_ocr.lexicon.wordlists import open_words
from edge_ocr.settings.reader import expand_charset

if TYPE_CHECKING:
    from edge_ocr.lexicon.presets.preset import Preset

# Lines are decoded in batches of up to this many probabilities, which fit in the CPU's cache.
_BATCH_NUMBERS = 700_000
# Each recogniser's classes need a `Corrector`, which is slow to build. This many are cached.
_KEPT_CORRECTORS = 4
# Used for a line whose words are all clear, to save the time of working out its real context.
_NO_CONTEXT = Context("", Style.OPEN)


class Decoder:
    """Turns scores into words, for one choice of languages, word lists and constraints.

    The arguments are those of `Reader`, with `languages` as codes.
    """

    def __init__(
        self,
        *,
        languages: Sequence[str] = ("en",),
        words: Sequence[str | os.PathLike[str] | Trie] = (),
        charset: str | None = None,
        pattern: str | None = None,
        preset: str | None = None,
    ) -> None:
        self._charset = None if charset is None else expand_charset(charset)
        self._pattern = Pattern(pattern) if pattern else None
        self._languages = languages
        self._users = [one if isinstance(one, Trie) else open_words(one) for one in words]
        self._named_letters = (pattern or "") + "".join(trie.alphabet for trie in self._users)
        self._correctors: list[tuple[bool, Corrector]] = []
        self._preset: Preset | None = None
        if preset is not None:
            from edge_ocr.lexicon.presets import PRESETS

            self._preset = PRESETS[preset]
        self._prior = Prior(languages, self._users)

    def _corrector(self, names: tuple[str, ...], any_accent: bool) -> Corrector:
        for accents, corrector in self._correctors:
            if accents == any_accent and (corrector.classes.source is names or corrector.classes.source == names):
                return corrector
        letters = Letters(self._languages, self._named_letters, any_accent)
        prior = Prior(self._languages, self._users, unnamed=True) if any_accent else self._prior
        corrector = Corrector(Classes(names, letters, self._charset), prior, letters.scripts)
        self._correctors = [(any_accent, corrector), *self._correctors][:_KEPT_CORRECTORS]
        return corrector

    def decode(self, scores: Scores) -> Reading:
        """Decode one line."""
        return self.decode_all([scores])[0]

    def decode_all(self, lines: Iterable[Scores]) -> list[Reading]:
        """Decode many lines, of any recognisers, at a fraction of the cost of one call for each."""
        return self._decode(list(lines), any_accent=False)

    def _decode(self, lines: Sequence[Scores], any_accent: bool) -> list[Reading]:
        """Decode lines. A line with a clear accent from outside the languages is decoded again with `any_accent`."""
        readings, accented = [Reading()] * len(lines), []
        for batch in _batches(lines):
            corrector = self._corrector(tuple(lines[batch[0]].classes), any_accent)
            paths = BestPaths([lines[index].probabilities for index in batch], corrector.classes)
            for line, text in enumerate(paths.text[1:-1].split("\n")):
                if line in paths.accented_lines:
                    accented.append(batch[line])
                else:
                    readings[batch[line]] = self._read(paths, line, text, corrector)
        if accented:
            for index, reading in zip(accented, self._decode([lines[at] for at in accented], True), strict=True):
                readings[index] = reading
        return readings

    def check_page(self, page: Page) -> Page:
        """Apply the preset's checks that span several lines, which must be in reading order."""
        return self._preset.check_page(page) if self._preset and self._preset.check_page else page

    def _read(self, paths: BestPaths, line: int, text: str, corrector: Corrector) -> Reading:
        if self._preset and text.strip():
            return _with_preset(self._preset, paths, line, text, corrector, self._pattern)
        first, end = paths.line_words[line : line + 2]
        is_clear = not (corrector.spells or self._pattern) and min(paths.chances[first:end], default=1) >= CERTAIN
        context = _NO_CONTEXT if is_clear else corrector.context(text)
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


def _with_preset(
    preset: "Preset", paths: BestPaths, line: int, text: str, corrector: Corrector, pattern: Pattern | None
) -> Reading:
    """Return the preset's codes on a line, without the other text. If one fails its check, the line is invalid."""
    found = preset.find(paths, line, corrector, pattern)
    if not found:
        return Reading(refusal=f"{text.strip()!r} is not {preset.what}" + " that matches the pattern" * bool(pattern))
    reading = _reading([one.span for one in found])
    if failed := [one.verdict.reason for one in found if one.verdict.valid is False]:
        return replace(reading, valid=False, refusal=failed[0])
    return replace(reading, valid=all(one.verdict.valid for one in found) or None)


def _matched(
    free: Reading, pattern: Pattern, paths: BestPaths, line: int, corrector: Corrector, context: Context
) -> Reading:
    """Return the likeliest reading that matches the pattern, or a refusal. `free` is the unconstrained reading."""
    fits = pattern.matches(free.text)
    if fits and min(span.confidence for span in free.spans) >= SURE:
        return free
    texts = matching(
        paths.lattice(paths.line_steps[line], paths.line_steps[line + 1] - 1),
        pattern,
        twin_spellings(corrector.classes.variants),
    )
    first, end = paths.line_words[line : line + 2]
    trust = min(paths.trusts[first:end])
    if not fits and max(texts.values(), default=0.0) < MIN_ODDS:
        return Reading(refusal=f"{free.text!r} does not match the pattern")
    costs = {text: corrector.cost(text, context) for text in texts}
    weights = {text: odds * math.exp(min(costs.values()) - costs[text]) for text, odds in texts.items()}
    if fits:  # the pattern only removes alternatives, so the confidence cannot fall
        share = trust * _share(free.text, texts, weights) if free.text in texts else 0.0
        return _reading([Span(s.text, max(s.confidence, share), s.first_step, s.last_step) for s in free.spans])
    best = max(weights, key=weights.__getitem__)
    confidence = _share(best, texts, weights)
    if pattern.matches(spelt := corrector.spelt(best, context)):
        best = spelt
    return _reading(placed([(word, confidence) for word in best.split()], trust, paths, line, first, end))


def _share(text: str, odds: dict[str, float], weights: dict[str, float]) -> float:
    """Return a match's confidence: its share of all matches, times the probability that the line matches at all."""
    return weights[text] / sum(weights.values()) * match_trust(odds[text])
