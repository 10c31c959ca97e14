"""Decide which lines to compare and to read on this frame. Pixels may put a reading off, but never for good."""

import math
from collections.abc import Sequence
from enum import IntEnum

from edge_ocr.settings.stream import StreamSettings
from edge_ocr.stream.lifecycle import next_vote_s
from edge_ocr.stream.thresholds import THRESHOLDS
from edge_ocr.stream.track import Track
from edge_ocr.stream.values import TELLING_LENGTH
from edge_ocr.stream.votes import leader

# A line that does not settle is read again after this long, and each time after so many times as long.
_FIRST_RETRY_S, _BACKOFF = 0.03, 1.5
# After this many readings of one value, or of pixels that do not change, another will hardly settle it.
_ENOUGH_READINGS = 6
# A line that moves by this many heights between comparisons is compared on every frame.
_FAST = 0.5
# A reading below this confidence may owe that to its ridge.
_DOUBTED = 0.8
# A line below this confidence is read again on a frame that is so many times sharper.
_IMPROVABLE, _SHARPER = 0.97, 1.1
# A line is level if the cosine of its angle is above this.
_LEVEL = 0.8
# The work of a reading, and of finding its line afresh: for the call, and for each height of length.
_READ_WORK, _FIND_WORK = (0.7, 0.11), (1.0, 0.05)


class Priority(IntEnum):
    CHANGE = 0  # known text has changed
    NEW = 1  # new text
    ROUTINE = 2  # text that will probably read as before
    CLUTTER = 3  # a ridge that probably holds no text


_LESSER_WORK_PER_S = {Priority.ROUTINE: THRESHOLDS.routine_work_per_s, Priority.CLUTTER: THRESHOLDS.clutter_work_per_s}


def _is_promising(track: Track) -> bool:
    """Tell whether the value that was last read, or that leads, could settle with a few more readings."""
    state = track.state
    if not state.readings:
        return False
    latest, lead = state.candidates[0], leader(state.candidates)
    # New text in a known place deserves a few tries, however poor the first.
    if latest.best.refusal or (latest.best.line and latest.first.unrecognised and state.shown and state.readings < 3):
        return True
    return any(
        value.best.confidence >= (THRESHOLDS.likely_confidence if value.count < _ENOUGH_READINGS else _DOUBTED)
        for value in ((latest,) if lead.best.agrees(state.concluded) else (latest, lead))
    )


def priority(track: Track) -> Priority:
    state = track.state
    if track.zone.region and not state.candidates:
        return Priority.NEW
    if track.found and track.exact and track.template and not state.concluded:
        return Priority.NEW  # full searches are few, and give an unsure line its best ridge
    if not (state.shown or state.concluded or track.zone.region or _is_promising(track)):
        # A ridge that a full search finds again gets a second and a third chance, as the first frame may be poor.
        # So does one that the frame's edge had cut.
        fresh = not state.readings or bool(
            track.found and state.readings < 3 and (track.exact or state.candidates[0].last.edge)
        )
        if fresh and (track.found or track.place.ridge).score >= THRESHOLDS.likely_score:
            return Priority.NEW
        return Priority.ROUTINE if track.template else Priority.CLUTTER
    news = track.comparison.changed or track.missing or (track.found and track.concluded)
    if state.concluded and (news or (_is_promising(track) and state.readings < _ENOUGH_READINGS)):
        return Priority.CHANGE
    likely = _is_promising(track) and (news or state.readings < 2 * _ENOUGH_READINGS)
    return Priority.NEW if likely or (news and state.readings < _ENOUGH_READINGS) else Priority.ROUTINE


def is_pressing(track: Track) -> bool:
    """Tell whether a line is about to settle, so that frames should not be skipped for long."""
    return _is_promising(track) and track.state.readings < _ENOUGH_READINGS and not track.missing


def wants_comparing(track: Track, now_s: float, touched: bool) -> bool:
    """Tell whether to compare a line with its template. `touched` says that its cells changed since the last time."""
    if track.template is None or not (track.state.shown or track.zone.region or _is_promising(track)):
        return False
    place = track.place
    if not touched and not place.frame_velocity:
        return now_s - place.time_s >= THRESHOLDS.compare_still_s
    # A new line's velocity must be learnt while it is within reach, and a fast one must not get away.
    new = place.time_s == track.read_s and track.state.readings == 1
    fast = abs(place.velocity) * THRESHOLDS.compare_s > _FAST * place.ridge.height_px
    calm = place.camera is not None and track.concluded and track.comparison.steady
    return new or fast or now_s - place.time_s >= THRESHOLDS.compare_s * (2 if calm else 1)


