"""Cuts between characters, as the cheapest paths down a strip of ink.

After the paper on segmentation by shortest paths and curvature scale space: a path steps down, down-left or
down-right, and pays for the ink that it meets, 1.4 times over on a sideways step.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from edge_ocr.lines.jit import kernel

SIDEWAYS = 1.4
# The cost of a pixel without ink. If it were 0, paths would wander sideways for free.
GROUND = 0.06
# A cut that meets less ink than this, in pixels, passes between characters that do not touch.
CLEAN = 0.12
# Two cuts are duplicates if less ink than this lies between them: `_SPECK` if both are clean, otherwise `_SLIVER`.
_SPECK, _SLIVER = 2.0, 7.0
# A cut that meets no more ink than this is kept, even if it is an outlier among the line's cuts.
_JOINT = 3.5
# A column may hold a decimal point if it has less ink than this above its lowest rows.
_BARE = 1.5


@dataclass(frozen=True, slots=True, eq=False)
class Cuts:
    """Cuts from left to right. `paths` is (N, rows), the column just right of each cut; `costs` is the ink it meets."""

    paths: np.ndarray
    costs: np.ndarray


@kernel
def _accumulate(price: np.ndarray, out: np.ndarray) -> None:
    width = price.shape[1]
    for x in range(width):
        out[0, x] = price[0, x]
    for y in range(1, price.shape[0]):
        above, here, own = out[y - 1], out[y], price[y]
        for x in range(width - 2):
            here[x + 1] = min(
                above[x + 1] + own[x + 1], min(above[x], above[x + 2]) + np.float32(SIDEWAYS) * own[x + 1]
            )
        for x, beside in ((0, min(1, width - 1)), (width - 1, max(width - 2, 0))):
            here[x] = min(above[x] + own[x], above[beside] + np.float32(SIDEWAYS) * own[x])


@kernel
def _walk_back(totals: np.ndarray, price: np.ndarray, rows: np.ndarray, columns: np.ndarray, out: np.ndarray) -> None:
    for index in range(len(rows)):
        x = columns[index]
        for y in range(rows[index], 0, -1):
            out[index, y] = x
            best, least = x, totals[y - 1, x] - (SIDEWAYS - 1) * price[y, x]
            for other in (x - 1, x + 1):
                if 0 <= other < totals.shape[1] and totals[y - 1, other] < least:
                    best, least = other, totals[y - 1, other]
            x = best
        out[index, 0] = x


class Paths:
    """The cheapest paths from every pixel to the top edge and to the bottom edge, by dynamic programming."""

    def __init__(self, ink: np.ndarray) -> None:
        self.price = ink * ink + np.float32(GROUND)
        self._flipped = self.price[::-1].copy()
        self._down, self._up = np.empty_like(ink), np.empty_like(ink)
        _accumulate(self.price, self._down)
        _accumulate(self._flipped, self._up)

    def costs(self, row: int) -> np.ndarray:
        """Return the cost of the cheapest path through each pixel of a row."""
        return self._down[row] + self._up[-1 - row] - self.price[row]

    def through(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Return (N, rows) columns of the cheapest paths through the given pixels."""
        upper, lower = np.zeros((2, len(rows), len(self.price)), np.int32)
        _walk_back(self._down, self.price, rows, columns, upper)
        _walk_back(self._up, self._flipped, len(self.price) - 1 - rows, columns, lower)
        return np.maximum(upper, lower[:, ::-1])


def _minima(values: np.ndarray) -> np.ndarray:
    """Return places lower than the two before them, and no higher than the two after."""
    inner = values[2:-2]
    return 2 + np.flatnonzero(
        (inner < np.minimum(values[:-4], values[1:-3])) & (inner <= np.minimum(values[3:-1], values[4:]))
    )


