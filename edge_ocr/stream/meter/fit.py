"""Fits a row of wheels to the counter at a tapped point or inside an outline.

The detector proposes lines. The recogniser then says which way up the best one is and where it has digits, and the
counter is the run of evenly spaced digits among them. That leaves out the unit and the print around it.
"""

import cmath
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from edge_ocr.common.results import Point, Polygon
from edge_ocr.common.scores import Scores
from edge_ocr.lines.ridge import Ridge
from edge_ocr.reader import Reader
from edge_ocr.recognize.wheels import (
    CROPS,
    DIGIT_PX,
    Row,
    Wheels,
    digit_probabilities,
    digit_starts,
    level_patch,
    read_wheels,
    score_crops,
)
from edge_ocr.settings.region import MAX_DIGITS

# A tap may miss a line by this many of its heights, and a line may stop this many short of the counter's ends.
_TAP_REACH, _EXTENSION = 1.2, 2.5
_PITCHES = np.geomspace(0.5, 2.2, 60)
# A place holds a wheel if the crops find a digit there at least this often.
_MIN_PRESENCE = 0.35
# Red wheels exceed the others by this much in Lab's a*. The second figure is enough where the owner says so too.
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
class _Line:
    """A straight line: `span` is its ends in multiples of `step`, a digit's height along it, from `origin`."""

    origin: complex
    step: complex
    span: tuple[float, float]

    def reversed(self) -> "_Line":
        return _Line(self.origin, -self.step, (-self.span[1], -self.span[0]))


@dataclass(frozen=True, slots=True, eq=False)
class _Run:
    """Evenly spaced digits, how sure it is that each of its two `ends` is the counter's, and how well it reads.

    `point` is the place of a printed decimal point as x + yj, if there is one.
    """

    row: Row
    ends: tuple[float, float]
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

    def runs_along(lines: Iterable[_Line]) -> list[_Run]:
        both_ways = (way for line in lines for way in (line, line.reversed()))
        runs = (_find_run(reader, picture, _extended(way, outline), digits) for way in both_ways)
        return [run for run in runs if run and (outline is not None or _is_near(run.row, point))]

    if not (runs := runs_along(map(_straight, ridges))):
        return None
    run = max(runs, key=lambda run: run.quality)
    if run.quality < 0.4 * len(run.row.centres):
        # The detector may have found half of each digit: both halves of a segment display's 8 read as 0.
        half = _along(run.row)
        span = half.span[0] / 1.9, half.span[1] / 1.9
        taller = (_Line(half.origin + side * half.step, 1.9 * half.step, span) for side in (-0.45j, 0.45j))
        run = max([run, *runs_along(taller)], key=lambda run: run.quality)
    if (focused := _focused(reader, picture, run.row)) is not run.row:
        run = _find_run(reader, picture, _extended(_along(focused), outline), digits) or run
    row, red, confidence = run.row, 0, min(run.ends)
    if by_colour and (found := _red_wheels(picture, row, decimals)):
        # The point stands where the red begins, and what follows the red is no wheel. An outline says which count.
        first, end = found
        red, confidence = len(row.centres) - first, run.ends[0]
        if outline is None and digits is None:
            red = end - first if decimals is None else min(decimals, end - first + 2)  # faded wheels may be missed
            centres = np.append(row.centres, row.centres[-1] + row.step * row.pitch * np.arange(1, 3))
            row = Row(centres[: first + red], row.step)
    after = 0 if run.point is None else int((((row.centres - run.point) / row.step).real > 0).sum())
    return FittedCounter(row, red, after % len(row.centres), 1.0 if digits else confidence)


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


def _straight(ridge: Ridge) -> _Line:
    origin, half = complex(*ridge.centre), abs(ridge.chord) / 2 / ridge.height_px
    return _Line(origin, cmath.rect(ridge.height_px, cmath.phase(ridge.chord)), (-half, half))


def _along(row: Row) -> _Line:
    half = abs((row.centres[-1] - row.centres[0]) / row.step) / 2 + 0.3
    return _Line((row.centres[0] + row.centres[-1]) / 2, row.step, (-half, half))


def _extended(line: _Line, outline: np.ndarray | None) -> _Line:
    """Lengthen a line at both ends, as far as any outline allows."""
    places = np.arange(line.span[0] - _EXTENSION, line.span[1] + _EXTENSION, 0.1)
    if outline is not None:
        places = places[[_holds(outline, line.origin + place * line.step) for place in places]]
    return replace(line, span=(places[0], places[-1])) if len(places) else line


