"""Fits a row of wheels to the counter at a tapped point or inside an outline.

The detector proposes lines. The recogniser then says which way up the best one is and where it has digits, and the
counter is the run of evenly spaced digits among them. That leaves out the unit and the print around it.
"""

import cmath
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from edge_ocr.common.results import Point, Polygon
from edge_ocr.common.ridge import Ridge
from edge_ocr.common.scores import Scores
from edge_ocr.reader import Reader
from edge_ocr.recognize.wheels import (
    DIGIT_PX,
    Row,
    centred,
    digit_probabilities,
    digit_starts,
    in_green,
    level_patch,
    read_wheels,
    score_crops,
)
from edge_ocr.settings.region import MAX_DIGITS

# A tap may miss a line by this many of its heights, and a line may stop this many short of the counter's ends.
_TAP_REACH, _EXTENSION = 1.2, 2.8
_PITCHES = np.geomspace(0.5, 2.2, 60)
# A place holds a wheel if the crops find a digit there at least this often.
_MIN_PRESENCE = 0.35
# A place looks like a wheel if it resembles the inner wheels at least this much as they resemble each other.
_LIKE_A_WHEEL = 0.55
# The log odds of a wheel that each unit of likeness above that adds.
_LIKENESS_ODDS = 7.0
_STROKE_SHARE = 0.1  # the assumed chance that a 1 is really an edge or a highlight
# How much redder than the others (in Lab's a*) a red wheel is. Faint red counts only if `decimals` agrees.
_CLEARLY_RED, _FAINTLY_RED = 5.0, 1.5


@dataclass(frozen=True, slots=True, eq=False)
class FittedCounter:
    """A row of wheels, how many at its end are `red`, and how many follow a printed `point`.

    `confidence` is that no wheel is missing or spurious.
    """

    row: Row
    red: int
    point: int
    confidence: float


@dataclass(frozen=True, slots=True, eq=False)
class _Run:
    """Evenly spaced digits, and how well they read.

    `presence` is the probability of a digit in each of their places, and in one more place at each end. `point` is
    where a decimal point is printed, as x + yj.
    """

    row: Row
    presence: np.ndarray
    quality: float
    point: complex | None


def fit_counter(
    reader: Reader,
    picture: np.ndarray,
    place: Point | Polygon,
    *,
    digits: int | None = None,
    decimals: int | None = None,
    by_colour: bool = True,
    ridges: Sequence[Ridge] | None = None,
) -> FittedCounter | None:
    """Find the wheels at a point or inside an outline. Returns None if there is no row of digits.

    Parameters
    ----------
    reader : Reader
    picture : uint8 array, grey or BGR
    place : (x, y), or a sequence of them
    digits : int, optional
        The number of wheels, if it is known.
    decimals : int, optional
        How many wheels after the point are wanted.
    by_colour : bool
        Whether the point stands where the red wheels begin.
    ridges : sequence of Ridge, optional
        The lines at the point, if they have been found already.
    """
    outline = np.array(place, np.float32) if np.ndim(place) == 2 else None
    point = complex(*np.reshape(place, (-1, 2)).mean(axis=0))
    if ridges is None:
        ridges = lines_at(reader, picture, point) if outline is None else _lines_in(reader, picture, outline)

    def best_along(lines: Iterable[Row]) -> _Run | None:
        runs = (_find_run(reader, picture, line, outline, digits) for line in lines)
        near = (run for run in runs if run and (outline is not None or _is_near(run.row, point)))
        return max(near, key=lambda run: run.quality, default=None)

    if (run := best_along(way for ridge in ridges for way in _both_ways(_straight(ridge)))) is None:
        return None
    # The digits alone are centred better than the detector's line, which may have taken in the unit.
    lines = [run.row]
    if run.quality < 0.4 * len(run.row.centres):
        # The detector may have found half of each digit: both halves of a segment display's 8 read as 0.
        taller = (Row(run.row.centres + side * run.row.step, 1.9 * run.row.step) for side in (-0.45j, 0.45j))
        lines += [way for line in (run.row, *taller) for way in _both_ways(line)][1:]
    if (again := best_along(lines)) and again.quality > run.quality - 0.3:
        run = again
    row, ends = (run.row, (1.0, 1.0)) if digits else _with_right_ends(reader, picture, run, outline)
    red, confidence = 0, min(ends)
    if by_colour and (found := _red_wheels(picture, row, decimals)):
        # The point stands where the red begins, and what follows the red is no wheel. An outline says which count.
        first, end = found
        red, confidence = len(row.centres) - first, ends[0]
        if outline is None and digits is None:
            red = end - first if decimals is None else min(decimals, end - first + 2)  # faded wheels may be missed
            centres = np.append(row.centres, row.centres[-1] + row.step * row.pitch * np.arange(1, 3))
            row = Row(centres[: first + red], row.step)
    after = 0 if run.point is None else int((((row.centres - run.point) / row.step).real > 0).sum())
    return FittedCounter(row, red, after % len(row.centres), confidence)