@kernel
def _distinct(masses: np.ndarray, costs: np.ndarray, sliver: float, keep: np.ndarray) -> None:
    last = 0
    for index in range(1, len(masses)):
        if masses[index] - masses[last] >= (_SPECK if max(costs[index], costs[last]) < CLEAN else sliver):
            last = index
        elif costs[index] < costs[last]:
            keep[last], last = False, index
        else:
            keep[index] = False


def _cuts_around_points(ink: np.ndarray, knee_row: int) -> np.ndarray:
    """Return cuts on both sides of each possible decimal point. Cheapest paths would all pass on the same side."""
    high, low = ink[:knee_row].sum(axis=0), ink[knee_row:].sum(axis=0)
    walls = cv2.morphologyEx(high[None], cv2.MORPH_CLOSE, np.ones((1, 7), np.uint8))[0]
    bare = high < np.maximum(_BARE, 0.4 * walls)
    ends = 1 + np.flatnonzero(bare[1:] != bare[:-1])
    necks = 1 + np.flatnonzero(bare[1:-1] & (low[1:-1] < low[:-2]) & (low[1:-1] <= low[2:]))
    # A cut runs along its column's left side, and the thinnest column is given to the thicker of its neighbours.
    feet = np.union1d(ends, necks + (low[necks - 1] > low[necks + 1]))
    # Above `knee_row`, the cuts follow the middle of the empty columns, so that each digit keeps its blurred edge.
    bounds = np.concatenate([[0], ends, [len(bare)]])
    stretch = np.searchsorted(bounds, feet - ~bare[feet], "right")
    heads = (bounds[stretch - 1] + bounds[stretch]) // 2
    return np.where(np.arange(len(ink)) < knee_row, heads[:, None], feet[:, None]).astype(np.int32)


def find_cuts(ink: np.ndarray, waist_row: int, foot_row: int, *, points: bool = False) -> Cuts:
    """Return every likely cut of float32 ink (0 to 1), with one at each end.

    Paths start at the minima of the column profile, and of their own cost, in the row halfway up the small letters.
    Clean ones also start just above the baseline, which parts a full stop from a letter that overhangs it.
    With `points`, a decimal point is cut free even if it is tiny and touches the digits on both sides.
    """
    height, width = ink.shape
    search = Paths(ink)
    waist = np.union1d(_minima(ink.sum(axis=0)), _minima(search.costs(waist_row)))
    foot = _minima(search.costs(foot_row))
    paths = search.through(np.repeat([waist_row, foot_row], [len(waist), len(foot)]), np.append(waist, foot))
    if points:
        paths = np.concatenate([paths, _cuts_around_points(ink, (waist_row + foot_row) // 2 - 1)])
    places = paths + np.arange(height) * width
    met = ink.take(places)
    costs = np.einsum("ij,ij->i", met, met)
    sought = len(waist) + len(foot)
    costs[sought:] = np.einsum("ij,ij->i", met[sought:], ink.take(places[sought:] - 1, mode="clip"))
    ordered = np.sort(costs[: len(waist)])
    lower, upper = ordered[[len(ordered) // 4, 3 * len(ordered) // 4]] if len(waist) else (0, 0)
    usable = costs <= max(upper + 1.5 * (upper - lower), _JOINT)
    usable[len(waist) : sought] = costs[len(waist) : sought] < CLEAN
    running = np.cumsum(ink, axis=1)
    masses = np.append([0, running[:, -1].sum()], (running.take(places) - met).sum(axis=1)[usable])
    paths = np.concatenate([np.full((2, height), [[0], [width]], np.int32), paths[usable]])
    costs = np.append([-1.0, -1.0], costs[usable])  # so that the two end cuts win over their duplicates
    order = np.argsort(masses, kind="stable")
    keep = np.ones(len(order), bool)
    _distinct(masses[order], costs[order], _SPECK if points else _SLIVER, keep)
    return Cuts(np.maximum.accumulate(paths[order[keep]]), np.maximum(costs[order[keep]], 0))
