"""Trace the centre curves of a band map. All lines are measured at once, with sums over their labels."""

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from edge_ocr.common.ridge import Ridge

# A pixel of the map belongs to a band from this probability on.
THRESHOLD = 0.4
# Bands with a lower mean probability are dropped. Higher values lose small bold print, and lower ones cost CPU.
_LEAST_SCORE = 0.6
# Lengths below are in capital heights.
_BAND = 0.44  # a band's thickness
_JOINED_GAP = 1.25  # pieces of one line that are closer than this are joined
_KNOT_SPACING = 1.6
_STRAIGHT = 0.09  # a curve that strays less than this from its chord is a straight line
# Where a band's neighbour is looked for, beyond each of its ends.
_PROBES = np.linspace(0.2, _JOINED_GAP, 6, dtype=np.float32)
_SIDES = np.array([-1, 1], np.float32)
_RIDGE_TERM = 1e-6 * np.eye(3)  # keeps a fit of three terms solvable
_POWERS = np.arange(3)[:, None]


class BandPixels(NamedTuple):
    """The pixels of a band map that are above `THRESHOLD`. A band marks the middle 0.44 of a line's capitals.

    Attributes
    ----------
    where : (N,) integer array
        Their flat indices in the map, in any order.
    weight : (N,) float32 array
        Their probabilities.
    height : (N,) float32 array
        The height of capitals, in the map's pixels.
    doubled : (N,) complex64 array
        A unit vector at twice the line's angle, which runs from the x axis towards y; or 0 where that is not known.
    """

    where: np.ndarray
    weight: np.ndarray
    height: np.ndarray
    doubled: np.ndarray

    def take(self, indices: np.ndarray) -> "BandPixels":
        return BandPixels(*[values.take(indices) for values in self])


@dataclass(frozen=True, slots=True)
class _Pixels:
    """The pixels of all bands, band after band, with their `place` as x + yj.

    Each band has `sizes` of them from `firsts` on. Sums over such runs are several times quicker than sums by label.
    """

    of: BandPixels
    place: np.ndarray
    firsts: np.ndarray
    sizes: np.ndarray

    def sums(self, values: np.ndarray | float) -> np.ndarray:
        return np.add.reduceat(self.of.weight * values, self.firsts)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Repeat each band's value for all of its pixels."""
        return values.repeat(self.sizes)


@dataclass(frozen=True, slots=True)
class _Bands:
    """For each band its middle and its axis, as x + yj, its ends along that axis, capital height and summed weight.

    `along` and `across` place each pixel in the frame of its own band.
    """

    centre: np.ndarray
    axis: np.ndarray
    start: np.ndarray
    end: np.ndarray
    height: np.ndarray
    mass: np.ndarray
    along: np.ndarray
    across: np.ndarray


