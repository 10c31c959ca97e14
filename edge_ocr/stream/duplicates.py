"""Find the tracks that read the same ink as another, so that each line is reported once."""

from collections.abc import Sequence

from edge_ocr.stream import values
from edge_ocr.stream.association import covers, in_one_row, reaches_into
from edge_ocr.stream.track import Track


def _repeats(part: Track, whole: Track, now_s: float) -> bool:
    """Tell whether an unsettled line reads some of the same ink as another, at whatever scale."""
    if part.state.concluded or not (part.state.shown and whole.state.shown) or whole.missing:
        return False
    # The whole may still show its last value, while its new one waits to settle.
    texts = [whole.state.shown.text, *(latest.best.text for latest in whole.state.candidates[:1])]
    return reaches_into(part.place.expected(now_s), whole.place.expected(now_s)) and any(
        values.is_fragment(part.state.shown.text, text) for text in texts
    )


def _replaces(track: Track, other: Track, now_s: float) -> bool:
    """Tell whether another line is part of this one, or only stood in for a region that had no text."""
    ridge, place = track.place.ridge, other.place.expected(now_s)
    within = covers(ridge, place) and (in_one_row(ridge, place) or (track.concluded and not other.state.concluded))
    return within or _repeats(other, track, now_s) or bool(other.state.concluded and not other.has_text)


def duplicates(track: Track, tracks: Sequence[Track], now_s: float) -> list[Track]:
    """Return the track itself if it is part of another in its zone, or else the tracks that it replaces."""
    others = [other for other in tracks if other is not track and other.zone is track.zone]
    if any(_repeats(track, other, now_s) for other in others):
        return [track]
    return [other for other in others if _replaces(track, other, now_s)]
