"""Decide what a candidate is: a new line, a known one seen anew, or the next value in a known one's place."""

from edge_ocr.common.results import Line
from edge_ocr.stream.check import COVER
from edge_ocr.stream.moment import Moment
from edge_ocr.stream.motion import travel_px
from edge_ocr.stream.roster import Roster
from edge_ocr.stream.shape import as_points
from edge_ocr.stream.track import (
    MAX_BLANKS,
    PATIENCE_S,
    RESTLESS_S,
    SURE,
    UNSURE_S,
    State,
    Track,
    kept_letters,
    nearly_same,
    value_of,
)
from edge_ocr.stream.votes import Tally

# After each false alarm in a row a line rests this much longer, up to the limit.
_REST_S, _MAX_REST_S = 0.03, 0.13
# For a reading that is a piece of the known text, the faintest intrusion counts: a hand may be as pale as the paper.
_FAINT_COVER = 0.09
# A like text beside an intrusion is most likely a half-hidden letter, misread. It is believed after this long.
_COVERED_S = 5.0


def nominate(roster: Roster, moment: Moment) -> None:
    """Put a candidate on each settled line that looks different, to be read in its place."""
    for track in [track for track in roster.tracks if track.firm and track.unread and track.state is not State.SEEN]:
        if track.loose or moment.now_s < track.wait_s:
            continue
        track.unread, track.tried_s = False, moment.now_s
        others = roster.overlapping(track.shape, track.zone)
        if all(other.firm or other.shown for other in others) and not any(_moved_away(track, one) for one in others):
            candidate = roster.add(track.zone, track.shape, moment.now_s, successor=True)
            if candidate:
                candidate.upright, candidate.free, candidate.blanks = True, track.free, MAX_BLANKS - 1
                candidate.clipped, candidate.room = track.shape.clearance(moment.view.size) < 0, track.room


def admit(candidate: Track, tally: Tally, roster: Roster, moment: Moment) -> bool:
    """Whether a candidate may now stand as a line: a new one, or in the place of those that it lies on."""
    if candidate.admitted:
        return True
    olds = [track for track in roster.overlapping(candidate.shape, candidate.zone) if track.shown or track.firm]
    value = value_of(tally.best.text)
    twin = next((old for old in olds if _value(old) == value or _misread(old, tally, moment)), None)
    if twin := twin or _lost_twin(candidate, value, roster, olds):
        _absorb(twin, candidate, tally, roster, moment)
        return False
    olds = [old for old in olds if not _moved_away(old, candidate)]
    if olds:
        if any(_defends(old, candidate, tally, roster, moment) for old in olds):
            return False
        heir = next((old for old in olds if old.shown and old.shape.same_size(candidate.shape, 2)), olds[0])
        roster.succeed(heir, candidate)
        for old in olds:
            if old is not heir:
                roster.drop(old)
    candidate.admitted = bool(olds)
    return True


def rejoin(track: Track, tally: Tally, roster: Roster, moment: Moment) -> bool:
    """Give a line that is about to settle back to a lost one of the same text, which its first readings hid."""
    twin = _lost_twin(track, value_of(tally.best.text), roster, [track]) if track.told is None else None
    if twin is None or not twin.firm or not twin.gone:
        return False
    _absorb(twin, track, tally, roster, moment)
    return True


def _moved_away(old: Track, new: Track) -> bool:
    """Whether print of another size has slid into a long line's place. The line may yet be found elsewhere."""
    return old.firm and old.gone and len(_value(old) or "") >= 16 and not old.shape.same_size(new.shape, 1.35)


def _value(track: Track) -> str | None:
    return value_of(track.shown.text) if track.shown else track.told


def _least_confidence(line: Line, other: Line) -> float:
    """The confidence of the least sure word that the other reading lacks."""
    others = set(other.text.split())
    return min((word.confidence for word in line.words if word.text not in others), default=0.0)


def _bent(old: Track, moment: Moment) -> bool:
    """Whether a line looks different all along, in a view where things move. A new reading of it proves less."""
    return old.comparison is not None and (old.free or moment.changed is not None) and old.comparison.deformed


def _misread(old: Track, tally: Tally, moment: Moment) -> bool:
    """Whether a reading is only a poorer one of a long settled line, which has bent."""
    was, now = old.shown.line if old.shown else None, tally.best.line
    if not (old.firm and was and now and _bent(old, moment) and nearly_same(was.text, now.text)):
        return False
    return _least_confidence(now, was) < min(_least_confidence(was, now) + 0.1, SURE)