def _labels(where: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Number the connected sets of these flat indices from 1, in an image of this shape. Only their rows are read."""
    mask, labels = np.zeros(shape, np.uint8), np.zeros(shape, np.int32)
    mask.ravel()[where] = 1
    rows = slice(where.min() // shape[1], where.max() // shape[1] + 1)
    cv2.connectedComponentsWithAlgorithm(mask[rows], 4, cv2.CV_32S, cv2.CCL_SAUF, labels[rows])
    return labels


def _grouped(pixels: BandPixels, label: np.ndarray, width: int) -> _Pixels:
    """Sort the pixels of a map of this width by `label`, which runs from 0 without a gap."""
    sizes = np.bincount(label)
    if len(sizes) > 1:  # small integers sort in linear time
        pixels = pixels.take(label.astype(np.uint16 if len(sizes) < 1 << 16 else np.intp).argsort(kind="stable"))
    rows, place = pixels.where // width, np.empty(len(label), np.complex64)
    place.real, place.imag = pixels.where - rows * width, rows
    return _Pixels(pixels, place, sizes.cumsum() - sizes, sizes)


def _measure(pixels: _Pixels) -> _Bands:
    mass = np.add.reduceat(pixels.of.weight, pixels.firsts)
    centre, height = pixels.sums(pixels.place) / mass, pixels.sums(pixels.of.height) / mass
    offset = pixels.place - pixels.spread(centre)
    # A short band's own shape says little about its direction, so the detector's prediction counts for more there.
    doubled = pixels.sums(offset * offset) + 0.5 * height * height * pixels.sums(pixels.of.doubled) + 1e-9
    axis = np.sqrt(doubled / np.abs(doubled))
    offset *= pixels.spread(axis.conj())
    along = offset.real.copy()
    start, end = np.minimum.reduceat(along, pixels.firsts), np.maximum.reduceat(along, pixels.firsts)
    return _Bands(centre, axis, start - 0.5, end + 0.5, height, mass, along, offset.imag)


def _joins(bands: _Bands, labels: np.ndarray) -> np.ndarray | None:
    """Give each band the number of its line, or None if no bands join.

    Neighbours are found by probing the label image beyond each band's ends, so the cost is linear in the bands.
    """
    if len(bands.mass) == 1:
        return None
    along = np.array([bands.start, bands.end]) + _PROBES[:, None, None] * _SIDES[:, None] * bands.height
    probes = np.rint(bands.centre + along * bands.axis).reshape(-1, len(bands.mass))
    met = labels.take(np.ravel_multi_index((probes.imag.astype(int), probes.real.astype(int)), labels.shape, "clip"))
    probe, first = met.nonzero()
    if not len(first):
        return None
    second = met[probe, first] - 1
    alike = (np.abs(np.log(bands.height[first] / bands.height[second])) < 0.3) & (first != second)
    alike &= np.abs((bands.axis[first] * bands.axis[second].conj()).real) > 0.9
    if not alike.any():
        return None
    leader = list(range(len(bands.mass)))

    def lead(index: int) -> int:
        while leader[index] != index:
            leader[index] = index = leader[leader[index]]
        return index

    for one, other in set(zip(first[alike].tolist(), second[alike].tolist(), strict=True)):
        one, other = sorted((lead(one), lead(other)))
        leader[other] = one
    numbers: dict[int, int] = {}
    return np.array([numbers.setdefault(lead(index), len(numbers)) for index in range(len(leader))])


def _smoothed(along: np.ndarray, across: np.ndarray, mass: np.ndarray, at: np.ndarray, reach: float) -> np.ndarray:
    """Give `across` at the places `at`, by local linear regression, which cannot swing at the ends."""
    offset = along - at[:, None]
    weight = mass * (np.exp(-0.5 * (offset / reach) ** 2) + 1e-12)
    moment = weight * offset
    s0, s1, s2 = weight.sum(axis=1), moment.sum(axis=1), (moment * offset).sum(axis=1)
    s2 += 0.01 * s0 * reach**2
    return (s2 * (weight @ across) - s1 * (moment @ across)) / (s0 * s2 - s1 * s1)


def _arc(along: np.ndarray, across: np.ndarray, height: float) -> np.ndarray | None:
    """Give points, as along + across j, of a band that is part of a circle, as on a stamp; None if it is not."""
    design = np.array([2 * along, 2 * across, np.ones_like(along)], np.float64)
    a, b, _ = np.linalg.solve(design @ design.T + _RIDGE_TERM, design @ (along**2 + across**2))
    spokes = (along - a) + 1j * (across - b)
    if np.abs(spokes).std() > 0.4 * height:
        return None
    middle = spokes.mean() / max(abs(spokes.mean()), 1e-9)
    turn, radius = np.angle(spokes / middle), np.abs(spokes)
    at = np.linspace(turn.min(), turn.max(), 4 + int(np.ptp(turn) * 5))
    points = _smoothed(turn, radius, np.ones_like(turn), at, 0.25) * np.exp(1j * at) * middle + complex(a, b)
    return points[:: 1 if b > 0 else -1]


def _curves(pixels: _Pixels, bands: _Bands, wanted: np.ndarray) -> dict[int, np.ndarray]:
    """Give points, as along + across j, for the wanted bands that are not straight."""
    length = bands.end - bands.start
    counts = np.minimum(np.maximum(np.rint(length / (_KNOT_SPACING * bands.height)), 1), 64).astype(int)
    wanted = wanted & (counts >= 3)
    if not wanted.any():
        return {}
    ends = counts.cumsum()
    firsts, knots_per_px = ends - counts, (counts / length).astype(np.float32)
    knot = pixels.spread(firsts) + ((bands.along - pixels.spread(bands.start)) * pixels.spread(knots_per_px)).astype(
        int
    )
    mass = np.bincount(knot, pixels.of.weight, ends[-1])
    along, across = (
        np.bincount(knot, pixels.of.weight * v, ends[-1]) / (mass + 1e-9) for v in (bands.along, bands.across)
    )
    stray = np.sqrt(np.add.reduceat(mass * across**2, firsts) / bands.mass)
    curves = {}
    for index in (wanted & (stray > _STRAIGHT / 1.5 * bands.height)).nonzero()[0].tolist():
        height, own = float(bands.height[index]), slice(firsts[index], ends[index])
        if stray[index] > 0.05 * length[index]:
            inside = slice(pixels.firsts[index], pixels.firsts[index] + pixels.sizes[index])
            if (arc := _arc(bands.along[inside], bands.across[inside], height)) is not None:
                curves[index] = arc
                continue
        bent = stray[index] > 0.2 * height
        steps, span = int(counts[index]) // (1 if bent else 2) + 1, float(length[index])
        at = np.arange(steps + 1) * (span / steps) + bands.start[index]
        # Smoothing would flatten a steady bend, so only what a parabola leaves is smoothed.
        terms = (along[own] / span) ** _POWERS
        weighted = terms * mass[own]
        parabola = np.linalg.solve(weighted @ terms.T + _RIDGE_TERM, weighted @ across[own])
        rest = _smoothed(along[own], across[own] - parabola @ terms, mass[own], at, height * (1.5 if bent else 2.5))
        curves[index] = at + 1j * (parabola @ (at / span) ** _POWERS + rest)
    return curves


def trace_ridges(marked: BandPixels, shape: tuple[int, int], scale: float = 1.0, least_px: float = 0.0) -> list[Ridge]:
    """Give the lines of a band map of this shape, each pointing rightwards, in a picture `scale` times the map's size.

    Lines whose capitals are no taller than `least_px` in that picture are left out.
    """
    for stricter in (0.7, 0.88, None):
        if not len(marked.where):
            return []
        labels = _labels(marked.where, shape)
        pixels = _grouped(marked, labels.take(marked.where) - 1, shape[1])
        bands = _measure(pixels)
        # Lines that touch make one band of twice the thickness. A higher threshold removes the weak bridge.
        tangled = bands.mass / (bands.end - bands.start) > 1.5 * np.maximum(_BAND * bands.height, 1.3)
        if stricter is None or not tangled.any():
            break
        marked = pixels.of.take((~pixels.spread(tangled) | (pixels.of.weight >= stricter)).nonzero()[0])
    if (lines := _joins(bands, labels)) is not None:
        pixels = _grouped(pixels.of, pixels.spread(lines), shape[1])
        bands = _measure(pixels)
    scores = pixels.sums(pixels.of.weight) / bands.mass
    solid = (bands.mass > 0.07 * bands.height**2) & (bands.end - bands.start > 0.3 * bands.height)
    solid &= (scores > _LEAST_SCORE) & (bands.height > least_px / scale)
    if not solid.any():
        return []
    curves = _curves(pixels, bands, solid)
    centres, axes = (bands.centre + (0.5 + 0.5j)) * scale - (0.5 + 0.5j), bands.axis * scale
    ends = _points(np.array([bands.start, bands.end]).T * axes[:, None] + centres[:, None]).reshape(-1, 2, 2)
    heights, likenesses = bands.height.tolist(), scores.tolist()
    return [
        Ridge(
            _points(centres[index] + curves[index] * axes[index]) if index in curves else ends[index],
            heights[index] * scale,
            likenesses[index],
        )
        for index in solid.nonzero()[0].tolist()
    ]


def _points(places: np.ndarray) -> np.ndarray:
    return places.astype(np.complex64, order="C").view(np.float32).reshape(-1, 2)
