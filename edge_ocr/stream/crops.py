"""Choose the crops along which a known line is read again, and the better of their readings."""

from collections.abc import Sequence

import numpy as np

from edge_ocr.lines.ridge import Ridge
from edge_ocr.reader import LineReading
from edge_ocr.settings.stream import StreamSettings
from edge_ocr.stream import values
from edge_ocr.stream.association import refound
from edge_ocr.stream.frames import StreamFrame
from edge_ocr.stream.geometry import ends_of, extended
from edge_ocr.stream.track import ENOUGH_READINGS, LIKELY_CONFIDENCE, SURE_CONFIDENCE, Track

# A line is short if it is less than this many heights long.
_SHORT = 4.0


def needs_finding(track: Track) -> bool:
    """Tell whether a line's ridge should be found afresh before it is read."""
    if track.found:
        return not track.exact and track.template is not None
    if not track.exact or track.comparison.outgrown:
        return True
    last = track.state.latest.last if track.state.readings else None
    return bool(
        last and ((last.confidence < SURE_CONFIDENCE and track.state.readings % 2) or (last.edge and last.moving))
    )


def needs_turning(track: Track) -> bool:
    """Tell whether a line's way up is still open: it has not been concluded, or been read as sure words."""
    shown = track.state.shown
    return not (
        shown and (track.state.concluded or (shown.confidence >= SURE_CONFIDENCE and values.has_words(shown.text)))
    )


def needs_vote(track: Track, settings: StreamSettings) -> bool:
    """Tell whether a line is likely but too unsure to settle, so that more crops should vote, as in `Reader.read`."""
    state = track.state
    has_lasted = state.readings >= (ENOUGH_READINGS if state.concluded else 1)  # a half-turned wheel does not last
    return has_lasted and LIKELY_CONFIDENCE <= state.latest.best.confidence < settings.min_confidence


def ridges_to_read(frame: StreamFrame, track: Track, find: bool) -> list[Ridge]:
    """Choose where to read a line, which with `find` is first found afresh.

    The detector may miss part of it, so a short or shortened one is also read where it was.
    """
    ridge, known = track.found or track.place.ridge, track.place.ridge
    if find:
        unchanged = bool(track.template) and track.comparison.steady
        ridge = refound(track.zone.search_near(frame, ridge), ridge, keep_ends=unchanged)
    if track.state.readings == 1 and not (first := track.state.latest.last).moving and first.line:
        ridge = extended(ridge, ends_of(first.ridge))  # a value is confirmed on all that it was first read from
    short = max(ridge.length_px, known.length_px) < _SHORT * known.height_px
    twice = track.state.shown and (short or ridge.length_px < known.length_px - known.height_px)
    return [ridge, known] if twice and not np.array_equal(ridge.points, known.points) else [ridge]


def better_crop(results: Sequence[LineReading]) -> LineReading:
    """Choose the surest of one line's readings, leaving out any that is only part of another sure one."""
    sure = [result.line.text for result in results if result.line and result.line.confidence >= SURE_CONFIDENCE]

    def rank(result: LineReading) -> tuple[bool, float]:
        if result.line is None:
            return False, bool(result.refusal) - 2
        return not any(values.is_fragment(result.line.text, text) for text in sure), result.line.confidence

    return max(results, key=rank)
