"""Weighs the values that a counter may have against what one picture says of its wheels and dials.

Wheels and dials are geared together, so each stands where the one to its right says it must. A value is built up from
the right, keeping every position that explains the picture. A 1 beside a needle at 9.6 is thus a 0 that has nearly
passed, and a wheel between two digits is as good as any other.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edge_ocr.recognize.wheels import Wheels

_PER_STEP = 20
_POSITIONS = np.arange(10 * _PER_STEP) / _PER_STEP
# How far each position is past each digit.
_OFFSETS = (_POSITIONS[:, None] - np.arange(10) + 5) % 10 - 5
_BEAM = 300
# How far a measured turn or needle may be from the truth, in steps. The wheels before the last have more play.
_LAST_WHEEL_ERROR, _WHEEL_ERROR, _NEEDLE_ERROR = 0.11, 0.2, 0.2
# How often a wheel that stands between two digits is read as some third digit, and how often any other wheel is.
_BETWEEN_MISREAD, _MISREAD = 0.05, 0.002
_MISREADS = np.where(np.abs(_POSITIONS % 1 - 0.5) < 0.25, _BETWEEN_MISREAD, _MISREAD)
# Without a measured turn, a digit is read for as long as it shows more than its neighbour.
_NEAREST = 1 / (1 + np.exp((np.abs(_OFFSETS) - 0.5) / 0.07))
# With no dial to say better, a last wheel within this of its digit has reached it, as a person would say.
_LEAD = 0.15
# The probability that a last wheel turns steadily, by whether it was seen to. One that does not rests on its digits,
# because it snaps, or is a display's cell, or has more wheels to its right. Dials make the evidence clearer.
_ROLLS, _ROLLS_BESIDE_DIALS = {None: 0.25, False: 0.25, True: 0.7}, {None: 0.5, False: 0.02, True: 0.98}
# How often a meter has not moved since it was last seen, has moved by only about `_DRIP_STEPS`, or was used as usual.
_UNMOVED, _DRIPPED, _USED = 0.3, 0.1, 0.6
_DRIP_STEPS = 10
# A value that the picture gives less than this is not believed, however much it was expected.
_LEAST_SUPPORT = 0.03


@dataclass(frozen=True, slots=True)
class Dial:
    """A needle's `position`, from 0 to 10 clockwise, and the probability that its dial counts `clockwise`."""

    position: float
    clockwise: float = 1.0


@dataclass(frozen=True, slots=True)
class Expectation:
    """What is known before the picture, in steps of the last digit: the `last` value, and how far it may have risen.

    It has risen by at most `reach`, and seldom by much more than `usual`.
    """

    last: int
    reach: float
    usual: float


@dataclass(frozen=True, slots=True)
class CounterEstimate:
    """A value in steps of the last digit, and the probability that it is right to within the tolerance."""

    steps: int
    confidence: float


@dataclass(frozen=True, slots=True, eq=False)
class ValueWeights:
    """The values that explain a picture: distinct `steps`, their `weights`, which sum to 1, and the counter's `span`.

    `agreement` is near 1 if the gears allow what the wheels and dials show, and near 0 if they contradict each other.
    """

    steps: np.ndarray
    weights: np.ndarray
    span: int
    agreement: float

    def best(self, tolerance: int, expected: Expectation | None = None) -> CounterEstimate:
        """Choose a value. It is right if the truth is at most `tolerance` steps above it, or with any, one below.

        Where the picture leaves a choice within the tolerance, the lower value is taken: a counter catches up.
        """
        weights = self.weights if expected is None else self.weights * self._prior(expected, tolerance)
        if not weights.sum() > 0:
            return CounterEstimate(0, 0.0)
        weights, below = weights / weights.sum(), min(tolerance, 1)
        sums = np.concatenate([[0], np.cumsum(weights)])
        firsts = np.searchsorted(self.steps, self.steps - below)
        ends = np.searchsorted(self.steps, self.steps + tolerance, side="right")
        masses = sums[ends] - sums[firsts]
        window = int(np.argmax(masses))
        within = np.cumsum(self.weights[firsts[window] : ends[window]])
        chosen = firsts[window] + int(np.searchsorted(within, within[-1] / 4))
        while chosen > window and masses[chosen] < masses[window] - 0.02:
            chosen -= 1
        first, end = firsts[chosen], ends[chosen]
        if self.weights[first:end].sum() < _LEAST_SUPPORT:
            return CounterEstimate(int(self.steps[chosen]), 0.0)
        return CounterEstimate(int(self.steps[chosen]), float(masses[chosen]))

    def _prior(self, expected: Expectation, tolerance: int) -> np.ndarray:
        rise, usual = (self.steps - expected.last + tolerance) % self.span - tolerance, max(expected.usual, 1.0)
        drip = min(usual, _DRIP_STEPS)
        moved = _USED * usual / (np.abs(rise) + usual) ** 2 + _DRIPPED * drip / (np.abs(rise) + drip) ** 2
        return np.where(rise == 0, _UNMOVED, moved) * (rise <= expected.reach)


