"""Reads a counter whose wheels, or the cells of whose display, stand in known places.

The row is cut in a few ways. In each crop, the steps that fall on one wheel give the CTC likelihood of each digit
for that wheel, so a unit beside the counter or the gap between two wheels cannot add a digit or shift the others.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import cv2
import numpy as np

from edge_ocr.common.results import Polygon
from edge_ocr.common.scores import BLANK, Scores
from edge_ocr.lines.ridge import Ridge
from edge_ocr.recognize.ctc import Targets, padded

Scorer = Callable[[np.ndarray, Sequence[Ridge]], list[Scores]]

# The height of the digits in a levelled patch, and the patch's reach above and below them in that unit.
DIGIT_PX, _REACH = 20, 1.3
# The crops of one reading: how much higher than the digits, how much wider than true, and whether in green light
# alone, in which faded red digits are darkest.
Crop = tuple[float, float, bool]
CROPS = ((1.0, 1.0, False), (0.88, 0.9, True), (1.15, 1.15, True), (1.0, 0.8, True), (1.0, 1.25, False))
# The usual distance from one digit of a wheel to the next, in digit heights.
_ROLL = 1.35
_GAPS = " .,:;|!/()[]'-_"
# No single crop can rule a digit out by more than this.
_LEAST_LIKELIHOOD = 0.0005


@dataclass(frozen=True, slots=True, eq=False)
class Row:
    """The `centres` of a counter's wheels as x + yj, and a `step` along the row that is one digit's height long."""

    centres: np.ndarray
    step: complex

    @property
    def pitch(self) -> float:
        """The distance from one wheel to the next, in digit heights."""
        count = len(self.centres)
        return abs((self.centres[-1] - self.centres[0]) / self.step) / (count - 1) if count > 1 else 1.0

    @property
    def polygon(self) -> Polygon:
        """The outline, clockwise from the top left of the upright digits."""
        first, last, half = self.centres[0], self.centres[-1], self.pitch / 2 + 0.1
        places = (first, -half - 0.8j), (last, half - 0.8j), (last, half + 0.8j), (first, -half + 0.8j)
        corners = (complex(centre + offset * self.step) for centre, offset in places)
        return tuple((round(corner.real, 1), round(corner.imag, 1)) for corner in corners)


@dataclass(frozen=True, slots=True, eq=False)
class Wheels:
    """What a picture says of each of N wheels.

    `digits` is (N, 10), with rows that sum to 1. `legible` is (N,), from 0 to 1: how surely there is a digit at all.
    `turns` is (N, 10): how far the wheel has turned past each digit, if it shows that one. It is NaN if not known.
    """

    digits: np.ndarray
    legible: np.ndarray
    turns: np.ndarray

    @property
    def text(self) -> str:
        """The likeliest digit of each wheel."""
        return "".join(map(str, self.digits.argmax(axis=1)))


def level_patch(picture: np.ndarray, origin: complex, step: complex, span: tuple[float, float]) -> np.ndarray:
    """Cut out a level band with digits `DIGIT_PX` high. `span` is its ends, in multiples of `step` from `origin`."""
    size = max(round((span[1] - span[0]) * DIGIT_PX), 1), round(2 * _REACH * DIGIT_PX)
    fine = min(math.ceil(abs(step) / DIGIT_PX / 1.2), 6)
    pixel = step / DIGIT_PX / fine
    corner = origin + step * complex(span[0], -_REACH) + pixel * (0.5 + 0.5j)
    matrix = np.array([[pixel.real, -pixel.imag, corner.real], [pixel.imag, pixel.real, corner.imag]])
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    patch = cv2.warpAffine(picture, matrix, (size[0] * fine, size[1] * fine), None, flags, cv2.BORDER_REPLICATE)
    return cv2.resize(patch, size, interpolation=cv2.INTER_AREA)


def score_crops(
    score: Scorer,
    picture: np.ndarray,
    origin: complex,
    step: complex,
    span: tuple[float, float],
    crops: Sequence[Crop] = CROPS,
) -> list[tuple[Scores, np.ndarray]]:
    """Score a line in several crops. With each comes the place of its steps, in multiples of `step` from `origin`."""
    margin, results = 1.2, []
    patch = level_patch(picture, origin, step, (span[0] - margin, span[1] + margin))
    for higher, wider, green in crops:
        crop = cv2.resize(patch[:, :, 1] if green and patch.ndim == 3 else patch, None, fx=wider, fy=1)
        unit_px, middle = DIGIT_PX * wider, (len(crop) - 1) / 2
        ends = [(margin * unit_px - 0.5, middle), (crop.shape[1] - margin * unit_px - 0.5, middle)]
        (scores,) = score(crop, [Ridge(np.array(ends, np.float32), higher * DIGIT_PX)])
        results.append((scores, span[0] + scores.along_px / unit_px))
    return results


def digit_probabilities(scores: Scores) -> np.ndarray:
    """Reduce scores to (T, 11): no character or a mere gap, and then the digits 0 to 9."""
    return scores.probabilities @ _digit_classes(scores.classes)


def digit_starts(probabilities: np.ndarray) -> np.ndarray:
    """Give the (T,) probability that a digit begins at each step, from `digit_probabilities`."""
    digits = probabilities[:, 1:]
    return np.maximum(np.diff(digits, axis=0, prepend=0), 0).sum(axis=1)


@lru_cache(maxsize=4)
def _digit_classes(classes: tuple[str, ...]) -> np.ndarray:
    matrix = np.zeros((len(classes), 11), np.float32)
    for row, characters in zip(matrix, classes, strict=True):
        first = characters[:1].replace("O", "0")
        if first in _GAPS:
            row[BLANK] = 1
        elif first in "0123456789":
            row[1 + int(first)] = 1
    return matrix


def read_wheels(score: Scorer, picture: np.ndarray, row: Row, ways: Sequence[Crop] = CROPS) -> Wheels:
    """Weigh the ten digits for each wheel of a row, in a grey or BGR picture."""
    places, pitch = ((row.centres - row.centres[0]) / row.step).real, row.pitch
    borders = np.concatenate([[-pitch / 2], (places[1:] + places[:-1]) / 2, [places[-1] + pitch / 2]])
    crops = score_crops(score, picture, row.centres[0], row.step, (-0.3, places[-1] + 0.3), ways)
    cells, turns = [], []
    for scores, along in crops:
        probabilities = digit_probabilities(scores)
        # A recogniser marks a digit a little before or after its middle, and by the same amount along one crop.
        phases = np.interp(along, places, np.arange(len(places)), left=np.nan, right=np.nan)
        phases = np.where(np.isnan(phases), (along - np.clip(along, 0, places[-1])) / pitch, phases)
        lag = np.angle(digit_starts(probabilities) @ np.exp(1j * math.tau * phases) + 0.5) / math.tau * pitch
        edges = np.searchsorted(along, borders + lag)
        for first, end in pairwise(edges):
            cells.append(probabilities[first:end])
            if scores.turns is not None:
                turns.append(scores.turns[first:end] @ cells[-1][:, 1:] / (cells[-1][:, 1:].sum(axis=0) + 1e-9))
    targets = Targets([[digit] for digit in range(1, 11)] * len(cells))
    batch = padded([*cells, np.eye(1, 11)])[:-1].repeat(10, axis=0)
    likelihoods = np.exp(targets.log_likelihoods(batch)).reshape(len(crops), -1, 10)
    found = likelihoods.mean(axis=0)
    legible = found.sum(axis=1)
    # The crops are pooled by their geometric mean, so one that finds no digit leaves the choice to the others.
    unread = np.maximum(1 - likelihoods.sum(axis=2, keepdims=True), 0)
    digits = np.exp(np.log(likelihoods + unread / 10 + _LEAST_LIKELIHOOD).mean(axis=0))
    mean_turns = np.full(found.shape, np.nan)
    if len(turns) == len(cells):
        mean_turns = (np.reshape(turns, likelihoods.shape) * likelihoods).mean(axis=0) / (found + 1e-12)
    else:
        mean_turns[-1] = _last_turn(picture, row)
    return Wheels(digits / digits.sum(axis=1, keepdims=True), legible, mean_turns)


def _last_turn(picture: np.ndarray, row: Row) -> float:
    """Measure the last wheel's turn by where the gap between its digits is, for a recogniser that gives no turns.

    The wheel is taken to turn upward, as nearly all do.
    """
    if len(row.centres) < 2:
        return math.nan
    span = -0.3 * row.pitch, 0.3 * row.pitch
    patches = [level_patch(picture, centre, row.step, span) for centre in row.centres[-5:]]
    cells = np.array([patch if patch.ndim == 2 else patch[:, :, 1] for patch in patches], np.float32)
    heights = (np.arange(cells.shape[1]) + 0.5) / DIGIT_PX - _REACH
    # Upright strokes show ink, and the level edges of the window do not.
    strokes = np.abs(np.diff(cells, axis=2))
    profiles = (strokes - np.percentile(strokes, 10, axis=1, keepdims=True)).max(axis=2, initial=0)
    profiles = np.minimum(profiles / (np.percentile(profiles, 70, axis=1, keepdims=True) + 1e-3), 1)
    shifts = np.linspace(-0.3, 0.3, 13)
    others = np.median(profiles[:-1], axis=0)  # one of them may be turning too
    heights -= shifts[np.argmax((np.abs(heights - shifts[:, None]) < 0.5) @ others)]
    turns = np.linspace(-0.5, 0.5, 21)
    inked = np.abs((heights / _ROLL + turns[:, None] + 0.5) % 1 - 0.5) < 0.5 / _ROLL
    weights = np.clip((0.75 - np.abs(heights)) / 0.25, 0, 1)
    # The rows that the turn leaves blank must be blank, and the others inked.
    fits = np.where(inked, 1, -1) @ (weights * (profiles[-1] - 0.6)) - 3 * np.abs(turns)
    return float(turns[np.argmax(fits)])
