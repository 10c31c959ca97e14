"""The score model: a small fitted network that estimates how likely a candidate's text is to be right.

`python -m tools.scoring` fits it to the values of `features.FEATURES`.
"""

import json
import math
import struct
from collections.abc import Iterable, Sequence
from itertools import islice, starmap
from pathlib import Path

import numpy as np

from edge_ocr.common.errors import InputError
from edge_ocr.common.numbers import is_figure
from edge_ocr.common.scores import Reading, Span
from edge_ocr.recognize.candidates import Candidate, Estimate, LineCandidates
from edge_ocr.recognize.features import (
    FEATURES,
    OwnFeatures,
    WordFeatures,
    agreement,
    own_features,
    peer_features,
    word_features,
)

SHIPPED = Path(__file__).parents[1] / "data/neural/score.json"
# The glyph engine's probabilities are far softer than a network's, so it has a model of its own.
SHIPPED_FOR_GLYPHS = Path(__file__).parents[1] / "data/faces/score.json"
FORMAT_VERSION = 1
# Digits that are read upside down can look perfectly sure. So a candidate's log odds gain this much for being upright,
# and for running in the direction of the other lines. Higher values leave more upside-down text unturned.
_UPRIGHT_NATS, _WITH_OTHERS_NATS = 0.6, 1.5
# A line of n characters is kept if its expected share of right ones exceeds `_LEAST_SHARE + _SHORT_MARGIN / n`.
# Lower values keep more half-legible lines, and also more false ones from fur or foliage.
_LEAST_SHARE, _SHORT_MARGIN = 0.38, 0.2
# The networks underestimate a sign or a point that they omit, so its probability is multiplied by this.
_MARK_WEIGHT = 3.0
_UPRIGHT, _WITH_OTHERS, _OMITTED_MARK = map(FEATURES.index, ("upright", "with_others", "omitted_mark"))
_NO_WORD = WordFeatures()
_ZERO, _HALF = np.float32(0), np.float32(0.5)
_ROW = struct.Struct(f"{len(FEATURES)}f")


def _rows(values: Iterable[tuple[float, ...]]) -> np.ndarray:
    """Stack tuples of all `FEATURES`. Packing them is several times quicker than `np.array`."""
    return np.frombuffer(b"".join(starmap(_ROW.pack, values)), np.float32).reshape(-1, len(FEATURES))


def _odds(candidate: Candidate) -> float:
    """Give the odds by which the candidates of one line are ranked."""
    features, whole = candidate.features, candidate.estimate.whole
    way_up = math.exp(_UPRIGHT_NATS * features[_UPRIGHT] + _WITH_OTHERS_NATS * features[_WITH_OTHERS])
    return candidate.prior_odds * way_up * whole / (1.001 - whole)


