"""Where a level line of text is."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from edge_ocr.common.ridge import Ridge

_WORD_GAP = 2.0  # in capital heights: pieces of a row that are closer than this are one line


class LinePlace(NamedTuple):
    """Where a level line is, in pixels: its ends, the row halfway up its capitals, and their height."""

    left: float
    right: float
    y: float
    height: float

    @property
    def centre(self) -> float:
        return (self.left + self.right) / 2

    def is_centred(self, columns: int) -> bool:
        return abs(self.centre - columns / 2) < self.height

    def overlaps(self, other: "LinePlace") -> bool:
        shares_row = abs(self.y - other.y) < 0.6 * max(self.height, other.height)
        return shares_row and self.left < other.right and other.left < self.right


def level_lines(ridges: Iterable[Ridge]) -> list[LinePlace]:
    """Give the places of the level ridges, with the pieces of each line joined."""
    places: list[LinePlace] = []
    for ridge in sorted(ridges, key=lambda ridge: ridge.points[:, 0].min()):
        xs, ys = ridge.points.T
        if np.ptp(ys) > 0.7 * ridge.height_px + 0.02 * np.ptp(xs) or not np.ptp(xs):
            continue
        new = LinePlace(float(xs.min()), float(xs.max()), float(ys.mean()), ridge.height_px)
        for index, old in enumerate(places):
            low, high = sorted((old.height, new.height))
            if abs(old.y - new.y) < 0.4 * high and high < 1.5 * low and new.left < old.right + _WORD_GAP * low:
                longer = max(old, new, key=lambda place: place.right - place.left)
                places[index] = longer._replace(left=old.left, right=max(old.right, new.right))
                break
        else:
            places.append(new)
    return places