def _red_wheels(picture: np.ndarray, row: Row, decimals: int | None) -> tuple[int, int] | None:
    """Find the run of red wheels (first, end). A faintly red wheel belongs to it if `decimals` says so too."""
    contrasts = _red_runs(picture, row)
    first, end = max(contrasts, key=contrasts.__getitem__, default=(0, 0))
    if contrasts.get((first, end), 0) < _CLEARLY_RED:
        return None
    faint = decimals and contrasts.get((end - decimals, end), 0) >= _FAINTLY_RED
    return (end - decimals if decimals and faint else first), end


def _is_near(row: Row, point: complex) -> bool:
    return bool(np.abs(row.centres - point).min() < 3 * abs(row.step))


def _holds(outline: np.ndarray, point: complex) -> bool:
    return cv2.pointPolygonTest(outline, (float(point.real), float(point.imag)), False) >= 0


def lines_at(reader: Reader, picture: np.ndarray, point: complex) -> list[Ridge]:
    """Find the lines that pass near a point, nearest first."""

    def distance(ridge: Ridge) -> float:
        offset = (point - ridge.ends[0]) * cmath.rect(1, -cmath.phase(ridge.chord))
        beyond = max(0, -offset.real, offset.real - abs(ridge.chord))
        return (abs(offset.imag) + beyond / 2) / ridge.height_px

    ridges = sorted(reader.find_lines(picture), key=distance)
    return [ridge for ridge in ridges if distance(ridge) < min(_TAP_REACH, distance(ridges[0]) + 0.5)][:3]


def _lines_in(reader: Reader, picture: np.ndarray, outline: np.ndarray) -> list[Ridge]:
    """Find the largest lines that lie in an outline, and add one along the outline's own middle."""
    middle, sides, degrees = cv2.minAreaRect(outline)
    ridges: list[Ridge] = []
    # Alone, the region keeps the detector from joining it to its neighbours. With them, its digits look like text.
    for margin_px in (0, 2 * min(sides)):
        (left, top), (right, bottom) = np.maximum([outline.min(axis=0) - margin_px, outline.max(axis=0) + margin_px], 0)
        shift = np.array([[1, 0, int(left)], [0, 1, int(top)]], float)
        found = reader.find_lines(picture[int(top) : int(bottom), int(left) : int(right)])
        inside = [ridge for one in found if _holds(outline, complex(*(ridge := one.transformed(shift)).centre))]
        ridges += sorted(inside, key=lambda ridge: -ridge.length_px * ridge.height_px)[:1]
    half = cmath.rect(max(sides) / 2, np.radians(degrees + 90 * (sides[1] > sides[0])))
    ends = np.array(middle) + np.outer([-1, 1], [half.real, half.imag])
    whole = Ridge(ends.astype(np.float32), max(0.6 * min(sides), 2))
    return [*ridges, whole]


def _straight(ridge: Ridge) -> Row:
    """Give a line as a row of two: where its first and its last character are."""
    step = cmath.rect(ridge.height_px, cmath.phase(ridge.chord))
    half = max(abs(ridge.chord) / 2 / ridge.height_px - 0.3, 0.1)
    return Row(complex(*ridge.centre) + np.array([-half, half]) * step, step)


def _both_ways(row: Row) -> tuple[Row, Row]:
    return row, Row(row.centres[::-1], -row.step)