class ScoreModel:
    """A network with one hidden layer, from the `features` that it names to the logits of an `Estimate`.

    Each feature is first held between its `low` and its `high`, the range that the model was fitted on.
    The last row of `hidden` and of `output` holds the biases.
    """

    def __init__(self, features: Sequence[str], low: Sequence, high: Sequence, hidden: Sequence, output: Sequence):
        # Features that the model does not name are held at 0, so that rows can be used as they come.
        columns, layer = [FEATURES.index(name) for name in features], np.array(hidden, np.float32)
        self._low, self._high = np.zeros((2, len(FEATURES)), np.float32)
        self._hidden, self._hidden_bias = np.zeros((len(FEATURES), layer.shape[1]), np.float32), layer[-1]
        self._low[columns], self._high[columns], self._hidden[columns] = low, high, layer[:-1]
        halved = np.array(output, np.float32) / 2
        self._output, self._output_bias = halved[:-1], halved[-1]

    @classmethod
    def open(cls, path: Path = SHIPPED) -> "ScoreModel":
        """Load a model. Raises `InputError` if the file holds none that this release can use."""
        try:
            table = json.loads(path.read_bytes())
            if table.pop("format") != FORMAT_VERSION or not set(table["features"]) <= set(FEATURES):
                raise InputError(f"{path}: this score model needs a newer edge_ocr")
            model = cls(**table)
            Estimate(*model.estimate(np.zeros((1, len(FEATURES)), np.float32))[0])
        except (OSError, ValueError, TypeError, KeyError, AttributeError, IndexError):
            raise InputError(f"{path}: not a score model that tools.scoring made") from None
        return model

    def estimate(self, rows: np.ndarray) -> np.ndarray:
        """Turn (N, features) values, in the order of `FEATURES`, into the (N, 3) figures of an `Estimate`."""
        hidden = np.fmin(np.fmax(rows, self._low), self._high).dot(self._hidden)
        hidden += self._hidden_bias
        return _HALF + _HALF * np.tanh(np.fmax(hidden, _ZERO).dot(self._output) + self._output_bias)

    def rate(self, lines: Sequence[LineCandidates]) -> None:
        """Estimate every candidate of these lines afresh, and put the best of each line first."""
        for line in lines:
            for one in line.candidates:
                own = one.features[: len(OwnFeatures._fields)] or own_features(one, line)
                one.features = own + peer_features(one, line)
        candidates = [candidate for line in lines for candidate in line.candidates]
        rows = _rows([one.features + _NO_WORD for one in candidates])
        for candidate, figures in zip(candidates, self.estimate(rows).tolist(), strict=True):
            candidate.estimate = Estimate(*figures) if candidate.text else Estimate()
        for line in lines:
            if len(line.candidates) > 1:
                line.candidates.sort(key=_odds, reverse=True)
            line.ridge = line.best.ridge

    def calibrate(
        self, lines: Sequence[LineCandidates], readings: Sequence[Reading], constrained: bool
    ) -> list[Reading]:
        """Give the lexicon's readings of these lines the model's confidences. One that is no text loses its words.

        If the text was `constrained`, the user named its characters, so signs alone count as text.
        """
        words = [word_features(reading, line, constrained) for line, reading in zip(lines, readings, strict=True)]
        if not any(words):
            return list(readings)
        rows = _rows([line.best.features + word for line, some in zip(lines, words, strict=True) for word in some])
        estimates = map(Estimate._make, self.estimate(rows).tolist())
        return [
            _calibrated(reading, list(islice(estimates, len(reading.spans))), line, constrained)
            for line, reading in zip(lines, readings, strict=True)
        ]


def _confidence(span: Span, right: float, line: LineCandidates, passed_check: bool) -> float:
    """Give a word's confidence, from the model's probability that it is `right` and the lexicon's own."""
    if not span.text.isalpha() and is_figure(span.text):
        # A wrong value does the most harm, so a figure is never surer than the recogniser was, or than the crops agree.
        without_mark = 1 / (1 + _MARK_WEIGHT * math.exp(line.best.features[_OMITTED_MARK]))
        return min(right, span.confidence, without_mark, agreement(span.text, line))
    # The model knows nothing of check digits.
    return max(right, span.confidence) if passed_check else right


def _calibrated(reading: Reading, estimates: Sequence[Estimate], line: LineCandidates, constrained: bool) -> Reading:
    letters = len(reading.text) if constrained else sum(map(str.isalnum, reading.text))
    if not letters:
        return Reading(refusal=reading.refusal)
    lengths = [len(span.text) for span in reading.spans]
    share = sum([one.share * length for one, length in zip(estimates, lengths, strict=True)]) / sum(lengths)
    if share < _LEAST_SHARE + _SHORT_MARGIN / letters:
        return Reading(refusal=reading.refusal)
    spans = [
        Span(span.text, _confidence(span, one.right, line, bool(reading.valid)), span.first_step, span.last_step)
        for span, one in zip(reading.spans, estimates, strict=True)
    ]
    mean = sum([span.confidence * length for span, length in zip(spans, lengths, strict=True)]) / sum(lengths)
    return Reading(tuple(spans), mean, reading.refusal, reading.valid)
