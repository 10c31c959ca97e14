"""Turn the votes into verdicts: which line is which, which is settled, and which has gone."""

from difflib import SequenceMatcher

from edge_ocr.stream.check import COVER
from edge_ocr.stream.moment import Moment
from edge_ocr.stream.roster import Roster
from edge_ocr.stream.track import PATIENCE_S, RESTLESS_S, State, Track, value_of
from edge_ocr.stream.votes import Tally

# A changed line is shown as unsure if its new reading has not settled within this time.
_UNSURE_S = 0.45
# After each false alarm in a row a line rests this much longer, up to the limit.
_REST_S, _MAX_REST_S = 0.03, 0.13
_MAX_BLANKS = 3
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
        if all(other.firm or other.shown for other in roster.overlapping(track.shape, track.zone)):
            candidate = roster.add(track.zone, track.shape, moment.now_s, successor=True)
            if candidate:
                candidate.upright, candidate.free, candidate.blanks = True, track.free, _MAX_BLANKS - 1
                candidate.clipped = track.shape.clearance(moment.view.size) < 0


def judge(roster: Roster, moment: Moment) -> list[Track]:
    """Act on the votes. Returns the tracks that became firm."""
    now_s, settings, concluded = moment.now_s, roster.settings, []
    for track in list(roster.tracks):
        if track.firm and track.state is State.SEEN and not track.disputed:
            continue
        if track not in roster.tracks:
            continue
        tally = track.votes.tally
        if _expired(track, now_s, settings.hold_s):
            roster.drop(track)
        elif tally is None or track.state is not State.SEEN:
            continue
        elif track.firm:
            _correct(track, tally, roster, now_s)
        elif track.shown or _admit(track, tally, roster, moment):
            if _decide(track, tally, roster, now_s):
                concluded.append(track)
    return concluded


def _expired(track: Track, now_s: float, hold_s: float) -> bool:
    if track.shown or track.firm:
        return track.state is State.DOUBTED and now_s - track.doubted_s > max(
            hold_s, _UNSURE_S + RESTLESS_S * track.rivalled
        )
    doubted = track.state is State.DOUBTED and (not track.unread or now_s - track.doubted_s > PATIENCE_S)
    return doubted or track.blanks >= _MAX_BLANKS


def _decide(track: Track, tally: Tally, roster: Roster, now_s: float) -> bool:
    settings = roster.settings
    if track.trusted(settings, now_s):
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
    value = value_of(tally.best.text)
    if value != track.told and value not in track.retracted and track.trusted(roster.settings, now_s):
        roster.conclude(track, tally, tally.best.reason)
    elif track.exhausted(roster.settings):
        track.disputed = False


def _admit(candidate: Track, tally: Tally, roster: Roster, moment: Moment) -> bool:
    """Whether a candidate may now stand as a line: a new one, or in the place of those that it lies on."""
    if candidate.admitted:
        return True
    olds = [track for track in roster.overlapping(candidate.shape, candidate.zone) if track.shown or track.firm]
    value = value_of(tally.best.text)
    twin = next((old for old in olds if _value(old) == value), None) or _lost_twin(candidate, value, roster, olds)
    if twin:
        _absorb(twin, candidate, roster, moment)
        return False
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


def _value(track: Track) -> str | None:
    return value_of(track.shown.text) if track.shown else track.told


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


def _absorb(old: Track, candidate: Track, roster: Roster, moment: Moment) -> None:
    """The candidate is the old line after all, which takes its outline and its look."""
    roster.drop(candidate)
    if candidate.clipped and old.state is State.SEEN:
        return
    old.alarms = old.alarms + 1 if moment.now_s < old.wait_s + RESTLESS_S else 0
    old.wait_s = moment.now_s + min(_REST_S * old.alarms, _MAX_REST_S)
    old.shape, old.look, old.comparison, old.checked_s = candidate.shape, candidate.look, None, moment.now_s
    old.free, old.clipped, old.rivalled = old.free or candidate.free, candidate.clipped, False
    # The look may have been taken late in a fade, whose remainder would be too faint to count as a change.
    old.audit_s = moment.now_s + RESTLESS_S
    old.confirm()


def _kept_letters(old: str, new: str) -> int:
    return sum(block.size for block in SequenceMatcher(None, old, new, autojunk=False).get_matching_blocks())


def _defends(old: Track, candidate: Track, tally: Tally, roster: Roster, moment: Moment) -> bool:
    """Whether a line keeps its place, for now, against a candidate that reads differently."""
    now_s, settings = moment.now_s, roster.settings
    known, value = _value(old) or "", value_of(tally.best.text)
    if old.state is State.SEEN:
        # Nothing changed here, so the candidate must have found more of the line.
        longer = len(value) > len(known) and candidate.shape.length_px > old.shape.length_px + old.shape.height_px / 2
        if not longer or candidate.exhausted(settings):
            if candidate in roster.tracks:
                roster.drop(candidate)
            return True
        return not candidate.trusted(settings, now_s)
    if not old.firm:
        return False
    found, kept = old.comparison, _kept_letters(known, value)
    piece = len(value) < len(known) and kept >= max(len(value) - 1, 1)
    if found and piece and (candidate.clipped or old.state is State.COVERED or found.intrusion > COVER):
        old.state = State.COVERED
        if candidate in roster.tracks:
            roster.drop(candidate)
        return True
    old.rivalled = True
    similar = kept > 0.6 * max(len(known), len(value))
    if found and (similar or piece) and found.intrusion > (_FAINT_COVER if piece else COVER):
        return now_s - candidate.born_s < (_COVERED_S if found.intrusion > COVER else PATIENCE_S)
    suspect = (
        found is not None and similar and len(known) > 8 and (old.free or moment.changed is not None) and found.deformed
    )
    if candidate.trusted(settings, now_s, strictly=suspect):
        return False
    if tally.confidence < 0.5 * settings.min_confidence or now_s < candidate.soft_until_s:
        return True
    return now_s - candidate.born_s < _UNSURE_S * (1 + suspect)
