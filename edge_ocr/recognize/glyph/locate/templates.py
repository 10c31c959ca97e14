"""Upright characters at the size at which candidates are verified."""

from collections.abc import Sequence

import cv2
import numpy as np

from edge_ocr.recognize.glyph.locate import kernels
from edge_ocr.recognize.glyph.locate.shapes import LEVELS, Shapes, posed

CAPITAL_PX = 20
# A template keeps the rows from above the ascenders to below the descenders, and may sit at three heights.
TOP, ROWS, SHIFTS = 4, 33, 3
# A fixed cost for using a template, so that several dots and bars do not explain a letter better than the letter does.
TEMPLATE_COST = 2.0 * LEVELS


class Templates:
    """Characters as lists of points. Those of one character are `ranges[char]`, in the order of `characters`."""

    def __init__(self, shapes: Shapes, characters: Sequence[str]) -> None:
        self.pictures: list[np.ndarray] = []
        self.ranges = {}
        for char in characters:
            start = len(self.pictures)
            for shape in shapes[char]:
                picture = posed(shape, CAPITAL_PX, np.eye(2))[TOP : TOP + ROWS]
                columns = np.flatnonzero(picture.max(axis=0) > LEVELS // 6)
                if columns.size:
                    self.pictures.append(picture[:, columns[0] : columns[-1] + 1])
            self.ranges[char] = start, len(self.pictures)
        self.inks = [int(picture.sum()) for picture in self.pictures]
        self.widths = np.array([max(2, picture.shape[1] - 1) for picture in self.pictures])  # neighbours may touch
        points = [np.nonzero(picture > LEVELS // 10) for picture in self.pictures]
        self._rows, self._columns = (np.concatenate(part) for part in zip(*points, strict=True))
        self._values = np.concatenate([picture[at] for picture, at in zip(self.pictures, points, strict=True)])
        self._starts = np.cumsum([0] + [len(rows) for rows, _ in points])

    def gains(self, strip: np.ndarray, count: int) -> np.ndarray:
        """Return (count, columns): the gain of each of the first templates at each column."""
        out = np.empty((count, strip.shape[1] - 2 * CAPITAL_PX), np.float32)
        end = self._starts[count]
        offsets = self._rows[:end] * strip.shape[1] + self._columns[:end]
        kernels.gains(strip.ravel(), strip.shape[1], SHIFTS, offsets, self._values, self._starts, out)
        out -= TEMPLATE_COST
        return out

    def extent(self, template: int) -> tuple[int, int]:
        """Return the first row of a template's ink, and the one after its last."""
        rows = np.flatnonzero(self.pictures[template].max(axis=1) > LEVELS // 3)
        return int(rows[0]), int(rows[-1]) + 1

    def look_alikes(self, char: str, count: int) -> list[str]:
        """Return the characters whose shapes are nearest to that of `char` when all are brought to one height."""

        def shape(other: str) -> np.ndarray:
            template = self.ranges[other][0]
            ink = self.pictures[template][slice(*self.extent(template))]
            margin = max(0, len(ink) - ink.shape[1])
            square = np.pad(ink, ((0, 0), (margin // 2, margin - margin // 2)))
            return cv2.resize(square, (8, 8), interpolation=cv2.INTER_AREA).astype(np.int32)

        own = shape(char)
        others = [other for other, (low, high) in self.ranges.items() if low < high and other.lower() != char.lower()]
        return sorted(others, key=lambda other: int(np.abs(shape(other) - own).sum()))[:count]
