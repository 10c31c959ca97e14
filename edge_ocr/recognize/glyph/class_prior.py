"""A bigram prior over kinds of character, to decide what shape alone cannot: l, I or 1; c or C; O or 0.

Costs are minus the natural logs of rough odds. Whole words are left to the lexicon.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edge_ocr.lines.jit import kernel
from edge_ocr.settings.languages import LANGUAGES

START, SMALL, CAPITAL, SMALL_RU, CAPITAL_RU, DIGIT, SIGN = range(7)
_TRANSITIONS = np.array(
    [  # to: start, small, capital, Russian small, Russian capital, digit, sign
        [0, 0.0, 0.8, 0.0, 0.8, 0.8, 1.5],
        [0, 0.0, 4.5, 7.0, 9.0, 5.0, 1.0],
        [0, 0.5, 0.3, 7.0, 7.0, 2.5, 1.0],
        [0, 7.0, 9.0, 0.0, 5.0, 5.5, 1.0],
        [0, 7.0, 7.0, 0.5, 0.3, 3.5, 1.0],
        [0, 3.5, 3.0, 4.0, 4.0, 0.0, 0.5],
        [0, 2.0, 1.8, 2.0, 1.8, 0.8, 1.5],
    ]
)
_RARITY = {"etaoinsrhldcum0123456789.,иелнтсвкмдп": 0.0, "-'\"()$%:;/ﬁ": 1.0, "jqxzQXZъёэщЙЫЬЪ?!&—«»№ﬂﬀ": 1.8}
_OTHER_LETTER, _OTHER_SIGN = 0.6, 3.5


@dataclass(frozen=True, slots=True, eq=False)
class ClassPrior:
    """Each class's cost, a (classes, kinds) mask of its kinds, and the (kinds, kinds) costs of transitions."""

    priors: np.ndarray
    kinds: np.ndarray
    transitions: np.ndarray


def is_russian(character: str) -> bool:
    """Return whether a character is Cyrillic."""
    return "Ѐ" <= character <= "ӿ"


def _kind(character: str) -> int:
    if not character.isalpha():
        return DIGIT if character.isdigit() else SIGN
    return SMALL + character.isupper() + 2 * is_russian(character)


def _rarity(character: str) -> float:
    usual = _OTHER_LETTER if character.isalpha() and (character.isascii() or is_russian(character)) else _OTHER_SIGN
    return next((cost for listed, cost in _RARITY.items() if character in listed), usual)


def class_prior_of(classes: Sequence[str], languages: Sequence[str], prose: bool) -> ClassPrior:
    """Build the prior for a face's classes. Without `prose` anything may follow anything, as in a code."""
    kinds = np.zeros((len(classes), len(_TRANSITIONS)), bool)
    for label, name in enumerate(classes):
        kinds[label, [_kind(character) for character in name]] = True
    if not prose:
        return ClassPrior(np.zeros(len(classes), np.float32), kinds, np.zeros_like(_TRANSITIONS))
    transitions = _TRANSITIONS.copy()
    foreign = [SMALL, CAPITAL] if LANGUAGES[languages[0]].script == "CYRILLIC" else [SMALL_RU, CAPITAL_RU]
    transitions[np.ix_([START, DIGIT, SIGN], foreign)] += 2.5
    return ClassPrior(np.array([min(map(_rarity, name)) for name in classes], np.float32), kinds, transitions)


@kernel
def _propagate(likelihood: np.ndarray, odds: np.ndarray, breaks: np.ndarray, out: np.ndarray) -> None:
    """Run forward-backward along a line, for the odds of each kind at each place given all the other places."""
    count, kinds = likelihood.shape
    later = np.ones((count, kinds))
    for at in range(count):
        for kind in range(kinds):
            total = odds[START, kind] if breaks[at] else 0.0
            for other in range(0 if breaks[at] else kinds):
                total += out[at - 1, other] * likelihood[at - 1, other] * odds[other, kind]
            out[at, kind] = total
        scale = 1e-300
        for kind in range(kinds):
            scale += out[at, kind]
        for kind in range(kinds):
            out[at, kind] /= scale
    for at in range(count - 2, -1, -1):
        if not breaks[at + 1]:
            scale = 1e-300
            for kind in range(kinds):
                total = 0.0
                for other in range(kinds):
                    total += odds[kind, other] * likelihood[at + 1, other] * later[at + 1, other]
                later[at, kind] = total
                scale += total
            for kind in range(kinds):
                later[at, kind] /= scale
                out[at, kind] *= later[at, kind]


def context_costs(costs: np.ndarray, breaks: np.ndarray, class_prior: ClassPrior) -> np.ndarray:
    """Return what neighbours add to the (N, classes) costs of characters. `breaks` marks the first of each word."""
    kinds = class_prior.kinds.astype(np.float64)
    likelihood = np.exp(costs.min(axis=1, keepdims=True) - costs) @ kinds
    odds = np.empty_like(likelihood)
    _propagate(likelihood, np.exp(-class_prior.transitions), breaks, odds)
    return -np.log(odds @ kinds.T / odds.max(axis=1, keepdims=True) + 1e-9).astype(np.float32)
