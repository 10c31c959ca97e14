"""Read pictures as the product does, and keep every rating that the score model is asked for, with its right answer."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

from edge_ocr import Reader
from edge_ocr.common.numbers import is_figure
from edge_ocr.common.ridge import Ridge
from edge_ocr.common.scores import Reading
from edge_ocr.recognize.alphabet import CLASSES, PLAIN
from edge_ocr.recognize.candidates import Estimate, LineCandidates
from edge_ocr.recognize.features import FEATURES, WordFeatures, word_features
from edge_ocr.recognize.score import ScoreModel
from tools.scoring.pictures import Picture
from tools.training.dice import Dice

_SAME_SHAPE = str.maketrans({other: name[0] for name in CLASSES for other in name[1:]})
_CODE = "[A-Z0-9][A-Z0-9 .-]*"


class Example(NamedTuple):
    """One row of `FEATURES`, and the `Estimate` that would have been perfect."""

    features: tuple[float, ...]
    target: Estimate


@lru_cache(maxsize=1024)
def _plain(text: str) -> str:
    return " ".join(text.translate(PLAIN).translate(_SAME_SHAPE).split())


def _bare(text: str) -> str:
    return text.replace(" ", "")


def judged(text: str, truths: Sequence[str]) -> Estimate:
    """Judge a text against the true lines in its place, of which it may be any run of whole words.

    Spaces are not judged, since the labels of plates and displays do not agree about them.
    """
    bare, best = _bare(_plain(text)), Estimate()
    for truth in map(_plain, truths if bare else ()):
        words = truth.split()
        runs = ["".join(words[first:end]) for first, end in combinations(range(len(words) + 1), 2)]
        share = max([Levenshtein.normalized_similarity(bare, run) for run in runs], default=0.0)
        whole = (Levenshtein.normalized_similarity(bare, _bare(truth)) + (bare == _bare(truth))) / 2
        best = max(best, Estimate(float(share == 1), share, whole))
    return best


def truths_at(picture: Picture, ridge: Ridge) -> list[str] | None:
    """Give the true lines that a ridge lies on. Gives None if there may be a line there that has no label."""

    def holds(line: Ridge, point: complex) -> bool:
        offset = (point - line.corners[0]) / line.chord if line.chord else 0j
        return -0.05 < offset.real < 1.05 and abs(offset.imag * line.chord) < 0.6 * line.height_px

    found = [(line, text) for line, text in picture.lines if holds(line, ridge.middle) or holds(ridge, line.middle)]
    if not picture.complete and not any(ridge.length_px < line.length_px + 1.5 * line.height_px for line, _ in found):
        return None  # it may run on over words that have no label
    # A table's neighbouring cells may be read as one line.
    return [text for _, text in found] + [" ".join(text for _, text in found)] * (len(found) > 1)


class Recorder(ScoreModel):
    """A score model that answers as `model` does, and keeps `examples` of the `picture` that is being read.

    While it is `wary`, it is sure of little, so that more candidates are read than `model` would ask for.
    """

    def __init__(self, model: ScoreModel | None) -> None:
        self.model, self.wary = model, False
        self.picture = Picture(np.zeros((1, 1), np.uint8), [])
        self.examples: list[Example] = []

    def estimate(self, rows: np.ndarray) -> np.ndarray:
        figures = self.model.estimate(rows) if self.model else _first_guess(rows)
        return figures * (0.85 if self.wary else 1, 1, 1)

    def rate(self, lines: Sequence[LineCandidates]) -> None:
        super().rate(lines)
        for candidate in (candidate for line in lines for candidate in line.candidates if candidate.text):
            if (truths := truths_at(self.picture, candidate.ridge)) is not None:
                self.examples.append(Example(candidate.features + WordFeatures(), judged(candidate.text, truths)))

    def calibrate(
        self, lines: Sequence[LineCandidates], readings: Sequence[Reading], constrained: bool
    ) -> list[Reading]:
        for line, reading in zip(lines, readings, strict=True):
            if (truths := truths_at(self.picture, line.ridge)) is not None:
                target, words = judged(reading.text, truths), {word for one in truths for word in _plain(one).split()}
                for span, features in zip(reading.spans, word_features(reading, line, constrained), strict=True):
                    right = float(target.right or _plain(span.text) in words)
                    self.examples.append(Example(line.best.features + features, target._replace(right=right)))
        return list(readings)


def _first_guess(rows: np.ndarray) -> np.ndarray:
    """Estimate by the recogniser's own probabilities, which serves until there is a fitted model."""
    column = dict(zip(FEATURES, rows.T, strict=True))
    upright = 1 / (1 + np.exp(column["upside_down"]))
    share = np.exp(-2 * np.exp(column["mean_surprise"])) * upright
    return np.column_stack([np.exp(-np.exp(column["surprise"])) * upright, share, share])


class Collector:
    """Reads pictures with a `plain` reader and with constrained variants of it, as users do."""

    def __init__(self, plain: Reader, seed: int) -> None:
        self._dice = Dice(seed)
        self.recorder = Recorder(None)
        self._plain, self._russian = plain, plain.variant(languages=("ru", "en"))
        self._numbers = [
            plain.variant(preset="number"),
            plain.variant(preset="counter"),
            plain.variant(charset="0-9.,-"),
        ]
        self._codes = plain.variant(pattern=_CODE)
        for reader in (plain, self._russian, self._codes, *self._numbers):
            reader._engine.score_model = self.recorder

    def _reader(self, picture: Picture) -> Reader:
        texts = [text for _, text in picture.lines]
        if self._dice.chance(0.3):
            if all(re.fullmatch(r"\d+(\.\d+)?", text) for text in texts):
                return self._dice.choice(self._numbers)
            if all(is_figure(text, unit=False) and ":" not in text and " " not in text for text in texts):
                return self._numbers[0]
            if all(re.fullmatch(_CODE, text) for text in texts):
                return self._codes
        return self._russian if re.search("[а-яА-Я]", "".join(texts)) else self._plain

    def examples(self, picture: Picture) -> list[Example]:
        """Read one picture, and give what the score model was asked."""
        recorder, dice = self.recorder, self._dice
        recorder.picture, recorder.examples, recorder.wary = picture, [], dice.chance(0.15)
        self._reader(picture).search_lines(picture.pixels, vote=dice.chance(0.7))
        return recorder.examples
