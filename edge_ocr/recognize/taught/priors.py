"""Priors from the labels alone: which characters occur, and in which formats, such as 9999.9."""

import unicodedata
from collections import Counter
from collections.abc import Sequence

import numpy as np

from edge_ocr.common.scores import BLANK
from edge_ocr.recognize.ctc import Targets

# Multiplies the odds of a kind of character that no label has. A lower value would turn "Err" into digits.
_UNSEEN_ODDS = 0.02
# The odds of a format are multiplied by this for each label that has it, up to the limit. More would invent digits.
_FORMAT_ODDS, _MAX_FORMAT_ODDS = 10.0, 100.0
_MAX_FORMATS = 12
_KINDS = {"Nd": "9", "Lu": "A", "Ll": "a"}


def format_of(text: str) -> str:
    """Write each digit as 9, each capital as A and each small letter as a. Every other character is its own kind."""
    return "".join(_KINDS.get(unicodedata.category(char), char) for char in text)


class Priors:
    """The priors that some `texts` give for a recogniser's `classes`.

    `expected` is a (C,) mask of the blank and of the classes whose kind occurs, and `class_odds` multiplies the
    probabilities of the classes.
    """

    def __init__(self, texts: Sequence[str], classes: Sequence[str]) -> None:
        class_kinds = [format_of(name[:1]) for name in classes]
        kind_of = {char: kind for name, kind in zip(classes, class_kinds, strict=True) for char in name}
        formats = Counter("".join(kind_of[char] for char in text) for text in texts)
        kinds = ["", *sorted(set("".join(formats)))]
        self._members = np.array([[own == kind for kind in kinds] for own in class_kinds], np.float32)
        self.expected = self._members.any(axis=1)
        self.class_odds = np.where(self.expected, 1, _UNSEEN_ODDS).astype(np.float32)
        # As in Good-Turing smoothing, the more formats were seen only once, the likelier a new one is.
        novelty = 1 + sum(count == 1 for count in formats.values())
        common = formats.most_common(_MAX_FORMATS)
        self._odds = {name: min(_FORMAT_ODDS * count / novelty, _MAX_FORMAT_ODDS) for name, count in common}
        self._formats = Targets([[kinds.index(kind) for kind in name] for name in self._odds])

    def format_odds(self, text: str) -> float:
        """Give how many times likelier the labels make a text of this format; 1 if none has it."""
        return 1 + self._odds.get(format_of(text), 0.0)

    def with_formats(self, probabilities: np.ndarray) -> np.ndarray:
        """Give a line's (T, C) probabilities after the formats' odds have been multiplied into its readings."""
        of_kinds = probabilities @ self._members + np.float32(1e-30)
        batch = np.broadcast_to(of_kinds, (len(self._odds), *of_kinds.shape))
        log_likelihoods, posteriors = self._formats.posteriors(batch)
        weights = np.exp(log_likelihoods) * list(self._odds.values())
        gains = 1 + (np.tensordot(weights, posteriors, 1) / of_kinds) @ self._members.T
        weighted = probabilities * gains
        weighted[:, BLANK] += 1e-30
        return (weighted / weighted.sum(axis=1, keepdims=True)).astype(np.float32)
