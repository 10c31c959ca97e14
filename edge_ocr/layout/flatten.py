"""Coordinates in which a tilted or bent page is flat: its lines of text level, and its margins upright.

Points are complex numbers, x + iy. The page is first turned by its main direction. Two low-order polynomials then
correct y and x. Each is fitted to pairs of points that should be level, or one above the other.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edge_ocr.common.results import Line

_PARALLEL = 0.85  # the least cosine between a line of the page and its main direction
# Powers of x and y in the correction of y, which may curl as a book's page does, and in that of x.
_LEVEL_TERMS = np.array([(1, 0), (1, 1), (2, 0), (2, 1), (3, 0), (3, 1), (1, 2), (4, 0), (4, 1)])
_UPRIGHT_TERMS = np.array([(0, 1), (1, 1), (0, 2)])
# The prior deviation of each coefficient, as a share of half the page's size. It keeps a page with little text flat.
_LEVEL_PRIOR = np.array([0.2, 0.1, 0.02, 0.02, 0.01, 0.01, 0.01, 0.005, 0.005])
_UPRIGHT_PRIOR = np.array([0.1, 0.05, 0.004])
_LINE_ERROR, _RULE_ERROR, _NEIGHBOUR_ERROR, _MARGIN_ERROR = 0.1, 0.06, 0.12, 0.15  # in line heights
_MAX_SLANT = 0.2  # of a margin, before it is corrected
_MAX_LINES = 600  # a sample of this many is enough, and bounds the memory for comparing all pairs


class Turn(NamedTuple):
    """The rotation, and for a mirror image the reflection, that makes a page's text run from left to right."""

    direction: complex
    mirrored: bool

    def __call__(self, points: np.ndarray) -> np.ndarray:
        turned = points / self.direction
        return turned.conjugate() if self.mirrored else turned

    def undo(self, points: np.ndarray) -> np.ndarray:
        """Return turned points to the picture."""
        return (points.conjugate() if self.mirrored else points) * self.direction

    def further(self, quarters: int) -> "Turn":
        """Return this turn followed by so many quarter turns, anticlockwise."""
        return self._replace(direction=self.direction * (-1j if self.mirrored else 1j) ** quarters)


def corners_of(polygon: Sequence[Sequence[float]]) -> np.ndarray:
    """Return a polygon's corners as x + iy."""
    return np.array(polygon, float) @ np.array([1, 1j])


def centre_curve(line: Line) -> np.ndarray:
    """Return the points halfway between a line's top and bottom edges."""
    corners, half = corners_of(line.polygon), len(line.polygon) // 2
    return (corners[:half] + corners[: -half - 1 : -1]) / 2


def main_turn(lines: Sequence[Line]) -> Turn:
    """Find the direction that most characters run in. A lone character says little about it."""
    chords = np.array([curve[-1] - curve[0] or 1 for curve in map(centre_curve, lines)])
    units = chords / np.abs(chords)
    weights = np.array([max(len(line.text) - 0.8, 0.01) * (line.confidence + 0.01) for line in lines])
    agree = (units / np.exp(2j * np.pi * np.arange(36) / 36)[:, None]).real > _PARALLEL
    best = agree[(agree @ weights).argmax()]
    direction = (units * weights)[best].sum()
    downs = np.array([complex(*line.polygon[-1]) - complex(*line.polygon[0]) for line in lines])
    return Turn(direction / abs(direction), bool(np.sign((downs / units).imag) @ weights < 0))


def is_parallel(curve: np.ndarray) -> bool:
    """Say whether a turned curve runs along the page's main direction."""
    return bool((curve[-1] - curve[0]).real >= _PARALLEL * abs(curve[-1] - curve[0]))


def _terms(points: np.ndarray, powers: np.ndarray) -> np.ndarray:
    return points.real[..., None] ** powers[:, 0] * points.imag[..., None] ** powers[:, 1]


