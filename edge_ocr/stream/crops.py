"""Choose the crops along which a known line is read again, and the better of their readings."""

from collections.abc import Sequence

import numpy as np

from edge_ocr.common.ridge import Ridge
from edge_ocr.reader import LineReading
from edge_ocr.settings.stream import StreamSettings
from edge_ocr.stream import values
from edge_ocr.stream.appearance import SAME_DIFFERENCE, compare_at
from edge_ocr.stream.association import reaches_past, refound
from edge_ocr.stream.frames import StreamFrame
from edge_ocr.stream.geometry import ends_of, extended, moved_line
from edge_ocr.stream.track import ENOUGH_READINGS, LIKELY_CONFIDENCE, SURE_CONFIDENCE, Track

# A line is short if it is less than this many heights long.
_SHORT = 4.0
# A reading whose words are all this sure is confirmed by unchanged pixels. Lower lets more misreadings settle.
_CERTAIN = 0.9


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


def repeated_reading(frame: StreamFrame, track: Track) -> LineReading | None:
    """Give a value's first reading as its second, if it was certain and the line's pixels are still the same."""
    state, ridge = track.state, track.place.ridge
    if not (track.template and state.readings and len(state.evidence) == 1 and state.latest.count == 1):
        return None
    first = state.latest.first
    if not first.line or first.refusal or min(word.confidence for word in first.line.words) < _CERTAIN:
        return None
    if needs_finding(track) or (track.found and reaches_past(track.found, [ridge])):
        return None
    # Optical flow may have judged a long line in place of its template, so the comparison is made here.
    comparison = compare_at(frame, ridge, track.template)
    if comparison.lost or comparison.difference > SAME_DIFFERENCE:
        return None
    return LineReading(ridge, moved_line(first.line, first.ridge, ridge))


def needs_turning(track: Track) -> bool:
    """Tell whether a line's way up is still open: it has not been concluded, or been read as sure words."""
    shown = track.state.shown
    return not (
        shown and (track.state.concluded or (shown.confidence >= SURE_CONFIDENCE and values.has_words(shown.text)))
    )


def needs_vote(track: Track, settings: StreamSettings) -> bool:
    """Tell whether a line is likely but too unsure to settle, so that more crops should vote, as in `Reader.read`."""
    state = track.state
    # A changed value must first last, which a half-turned wheel does not, so its vote comes with its last retry.
    has_lasted = state.readings >= (ENOUGH_READINGS - 1 if state.concluded else 1)
    # A vote costs several readings, so it is held on every other one, for which the line is also found afresh.
    is_due = has_lasted and state.readings % 2 == 1
    return is_due and LIKELY_CONFIDENCE <= state.latest.best.confidence < settings.min_confidence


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
