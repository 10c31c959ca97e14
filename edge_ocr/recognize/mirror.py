"""Recognise a mirrored picture, such as a front camera or a window pane gives, and map its lines back."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from edge_ocr.common.results import Line, Polygon
from edge_ocr.common.ridge import Ridge
from edge_ocr.recognize.candidates import LineCandidates

# Only a clear band of at least this many capital heights can show that a picture is mirrored.
_LEAST_BAND, _LEAST_LENGTH = 0.8, 4.0
# The expected share of right characters below which the mirror image is tried, and above which that is believed.
_ILLEGIBLE, _LEGIBLE = 0.65, 0.85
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


def is_mirrored(
    lines: Sequence[LineCandidates], read_mirrored: Callable[[list[Ridge]], Sequence[LineCandidates]]
) -> bool:
    """Tell whether a picture's main lines are illegible as they are, and plain in its mirror image.

    Lines count by the strength of their ink, since the back of a sheet shows through it mirrored.
    """
    clear = [
        line
        for line in lines
        if line.ridge.score > _LEAST_BAND and line.ridge.length_px > _LEAST_LENGTH * line.ridge.height_px
    ]
    weights = [line.contrast**2 for line in clear]

    def legibility(some: Sequence[LineCandidates]) -> float:
        # What the clear lines leave of the strongest ink's weight counts against the mirror image.
        return float(np.dot(weights, [line.best.estimate.share for line in some]) / max(sum(weights), 0.25))

    if not clear or legibility(clear) > _ILLEGIBLE:
        return False
    flipped = read_mirrored([line.ridge for line in clear])
    letters = sum(character.isalpha() for line in flipped for character in line.best.text)
    return letters >= _LEAST_LETTERS and legibility(flipped) > _LEGIBLE