def _span(line: Row, outline: np.ndarray | None) -> tuple[float, float]:
    """Lengthen a line at both ends, as far as any outline allows. The ends are in digit heights from its start."""
    places = np.arange(-_EXTENSION, line.places[-1] + _EXTENSION, 0.1)
    if outline is not None:
        places = places[[_holds(outline, line.centres[0] + place * line.step) for place in places]]
    return (places[0], places[-1]) if len(places) else (-0.3, line.places[-1] + 0.3)


def _find_run(
    reader: Reader, picture: np.ndarray, line: Row, outline: np.ndarray | None, digits: int | None
) -> _Run | None:
    """Find the best run of evenly spaced digits along a line. It has `digits` of them, if that is given."""
    line = centred(reader.score_lines, picture, line)
    origin, span = line.centres[0], _span(line, outline)
    crops = score_crops(reader.score_lines, picture, origin, line.step, span)
    along = np.concatenate([places for _, places in crops])
    mass = np.concatenate([digit_starts(digit_probabilities(scores)) for scores, _ in crops]) / len(crops)
    kept = (mass > 0.005) & (along > span[0] - 0.1) & (along < span[1] + 0.1)
    if (lattice := _best_lattice(along[kept], mass[kept], digits)) is None:
        return None
    places, presence = lattice
    row = Row(origin + places * line.step, line.step)
    wheels = read_wheels(reader.score_lines, picture, row)
    # A frame or a unit may pass for a digit along the whole line, but seldom once the crop ends there.
    presence[1:-1] = np.minimum(presence[1:-1], wheels.legible)
    # Any upright stroke reads as a perfect 1, so a 1 says less about whether there is a wheel.
    presence[1:-1] *= 1 - _STROKE_SHARE * wheels.digits[:, 1]
    sure_wheels = float(((wheels.digits.max(axis=1) * wheels.legible) ** 2).sum())
    upright = 1 - 0.8 * np.mean([scores.upside_down for scores, _ in crops])
    upright *= 1 + 0.1 * math.cos(cmath.phase(row.step))  # a tie goes to a camera that is the right way up
    forwards, backwards = (max(_red_runs(picture, way).values(), default=0) for way in _both_ways(row))
    if backwards > max(_CLEARLY_RED, forwards):
        upright /= 3
    place = _point_place(crops, places)
    point = None if place is None else origin + place * line.step
    return _Run(row, presence, sure_wheels * upright - 0.3 * len(places), point)


def _best_lattice(along: np.ndarray, mass: np.ndarray, digits: int | None) -> tuple[np.ndarray, np.ndarray] | None:
    """Find the evenly spaced places that best explain where digits were read: with probability `mass` at `along`.

    Returns the N places, and the probability of a digit at each of them and at one more on either side.
    """
    if not len(along):
        return None
    # Every pitch is tried in every phase. Each lattice has spare places at both ends.
    count = min(int(np.ptp(along) / _PITCHES[0]), 8 * MAX_DIGITS) + 6
    pitches, phases = _PITCHES.repeat(8)[:, None], np.tile(np.arange(8) / 8, len(_PITCHES))[:, None]
    positions = (along - along.min()) / pitches + 2 + phases
    places = np.minimum(np.rint(positions).astype(int), count - 1)
    offsets = positions - places
    cells = (places + count * np.arange(len(places))[:, None]).ravel()
    weights = mass * np.clip(1 - (2 * offsets) ** 4, 0, 1)
    presence = np.minimum(np.bincount(cells, weights.ravel(), count * len(places)).reshape(-1, count), 1)
    sums = np.pad(np.cumsum(presence - _MIN_PRESENCE, axis=1), ((0, 0), (1, 0)))
    best = (0.0, 0, 0, 0)
    for length in [digits] if digits else range(1, MAX_DIGITS + 1):
        gains = (sums[:, length:] - sums[:, :-length])[:, 1:-1]
        if gains.size:
            lattice, first = divmod(int(gains.argmax()), gains.shape[1])
            best = max(best, (gains[lattice, first], lattice, first + 1, length))
    _, lattice, first, length = best
    if not length:
        return None
    shifts = np.bincount(places[lattice], weights[lattice] * offsets[lattice], count) / (presence[lattice] + 0.7)
    numbers = np.arange(first, first + length)
    centres = along.min() + (numbers + shifts[numbers] - 2 - phases[lattice, 0]) * pitches[lattice, 0]
    return centres, presence[lattice, first - 1 : first + length + 1]


