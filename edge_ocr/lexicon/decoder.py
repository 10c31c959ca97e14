"""`Decoder` turns one line's `Scores` into words."""

import math
import os
import re
from collections.abc import Sequence

from edge_ocr.errors import SettingsError
from edge_ocr.lexicon.classes import Classes
from edge_ocr.lexicon.constrain import MIN_ODDS, matching
from edge_ocr.lexicon.mend import Context, Mender
from edge_ocr.lexicon.path import BestPath, RawWord
from edge_ocr.lexicon.pattern import Pattern
from edge_ocr.lexicon.prior import Prior
from edge_ocr.lexicon.scripts import CYRILLIC, LATIN, UNKNOWN, is_cyrillic, script_of
from edge_ocr.lexicon.wordlists import open_words
from edge_ocr.scores import Reading, Scores, Span

# A word at least this probable is clearly printed: it is neither looked up nor changed.
_CLEAR = 0.95
_CLEAR_DOUBT = -math.log(_CLEAR)
# Words that doubted spaces join are mended together, up to this many characters.
_MAX_JOINED = 24
# A match is half trusted at these odds against the best free path.
_HALF_TRUST_ODDS = 0.01
# What is left of a word's confidence when the character set takes a character out of its middle.
_GUTTED = 0.3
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
        self._accents = bool(set(languages) - {"en", "ru"} or re.search("[À-ÖØ-öø-ÿŒœ]", named))
        self._bound: tuple[Classes, Mender] | None = None

    def _bind(self, names: tuple[str, ...]) -> tuple[Classes, Mender]:
        if self._bound is None or (self._bound[0].source is not names and self._bound[0].source != names):
            classes = Classes(names, cyrillic=self._cyrillic, accents=self._accents, charset=self._charset)
            self._bound = classes, Mender(classes, self._prior, self._usual)
        return self._bound

    def decode(self, scores: Scores) -> Reading:
        if not len(scores.probabilities):
            return Reading()
        classes, mender = self._bind(scores.classes)
        path = BestPath(scores.probabilities, classes)
        context = Context(script_of(path.text) if classes.to_cyrillic else UNKNOWN, _in_capitals(path.text))
        spans = _free_spans(path, mender, context)
        if self._charset is not None and path.forbidden_steps.size:
            spans = _within_charset(spans, path)
            if not spans:
                return Reading(refusal="no word is made of the permitted characters")
        if classes.to_cyrillic:
            spans = [
                Span(mender.spell(span.text, context.script), span.confidence, span.first_step, span.last_step)
                for span in spans
            ]
        reading = _reading(spans)
        if self._pattern and spans:
            return _matched(reading, self._pattern, path, classes, mender, context)
        return reading


def _in_capitals(text: str) -> bool:
    """Whether a line has several capitals, and no small letter that could not be a misread capital."""
    return _SMALL.search(text) is None and _CAPITALS.search(text) is not None


_SMALL = re.compile("[abdefghjmnqrtбе]")
_CAPITALS = re.compile("[A-ZА-Я]{3}")


def _reading(spans: list[Span]) -> Reading:
    """A line's confidence is the mean of its words', weighted by their lengths."""
    if not spans:
        return Reading()
    total = sum([span.confidence * len(span.text) for span in spans])
    return Reading(tuple(spans), total / sum([len(span.text) for span in spans]))


def _free_spans(path: BestPath, mender: Mender, context: Context) -> list[Span]:
    words, firsts, lasts = path.words(), path.firsts, path.lasts
    spans, index = [], 0
    while index < len(words):
        # A word's steps reach to the middle of the gaps beside it; the doubt of a space counts on both of its sides.
        word = words[index]
        outer_start = lasts[words[index - 1].end - 1] + 1 if index else 0
        outer_end = firsts[words[index + 1].start] if index + 1 < len(words) else path.step_count
        doubt = path.doubt(outer_start, outer_end)
        if doubt <= _CLEAR_DOUBT:
            confidence = math.exp(-doubt - path.distrust(outer_start, outer_end))
            spans.append(Span(word.text, confidence, firsts[word.start], lasts[word.end - 1]))
            index += 1
            continue
        end = index + 1
        while end < len(words) and _space_doubt(path, words, end) > _CLEAR_DOUBT:
            if words[end].end - word.start > _MAX_JOINED:
                break
            end += 1
        start_step = lasts[word.start - 1] if index else 0
        end_step = firsts[words[end - 1].end] + 1 if end < len(words) else path.step_count
        # Where a long stretch is cut at a doubted space, that space is kept, and its doubt is charged to both sides.
        distrust = path.distrust(start_step, end_step)
        distrust += sum(_space_doubt(path, words, at) for at in (index, end) if 0 < at < len(words))
        mended = mender.mend(path.lattice(start_step + (index > 0), end_step - (end < len(words))), context)
        spans += _placed(mended, math.exp(-distrust), path, word.start, words[end - 1].end)
        index = end
    return spans


