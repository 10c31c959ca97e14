"""Haar wavelet features into a probabilistic neural network: a Gaussian kernel on each template, summed by class.

Nothing is trained. The kernels' shape is the scatter of the samples about their class means, in closed form.
"""

import numpy as np

from edge_ocr.lines.jit import kernel

_CELLS, _DIRECTIONS = 6, 8
FEATURES = _CELLS * _CELLS * _DIRECTIONS + 1
DIMENSIONS = 80
# Variance added along every axis, for all the ways in which real glyphs differ from the samples.
_ADDED_VARIANCE = 6e-4
_ASPECT_WEIGHT = 0.25
# A kernel is exp(-SHARPNESS * d²).
SHARPNESS = 0.2


@kernel
def _pool_details(windows: np.ndarray, out: np.ndarray) -> None:
    side = windows.shape[1]
    cells, shares = np.empty(side + 1, np.int64), np.empty(side + 1, np.float32)
    for at in range(side + 1):
        place = min(max(at * _CELLS / side - 0.5, 0.0), _CELLS - 1.001)
        cells[at], shares[at] = int(place), place - int(place)
    framed = np.zeros((side + 2, side + 2), np.float32)
    row = np.empty(_CELLS * _DIRECTIONS, np.float32)
    for index in range(len(windows)):
        for y in range(side):
            for x in range(side):
                framed[y + 1, x + 1] = windows[index, y, x]
        for y in range(side + 1):
            row[:] = 0
            for x in range(side + 1):
                falling, rising = framed[y + 1, x + 1] - framed[y, x], framed[y, x + 1] - framed[y + 1, x]
                if falling == 0 and rising == 0:
                    continue
                across, down = falling + rising, falling - rising
                # The pair of details is split between the nearest axis and the nearest diagonal.
                wide, tall = abs(across), abs(down)
                axis = np.int64(across < 0) if wide > tall else 2 + np.int64(down < 0)
                diagonal = 4 + np.int64(across < 0) + 2 * np.int64(down < 0)
                straight, slanted = abs(wide - tall), np.float32(1.414) * min(wide, tall)
                at, share = cells[x] * _DIRECTIONS, shares[x]
                row[at + axis] += straight - straight * share
                row[at + diagonal] += slanted - slanted * share
                row[at + _DIRECTIONS + axis] += straight * share
                row[at + _DIRECTIONS + diagonal] += slanted * share
            start, share = cells[y] * len(row), shares[y]
            for at in range(len(row)):
                out[index, start + at] += row[at] - row[at] * share
                out[index, start + len(row) + at] += row[at] * share


def wavelet_features(windows: np.ndarray, aspects: np.ndarray) -> np.ndarray:
    """Return (N, FEATURES): the undecimated Haar details of each window by direction and place, and its log aspect."""
    out = np.zeros((len(windows), FEATURES), np.float32)
    _pool_details(windows, out)
    out /= out.sum(axis=1, keepdims=True) + np.float32(1e-6)
    np.sqrt(out, out=out)
    out[:, -1] = _ASPECT_WEIGHT * aspects
    return out


def fit_space(features: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the mean, orthonormal axes and scales that whiten the within-class scatter. `labels` must be sorted."""
    mean = features.mean(axis=0)
    centred = features - mean
    total = (centred.T @ centred).astype(np.float64) / len(features)
    counts = np.bincount(labels)
    sums = np.add.reduceat(centred, np.cumsum(counts) - counts).astype(np.float64)
    within = total - (sums.T / counts) @ sums / len(features)
    main = np.linalg.eigh(total)[1][:, -DIMENSIONS:]
    variances, turn = np.linalg.eigh(main.T @ within @ main)
    return mean, (main @ turn).astype(np.float32), ((variances + _ADDED_VARIANCE) ** -0.5).astype(np.float32)


def project(
    features: np.ndarray, mean: np.ndarray, axes: np.ndarray, scales: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the features' points in the kernels' space, and the squared distance of each from that space."""
    centred = features - mean
    points = centred @ axes
    outside = np.einsum("ij,ij->i", centred, centred) - np.einsum("ij,ij->i", points, points)
    return points * scales, outside / _ADDED_VARIANCE


@kernel
def _sum_kernels(points: np.ndarray, centres: np.ndarray, starts: np.ndarray, allowed: np.ndarray,
                 out: np.ndarray) -> None:  # fmt: skip
    # Class by class, so that its templates stay in the processor's cache.
    costs = np.empty(len(centres), np.float32)
    for label in range(len(starts) - 1):
        own = centres[starts[label] : starts[label + 1]]
        for index in range(len(points)):
            if not allowed[index, label]:
                continue
            point, least, total = points[index], np.float32(1e9), np.float32(0)
            for member in range(len(own)):
                squares = np.float32(0)
                for at in range(DIMENSIONS):
                    squares += (point[at] - own[member, at]) * (point[at] - own[member, at])
                costs[member] = squares * np.float32(SHARPNESS)
                least = min(least, costs[member])
            for member in range(len(own)):
                # (1 - x/10)^10 is within 0.03 of exp(-x), and unlike exp it vectorises.
                near = max(np.float32(1) - (costs[member] - least) * np.float32(0.1), np.float32(0))
                near *= near
                total += near * near * near * near * near
            out[index, label] = least - np.log(total)


def class_costs(points: np.ndarray, centres: np.ndarray, starts: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """Return (N, classes): minus the log of each class's summed kernels; infinite where not `allowed`."""
    out = np.full(allowed.shape, np.inf, np.float32)
    _sum_kernels(points, centres, starts, allowed, out)
    return out