def reading_due_s(track: Track, settings: StreamSettings, touched: bool) -> float:
    """Return the time at which a line should next be read. `touched` says that its cells changed since the last."""
    state, comparison = track.state, track.comparison
    retry_s = min(_FIRST_RETRY_S * _BACKOFF ** min(state.readings, 20), THRESHOLDS.longest_reread_s)
    pause_s = math.inf
    if track.found:
        pause_s = 5 * retry_s if priority(track) is Priority.CLUTTER else min(retry_s, THRESHOLDS.search_s)
    if track.template is None:
        return track.read_s + pause_s if track.found else math.inf
    if track.missing:
        return track.read_s + (min(pause_s, THRESHOLDS.search_s) if touched and not comparison.lost else pause_s)
    if touched or (comparison.changed and track.place.time_s - track.read_s > THRESHOLDS.longest_reread_s):
        pause_s = min(pause_s, _reread_s(track))
    if _is_promising(track):
        vote_s = next_vote_s(state, settings)
        wait_s = 0.0 if vote_s is None else vote_s - track.read_s
        if len(state.candidates) > 1 and state.readings < _ENOUGH_READINGS:
            wait_s = min(wait_s, THRESHOLDS.reread_s)  # the next reading may give a rival that need not wait
        if vote_s is not None or touched or state.readings < _ENOUGH_READINGS:
            # The first few follow at once. A line that goes on wavering is read at the pace of a plain loop.
            pause_s = min(pause_s, max(wait_s, min(retry_s, THRESHOLDS.search_s) if state.readings > 2 else 0))
    elif not track.concluded and (touched or state.readings < _ENOUGH_READINGS):
        pause_s = min(pause_s, 3 * retry_s)
    return track.read_s + pause_s


def _reread_s(track: Track) -> float:
    """Return the pause between readings, which is the shorter the more the line differs from its template."""
    comparison, shown = track.comparison, track.state.shown
    if comparison.changed:
        return THRESHOLDS.reread_s * (1 if comparison.lost else comparison.tolerance / THRESHOLDS.changed_difference)
    if comparison.sharpness > _SHARPER and shown and shown.confidence < _IMPROVABLE:
        return THRESHOLDS.search_s
    likeness = max(THRESHOLDS.changed_difference / max(comparison.difference, 1e-3), 1.2 if comparison.blurred else 1)
    return min(2 * THRESHOLDS.reread_s * likeness**3, THRESHOLDS.longest_reread_s)


def needs_finding(track: Track) -> bool:
    """Tell whether a line's ridge should be found afresh before it is read."""
    if track.found:
        return not track.exact and track.template is not None
    state, comparison = track.state, track.comparison
    if not track.exact or comparison.ends_changed or comparison.correlation < THRESHOLDS.fitting_correlation:
        return True
    last = state.candidates[0].last if state.readings else None
    return bool(last and ((last.confidence < _DOUBTED and state.readings % 2) or (last.edge and last.moving)))


def needs_turning(track: Track) -> bool:
    """Tell whether a line should be tried both ways up. A level one from a quick search is first taken for upright."""
    if shown := track.state.shown:
        return not (
            track.state.concluded or (shown.confidence >= THRESHOLDS.sure and len(shown.text) >= TELLING_LENGTH)
        )
    return track.exact or bool(track.state.candidates) or abs(track.place.ridge.direction[0]) < _LEVEL


def _reading_work(track: Track) -> float:
    ridge = track.found or track.place.ridge
    heights = ridge.length_px / ridge.height_px
    work = _READ_WORK[0] + _READ_WORK[1] * heights
    return work + needs_finding(track) * (_FIND_WORK[0] + _FIND_WORK[1] * heights)


class ReadingBudget:
    """Chooses the lines to read, within the work that is allowed for a frame and for a second."""

    def __init__(self, effort: float) -> None:
        self._effort, self._credit, self._waited_s = effort, THRESHOLDS.read_work_saved, 0.0
        self._lesser = dict.fromkeys(_LESSER_WORK_PER_S, THRESHOLDS.lesser_work_saved)

    def earn(self, step_s: float) -> None:
        self._waited_s += step_s
        self._credit = min(self._credit + THRESHOLDS.read_work_per_s * step_s, THRESHOLDS.read_work_saved)
        for rank, per_s in _LESSER_WORK_PER_S.items():
            self._lesser[rank] = min(self._lesser[rank] + per_s * step_s, THRESHOLDS.lesser_work_saved)

    def choose(self, due: Sequence[Track], allowance: float) -> list[Track]:
        """Take lines by priority, then those that have waited longest, then the largest, and pay for them."""
        chosen: list[Track] = []
        # A call to the reader costs as much as a line does, so what can wait goes with other lines, or in batches.
        if not due or (self._waited_s < THRESHOLDS.search_s and all(priority(track) in self._lesser for track in due)):
            return chosen
        self._waited_s = 0.0
        for track in sorted(due, key=lambda track: (priority(track), track.read_s, -track.place.ridge.height_px)):
            if min(allowance, self._credit) <= 0:
                break
            if self._lesser.get(rank := priority(track), 1) > 0:
                chosen.append(track)
                work = _reading_work(track)
                allowance, self._credit = allowance - work, self._credit - work / self._effort
                if rank in self._lesser:
                    self._lesser[rank] -= work / self._effort
        return chosen
