"""Follows the needle dials of one meter, and works out which way each of them counts."""

import cmath
import math
from itertools import combinations, product

import numpy as np

from edge_ocr.recognize.dial import Needle, find_hub, read_needle
from edge_ocr.recognize.wheels import Scorer, digit_probabilities, score_crops
from edge_ocr.stream.meter.counter import Dial

# The log odds that a dial counts clockwise before anything is seen, and the most that its numerals can add.
_USUALLY_CLOCKWISE, _MOST_FROM_NUMERALS = 3.0, 9.0
_MIN_CONFIDENCE = 0.5
# Where the numerals may stand, and how high they are, in needle lengths.
_NUMERAL_RINGS = ((0.8, 0.3), (1.0, 0.3), (1.2, 0.3))


class Dials:
    """The dials of one region, largest step first. Their zeros are taken to be at the top, as the counter is read."""

    def __init__(self, count: int) -> None:
        self._ways = np.array(list(product((1, -1), repeat=count)))
        self._from_numerals: np.ndarray | None = None
        self._from_gears = np.zeros(len(self._ways))
        self._learnt_at = np.full(count, np.inf)

    def read(self, score: Scorer, picture: np.ndarray, centres: np.ndarray, step: complex) -> list[Dial] | int:
        """Read the dials at `centres`, beside a counter whose row has this `step`.

        Returns their needles, or else the index of a dial whose needle cannot be seen.
        """
        radius_px, up = dial_radius_px(centres, step), -1j * step / abs(step)
        found: list[tuple[complex, Needle]] = []
        for index, centre in enumerate(centres.tolist()):
            hub = find_hub(picture, centre, radius_px)
            needle = None if hub is None else read_needle(picture, hub, radius_px, up)
            if hub is None or needle is None or needle.confidence < _MIN_CONFIDENCE:
                return index
            found.append((hub, needle))
        if self._from_numerals is None:
            self._from_numerals = np.array([_numerals_odds(score, picture, hub, needle, up) for hub, needle in found])
        positions = np.array([needle.position for _, needle in found])
        odds = np.exp(self._ways @ (self._from_numerals + _USUALLY_CLOCKWISE) / 2 + self._from_gears)
        clockwise = odds @ (self._ways > 0) / odds.sum()
        self._learn(positions)
        return [Dial(*pair) for pair in zip(positions.tolist(), clockwise.tolist(), strict=True)]

    def _learn(self, positions: np.ndarray) -> None:
        """Favour the directions under which each needle stands where the next one says it must."""
        if len(positions) < 2 or np.abs(positions - self._learnt_at)[:-1].max() < 0.5:
            return  # the same view again is no new evidence
        self._learnt_at, places = positions, self._ways * positions % 10
        errors = (places[:, :-1] - places[:, 1:] / 10 + 0.5) % 1 - 0.5
        self._from_gears -= np.minimum(0.5 * (errors / 0.2) ** 2, 2).sum(axis=1)
        self._from_gears = np.maximum(self._from_gears - self._from_gears.max(), -30)


def dial_radius_px(centres: np.ndarray, step: complex) -> float:
    """Estimate the dials' radius from the room between them and the height of the counter's digits."""
    return min([2 * abs(step), *(0.55 * abs(a - b) for a, b in combinations(centres.tolist(), 2))])


def _numerals_odds(score: Scorer, picture: np.ndarray, hub: complex, needle: Needle, up: complex) -> float:
    """Give the log odds that a dial counts clockwise, from the numerals that are printed round it."""
    odds = 0.0
    for place in (1, 2, 3, 4, 6, 7, 8, 9):
        seen = np.zeros(10)
        for reach, height in _NUMERAL_RINGS:
            origin = hub + up * cmath.rect(reach * needle.length_px, place * math.tau / 10)
            step = 1j * up * max(height * needle.length_px, 4)
            ((scores, along),) = score_crops(score, picture, origin, step, (-0.3, 0.3), [(1.0, 1.0, False)])
            seen = np.maximum(seen, digit_probabilities(scores)[np.abs(along) < 0.6, 1:].max(axis=0, initial=0))
        odds += math.log((seen[place] + 0.05) / (seen[10 - place] + 0.05))
    return float(np.clip(odds, -_MOST_FROM_NUMERALS, _MOST_FROM_NUMERALS))
