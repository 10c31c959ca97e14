"""Tell when two tracks are one line, so that each line is reported once and keeps its id."""

from collections.abc import Iterator, Sequence

from edge_ocr.common.ridge import Ridge
from edge_ocr.stream import values
from edge_ocr.stream.association import covers, in_one_row, reaches_into
from edge_ocr.stream.evidence import Observation
from edge_ocr.stream.geometry import ends_of
from edge_ocr.stream.lifecycle import Phase
from edge_ocr.stream.track import LIKELY_CONFIDENCE, SURE_CONFIDENCE, Track


def _is_same_line(reading: Observation, known: Observation) -> bool:
    """Tell whether two readings are of one line. Prose is told apart even if it is misread or partly covered."""
    if reading.agrees(known):
        return True
    text, other = reading.text, known.text
    return values.is_prose(min(text, other, key=len)) and (
        values.is_misspelling(text, other) or values.is_fragment(text, other) or values.is_fragment(other, text)
    )


def twins(track: Track, reading: Observation, tracks: Sequence[Track]) -> Iterator[Track]:
    """Yield the other lines that have the text which was read at a track's place, and so may have moved there."""
    concluded, telling = track.state.concluded, values.length(reading.text) >= values.TELLING_LENGTH
    if not reading.line or (concluded and (not telling or _is_same_line(reading, concluded))):
        return
    is_new = not (track.state.shown and _is_same_line(reading, track.state.shown))
    for other in tracks:
        known = other.state.concluded or (other.state.shown if is_new else None)
        if known and other is not track and other.zone is track.zone:
            cut = reading.edge and telling and not concluded and values.is_fragment(reading.text, known.text)
            if cut or _is_same_line(reading, known):
                yield other


def has_left(twin: Track, reading: Observation) -> bool:
    """Tell whether one of the `twins`, compared on this frame, is no longer in a place of its own."""
    known = twin.state.concluded or twin.state.shown
    if twin.missing or twin.comparison.lost or known is None:
        return True
    if values.is_prose(known.text) and twin.comparison.outgrown:
        return True
    shows_other_text = not values.is_similar(twin.state.latest.best.text, known.text)
    telling = values.length(reading.text) >= values.TELLING_LENGTH
    return _is_same_line(reading, known) and (
        (shows_other_text and telling)
        or in_one_row(twin.place.ridge, reading.ridge)
        or _share_ink(twin.place.ridge, reading.ridge)
    )


def _share_ink(ridge: Ridge, other: Ridge) -> bool:
    """Tell whether the middle of either line lies among the letters of the other, or an end lies well inside it."""
    return covers(ridge, other) or covers(other, ridge) or reaches_into(ridge, other) or reaches_into(other, ridge)


def overlapping(track: Track, ridge: Ridge, tracks: Sequence[Track], now_s: float) -> list[Track]:
    """List the other tracks of a zone that read some of the same ink as `ridge`, at whatever scale."""
    start, end = ends_of(ridge)
    direction, length_px = (end - start) / abs(end - start), abs(end - start)
    found = []
    for other in tracks:
        place = other.place.expected(now_s)
        # On a page, nearly all lines lie wholly to one side of this one, which is much quicker to test.
        a, b = (place.corners[0] - start) / direction, (place.corners[-1] - start) / direction
        near_px = ridge.height_px if ridge.height_px > place.height_px else place.height_px
        if (a.imag > near_px and b.imag > near_px) or (a.imag < -near_px and b.imag < -near_px):
            continue
        if (a.real < -near_px and b.real < -near_px) or min(a.real, b.real) > length_px + near_px:
            continue
        if other is not track and other.zone is track.zone and _share_ink(ridge, place):
            found.append(other)
    return found


def is_outdone(reading: Observation, other: Track) -> bool:
    """Tell whether an overlapping line, as it was last read, accounts for a reading's ink better than it does."""
    if other.missing or not other.state.shown or other.state.latest.last.blank:
        return False
    known = other.state.latest.best
    # While a settled line is partly covered, a letter or two of it may be found apart, and read as something else.
    is_scrap = values.length(reading.text) <= values.SHORT_LENGTH < values.length(other.state.shown.text)
    if is_scrap and other.state.phase is Phase.SETTLED and known.confidence < SURE_CONFIDENCE:
        return True
    if reading.agrees(known) or values.is_fragment(reading.text, known.text):
        return known.confidence >= LIKELY_CONFIDENCE
    is_current = not other.comparison.changed or other.read_s == reading.time_s
    return is_current and known.confidence >= reading.confidence and not values.is_fragment(known.text, reading.text)


def is_replaced(other: Track, reading: Observation, now_s: float) -> bool:
    """Tell whether an overlapping line is only a piece, or a less sure view, of a reading that leads."""
    place, known = other.place.expected(now_s), other.state.shown
    if known is None or other.missing:
        return covers(reading.ridge, place) and (
            in_one_row(reading.ridge, place) or reading.confidence >= SURE_CONFIDENCE
        )
    if values.is_fragment(known.text, reading.text):
        return reading.confidence >= LIKELY_CONFIDENCE
    return reading.confidence >= other.state.latest.best.confidence and not values.is_fragment(reading.text, known.text)