def _space_doubt(path: BestPath, words: list[RawWord], index: int) -> float:
    """The doubt of the space before a word. A gap that was read as several spaces is not in doubt."""
    space = words[index].start - 1
    return path.doubt(path.firsts[space], path.lasts[space] + 1) if words[index - 1].end == space else 0.0


def _placed(words: list[tuple[str, float]], trust: float, path: BestPath, start: int, end: int) -> list[Span]:
    """Spans for words that replace the characters `start:end` of the path, laid over those in proportion."""
    if len(words) == 1:
        return [Span(words[0][0], words[0][1] * trust, path.firsts[start], path.lasts[end - 1])]
    places = [place for place in range(start, end) if path.text[place] != " "]
    length, done, spans = sum(len(word) for word, _ in words), 0, []
    for word, confidence in words:
        first = places[min(round(done * len(places) / length), len(places) - 1)]
        done += len(word)
        last = max(first, places[max(round(done * len(places) / length) - 1, 0)])
        spans.append(Span(word, confidence * trust, path.firsts[first], path.lasts[last]))
    return spans


def _within_charset(spans: list[Span], path: BestPath) -> list[Span]:
    """Without the words of which only look-alikes are left, such as the 0 and 1 in "Total"."""
    forbidden = set(path.forbidden_steps.tolist())
    dropped = [step for step in forbidden if not path.is_kept(step)]
    spaces = [step for step, char in zip(path.firsts, path.text, strict=True) if char == " "]
    kept = []
    for span in spans:
        low = max((step for step in spaces if step < span.first_step), default=-1)
        high = min((step for step in spaces if step > span.last_step), default=path.step_count)
        lost = [step for step in dropped if low < step < high]
        if lost and forbidden.issuperset(step for step in path.firsts if span.first_step <= step <= span.last_step):
            continue
        gutted = any(span.first_step < step < span.last_step for step in lost)
        kept.append(Span(span.text, span.confidence * (_GUTTED if gutted else 1), span.first_step, span.last_step))
    return kept


def _matched(
    free: Reading, pattern: Pattern, path: BestPath, classes: Classes, mender: Mender, context: Context
) -> Reading:
    """The likeliest reading that matches, or a refusal."""
    fits = pattern.matches(free.text)
    if fits and min(span.confidence for span in free.spans) >= _CLEAR:
        return free
    texts = matching(path.lattice(0, path.step_count, MIN_ODDS / 4), pattern, classes.variants)
    total = sum(texts.values())
    if fits:  # the pattern has removed rivals, so the reading can only have become surer
        share = texts.get(free.text, 0.0) / total if total else 0.0
        return _reading([Span(s.text, max(s.confidence, share), s.first_step, s.last_step) for s in free.spans])
    if max(texts.values(), default=0.0) < MIN_ODDS:
        return Reading(refusal=f"{free.text!r} does not match the pattern")
    costs = {text: mender.cost(text, context) for text in texts}
    weights = {text: odds * math.exp(min(costs.values()) - costs[text]) for text, odds in texts.items()}
    best = max(weights, key=weights.__getitem__)
    odds = min(texts[best], 1.0)
    confidence = weights[best] / sum(weights.values()) * odds / (odds + _HALF_TRUST_ODDS * (1 - odds))
    if classes.to_cyrillic:
        spelt = " ".join(mender.spell(word, context.script) for word in best.split())
        best = spelt if pattern.matches(spelt) else best
    trust = math.exp(-path.distrust(0, path.step_count))
    words = path.words()
    return _reading(_placed([(word, confidence) for word in best.split()], trust, path, words[0].start, words[-1].end))
