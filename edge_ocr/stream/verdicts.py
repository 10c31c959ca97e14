"""Turn the votes into verdicts: which line is shown, which is settled, and which has gone."""

import operator

from edge_ocr.stream.cells import cells_of
from edge_ocr.stream.moment import Moment
from edge_ocr.stream.roster import Roster
from edge_ocr.stream.shape import grown
from edge_ocr.stream.succession import admit, rejoin
from edge_ocr.stream.track import MAX_BLANKS, PATIENCE_S, RESTLESS_S, UNSURE_S, State, Track, value_of
from edge_ocr.stream.votes import Tally

_UNCOVERING_S = 0.15
_PIECE_S = 1.5
# Outside regions, a reading below this share of `min_confidence` is not even shown.
_POOR = 0.5


def judge(roster: Roster, moment: Moment, *, behind: bool) -> list[Track]:
    """Act on the votes. Returns the tracks that became firm.

    While the reading is `behind`, a missing line may only be waiting for its turn, so it is held for longer.
    """
    now_s, settings, concluded = moment.now_s, roster.settings, []
    for track in list(roster.tracks):
        if track.firm and track.state is State.SEEN and not track.disputed:
            continue
        if track not in roster.tracks:
            continue
        tally = track.votes.tally
        if _expired(track, now_s, settings.hold_s * (3 if behind and track.firm else 1)):
            roster.drop(track)
        elif tally is None or track.state is not State.SEEN:
            continue
        elif not (track.shown or track.firm or track.zone.region) and _poor(tally, roster):
            continue  # more often no text at all
        elif track.firm:
            _correct(track, tally, roster, now_s)
        elif (track.shown or admit(track, tally, roster, moment)) and _decide(track, tally, roster, moment):
            concluded.append(track)
    return concluded


def _poor(tally: Tally, roster: Roster) -> bool:
    return tally.best.line is not None and tally.confidence < _POOR * roster.settings.min_confidence


def _expired(track: Track, now_s: float, hold_s: float) -> bool:
    if track.shown or track.firm:
        held_s = max(hold_s, UNSURE_S + RESTLESS_S * track.rivalled)
        return track.state is State.DOUBTED and now_s - track.doubted_s > held_s
    doubted = track.state is State.DOUBTED and (not track.unread or now_s - track.doubted_s > PATIENCE_S)
    return doubted or track.blanks >= MAX_BLANKS


def _being_uncovered(track: Track, moment: Moment) -> bool:
    """Whether something moves against an end of a young line, and so may still hide more of it."""
    if moment.changed is None or track.free or moment.now_s > track.born_s + 2 * PATIENCE_S:
        return False
    ends, reach_px = (track.shape.start, track.shape.end), 1.5 * track.shape.height_px
    busy = [moment.changed[cells_of(grown((end.real, end.imag) * 2, reach_px))].any() for end in ends]
    return any(busy) and track.look is not None and any(map(operator.and_, busy, track.look.blocked_ends))


def _may_be_a_piece(track: Track, tally: Tally, moment: Moment) -> bool:
    """Whether ink runs on past the outline of a young line in a moving view, where the finder may yet see more."""
    if track.look is None or track.zone.region or moment.now_s > track.born_s + _PIECE_S:
        return False
    if track.told and len(track.told) == len(value_of(tally.best.text)):
        return False  # the next value of a display, which must not be late
    return (track.travelled or moment.motion is not None) and any(track.look.inked_ends)


def _decide(track: Track, tally: Tally, roster: Roster, moment: Moment) -> bool:
    now_s, settings = moment.now_s, roster.settings
    if _being_uncovered(track, moment):
        track.open_until_s = max(track.open_until_s, now_s + _UNCOVERING_S)
    if track.trusted(settings, now_s) and _may_be_a_piece(track, tally, moment):
        track.loose, track.wait_s = True, now_s + _UNCOVERING_S
        track.open_until_s = track.wait_s
    if track.trusted(settings, now_s):
        if rejoin(track, tally, roster, moment):
            return False
        roster.conclude(track, tally, tally.best.reason)
        return True
    if tally.best.line and (track.shown or tally.confidence >= settings.min_confidence or len(track.votes) > 1):
        roster.show(track, tally)
    if track.zone.region and track.exhausted(settings) and now_s - track.calm_s > PATIENCE_S:
        if tally.confidence < settings.min_confidence:
            roster.give_up(track, f"confidence {tally.confidence:.2f} is below {settings.min_confidence:g}")
        else:
            roster.give_up(track, "the readings disagree")
    return False


def _correct(track: Track, tally: Tally, roster: Roster, now_s: float) -> None:
    """Let sharper frames overturn a settled reading, but never back to one that they overturned."""
    text, known = tally.best.text, track.shown.text if track.shown else ""
    if text != known and text not in track.retracted and track.trusted(roster.settings, now_s):
        roster.conclude(track, tally, tally.best.reason)
    elif track.exhausted(roster.settings):
        track.disputed = False