def _lost_twin(candidate: Track, value: str, roster: Roster, olds: list[Track]) -> Track | None:
    """The nearest line of the same text that is missing from its own place: it jumped, or moved while hidden."""
    if len(value) < (4 if olds else 1):
        return None
    lost = [
        track
        for track in roster.tracks
        if track.state is not State.SEEN and track.shown and track.zone is candidate.zone
        if _value(track) == value and track.shape.same_size(candidate.shape, 2)
    ]
    return min(lost, key=lambda track: abs(track.shape.centre - candidate.shape.centre), default=None)


def _absorb(old: Track, candidate: Track, tally: Tally, roster: Roster, moment: Moment) -> None:
    """The candidate is the old line after all, which takes its outline and its look."""
    roster.drop(candidate)
    if candidate.clipped and old.state is State.SEEN:
        return
    if old.firm and _value(old) == value_of(tally.best.text) and tally.confidence > min(old.confidence, SURE):
        roster.show(old, tally)  # its spaces and marks may be new
        old.votes = candidate.votes
    old.alarms = old.alarms + 1 if moment.now_s < old.wait_s + RESTLESS_S else 0
    old.wait_s = moment.now_s + min(_REST_S * old.alarms, _MAX_REST_S)
    old.shape, old.look, old.comparison, old.checked_s = candidate.shape, candidate.look, None, moment.now_s
    old.free, old.clipped, old.rivalled = old.free or candidate.free, candidate.clipped, False
    old.room, old.travelled = candidate.room, candidate.travelled
    # The look may have been taken late in a fade, whose remainder would be too faint to count as a change.
    old.audit_s = moment.now_s + RESTLESS_S
    old.confirm()


def _is_caption(old: Track, candidate: Track, moment: Moment) -> bool:
    """Whether a line has kept its place in the frame while the scene moves. What changes around it is behind it."""
    if moment.motion is None or old.shown is None or travel_px(as_points(candidate.shape.mesh[0]), moment.motion) < 1:
        return False
    return abs(old.shown.shape.centre - candidate.shape.centre) < 0.25 * candidate.shape.height_px


def _stops_short(candidate: Track, old: Track) -> bool:
    """Whether a candidate in a moving view ends inside a known line, at a place where the ink goes on."""
    if candidate.look is None or not (candidate.travelled or old.travelled):
        return False
    first_px, last_px = candidate.shape.span_of(old.shape)
    start, end = candidate.look.inked_ends
    return max(-first_px * start, (last_px - candidate.shape.length_px) * end) > candidate.shape.height_px


def _defends(old: Track, candidate: Track, tally: Tally, roster: Roster, moment: Moment) -> bool:
    """Whether a line keeps its place, for now, against a candidate that reads differently."""
    now_s, settings = moment.now_s, roster.settings
    known, value = _value(old) or "", value_of(tally.best.text)
    if old.state is State.SEEN and not old.shape.alike(candidate.shape):
        if tally.confidence < max(old.confidence + 0.05, settings.min_confidence):
            roster.drop(candidate)
            return True
        return False
    if old.state is State.SEEN:
        # Nothing changed here, so the candidate must have found more of the line.
        longer = len(value) > len(known) and candidate.shape.length_px > old.shape.length_px + old.shape.height_px / 2
        if not longer or candidate.exhausted(settings):
            roster.drop(candidate)
            return True
        return not candidate.trusted(settings, now_s)
    if not old.firm:
        return False
    found, kept = old.comparison, kept_letters(known, value)
    piece = len(value) < len(known) and kept >= max(len(value) - 1, 1)
    ends_stand = found and len(value) < len(known) - 2 and found.still_shows(0, 0.2) and found.still_shows(0.8, 1)
    hidden = candidate.clipped or old.state is State.COVERED or old.shape.clearance(moment.view.size) < 0
    if piece and ((found and (ends_stand or hidden or found.intrusion > COVER)) or _stops_short(candidate, old)):
        old.state = State.COVERED
        roster.drop(candidate)
        return True
    old.rivalled = True
    similar = kept > 0.6 * max(len(known), len(value))
    covered = found is not None and found.intrusion > (_FAINT_COVER if piece else COVER) and not found.uncovered
    if found and covered and (piece or (similar and not _is_caption(old, candidate, moment))):
        old.touched = True  # look again: a band of flicker may have passed for a finger
        return now_s - candidate.born_s < (_COVERED_S if found.intrusion > COVER else PATIENCE_S)
    suspect = similar and len(known) > 8 and _bent(old, moment)
    if candidate.trusted(settings, now_s, strictly=suspect):
        return False
    if tally.confidence < 0.5 * settings.min_confidence or now_s < candidate.soft_until_s:
        return True
    return now_s - candidate.born_s < UNSURE_S * (1 + suspect)
