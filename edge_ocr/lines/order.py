"""Reading order: columns of prose one after another, everything else row by row."""

from collections.abc import Sequence
from statistics import median

import numpy as np

from edge_ocr.common.ridge import Ridge

# A line of at least this many capital heights may be prose. Shorter ones side by side are a table's cells.
_PROSE_LENGTH = 11
# A paragraph has this many lines that start and end together and are this long.
_PARAGRAPH_LINES, _PARAGRAPH_LENGTH = 5, 16
_MAX_DEPTH = 12
_LEFT, _RIGHT, _LEFT_Y, _RIGHT_Y, _HEIGHT = range(5)


def reading_order(ridges: Sequence[Ridge]) -> list[int]:
    """List indices of the ridges as a person would read them, along the text's own direction."""
    if len(ridges) < 2:
        return list(range(len(ridges)))
    ends = np.array([ridge.ends for ridge in ridges])
    chords = ends[:, 1] - ends[:, 0]
    direction = chords.sum()
    # Once more without the lines that run another way, such as a note in the margin.
    direction = chords[(chords * direction.conjugate()).real >= 0.94 * np.abs(chords * direction)].sum() or direction
    ends = ends * np.exp(-1j * np.angle(direction))
    ends = np.sort(ends, axis=1)
    boxes = np.column_stack([ends.real, ends.imag, [ridge.height_px for ridge in ridges]])
    return _order(boxes, np.arange(len(ridges)), 0)


def _order(boxes: np.ndarray, chosen: np.ndarray, depth: int) -> list[int]:
    own = boxes[chosen]
    gutter = (_gutter(own) or _sidebar(own)) if depth < _MAX_DEPTH and len(own) >= 4 else None
    if gutter is None:
        return _by_rows(boxes, chosen)
    y = (own[:, _LEFT_Y] + own[:, _RIGHT_Y]) / 2
    crossing = (own[:, _LEFT] < gutter) & (own[:, _RIGHT] > gutter)
    if crossing.any():  # headings and full-width paragraphs cut the page into sections
        down = np.argsort(y, kind="stable")
        parts = np.split(chosen[down], np.flatnonzero(np.diff(crossing[down])) + 1)
    else:
        parts = [chosen[own[:, _RIGHT] <= gutter], chosen[own[:, _RIGHT] > gutter]]
    return [index for part in parts for index in _order(boxes, part, depth + 1)]


def _gutter(boxes: np.ndarray) -> float | None:
    """Find the x of a gap with prose on both sides of it, side by side, and as few lines across it as can be."""
    left, right, height = boxes[:, _LEFT], boxes[:, _RIGHT], boxes[:, _HEIGHT]
    prose = right - left >= _PROSE_LENGTH * height
    if prose.sum() < 4:
        return None
    places = np.sort(right[prose]) + 1e-3
    before = np.arange(1, len(places) + 1)
    after = len(places) - np.searchsorted(np.sort(left[prose]), places)
    crossing = np.searchsorted(np.sort(left), places) - np.searchsorted(np.sort(right), places)
    merit = np.where(np.minimum(before, after) >= 2, np.minimum(before, after) / (1 + crossing), 0)
    if merit.max() == 0:
        return None
    gutter = float(places[merit.argmax()])
    y = boxes[:, _LEFT_Y]
    sides = [right <= gutter, left >= gutter]
    usual = median(height.tolist())
    top = max(y[side & prose].min() for side in sides) - usual
    bottom = min(y[side & prose].max() for side in sides) + usual
    for side in sides:
        beside = side & (y >= top) & (y <= bottom)
        if (beside & prose).sum() < max(2, 0.6 * beside.sum()):
            return None
    return gutter


def _sidebar(boxes: np.ndarray) -> float | None:
    """Find the x of a gap between a paragraph and a table whose rows, unlike a price list's, are out of step."""
    left, right = boxes[:, _LEFT], boxes[:, _RIGHT]
    long = right - left >= _PARAGRAPH_LENGTH * boxes[:, _HEIGHT]
    if long.sum() < _PARAGRAPH_LINES:
        return None
    height, start, end = (median(values.tolist()) for values in (boxes[:, _HEIGHT], left[long], right[long]))
    full = long & (np.abs(left - start) < 2 * height) & (np.abs(right - end) < 0.15 * (end - start))
    if full.sum() < _PARAGRAPH_LINES:
        return None
    for gutter, facing in ((left[full].min() - height / 4, _LEFT_Y), (right[full].max() + height / 4, _RIGHT_Y)):
        outside = right < gutter if facing == _LEFT_Y else left > gutter
        cells_y, lines_y = boxes[outside, _LEFT_Y + _RIGHT_Y - facing], boxes[~outside, facing]
        beside = cells_y[np.abs(cells_y[:, None] - boxes[full, facing]).min(axis=1) < 1.2 * height]
        if len(beside) >= 2 * _PARAGRAPH_LINES:
            offsets = beside[:, None] - lines_y
            nearest = offsets[np.arange(len(beside)), np.abs(offsets).argmin(axis=1)]
            if np.mean(np.abs(nearest - np.median(nearest)) < 0.25 * height) < 0.6:
                return float(gutter)
    return None


def _by_rows(boxes: np.ndarray, chosen: np.ndarray) -> list[int]:
    def beside(one: list[float], other: list[float]) -> bool:
        one, other = sorted((one, other))
        height = max(one[_HEIGHT], other[_HEIGHT])
        return other[_LEFT] > one[_RIGHT] - height and abs(one[_RIGHT_Y] - other[_LEFT_Y]) < 0.7 * height

    box_of = dict(zip(chosen.tolist(), boxes[chosen].tolist(), strict=True))
    rows: list[list[int]] = []
    for index in sorted(box_of, key=lambda index: box_of[index][_LEFT_Y]):
        box = box_of[index]
        for row in rows[-2:]:
            overlap = [min(box[_RIGHT], box_of[i][_RIGHT]) - max(box[_LEFT], box_of[i][_LEFT]) for i in row]
            if beside(box, box_of[row[overlap.index(max(overlap))]]):
                row.append(index)
                break
        else:
            rows.append([index])
    return [index for row in rows for index in sorted(row, key=lambda index: box_of[index][_LEFT])]
