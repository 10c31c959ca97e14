"""Masks with one boolean for each cell of the view."""

from collections.abc import Iterable

import cv2
import numpy as np

from edge_ocr.stream.shape import Box
from edge_ocr.stream.view import CELL_PX


def cells_of(box: Box) -> tuple[slice, slice]:
    """The rows and columns of the cells that a box touches."""
    left, top, right, bottom = box
    rows = slice(max(int(top // CELL_PX), 0), max(int(bottom // CELL_PX) + 1, 0))
    return rows, slice(max(int(left // CELL_PX), 0), max(int(right // CELL_PX) + 1, 0))


def box_of(cells: np.ndarray) -> Box:
    """The box around the set cells, in frame pixels."""
    left, top, width, height = cv2.boundingRect(cells.view(np.uint8))
    return left * CELL_PX, top * CELL_PX, (left + width) * CELL_PX, (top + height) * CELL_PX


def under(outlines: Iterable[np.ndarray], shape: tuple[int, ...]) -> np.ndarray:
    """The cells under (N, 2) outlines."""
    cells = np.zeros(shape, np.uint8)
    for outline in outlines:
        cv2.fillPoly(cells, [np.floor(np.clip(outline / CELL_PX, -30_000, 30_000)).astype(np.int32)], (1,))
    return cells.view(bool)


def spread(cells: np.ndarray, by: int) -> np.ndarray:
    return cv2.dilate(cells.view(np.uint8), np.ones((2 * by + 1, 2 * by + 1))).view(bool)
