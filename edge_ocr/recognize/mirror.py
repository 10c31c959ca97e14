"""Recognise a mirrored picture, such as a front camera or a window pane gives, and map its lines back."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import cv2
import numpy as np

from edge_ocr.common.results import Line, Polygon
from edge_ocr.lines.ridge import Ridge
from edge_ocr.recognize.readings import LineReading

_PROBES = 3
# A probe is a clear band of at least this many capital heights.
_PROBE_SCORE, _PROBE_LENGTH = 0.8, 4.0
# The mean confidence of the probes below which the mirror image is tried, and above which that is believed.
_ILLEGIBLE, _LEGIBLE = 0.5, 0.8
# Digits alone prove nothing: a display's 2 is the mirror image of its 5.
_LEAST_LETTERS = 5


def mirrored_ridge(ridge: Ridge, width_px: int) -> Ridge:
    """Return the ridge in the mirror image of a picture, running the same way round as before."""
    return ridge.transformed(np.array([[-1, 0, width_px - 1], [0, 1, 0]])).reversed()


def mirrored_line(line: Line, width_px: int) -> Line:
    """Return the line with its polygons, and those of its words, in the mirror image of a picture."""

    def flipped(polygon: Polygon) -> Polygon:
        return tuple((round(width_px - 1 - x, 1), y) for x, y in polygon)

    words = tuple(replace(word, polygon=flipped(word.polygon)) for word in line.words)
    return replace(line, polygon=flipped(line.polygon), words=words)


def _legibility(readings: Sequence[LineReading]) -> float:
    lengths = [reading.ridge.length_px / reading.ridge.height_px for reading in readings]
    return float(np.average([r.line.confidence if r.line else 0.0 for r in readings], weights=lengths))


def is_mirrored(
    picture: np.ndarray, readings: Sequence[LineReading], read: Callable[[np.ndarray, list[Ridge]], list[LineReading]]
) -> bool:
    """Tell whether the longest lines, which gave `readings`, are illegible as they are and plain in the mirror."""
    clear = [
        r for r in readings if r.ridge.score > _PROBE_SCORE and r.ridge.length_px > _PROBE_LENGTH * r.ridge.height_px
    ]
    if not clear or any(reading.refusal for reading in clear) or _legibility(clear) > _ILLEGIBLE:
        return False
    probes = sorted((reading.ridge for reading in clear), key=lambda ridge: -ridge.length_px / ridge.height_px)[
        :_PROBES
    ]
    flipped = read(cv2.flip(picture, 1), [mirrored_ridge(ridge, picture.shape[1]) for ridge in probes])
    letters = sum(character.isalpha() for reading in flipped if reading.line for character in reading.line.text)
    return letters >= _LEAST_LETTERS and _legibility(flipped) > _LEGIBLE
