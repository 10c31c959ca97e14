"""Tells a film's subtitles from its logos and signs: they are many different texts of one size in the same few rows."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from edge_ocr.apps.subtitles.sighting import LineSighting
from edge_ocr.apps.subtitles.track import SHORTEST_S

_LEAST_CONFIDENCE = 0.3  # below it, a line is a texture or in a script that the recogniser lacks
# Tolerances, in capital heights: for the row, for the alignment, and for the distance between the lines of a cue.
_ROW, _ALIGNED, _PITCH = 0.4, 1.0, 2.8
_SIZE_RATIO = 1.4  # the detector's heights vary this much within one font, with the letters of the line
_LOOSE_SIZE_RATIO = 1.8  # and this much over a busy scene; used where the place is good evidence by itself
_ENOUGH_TEXTS = 3  # different ones, to show that a row holds subtitles where they are not usually found
_ENOUGH_LETTERS = 30  # letters beyond this add nothing to a line's weight


def subtitle_lines(lines: Sequence[LineSighting], shape: tuple[int, ...], length_s: float) -> list[LineSighting]:
    """Choose the subtitles among all the lines of a film, whose frames have `shape`. `lines` are in order of time."""
    lines = [line for line in _without_logos(lines, length_s) if line.end_s - line.start_s >= SHORTEST_S]
    lines = [line for line in lines if line.confidence >= _LEAST_CONFIDENCE]
    if not lines:
        return []
    starts = [line.start_s for line in lines]

    def partners(index: int) -> set[int]:
        first, end = bisect_left(starts, starts[index] - SHORTEST_S), bisect_right(starts, starts[index] + SHORTEST_S)
        return {other for other in range(first, end) if _is_stacked(lines[index], lines[other])}

    in_band, beside_band = (np.flatnonzero(marks).tolist() for marks in _band(lines, shape))
    chosen = {*in_band, *filter(partners, beside_band)}
    waiting = list(chosen)
    while waiting:  # add the other lines of each cue, which need not be aligned, or in a row that is often used
        waiting += (more := partners(waiting.pop()) - chosen)
        chosen |= more
    return [lines[index] for index in sorted(chosen)]


def _without_logos(lines: Sequence[LineSighting], length_s: float) -> list[LineSighting]:
    """Leave out each text that shows for a fifth of the film and over 20 s, or for nearly all of a short clip."""
    limit_s = min(max(20, 0.2 * length_s), max(5, 0.9 * length_s))
    shown_s: dict[str, float] = defaultdict(float)
    for line in lines:
        shown_s[line.text] += line.end_s - line.start_s
    return [line for line in lines if shown_s[line.text] < limit_s]


def _band(lines: Sequence[LineSighting], shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Mark the lines in the row that has the most different text, and in the other well-used rows of its style.

    The second result marks the lines of that style within a line's distance of that row.
    """
    left, right, y, height = np.array([line.place for line in lines]).T
    centre = (left + right) / 2
    texts = np.unique([line.text for line in lines], return_inverse=True)[1]
    weights = np.array([line.confidence * min(sum(map(str.isalpha, line.text)) + 1, _ENOUGH_LETTERS) for line in lines])

    def in_style(index: int, anchor: np.ndarray, ratio: float = _SIZE_RATIO) -> np.ndarray:
        is_same_size = (height < ratio * height[index]) & (height[index] < ratio * height)
        return is_same_size & (abs(anchor - anchor[index]) < _ALIGNED * height[index])

    def different_texts(index: int, style: np.ndarray) -> np.ndarray:
        row = np.flatnonzero(style & (abs(y - y[index]) < _ROW * height[index]))
        return row[np.unique(texts[row], return_index=True)[1]]

    def evidence(index: int, anchor: np.ndarray) -> float:
        row = different_texts(index, in_style(index, anchor))
        is_centred = anchor is centre and lines[index].place.is_centred(shape[1])
        is_low = y[index] > 0.6 * shape[0]
        if len(row) < _ENOUGH_TEXTS and not (is_centred and is_low):
            return 0
        return float(weights[row].sum()) * (1 if is_centred else 0.4) * (1 if is_low else 0.5)

    options = [(index, anchor) for anchor in (centre, left) for index in range(len(lines))]
    best, anchor = max(options, key=lambda option: evidence(*option))
    if not evidence(best, anchor):
        return np.zeros(len(lines), bool), np.zeros(len(lines), bool)
    row = different_texts(best, in_style(best, anchor))
    height[best], anchor[best], y[best] = (np.median(values[row]) for values in (height, anchor, y))
    style = in_style(best, anchor)
    chosen = in_style(best, anchor, _LOOSE_SIZE_RATIO) & (abs(y - y[best]) < _ROW * height[best])
    for other in np.flatnonzero(style & ~chosen).tolist():
        # Subtitles are moved to the top to clear titles. There, the band's mirror image is enough.
        is_mirrored = abs(shape[0] - y[other] - y[best]) < height[best]
        chosen[other] = is_mirrored or len(different_texts(other, style)) >= _ENOUGH_TEXTS
    return chosen, style & (abs(y - y[best]) < _PITCH * height[best])


def _is_stacked(line: LineSighting, other: LineSighting) -> bool:
    """Tell whether two lines that start together are of one cue: above one another, and aligned or ending together."""
    a, b = line.place, other.place
    low, high = sorted((a.height, b.height))
    is_above = 0.6 * high < abs(a.y - b.y) < _PITCH * high and a.left < b.right and b.left < a.right
    is_aligned = abs(a.centre - b.centre) < _ALIGNED * low
    return is_above and high < _LOOSE_SIZE_RATIO * low and (is_aligned or abs(line.end_s - other.end_s) < SHORTEST_S)
