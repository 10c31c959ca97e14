"""Choose the ridges along which a known line is read again, and the better of their readings."""

import math
from dataclasses import replace

import numpy as np

from edge_ocr.lines.ridge import Ridge
from edge_ocr.reader import LineReading
from edge_ocr.stream.association import refound
from edge_ocr.stream.frames import Frame
from edge_ocr.stream.track import Track

# Readings along one ridge are cut at these shares of its height in turn, so that they do not all make one mistake.
_HEIGHTS = (1.0, 0.92, 1.1)
# A line is short if it is less than this many heights long.
_SHORT = 4.0


def ridges_to_read(frame: Frame, track: Track, find: bool) -> list[Ridge]:
    """Choose where to read a line, which with `find` is first found afresh.

    The finder may miss part of it, so a short or shortened one is read twice.
    """
    ridge, known, readings = track.found or track.place.ridge, track.place.ridge, track.state.readings
    if find:
        unchanged = bool(track.template) and track.comparison.steady
        ridge = refound(track.zone.search_near(frame, ridge, readings), ridge, keep_ends=unchanged)
    elif not track.found:
        return [replace(ridge, height_px=_HEIGHTS[readings % len(_HEIGHTS)] * ridge.height_px)]
    short = max(ridge.length_px, known.length_px) < _SHORT * known.height_px
    doubted = track.state.shown and (short or ridge.length_px < known.length_px - known.height_px)
    return [ridge, known] if doubted and not np.array_equal(ridge.points, known.points) else [ridge]


def worth(result: LineReading) -> float:
    """Rank two readings of one line. More characters count only if they are read well."""
    if result.line is None:
        return -math.inf if not result.refusal else -1e9
    return len(result.line.text) ** 0.5 * (result.line.confidence - 0.5)
