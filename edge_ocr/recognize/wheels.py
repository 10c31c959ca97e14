"""Reads a counter whose wheels, or the cells of whose display, stand in known places.

The row is cut in a few ways. In each crop, the steps that fall on one wheel give the CTC likelihood of each digit
for that wheel, so a unit beside the counter or the gap between two wheels cannot add a digit or shift the others.
"""

import cmath
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import cv2
import numpy as np

from edge_ocr.common.results import Polygon
from edge_ocr.common.ridge import Ridge
from edge_ocr.common.scores import BLANK, Scores
from edge_ocr.recognize.ctc import Targets, padded

Scorer = Callable[[np.ndarray, Sequence[Ridge]], list[Scores]]

# The height of the digits in a levelled patch, and the patch's reach above and below them in that unit.
DIGIT_PX, _REACH = 20, 1.3
# The crops of one reading: how much higher than the digits, how much wider than true, and whether in green light
# alone, in which faded red digits are darkest.
Crop = tuple[float, float, bool]
CROPS = ((1.0, 1.0, False), (0.88, 0.9, True), (1.15, 1.15, True), (1.0, 0.8, True), (1.0, 1.25, False))
# A recogniser understates how far a line is off, by about this factor.
_MISFIT_GAIN = 1.3
_GAPS = " .,:;|!/()[]'-_"
# No single crop can rule a digit out by more than this.
_LEAST_LIKELIHOOD = 0.0005
# The teeth of a carry gear, in the gap between two wheels, are easily read as a 1. So a character is ever more likely
# to be ignored as its distance from a wheel's middle grows through this range, in pitches.
_GAP_OFFSETS = 0.2, 0.35


@dataclass(frozen=True, slots=True, eq=False)
class Row:
    """The `centres` of a counter's wheels as x + yj, and a `step` along the row that is one digit's height long."""

    centres: np.ndarray
    step: complex

    @property
    def places(self) -> np.ndarray:
        """How far each wheel is from the first, in digit heights."""
        return ((self.centres - self.centres[0]) / self.step).real

    @property
    def pitch(self) -> float:
        """The distance from one wheel to the next, in digit heights."""
        return float(self.places[-1]) / (len(self.centres) - 1) if len(self.centres) > 1 else 1.0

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
    `turns` is (N,) and complex. Its angle is how far each wheel is past a digit, with one digit as a whole circle. Its
    length, from 0 to 1, is how well the crops agree on that, and is 0 with a recogniser that gives no turns.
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


def in_green(patch: np.ndarray) -> np.ndarray:
    """Give the green channel of a BGR patch, in which red paint looks black. A grey patch stays as it is."""
    return patch[:, :, 1] if patch.ndim == 3 else patch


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
        crop = cv2.resize(in_green(patch) if green else patch, None, fx=wider, fy=1)
        unit_px, middle = DIGIT_PX * wider, (len(crop) - 1) / 2
        ends = [(margin * unit_px - 0.5, middle), (crop.shape[1] - margin * unit_px - 0.5, middle)]
        (scores,) = score(crop, [Ridge(np.array(ends, np.float32), higher * DIGIT_PX)])
        results.append((scores, span[0] + scores.along_px / unit_px))
    return results


def centred(score: Scorer, picture: np.ndarray, row: Row) -> Row:
    """Correct a row's level, tilt and height, by how far the recogniser says that its digits are off."""
    for _ in range(2):
        middle = row.places[-1] / 2
        ((scores, along),) = score_crops(score, picture, row.centres[0], row.step, (-0.3, 2 * middle + 0.3), CROPS[:1])
        inside = np.abs(along - middle) < middle + 0.3
        if scores.misfits is None or not inside.any():
            break
        (log_scales, drops), along = _MISFIT_GAIN * scores.misfits[inside].T, along[inside] - middle
        slope = drops @ along / (along @ along + len(along))  # the second term keeps a short row from tilting
        shifts = drops.mean() + slope * (row.places - middle)
        row = Row(row.centres + 1j * row.step * shifts, row.step * cmath.rect(math.exp(log_scales.mean()), slope))
    return row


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


def read_wheels(score: Scorer, picture: np.ndarray, row: Row) -> Wheels:
    """Weigh the ten digits for each wheel of a row, in a grey or BGR picture."""
    places, pitch = row.places, row.pitch
    borders = np.concatenate([[-pitch / 2], (places[1:] + places[:-1]) / 2, [places[-1] + pitch / 2]])
    crops = score_crops(score, picture, row.centres[0], row.step, (-0.3, places[-1] + 0.3))
    cells, lenient_cells = [], []
    turns, turn_weights = np.zeros(len(places), complex), np.zeros(len(places))
    for scores, along in crops:
        probabilities = digit_probabilities(scores)
        # A recogniser marks a digit a little before or after its middle, and by the same amount along one crop.
        phases = np.interp(along, places, np.arange(len(places)), left=np.nan, right=np.nan)
        phases = np.where(np.isnan(phases), (along - np.clip(along, 0, places[-1])) / pitch, phases)
        lag = np.angle(digit_starts(probabilities) @ np.exp(1j * math.tau * phases) + 0.5) / math.tau * pitch
        edges = np.searchsorted(along, borders + lag)
        for wheel, (first, end) in enumerate(pairwise(edges)):
            cells.append(probabilities[first:end])
            lenient_cells.append(_with_optional_edges(cells[-1], (along[first:end] - lag - places[wheel]) / pitch))
            if scores.turns is not None:
                weights = cells[-1][:, 1:].sum(axis=1)
                turns[wheel] += weights @ np.exp(1j * math.tau * scores.turns[first:end])
                turn_weights[wheel] += weights.sum()
    # Only a cell with one mark is legible, or a row of the wrong pitch would pass.
    strict, likelihoods = _digit_likelihoods(cells + lenient_cells).reshape(2, len(crops), -1, 10)
    legible = strict.sum(axis=2).mean(axis=0)
    # The crops are pooled by their geometric mean, so one that finds no digit leaves the choice to the others.
    unread = np.maximum(1 - likelihoods.sum(axis=2, keepdims=True), 0)
    digits = np.exp(np.log(likelihoods + unread / 10 + _LEAST_LIKELIHOOD).mean(axis=0))
    return Wheels(digits / digits.sum(axis=1, keepdims=True), legible, turns / (turn_weights + 1e-6))


def _with_optional_edges(cell: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Let the steps near a cell's edges pass for blanks too. `offsets` are from its middle, in pitches."""
    cell = cell.copy()
    cell[:, BLANK] += np.interp(np.abs(offsets), _GAP_OFFSETS, (0, 1)) * (1 - cell[:, BLANK])
    return cell


def _digit_likelihoods(cells: Sequence[np.ndarray]) -> np.ndarray:
    """Give the (N, 10) likelihood that each of N cells holds just one digit. No row sums to over 1."""
    targets = Targets([[digit] for digit in range(1, 11)] * len(cells))
    batch = padded([*cells, np.eye(1, 11)])[:-1].repeat(10, axis=0)
    likelihoods = np.exp(targets.log_likelihoods(batch)).reshape(-1, 10)
    return likelihoods / np.maximum(likelihoods.sum(axis=1, keepdims=True), 1)
