"""Decide which lines to compare and to read on this frame. Pixels may put a reading off, but never for good."""

import math
from collections.abc import Sequence

from edge_ocr.settings.stream import StreamSettings
from edge_ocr.stream.lifecycle import next_vote_s
from edge_ocr.stream.thresholds import THRESHOLDS
from edge_ocr.stream.track import Track

ROUTINE = 2
# A line that does not settle is read again after this long, and each time after so many times as long.
_FIRST_RETRY_S, _BACKOFF = 0.03, 1.6
# After this many readings of pixels that do not change, one more would say the same.
_STILL_READINGS = 5
# A line that moves by this many heights between comparisons is compared on every frame.
_FAST = 0.5
# Ridges that the finder scores below this, and readings below this confidence, seldom come to anything.
_LIKELY_SCORE, _LIKELY_CONFIDENCE = 0.66, 0.5
# The work of a reading, and of finding its line afresh: for the call, and for each height of length.
_READ_WORK, _FIND_WORK = (0.7, 0.11), (1.0, 0.05)


def wants_comparing(track: Track, now_s: float, touched: bool) -> bool:
    """Tell whether to compare a line with its template. `touched` says that its cells changed since the last time."""
    if track.template is None or not (track.state.shown or track.zone.region):
        return False
    place = track.place
    if not touched and not place.frame_velocity:
        return now_s - place.time_s >= THRESHOLDS.compare_still_s
    # A new line's velocity must be learnt while it is within reach, and a fast one must not get away.
    new = place.time_s == track.read_s and track.state.readings == 1
    fast = abs(place.velocity) * THRESHOLDS.compare_s > _FAST * place.ridge.height_px
    return new or fast or now_s - place.time_s >= THRESHOLDS.compare_s - 1e-6


def reading_due_s(track: Track, settings: StreamSettings, touched: bool) -> float:
    """Return the time at which a line should next be read. `touched` says that its cells changed since the last."""
    state, comparison = track.state, track.comparison
    retry_s = min(_FIRST_RETRY_S * _BACKOFF ** min(state.readings, 20), THRESHOLDS.longest_reread_s)
    if track.found:
        return track.read_s + (retry_s if state.shown else 6 * retry_s)
    if track.missing:
        return math.inf if comparison.lost else track.read_s + THRESHOLDS.search_s
    if track.template is None:
        return math.inf
    due_s = math.inf
    if touched or (comparison.changed and track.place.time_s - track.read_s > THRESHOLDS.longest_reread_s):
        due_s = track.read_s + _reread_s(track)
    if track.concluded:
        return due_s
    if (vote_s := next_vote_s(state, settings)) is not None and _promising(track):
        return min(due_s, max(vote_s, track.read_s + (retry_s if state.readings > _STILL_READINGS else 0)))
    return min(due_s, track.read_s + 2 * retry_s) if touched or state.readings < _STILL_READINGS else due_s


def _promising(track: Track) -> bool:
    best = track.state.candidates[0].best
    return bool(best.refusal) or best.confidence >= _LIKELY_CONFIDENCE


def _reread_s(track: Track) -> float:
    """Return the pause between readings, which is the shorter the more the line differs from its template."""
    comparison = track.comparison
    if comparison.changed:
        return THRESHOLDS.reread_s
    # A sharper frame is worth a reading to a line that is not sure.
    shown = track.state.shown
    if comparison.sharpness > 1.15 and shown and shown.confidence < 0.97:
        return THRESHOLDS.search_s
    likeness = comparison.tolerance / max(comparison.difference, 1e-3)
    pause_s = 4 * THRESHOLDS.reread_s * max(likeness, 1.5 if comparison.blurred else 1) ** 3
    return min(pause_s, THRESHOLDS.longest_reread_s)


def needs_finding(track: Track) -> bool:
    """Tell whether a line's ridge should be found afresh before it is read."""
    if track.found:
        return not track.exact
    state = track.state
    doubted = bool(state.readings and state.candidates[0].best.confidence < THRESHOLDS.sure)
    near_edge = bool(state.readings and state.candidates[0].last.edge)
    return not track.exact or track.comparison.changed or doubted or near_edge


def reading_work(track: Track) -> float:
    ridge = track.found or track.place.ridge
    heights = ridge.length_px / ridge.height_px
    work = _READ_WORK[0] + _READ_WORK[1] * heights
    return work + needs_finding(track) * (_FIND_WORK[0] + _FIND_WORK[1] * heights)


def urgency(track: Track) -> int:
    """Rank a due line: 0 for a change of known text, 1 for new text, and `ROUTINE` if news is unlikely."""
    state = track.state
    if not state.candidates:
        return 1 if track.place.ridge.score >= _LIKELY_SCORE or track.exact else ROUTINE
    if track.concluded:
        return 0 if track.comparison.changed or track.found or track.missing else ROUTINE
    if state.readings > _STILL_READINGS or not _promising(track):
        return 1 if state.concluded and state.readings < 3 else ROUTINE
    return 0 if state.concluded else 1


class ReadingBudget:
    """Chooses the lines to read, within the work that is allowed for a frame and for a second."""

    def __init__(self, effort: float) -> None:
        self._effort = effort
        self._credit, self._routine = THRESHOLDS.read_work_saved, THRESHOLDS.routine_work_saved

    def earn(self, step_s: float) -> None:
        self._credit = min(self._credit + THRESHOLDS.read_work_per_s * step_s, THRESHOLDS.read_work_saved)
        self._routine = min(self._routine + THRESHOLDS.routine_work_per_s * step_s, THRESHOLDS.routine_work_saved)

    def choose(self, due: Sequence[Track], allowance: float) -> list[Track]:
        """Take the most urgent lines, then those that have waited longest, then the largest, and pay for them."""
        chosen = []
        for track in sorted(due, key=lambda track: (urgency(track), track.read_s, -track.place.ridge.height_px)):
            routine, work = urgency(track) == ROUTINE, reading_work(track)
            if min(allowance, self._credit, self._routine if routine else 1) <= 0:
                break
            chosen.append(track)
            allowance -= work
            self._credit -= work / self._effort
            self._routine -= routine * work / self._effort
        return chosen
