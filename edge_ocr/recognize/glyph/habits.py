"""The habits of running text, which settle what shape cannot: l or I or 1, c or C, O or 0.

Costs are minus natural logs of rough odds. No word is known here; words are the lexicon's business.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edge_ocr.lines.jit import kernel
from edge_ocr.settings.languages import LANGUAGES

START, SMALL, CAPITAL, SMALL_RU, CAPITAL_RU, DIGIT, SIGN = range(7)
_FOLLOWS = np.array(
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
class Habits:
    """Each class's own cost, the kinds that it can be (classes, kinds), and the cost of one kind after another."""

    priors: np.ndarray
    kinds: np.ndarray
    follows: np.ndarray


def is_russian(character: str) -> bool:
    return "Ѐ" <= character <= "ӿ"


def _kind(character: str) -> int:
    if not character.isalpha():
        return DIGIT if character.isdigit() else SIGN
    return SMALL + character.isupper() + 2 * is_russian(character)


def _rarity(character: str) -> float:
    usual = _OTHER_LETTER if character.isalpha() and (character.isascii() or is_russian(character)) else _OTHER_SIGN
    return next((cost for listed, cost in _RARITY.items() if character in listed), usual)


def habits_of(classes: Sequence[str], languages: Sequence[str], prose: bool) -> Habits:
    """Without `prose` anything may follow anything, as in a code."""
    kinds = np.zeros((len(classes), len(_FOLLOWS)), bool)
    for label, name in enumerate(classes):
        kinds[label, [_kind(character) for character in name]] = True
    if not prose:
        return Habits(np.zeros(len(classes), np.float32), kinds, np.zeros_like(_FOLLOWS))
    follows = _FOLLOWS.copy()
    foreign = [SMALL, CAPITAL] if LANGUAGES[languages[0]].script == "CYRILLIC" else [SMALL_RU, CAPITAL_RU]
    follows[np.ix_([START, DIGIT, SIGN], foreign)] += 2.5
    return Habits(np.array([min(map(_rarity, name)) for name in classes], np.float32), kinds, follows)


@kernel
def _propagate(likelihood: np.ndarray, odds: np.ndarray, breaks: np.ndarray, out: np.ndarray) -> None:
    """Forwards and backwards along a line: the odds of each kind at each place, given all the other places."""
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


def context_costs(costs: np.ndarray, breaks: np.ndarray, habits: Habits) -> np.ndarray:
    """What its neighbours add to the (N, classes) costs of each character. `breaks` marks the first of each word."""
    kinds = habits.kinds.astype(np.float64)
    likelihood = np.exp(costs.min(axis=1, keepdims=True) - costs) @ kinds
    odds = np.empty_like(likelihood)
    _propagate(likelihood, np.exp(-habits.follows), breaks, odds)
    return -np.log(odds @ kinds.T / odds.max(axis=1, keepdims=True) + 1e-9).astype(np.float32)
