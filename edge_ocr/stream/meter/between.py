"""Reads the wheels that stand between two digits again, a little higher and a little lower."""

import math
from dataclasses import replace

import numpy as np

from edge_ocr.recognize.wheels import Row, Scorer, Wheels, read_wheels

# A wheel is read again if it has turned more than `_BETWEEN` from a digit and its probability is below `_SURE`.
_BETWEEN, _SURE = 0.25, 0.95
# How far the row is moved, in digit heights, and how often a wheel is then read as neither of its two digits.
_SHIFT, _MISREAD = 0.25, 0.05


def read_between(score: Scorer, picture: np.ndarray, row: Row) -> Wheels:
    """Read a row of wheels, with more care for those that show parts of two digits.

    The lower half of a 3 is also that of a 5, but only a 3 has a 4 beside it. A crop that is moved up or down reads
    one of the two parts, so a digit is likely if it and one neighbour explain both crops.
    """
    wheels = read_wheels(score, picture, row)
    doubtful = (np.abs(np.angle(wheels.turns)) > _BETWEEN * math.tau) & (wheels.digits.max(axis=1) < _SURE)
    if not doubtful.any():
        return wheels
    pairs = np.ones_like(wheels.digits)  # column d is for the digits d and d + 1
    for side in (-1j, 1j):
        digits = read_wheels(score, picture, Row(row.centres + side * _SHIFT * row.step, row.step)).digits
        pairs *= digits + np.roll(digits, -1, axis=1) + _MISREAD
    # The root is taken because all the crops show the same pixels.
    weighed = wheels.digits * np.sqrt(np.maximum(pairs, np.roll(pairs, 1, axis=1)))
    weighed /= weighed.sum(axis=1, keepdims=True)
    return replace(wheels, digits=np.where(doubtful[:, None], weighed, wheels.digits))