def _point_place(crops: list[tuple[Scores, np.ndarray]], centres: np.ndarray) -> float | None:
    """Find the gap between two digits in which most crops read a point or a comma, if there is just one."""
    marks = [index for index, characters in enumerate(crops[0][0].classes) if characters[:1] in (".", ",")]
    seen = np.zeros(len(centres) + 1)
    for scores, along in crops:
        here = np.zeros_like(seen)
        np.maximum.at(here, np.searchsorted(centres, along), scores.probabilities[:, marks].sum(axis=1))
        seen += here / len(crops)
    gaps = np.flatnonzero(seen[1:-1] > 0.4)
    return float(centres[gaps[0] : gaps[0] + 2].mean()) if len(gaps) == 1 else None


def _with_right_ends(
    reader: Reader, picture: np.ndarray, run: _Run, outline: np.ndarray | None
) -> tuple[Row, tuple[float, float]]:
    """Add or drop a wheel at each end of a run. Also give how sure it is that each end is then the counter's.

    The edge of a frame or an "m" may be read as a digit, and a faint wheel may be missed. But wheels share their
    ground, windows and gaps, so a place's likeness to the inner wheels is evidence too.
    """
    row, presence = run.row, np.clip(run.presence, 0.02, 0.97)
    centres = np.array([row.centres[0] - row.pitch * row.step, *row.centres, row.centres[-1] + row.pitch * row.step])
    odds = np.log(presence / (1 - presence))
    if len(row.centres) >= 4:
        # Neither kind of evidence can overrule the other when that is strong. The end then stays unsure.
        likeness = _likeness(picture, Row(centres, row.step))
        odds += np.clip(_LIKENESS_ODDS * (likeness - _LIKE_A_WHEEL * max(np.median(likeness[2:-2]), 0)), -4, 3)
    if outline is not None:
        odds[[0, -1]] = [odds[end] if _holds(outline, centres[end]) else -9 for end in (0, -1)]
    drops, sure = [], []
    for beyond, end in (odds[:2], odds[:-3:-1]):
        # The counter may reach the place beyond the run's end, or that end, or stop short of it.
        weights = np.exp([beyond + end, end, 0 if len(row.centres) >= 4 else -9])
        drops.append(int(weights.argmax()))
        sure.append(float(weights.max() / weights.sum()))
    row = Row(centres[drops[0] : len(centres) - drops[1]], row.step)
    if drops[0] == 1 and read_wheels(reader.score_lines, picture, row).text.startswith("0"):
        sure[0] = 1 / (1 + math.exp(odds[0]))  # a spurious leading zero does no harm
    return row, (sure[0], sure[1])


def _likeness(picture: np.ndarray, row: Row) -> np.ndarray:
    """Correlate each place of a row with the mean of the other places that are not among the two at either end."""
    span = -row.pitch / 2, row.pitch / 2
    patches = (in_green(level_patch(picture, centre, row.step, span))[4:-4] for centre in row.centres)
    cells = np.array([cv2.GaussianBlur(patch, (0, 0), 1.5).ravel() for patch in patches], float)
    cells -= cells.mean(axis=1, keepdims=True)
    cells /= np.linalg.norm(cells, axis=1, keepdims=True) + 1e-6
    others = np.tile(cells[2:-2].sum(axis=0), (len(cells), 1))
    others[2:-2] -= cells[2:-2]
    return (cells * others).sum(axis=1) / (np.linalg.norm(others, axis=1) + 1e-6)


def _red_runs(picture: np.ndarray, row: Row) -> dict[tuple[int, int], float]:
    """Measure by how much each run of wheels (first, end) near the row's end is redder than all the other wheels."""
    if picture.ndim == 2:
        return {}
    rows, redness, count = slice(round(0.7 * DIGIT_PX), round(1.9 * DIGIT_PX)), [], len(row.centres)
    for centre in row.centres:
        patch = level_patch(picture, centre, row.step, (-0.35 * row.pitch, 0.35 * row.pitch))[rows]
        redness.append(float(np.percentile(cv2.cvtColor(patch, cv2.COLOR_BGR2Lab)[:, :, 1], 85)))
    runs = [(first, end) for end in (count, count - 1) for first in range(max(end - 4, 2), end)]
    return {(first, end): min(redness[first:end]) - max(redness[:first] + redness[end:]) for first, end in runs}
