"""Put decoded words back where they were in the picture."""

import itertools

import numpy as np

from edge_ocr.common.results import Line, Word
from edge_ocr.common.ridge import Ridge
from edge_ocr.common.scores import Reading

# An engine marks a character somewhere near its middle. This much, in capital heights, reaches past its sides.
_OVERHANG = 0.5
# A line begins at most this far before its first mark, which lies about 0.3 inside the ink, however long its ridge.
_LEAD = 0.4


def place_words(reading: Reading, along_px: np.ndarray, ridge: Ridge, zoom: float = 1.0) -> Line:
    """Give the reading as a line with polygons, in the pixels of a picture `zoom` times the size of the ridge's."""
    pad, length_px = _OVERHANG * ridge.height_px, ridge.length_px
    seen = [(float(along_px[span.first_step]), float(along_px[span.last_step])) for span in reading.spans]
    edges = [min(seen[0][0] - pad / 2, max(0, seen[0][0] - _LEAD * ridge.height_px))]
    for (_, last), (first, _) in itertools.pairwise(seen):
        reach = min(pad, 0.42 * (first - last))
        edges += [last + reach, first - reach]
    edges.append(max(seen[-1][1] + pad / 2, min(length_px, seen[-1][1] + 2 * pad)))
    count = min(len(ridge.points), 8)
    outline = [edges[0] + (edges[-1] - edges[0]) * index / (count - 1) for index in range(count)]
    tops, bottoms = ridge.sides(edges + outline, zoom)
    words = tuple(
        Word(span.text, span.confidence, (tops[left], tops[left + 1], bottoms[left + 1], bottoms[left]))
        for left, span in zip(itertools.count(0, 2), reading.spans, strict=False)
    )
    return Line(reading.text, reading.confidence, (*tops[len(edges) :], *bottoms[: len(edges) - 1 : -1]), words)