def _clarity(wheels: Wheels) -> float:
    """Count the wheels that are read surely."""
    return float(((wheels.digits.max(axis=1) * wheels.legible) ** 2).sum())


def _focused(reader: Reader, picture: np.ndarray, row: Row) -> Row:
    """Adjust a row's level, height and tilt to those at which its digits read best."""
    best = _clarity(read_wheels(reader.score_lines, picture, row, CROPS[:3]))
    if best > len(row.centres) - 0.15:
        return row
    tilt = cmath.rect(1, 0.12 / max(_along(row).span[1], 1.5))
    for shift, higher, turn in ((0.12j, 1, 1), (0, 1.13, 1), (0, 1, tilt)):
        for sign in (1, -1):
            for _ in range(3):
                middle = row.centres.mean()
                centres = middle + (row.centres - middle) * turn**sign + sign * shift * row.step
                other = Row(centres, row.step * (higher * turn) ** sign)
                # A small gain is chance, and following it would lead to the edge of what can be read.
                if (clarity := _clarity(read_wheels(reader.score_lines, picture, other, CROPS[:3]))) < best + 0.15:
                    break
                row, best = other, clarity
    return row


def _find_run(reader: Reader, picture: np.ndarray, line: _Line, digits: int | None) -> _Run | None:
    """Find the best run of evenly spaced digits along a line. It has `digits` of them, if that is given."""
    crops = score_crops(reader.score_lines, picture, line.origin, line.step, line.span)
    along = np.concatenate([places for _, places in crops])
    mass = np.concatenate([digit_starts(digit_probabilities(scores)) for scores, _ in crops]) / len(crops)
    kept = (mass > 0.005) & (along > line.span[0] - 0.1) & (along < line.span[1] + 0.1)
    along, mass = along[kept], mass[kept]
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
            lattice, first = np.unravel_index(np.argmax(gains), gains.shape)
            best = max(best, (gains[lattice, first], int(lattice), int(first) + 1, length))
    _, lattice, first, length = best
    if not length:
        return None
    pitch, here = pitches[lattice, 0], presence[lattice]
    shifts = np.bincount(places[lattice], weights[lattice] * offsets[lattice], count) / (here + 0.7)
    numbers = np.arange(first, first + length)
    centres = along.min() + (numbers + shifts[numbers] - 2 - phases[lattice, 0]) * pitch
    row = Row(line.origin + centres * line.step, line.step)
    ends = [here[first] - here[first - 1], here[first + length - 1] - here[first + length]]
    wheels = read_wheels(reader.score_lines, picture, row)
    if digits is None:
        row, ends = _without_doubtful_ends(row, wheels, ends)
    if wheels.text.startswith("0") and len(row.centres) == length:
        ends[0] = 1 - here[first - 1]  # a spurious leading zero does no harm
    upright = 1 - 0.8 * np.mean([scores.upside_down for scores, _ in crops])
    upright *= 1 + 0.1 * math.cos(cmath.phase(row.step))  # a tie goes to a camera that is the right way up
    backwards = max(_red_runs(picture, Row(row.centres[::-1], -row.step)).values(), default=0)
    if backwards > max([_CLEARLY_RED, *_red_runs(picture, row).values()]):
        upright /= 3
    place = _point_place(crops, centres)
    point = None if place is None else line.origin + place * line.step
    return _Run(row, (ends[0], ends[1]), (_clarity(wheels) - 0.3 * length) * upright, point)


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


def _without_doubtful_ends(row: Row, wheels: Wheels, ends: list[float]) -> tuple[Row, list[float]]:
    """Drop a first or last "wheel" that is hardly legible once the crop ends there: a frame, or the unit."""
    if len(row.centres) < 4:
        return row, ends
    doubtful = [wheels.legible[end] < 0.4 for end in (0, -1)]
    kept = row.centres[int(doubtful[0]) : len(row.centres) - int(doubtful[1])]
    sure = [
        1 - wheels.legible[end] if drop else min(sure, wheels.legible[end])
        for end, drop, sure in zip((0, -1), doubtful, ends, strict=True)
    ]
    return Row(kept, row.step), sure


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
