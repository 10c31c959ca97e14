"""`Decoder` turns one line's `Scores` into words."""

import math
import os
import re
from collections.abc import Iterable, Iterator, Sequence

from edge_ocr.common.errors import SettingsError
from edge_ocr.common.results import Page
from edge_ocr.common.scores import Reading, Scores, Span
from edge_ocr.lexicon.classes import ACCENTS, Classes
from edge_ocr.lexicon.constrain import MIN_ODDS, matching
from edge_ocr.lexicon.context import Context, context_of
from edge_ocr.lexicon.mend import Mender
from edge_ocr.lexicon.path import BestPaths
from edge_ocr.lexicon.pattern import Pattern
from edge_ocr.lexicon.prior import Prior
from edge_ocr.lexicon.scripts import CYRILLIC, LATIN, is_cyrillic
from edge_ocr.lexicon.spans import SURE, free_spans, placed, within_charset
from edge_ocr.lexicon.wordlists import open_words

# Lines are decoded together until they hold this many probabilities, which still fit in the CPU's cache.
_BATCH_NUMBERS = 300_000
# A match is half trusted at these odds against the best free path.
_HALF_TRUST_ODDS = 0.01
_RANGE = re.compile("0-9|a-z|A-Z|а-я|А-Я")


class Decoder:
    """Decodes lines for one choice of languages, word lists and constraints. docs/lexicon.md describes each."""

    def __init__(
        self,
        *,
        languages: Sequence[str] = ("en",),
        words: Sequence[str | os.PathLike[str]] = (),
        charset: str | None = None,
        pattern: str | None = None,
        preset: str | None = None,
    ) -> None:
        if charset is not None and not charset.strip():
            raise SettingsError("charset must hold at least one character")
        if charset and (found := _RANGE.search(charset)):
            raise SettingsError(f"charset is a plain list of characters: write out {found[0]}, or use a pattern")
        self._charset = charset
        self._pattern = Pattern(pattern) if pattern else None
        self._prior = Prior(languages, [open_words(path) for path in words])
        self._usual = CYRILLIC if "ru" in languages[:1] else LATIN
        # Letters that the user names are wanted, whatever the languages.
        named = (pattern or "") + "".join(trie.alphabet for trie in self._prior.users)
        self._cyrillic = "ru" in languages or is_cyrillic(named)
        self._accents = (
            None if re.search("[À-ÖØ-öø-ÿŒœ]", named) else "".join(ACCENTS.get(language, "") for language in languages)
        )
        self._bound: tuple[Classes, Mender] | None = None

    def _bind(self, names: tuple[str, ...]) -> tuple[Classes, Mender]:
        if self._bound is None or (self._bound[0].source is not names and self._bound[0].source != names):
            classes = Classes(names, cyrillic=self._cyrillic, accents=self._accents, charset=self._charset)
            self._bound = classes, Mender(classes, self._prior, self._usual)
        return self._bound

    def decode(self, scores: Scores) -> Reading:
        return self.decode_all([scores])[0]

    def decode_all(self, lines: Iterable[Scores]) -> list[Reading]:
        """What `decode` gives for each line, at a fraction of the cost of one call a line."""
        readings = []
        for batch in _batches(lines):
            classes, mender = self._bind(batch[0].classes)
            paths = BestPaths([scores.probabilities for scores in batch], classes)
            for line, text in enumerate(paths.text[1:-1].split("\n")):
                readings.append(self._read(paths, line, text, classes, mender))
        return readings

    def check_page(self, page: Page) -> Page:
        """Apply the preset's checks that span several lines. No preset has one yet."""
        return page

    def _read(self, paths: BestPaths, line: int, text: str, classes: Classes, mender: Mender) -> Reading:
        context = context_of(text, bool(classes.to_cyrillic))
        spans = free_spans(paths, line, mender, context)
        if self._charset is not None and paths.forbidden[paths.line_steps[line] : paths.line_steps[line + 1]].any():
            spans = within_charset(spans, paths, line)
            if not spans:
                return Reading(refusal="no word is made of the permitted characters")
        if classes.to_cyrillic:
            spans = [Span(mender.spell(s.text, context.script), s.confidence, s.first_step, s.last_step) for s in spans]
        if self._pattern and spans:
            return _matched(_reading(spans), self._pattern, paths, line, classes, mender, context)
        return _reading(spans)


def _batches(lines: Iterable[Scores]) -> Iterator[list[Scores]]:
    batch: list[Scores] = []
    size = 0
    for scores in lines:
        size += scores.probabilities.size
        if batch and (size > _BATCH_NUMBERS or scores.classes is not batch[0].classes):
            yield batch
            batch, size = [], scores.probabilities.size
        batch.append(scores)
    if batch:
        yield batch


def _reading(spans: list[Span]) -> Reading:
    """A line's confidence is the mean of its words', weighted by their lengths."""
    total, length = 0.0, 0
    for span in spans:
        total += span.confidence * len(span.text)
        length += len(span.text)
    return Reading(tuple(spans), total / length) if spans else Reading()


def _matched(
    free: Reading, pattern: Pattern, paths: BestPaths, line: int, classes: Classes, mender: Mender, context: Context
) -> Reading:
    """The likeliest reading that matches, or a refusal."""
    fits = pattern.matches(free.text)
    if fits and min(span.confidence for span in free.spans) >= SURE:
        return free
    texts = matching(paths.lattice(paths.line_steps[line], paths.line_steps[line + 1] - 1), pattern, classes.variants)
    first, end = paths.line_words[line : line + 2]
    trust = min(paths.trusts[first:end])
    if not fits and max(texts.values(), default=0.0) < MIN_ODDS:
        return Reading(refusal=f"{free.text!r} does not match the pattern")
    costs = {text: mender.cost(text, context) for text in texts}
    weights = {text: odds * math.exp(min(costs.values()) - costs[text]) for text, odds in texts.items()}
    if fits:  # the pattern has removed rivals, so the reading can only have become surer
        share = trust * _share(free.text, texts, weights) if free.text in texts else 0.0
        return _reading([Span(s.text, max(s.confidence, share), s.first_step, s.last_step) for s in free.spans])
    best = max(weights, key=weights.__getitem__)
    confidence = _share(best, texts, weights)
    if classes.to_cyrillic:
        spelt = " ".join(mender.spell(word, context.script) for word in best.split())
        best = spelt if pattern.matches(spelt) else best
    return _reading(placed([(word, confidence) for word in best.split()], trust, paths, line, first, end))


def _share(text: str, odds: dict[str, float], weights: dict[str, float]) -> float:
    """The probability of one match among all matches, and against the line being something else altogether."""
    own = min(odds[text], 1.0)
    return weights[text] / sum(weights.values()) * own / (own + _HALF_TRUST_ODDS * (1 - own))