@dataclass(slots=True)
class Flattening:
    """Maps turned points to flat ones."""

    centre: complex
    radius: float
    level: np.ndarray
    upright: np.ndarray

    def __call__(self, points: np.ndarray) -> np.ndarray:
        unit = self._unit(points)
        shift = _terms(unit, _UPRIGHT_TERMS) @ self.upright + 1j * (_terms(unit, _LEVEL_TERMS) @ self.level)
        return points + self.radius * shift

    def undo(self, flat: np.ndarray) -> np.ndarray:
        """Return flat points to the turned page."""
        points = flat
        for _ in range(8):
            points = points + flat - self(points)
        return points

    def _unit(self, points: np.ndarray) -> np.ndarray:
        return (points - self.centre) / self.radius

    def fit(self, pairs: np.ndarray, errors_px: np.ndarray, *, level: bool) -> None:
        """Fit one correction so that (N, 2) pairs of points become level, or upright. Outliers lose their weight."""
        powers, prior = (_LEVEL_TERMS, _LEVEL_PRIOR) if level else (_UPRIGHT_TERMS, _UPRIGHT_PRIOR)
        terms, steps = _terms(self._unit(pairs), powers), pairs[:, 0] - pairs[:, 1]
        design = (terms[:, 1] - terms[:, 0]) * self.radius / errors_px[:, None]
        wanted, weights = (steps.imag if level else steps.real) / errors_px, np.ones(len(pairs))
        for tolerance in (8, 4, 2, 1.5, 1.5, 1.5):
            weighted = design.T * weights
            solution = np.linalg.solve(weighted @ design + np.diag(prior**-2.0), weighted @ wanted)
            weights = 1 / (1 + ((design @ solution - wanted) / tolerance) ** 2) ** 2
        if level:
            self.level = solution
        else:
            self.upright = solution


def _steps(curves: Sequence[np.ndarray]) -> np.ndarray:
    """Pair each point of each curve with the curve's middle point."""
    pairs = [(point, curve[len(curve) // 2]) for curve in curves for point in np.delete(curve, len(curve) // 2)]
    return np.array(pairs, complex).reshape(-1, 2)


def _row_neighbours(ends: np.ndarray, flat: np.ndarray, height: float) -> np.ndarray:
    """Pair each line's end with the start of the nearest line on its right that is about level with it."""
    steps = flat[None, :, 0] - flat[:, None, 1]
    distance = np.where((steps.real > 0) & (np.abs(steps.imag) < 0.4 * height), steps.real, np.inf)
    found = np.isfinite(distance.min(axis=1))
    return np.column_stack([ends[found, 1], ends[distance.argmin(axis=1)[found], 0]])


def _margin_pairs(points: np.ndarray, flat: np.ndarray, height: float, slant: float) -> np.ndarray:
    """Pair each line's start, or end, with those of the next few lines that are about below it."""
    steps = flat[None, :] - flat[:, None]
    near = (steps.imag > 0.7 * height) & (steps.imag < (5 if slant else 12) * height)
    above, below = np.nonzero(near & (np.abs(steps.real) < 0.35 * height + slant * steps.imag))
    return np.column_stack([points[above], points[below]])


def fit_flattening(
    curves: Sequence[np.ndarray], horizontal: Sequence[np.ndarray], vertical: Sequence[np.ndarray], height: float
) -> Flattening:
    """Fit the flattening of a turned page to the centre curves of its lines, and to its rules.

    `height` is the usual height of a line, in pixels.
    """
    points = np.concatenate([*curves, *horizontal, *vertical])
    low, high = complex(points.real.min(), points.imag.min()), complex(points.real.max(), points.imag.max())
    radius = max(abs(high - low) / 2, height)
    flatten = Flattening((low + high) / 2, radius, np.zeros(len(_LEVEL_TERMS)), np.zeros(len(_UPRIGHT_TERMS)))
    curves = curves[:: 1 + len(curves) // _MAX_LINES]
    ends = np.array([(curve[0], curve[-1]) for curve in curves])

    def fit(*kinds: tuple[np.ndarray, float], level: bool) -> None:
        errors = np.concatenate([np.full(len(pairs), error * height) for pairs, error in kinds])
        flatten.fit(np.concatenate([pairs for pairs, _ in kinds]), errors, level=level)

    # The detector gives a short line a poor direction.
    long = [curve for curve in curves if abs(curve[-1] - curve[0]) > 2 * height]
    known = (_steps(long), _LINE_ERROR), (_steps(horizontal), _RULE_ERROR)
    fit(*known, level=True)
    for slant in (_MAX_SLANT, 0, 0):
        flat = flatten(ends)
        fit(*known, (_row_neighbours(ends, flat, height), _NEIGHBOUR_ERROR), level=True)
        margins = [(_margin_pairs(ends[:, side], flat[:, side], height, slant), _MARGIN_ERROR) for side in (0, 1)]
        fit(*margins, (_steps(vertical), _RULE_ERROR), level=False)
    return flatten
