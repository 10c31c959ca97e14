"""Crests of level ridges in a map of edge density: thinned across each, linked along it, thinned across scale."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np

from edge_ocr.lines.jit import kernel

# A density map has one column for this many columns of its level.
CELL = 4
# Hysteresis on the scale-normalised second derivative. Ordinary print gives 0.1 to 0.2.
_FOLLOWED, SEEDED = 0.018, 0.042


@dataclass(frozen=True, slots=True, eq=False)
class Crests:
    """Crest points at one scale, chain after chain from left to right. Places are in the density map's own units."""

    density: np.ndarray
    band: float
    shrink: int
    x: np.ndarray
    y: np.ndarray
    strength: np.ndarray
    starts: np.ndarray

    def part(self, first: int, last: int) -> "Crests":
        x, y, strength = (values[first:last] for values in (self.x, self.y, self.strength))
        return Crests(self.density, self.band, self.shrink, x, y, strength, np.array([0, last - first]))


@cache
def _filters(band: float) -> tuple[np.ndarray, np.ndarray]:
    """Make a Gaussian along the line, long enough to bridge a space; and across it, minus its second derivative."""
    along, across = 0.9 * band / CELL, band / 4
    steps = np.arange(-int(3.5 * across), int(3.5 * across) + 1) / across
    bell = np.exp(-(steps**2) / 2)
    curvature = (1 - steps**2) * bell / bell.sum()
    return cv2.getGaussianKernel(2 * int(2.5 * along) + 1, along, cv2.CV_32F), np.float32(curvature - curvature.mean())  # type: ignore[return-value]


@kernel
def _link(x: np.ndarray, y: np.ndarray, chain: np.ndarray) -> None:
    """Link each point, column by column, to the chain of the nearest free point in the column before."""
    count = behind = 0
    for point in range(len(x)):
        while x[behind] < x[point] - 1 or (x[behind] < x[point] and y[behind] < y[point] - 1.3):
            behind += 1
        if x[behind] < x[point] and y[behind] <= y[point] + 1.3:
            chain[point] = chain[behind]
            behind += 1
        else:
            chain[point] = count
            count += 1


def follow_crests(density: np.ndarray, band: float, shrink: int) -> Crests:
    """Find the chains of ridges about `band` rows thick."""
    pairs = density[0:-1:2] + density[1::2]
    response = cv2.transpose(cv2.sepFilter2D(pairs, -1, *_filters(band), borderType=cv2.BORDER_CONSTANT))
    middle = response[:, 1:-1]
    crest = (middle > 2 * _FOLLOWED) & (middle > response[:, :-2]) & (middle >= response[:, 2:])
    x, row = np.divmod(np.flatnonzero(crest), middle.shape[1])
    above, peak, below = (response[x, row + step] for step in range(3))
    y = row + 1 + 0.5 * (above - below) / (above - 2 * peak + below - 1e-9)
    chain = np.empty(len(x), np.int64)
    _link(x, y, chain)
    seeded = np.flatnonzero(np.bincount(chain, peak > 2 * SEEDED)[chain])
    order = seeded[np.argsort(chain[seeded], kind="stable")]
    starts = np.append(np.flatnonzero(np.diff(chain[order], prepend=-1)), len(order))
    return Crests(density, band, shrink, x[order], 2 * y[order] + 0.5, peak[order] / 2, starts)


@kernel
def _claim(taken: np.ndarray, boxes: np.ndarray, strength: np.ndarray, chains: np.ndarray, runs: np.ndarray) -> int:
    """Chains, best first, take what ground is still free. `boxes` is left, right, top and bottom for each point."""
    count = 0
    for chain in range(len(chains)):
        first, last, shortest = chains[chain, 0], chains[chain, 1], chains[chain, 2]
        begun, peak = first, 0.0
        for point in range(first, last + 1):
            if point < last:
                top, bottom = boxes[point, 2], boxes[point, 3]
                covered = 0
                for row in range(top, bottom):
                    covered += taken[(boxes[point, 0] + boxes[point, 1]) // 2, row]
                if covered <= 0.25 * (bottom - top):
                    peak = max(peak, strength[point])
                    continue
            if peak > SEEDED and point - begun >= (1 if point - begun == last - first else shortest):
                runs[count, 0], runs[count, 1] = begun, point
                count += 1
                for own in range(begun, point):
                    if strength[own] > 0.35 * peak:  # blur carries a crest on past the end of its line
                        reach = (boxes[own, 3] - boxes[own, 2]) // 5  # for dots and tails
                        taken[boxes[own, 0] : boxes[own, 1], max(boxes[own, 2] - reach, 0) : boxes[own, 3] + reach] = 1
            begun, peak = point + 1, 0.0
    return count


def strongest_runs(scales: Sequence[Crests], shape: tuple[int, ...]) -> Iterator[Crests]:
    """Yield the stretches of chain that no stronger chain of any scale covers.

    A long chain counts as a little stronger.
    """
    scales = [scale for scale in scales if len(scale.x)]
    if not scales:
        return
    finest = scales[0].shrink
    taken = np.zeros((shape[1] // (CELL * finest) + 1, shape[0] // (2 * finest) + 1), np.uint8)
    offsets = np.cumsum([0] + [len(scale.x) for scale in scales])
    boxes, chains, merits = [], [], []
    for scale, offset in zip(scales, offsets.tolist(), strict=False):
        zoom, lengths = scale.shrink // finest, np.diff(scale.starts)
        rows = (scale.y[:, None] + 0.5 + np.array([-0.55, 0.55]) * scale.band) * (zoom / 2) + 0.5
        boxes.append(np.column_stack([scale.x * zoom, (scale.x + 1) * zoom, rows.clip(0, taken.shape[1]).astype(int)]))
        shortest = np.full(len(lengths), int(2 * scale.band / CELL))
        chains.append(np.column_stack([scale.starts[:-1] + offset, scale.starts[1:] + offset, shortest]))
        linear, squared = (np.add.reduceat(scale.strength**power, scale.starts[:-1]) for power in (1, 2))
        merits.append(squared / linear * np.minimum(lengths * CELL / scale.band, 12) ** 0.2)
    runs = np.empty((offsets[-1], 2), np.int64)
    ranked = np.concatenate(chains)[np.argsort(-np.concatenate(merits), kind="stable")]
    count = _claim(taken, np.concatenate(boxes), np.concatenate([scale.strength for scale in scales]), ranked, runs)
    for first, last in runs[:count].tolist():
        index = int(np.searchsorted(offsets, first, "right")) - 1
        yield scales[index].part(first - offsets[index], last - offsets[index])
