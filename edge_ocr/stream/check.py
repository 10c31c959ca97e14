"""Decide by the pixels alone whether each line is still what it was."""

import math
from collections.abc import Sequence

from edge_ocr.stream.look import Comparison, compare
from edge_ocr.stream.moment import Moment
from edge_ocr.stream.track import OPEN_END, PATIENCE_S, PAUSE_S, RESTLESS_S, State, Track, heading_px

# What may be spent in one frame on lines near a change, and on lines that were only carried along.
_TOUCHED_COST, _CARRIED_COST = 6.0, 0.4
# A carried line is checked no more often than this, and a well-read one, which no sharper frame can help, less.
_CARRIED_S, _CARRIED_WELL_READ_S = 0.09, 0.25
# A heading queues for its check as if it had waited this much longer.
_HEADING_S = 0.3
# On a still view one line is compared this often, in case its change was too faint for the whole frame's comparison.
# A line whose contrast is this many times that comparison's allowance for noise has its turn far more seldom.
_AUDIT_S, _BOLD_AUDIT_S, _BOLD = 0.25, 5.0, 6.0
# An intrusion above this is something in front of the line.
COVER, _GRAZE = 0.2, 0.12
_HAND_STILL_S, _HAND_S = 0.02, 0.4
# Less blur by this much, in pixels of a look, is worth new readings.
SHARPER_PX = 0.15


def check_cost(track: Track) -> float:
    return 0.3 + 0.02 * track.shape.letters


class Checker:
    def __init__(self, effort: float) -> None:
        self._effort = effort
        self._audit_s = 0.0

    def run(self, tracks: Sequence[Track], moment: Moment, noise: float) -> None:
        """Check the lines that most need it, the longest unchecked first."""
        now_s = moment.now_s
        known = sorted((track for track in tracks if track.look), key=lambda track: track.checked_s)
        if urgent := [track for track in known if track.touched or now_s >= track.audit_s]:
            large_px = heading_px(tracks)
            urgent.sort(key=lambda track: track.checked_s - _HEADING_S * (track.shape.height_px > large_px))
            self._within(_TOUCHED_COST, urgent, moment)
        if moment.crisp:
            due = sorted((track for track in known if track.carried and now_s > _due_s(track)), key=_due_s)
            self._within(_CARRIED_COST, due, moment)
        if moment.motion is None and now_s >= self._audit_s:
            self._audit_s = now_s + _AUDIT_S
            if overdue := next((track for track in known if _needs_audit(track, now_s, noise)), None):
                check(overdue, moment)
        for track in tracks:
            if track.guess:  # there was no time to test it
                track.shape, track.guess = track.guess, None

    def _within(self, allowed: float, tracks: list[Track], moment: Moment) -> None:
        allowed *= self._effort
        for track in tracks:
            if allowed <= 0:
                break
            check(track, moment)
            allowed -= check_cost(track) * (0.6 + 0.4 * track.comparison.cuts if track.comparison else 1)


def _due_s(track: Track) -> float:
    return track.checked_s + (_CARRIED_WELL_READ_S if track.well_read else _CARRIED_S)


def _needs_audit(track: Track, now_s: float, noise: float) -> bool:
    bold = track.look is not None and track.look.contrast > _BOLD * noise
    return track.state is State.SEEN and now_s - track.checked_s > (_BOLD_AUDIT_S if bold else _AUDIT_S)


def _locate(track: Track, moment: Moment) -> Comparison:
    """Compare a line where the camera took it and, if that is in doubt, where its own pixels went."""
    assert track.look
    places = [track.shape] if track.guess is None else [track.shape, track.guess]
    if track.free:
        places.reverse()
    best, chosen = compare(track.look, moment.view, places[0]), places[0]
    if len(places) > 1 and best.changed and best.likeness < 0.95:
        other = compare(track.look, moment.view, places[1])
        if other.likeness > max(best.likeness + 0.02, 0.6):
            best, chosen = other, places[1]
    track.free = chosen is track.guess and (track.free or best.likeness > 0.8) and best.likeness > 0.3
    # The fit of a line that is partly hidden pulls it askew.
    fitted = best.likeness > 0.8 and (best.noise < 0.05 or best.intrusion < COVER)
    if fitted and best.changed and not track.travelled and not track.free:
        # A new digit pulls it a little too, and over many values the outline would wander off.
        fitted = best.shape.distance_px(chosen) > 0.1 * chosen.height_px
    track.travelled |= track.free or (fitted and best.shape.distance_px(chosen) > 0.1 * chosen.height_px)
    track.shape, track.guess = best.shape if fitted else chosen, None
    return best


def check(track: Track, moment: Moment) -> None:
    """Correct a line's place, and set its state and what is to be done about it."""
    now_s, audit = moment.now_s, moment.now_s >= track.audit_s
    found = track.comparison = _locate(track, moment)
    track.checked_s, track.touched, track.carried = now_s, False, False
    if audit:
        track.audit_s = math.inf
    if not (found.stirred if audit else found.changed):
        _unchanged(track, found, moment)
        return
    track.calm_readings = 0
    if not track.firm:  # it may have been waiting out `settle_s`
        track.wait_s = min(track.wait_s, now_s + PAUSE_S)
        young = track.shown and track.told is None and now_s < track.born_s + 2 * PATIENCE_S
        if young and not track.travelled and found.intrusion > _GRAZE:  # a hand may still hide the tops of its letters
            track.open_until_s = max(track.open_until_s, now_s + RESTLESS_S)
    if found.blurred:
        track.blurred_s = now_s if track.blurred_s is None else track.blurred_s
        if now_s - track.blurred_s < PATIENCE_S:
            track.audit_s = track.blurred_s + PATIENCE_S
            return
    else:
        track.blurred_s = None
    if track.state is State.SEEN:
        track.tried_s = now_s
    if track.firm and found.intrusion > COVER:  # there is little to read until the hand has stopped or gone
        track.wait_s = min(now_s + _HAND_STILL_S, track.tried_s + _HAND_S)
    leaving = track.shape.clearance(moment.view.size) < 0
    if track.firm and (leaving or found.intrusion > COVER) and found.part_is_left():
        track.state = State.COVERED
    else:
        track.doubt(now_s)
    # A blank has nothing to read, and the search for new lines sees to anything faint.
    track.unread = found.look.contrast > 0.15 * found.known.contrast and found.look.in_frame
    # An outline that was carried along has drifted a little, and a new look would fix the drift for good.
    track.loose = track.unread and (track.loose or found.ends_changed or (track.travelled and track.firm))


def _unchanged(track: Track, found: Comparison, moment: Moment) -> None:
    track.confirm()
    if found.stirred:
        track.calm_readings = 0
    if track.room < OPEN_END and track.shape.room(moment.view.size) > max(track.room, 0) + 1:
        track.loose = True  # more of it may have come into view
    if track.clipped and track.shape.clearance(moment.view.size) > 1:
        track.loose = True
    if not track.well_read and found.look.blur_px < track.best_blur_px - SHARPER_PX:
        track.readings, track.unread, track.rest_s = 0, True, 0.0
