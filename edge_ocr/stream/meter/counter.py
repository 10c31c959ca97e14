"""Weighs the values that a counter may have against what one picture says of its wheels and dials.

Wheels and dials are geared together, so each stands where the one to its right says it must. A value is built up from
the right, keeping every position that explains the picture. A 1 beside a needle at 9.6 is thus a 0 that has nearly
passed, and a wheel between two digits is as good as any other.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edge_ocr.recognize.wheels import Wheels

_PER_STEP = 20
_POSITIONS = np.arange(10 * _PER_STEP) / _PER_STEP
# How far each position is past each digit.
_OFFSETS = (_POSITIONS[:, None] - np.arange(10) + 5) % 10 - 5
_BEAM = 300
# How far a measured turn or needle may be from the truth, in steps. A wheel that nothing follows is taken more
# exactly, since its turn alone says whether it has reached a digit.
_WHEEL_ERROR, _LAST_WHEEL_ERROR, _NEEDLE_ERROR = 0.18, 0.11, 0.2
# How often a wheel that stands between two digits is read as some third digit, and how often any other wheel is.
_BETWEEN_MISREAD, _MISREAD = 0.05, 0.002
_MISREADS = np.where(np.abs(_POSITIONS % 1 - 0.5) < 0.25, _BETWEEN_MISREAD, _MISREAD)
# A digit is read for as long as it shows more than its neighbour.
_NEAREST = 1 / (1 + np.exp((np.abs(_OFFSETS) - 0.5) / 0.07))
# Halfway, one digit alone may be the upper or the lower one. Two neighbours that are both read count this much more.
_BOTH_READ = 8.0
# With no dial to say better, a last wheel within this of its digit has reached it, as a person would say.
_LEAD = 0.15
# The log odds that a last wheel turns steadily, before anything is seen. One that does not rests on its digits,
# because it snaps, or is a display's cell, or has more wheels to its right. One beside dials is mostly geared to them.
_ROLLING, _ROLLING_BESIDE_DIALS = -1.0, 1.0
# Where a resting wheel is found, as a multiple of where one that turns steadily is: on a digit, or in passing.
_RESTING = np.where(_POSITIONS % 1 == 0, 0.94 * _PER_STEP, 0.1 * (np.abs(_POSITIONS % 1 - 0.5) < 0.3))
# An idle meter may still drip: this often, and by about this many steps.
_DRIPS, _DRIP_STEPS = 0.25, 10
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

    It has risen by at most `reach`. It was `idle` with that probability, and has otherwise risen by about `usual`.
    """

    last: int
    reach: float
    usual: float
    idle: float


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

        The tolerance reaches upward because a value that is too low does no harm: the counter catches up.
        """
        weights = self.weights * self._prior(expected, tolerance)
        if not weights.sum() > 0:
            return CounterEstimate(0, 0.0)
        weights, below = weights / weights.sum(), min(tolerance, 1)
        sums = np.concatenate([[0], np.cumsum(weights)])
        firsts = np.searchsorted(self.steps, self.steps - below)
        ends = np.searchsorted(self.steps, self.steps + tolerance, side="right")
        masses = sums[ends] - sums[firsts]
        window = int(np.argmax(masses))
        within = np.cumsum(self.weights[firsts[window] : ends[window]])
        chosen = firsts[window] + int(np.searchsorted(within, within[-1] / 2))
        while chosen > window and masses[chosen] < masses[window] - 0.02:
            chosen -= 1
        first, end = firsts[chosen], ends[chosen]
        if self.weights[first:end].sum() < _LEAST_SUPPORT:
            return CounterEstimate(int(self.steps[chosen]), 0.0)
        return CounterEstimate(int(self.steps[chosen]), float(masses[chosen]))

    def _prior(self, expected: Expectation | None, tolerance: int) -> np.ndarray:
        if expected is None:
            return 1 / (self.steps + self.span / 5)  # most counters are early in their range
        rise, usual = (self.steps - expected.last + tolerance) % self.span - tolerance, max(expected.usual, 1.0)
        # Use has a Lomax distribution: mostly little, and now and then many times the usual amount.
        used, dripped = (
            2 * mean**2 / (np.maximum(np.abs(rise), 1) + mean) ** 3 for mean in (usual, min(usual, _DRIP_STEPS))
        )
        idle = np.where(rise == 0, 1 - _DRIPS, _DRIPS * dripped)
        return (expected.idle * idle + (1 - expected.idle) * used) * (rise <= expected.reach)


def weigh_values(wheels: Wheels, dials: Sequence[Dial] = (), rolling: float = 0.0) -> ValueWeights:
    """Find the values that explain one picture of a counter's wheels and its dials, largest step first.

    `rolling` is the sum of `rolling_evidence` over earlier pictures.
    """
    count, rolls = len(wheels.digits), 1 / (1 + math.exp(-rolling - (_ROLLING_BESIDE_DIALS if dials else _ROLLING)))
    tables = [_wheel_table(wheels, index, last=index == count - 1 and not dials) for index in range(count)]
    tables += [_dial_table(dial) for dial in dials]
    positions, weights = _POSITIONS, tables[-1]
    if not dials:
        weights = weights * (rolls + (1 - rolls) * _RESTING)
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


def rolling_evidence(wheels: Wheels, dials: Sequence[Dial]) -> float:
    """Give the log of how much better this picture is explained if the last wheel turns steadily than if it rests."""
    table = _wheel_table(wheels, -1, last=not dials).reshape(10, _PER_STEP).sum(axis=0)
    if not dials:
        return math.log((table.mean() + 0.02) / ((table * _RESTING[:_PER_STEP]).mean() + 0.02))
    share = (dials[0].position if dials[0].clockwise > 0.5 else -dials[0].position) / 10 % 1
    rolling, resting = table[int(share * _PER_STEP) % _PER_STEP], table[0]
    # A small turn is easily missed, so only a dial that is far from its zero tells much.
    return math.sin(math.pi * share) ** 4 * math.log((rolling + 0.02) / (resting + 0.02))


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


def _near(positions: np.ndarray, measured: float | np.ndarray, error: float) -> np.ndarray:
    """Give how well positions explain a measured one, from 0 to 1."""
    return np.exp(-0.5 * np.minimum((_around(positions - measured) / error) ** 2, 60))


def _wheel_table(wheels: Wheels, index: int, *, last: bool) -> np.ndarray:
    """Give the likelihood of each position of one wheel. Its digits say between which two it is, and its turn where."""
    digits, turn = wheels.digits[index], cmath.phase(wheels.turns[index]) / math.tau % 1
    # Column d is for the wheel between the digits d and d + 1. The one that shows more should have been read.
    near = _near(_POSITIONS[:, None], np.arange(10) + turn, _LAST_WHEEL_ERROR if last else _WHEEL_ERROR)
    shows_lower = 1 / (1 + math.exp((turn - 0.5) / 0.015))
    lower, upper = shows_lower * digits, (1 - shows_lower) * np.roll(digits, -1)
    measured = (near * _NEAREST) @ lower + (near * np.roll(_NEAREST, -1, axis=1)) @ upper
    measured += near @ (_BOTH_READ * np.sqrt(lower * upper))
    trust = abs(wheels.turns[index]) ** 2
    return trust * measured + (1 - trust) * _NEAREST @ digits / 3 + _MISREADS / 30


def _dial_table(dial: Dial) -> np.ndarray:
    """Give the likelihood of each position of one dial."""
    ahead, back = (_near(_POSITIONS, sign * dial.position, _NEEDLE_ERROR) for sign in (1, -1))
    return dial.clockwise * ahead + (1 - dial.clockwise) * back + _MISREAD / 10