def weigh_values(wheels: Wheels, dials: Sequence[Dial] = (), rolling: bool | None = None) -> ValueWeights:
    """Find the values that explain one picture of a counter's wheels and its dials, largest step first.

    `rolling` says whether the last wheel turns steadily, if that is known: see `seen_rolling`.
    """
    count, rolls = len(wheels.digits), (_ROLLS_BESIDE_DIALS if dials else _ROLLS)[rolling]
    tables = [_wheel_table(wheels, index, index == count - 1) for index in range(count)]
    tables += [_dial_table(dial) for dial in dials]
    positions, weights = _POSITIONS, tables[-1]
    if not dials:
        weights = weights * np.where(positions % 1 == 0, 1 + _PER_STEP * (1 - rolls) / rolls, 1)
    steps, scale, agreement = np.floor(positions + (1e-6 if dials else _LEAD + 1e-6)).astype(np.int64), 1, 1.0
    for index in reversed(range(len(tables) - 1)):
        # A dial turns steadily. A wheel moves only while the wheel to its right passes from 9 to 0. Beside a dial,
        # it may do either.
        geared, carried = positions / 10, np.maximum(positions - 9, 0)
        turns = [geared] if index >= count else [carried] if index < count - 1 else [carried, geared]
        shares = [1 - rolls, rolls] if index == count - 1 else [1]
        states = np.concatenate([steps * _PER_STEP + (turn * _PER_STEP + 1e-6).astype(np.int64) for turn in turns])
        states, weights = _likeliest(states, np.outer(shares, weights).ravel())
        scale *= 10
        steps = (states[:, None] // _PER_STEP + scale * np.arange(10)).ravel()
        places = (states[:, None] % _PER_STEP + _PER_STEP * np.arange(10)).ravel()
        positions, weights = _POSITIONS[places], weights.repeat(10) * tables[index][places]
        if index >= count:
            agreement = min(agreement, float(weights.sum() / tables[index].max()))
    return ValueWeights(*_likeliest(steps % (10 * scale), weights), 10 * scale, agreement)


def seen_rolling(wheels: Wheels, dials: Sequence[Dial]) -> bool | None:
    """Tell whether the last wheel turns steadily, or rests while a dial goes round. None if this picture cannot say."""
    turn = wheels.turns[-1, wheels.digits[-1].argmax()]
    if not dials:
        return True if abs(turn) >= 0.3 else None
    share = (dials[0].position if dials[0].clockwise > 0.5 else 10 - dials[0].position) / 10
    if abs(share - 0.5) >= 0.25:
        return None
    return False if abs(turn) < 0.11 else True if abs((turn - share + 0.5) % 1 - 0.5) < 0.15 else None


def _likeliest(states: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Add up the weights of equal states, as shares of the whole, and keep the heaviest. They are in rising order."""
    states, members = np.unique(states, return_inverse=True)
    weights = np.bincount(members, weights) / weights.sum()
    kept = weights >= (np.partition(weights, -_BEAM)[-_BEAM] if len(weights) > _BEAM else 0)
    kept &= weights > 1e-7
    return states[kept], weights[kept]


def _around(offsets: np.ndarray) -> np.ndarray:
    """Give distances round a wheel or dial of ten steps."""
    return np.abs((offsets + 5) % 10 - 5)


def _wheel_table(wheels: Wheels, index: int, last: bool) -> np.ndarray:
    """Give the likelihood of each position of one wheel."""
    turns = wheels.turns[index]
    if np.isnan(turns[0]):
        return _NEAREST @ wheels.digits[index] + _MISREADS / 10
    errors = (_OFFSETS - turns) / (_LAST_WHEEL_ERROR if last else _WHEEL_ERROR)
    return np.exp(-0.5 * np.minimum(errors**2, 60)) @ wheels.digits[index] + _MISREADS / 30


def _dial_table(dial: Dial) -> np.ndarray:
    """Give the likelihood of each position of one dial."""
    ahead, back = (np.exp(-0.5 * (_around(_POSITIONS - sign * dial.position) / _NEEDLE_ERROR) ** 2) for sign in (1, -1))
    return dial.clockwise * ahead + (1 - dial.clockwise) * back + _MISREAD / 10
