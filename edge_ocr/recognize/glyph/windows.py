"""Normalise a glyph by its moments into a small square window, which is the input of every classifier."""

import numpy as np

from edge_ocr.lines.jit import kernel

SIDE = 24
# A window reaches this many standard deviations of the ink each way.
_REACH = 2.3
# Added to each deviation, in capital heights, so that a dot stays a dot and an l stays thin.
_FLOOR = 0.1
# A uniform bar of ink ends this many standard deviations from its centre (about the square root of 3).
EDGE = 1.7
MASS, X, Y, SPREAD_X, SPREAD_Y = range(5)


def half_extent(spread: np.ndarray, capital: float) -> np.ndarray:
    """Measure how far a window reaches from the centre of ink with that deviation."""
    return _REACH * np.hypot(spread, _FLOOR * capital)


def log_aspects(spreads: np.ndarray, capital: float) -> np.ndarray:
    """Return the log aspect ratios that normalisation removed, from (N, 2) standard deviations in x and y."""
    extents = half_extent(spreads, capital)
    return np.log(extents[:, 0] / extents[:, 1])


@kernel
def _sums(ink: np.ndarray, cuts: np.ndarray, out: np.ndarray) -> None:
    for piece in range(len(cuts) - 1):
        mass = sum_x = sum_y = sum_xx = sum_yy = 0.0
        for y in range(ink.shape[0]):
            for x in range(cuts[piece, y], cuts[piece + 1, y]):
                value = ink[y, x]
                mass += value
                sum_x += value * x
                sum_y += value * y
                sum_xx += value * x * x
                sum_yy += value * y * y
        for column, total in enumerate((mass, sum_x, sum_y, sum_xx, sum_yy)):
            out[piece + 1, column] = out[piece, column] + total


def running_sums(ink: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """Return the raw moments of all the ink to the left of each cut. `cuts` is as `Cuts.paths`."""
    out = np.zeros((len(cuts), 5))
    _sums(ink, cuts, out)
    return out


def moments_between(sums: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """Return (N, 5) mass, centre and deviations of the ink between pairs of cuts, in pixels."""
    out = sums[last] - sums[first]
    out[:, 1:] /= np.maximum(out[:, :1], 1e-6)
    out[:, 3:] = np.sqrt(np.maximum(out[:, 3:] - out[:, 1:3] ** 2, 0.05))
    return out


@kernel
def _sample(ink: np.ndarray, cuts: np.ndarray, first: np.ndarray, last: np.ndarray, corners: np.ndarray,
            steps: np.ndarray, out: np.ndarray) -> None:  # fmt: skip
    rows = ink.shape[0]
    narrowed = np.empty((rows + 2, SIDE), np.float32)
    window = np.empty((SIDE, SIDE), np.float32)
    columns, shares = np.empty(SIDE, np.int64), np.empty(SIDE, np.float32)
    for index in range(len(first)):
        for column in range(SIDE):
            x = corners[index, 0] + column * steps[index, 0]
            columns[column] = np.floor(x)
            shares[column] = x - columns[column]
        narrowed[:] = 0
        top, step = corners[index, 1], steps[index, 1]
        for y in range(max(0, int(top)), min(rows, int(top + SIDE * step) + 2)):
            left, right = cuts[first[index], y], cuts[last[index], y]
            for column in range(SIDE):
                at = columns[column]
                before = ink[y, at] if left <= at < right else np.float32(0)
                after = ink[y, at + 1] if left <= at + 1 < right else np.float32(0)
                narrowed[y + 1, column] = before + shares[column] * (after - before)
        peak = np.float32(0.3)
        for row in range(SIDE):
            place = min(max(top + row * step + 1, 0.0), rows + 0.999)
            above, share = int(place), np.float32(place - int(place))
            for column in range(SIDE):
                value = narrowed[above, column] + share * (narrowed[above + 1, column] - narrowed[above, column])
                window[row, column] = value
                peak = max(peak, value)
        for row in range(SIDE):
            for column in range(SIDE):
                out[index, row, column] = np.int32(window[row, column] * (np.float32(255) / peak))


def cut_windows(
    ink: np.ndarray, cuts: np.ndarray, first: np.ndarray, last: np.ndarray, moments: np.ndarray, capital_px: float
) -> np.ndarray:
    """Return (N, SIDE, SIDE) uint8 windows of the float32 ink between pairs of cuts, each at full contrast."""
    steps = half_extent(moments[:, SPREAD_X:], capital_px) * (2 / SIDE)
    out = np.empty((len(first), SIDE, SIDE), np.uint8)
    _sample(ink, cuts, first, last, moments[:, X : Y + 1] - steps * (SIDE - 1) / 2, steps, out)
    return out
