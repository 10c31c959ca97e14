"""Where the invisible words go on a PDF page."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass

from edge_ocr.common.results import Line
from edge_ocr.export.sheet import baseline_of, height_of, printable

# Poppler breaks a word apart as soon as its baseline climbs, so a word this near to an axis is laid along the axis.
_SNAP_RADIANS = math.radians(20)
# In font sizes. Viewers join words that stand closer than the gap, and start a new line where a baseline steps.
_MIN_GAP, _MAX_DRIFT = 0.2, 0.2


@dataclass(frozen=True, slots=True)
class PlacedWord:
    """A word's place in the page's pixels, as x + iy: the start of its baseline, and the unit vector along it."""

    text: str
    start: complex
    along: complex
    length_px: float
    size_px: float


def _direction(start: complex, end: complex) -> complex:
    """Return the unit vector from `start` to `end`, snapped to an axis if it is near one."""
    angle = cmath.phase(end - start)
    quarters = round(angle / (math.pi / 2))
    return (
        (1, 1j, -1, -1j)[quarters % 4] if abs(angle - quarters * math.pi / 2) < _SNAP_RADIANS else cmath.rect(1, angle)
    )


def placed_words(line: Line) -> Iterator[PlacedWord]:
    """Lay out a line's words so that PDF viewers select them as one line, with spaces between."""
    size = height_of(line.polygon)
    words = line.words_or_whole
    baselines = [baseline_of(word.polygon) for word in words]
    first, last = baselines[0][0], baselines[-1][1]
    for index, (word, (start, end)) in enumerate(zip(words, baselines, strict=True)):
        along, middle, length = _direction(start, end), (start + end) / 2, max(abs(end - start), 0.1 * size)
        if abs(drift := ((middle - (first + last) / 2) / along).imag) < _MAX_DRIFT * size:
            middle -= 1j * drift * along
        gap = ((baselines[index + 1][0] - end) / along).real if index + 1 < len(words) else size
        kept = max(length - max(0, _MIN_GAP * size - gap), length / 2)
        yield PlacedWord(printable(word.text), middle - along * length / 2, along, kept, size)
