"""The life cycle of one line, as a pure function from its state and one observation to its next state and events."""

import math
from dataclasses import dataclass, replace
from enum import Enum

from edge_ocr.settings.stream import StreamSettings
from edge_ocr.stream import values
from edge_ocr.stream.thresholds import THRESHOLDS
from edge_ocr.stream.votes import Candidate, Edge, Vote, cast, leader, share

_SHORT_TEXT = 2
# Confidences this close are as good as equal.
_CONFIDENCE_SLACK = 0.1
# No reading is surer than this allows, whatever its confidence says.
_LEAST_DOUBT = 0.01
# Timestamps are sums of steps, so a span may fall short of a wait that it equals.
_ROUNDING_S = 1e-6


class Phase(Enum):
    FOUND = "found"  # a ridge, of which listeners know nothing
    TENTATIVE = "tentative"  # announced, and not trusted yet
    SETTLED = "settled"
    CHANGING = "changing"  # another value leads, and listeners still have the old one
    REJECTED = "rejected"
    REMOVED = "removed"


class Verdict(Enum):
    """What the votes come to."""

    LEADS = "leads"  # a new value leads
    LINGERS = "lingers"  # and has stayed unsure for a while
    ACCEPTED = "accepted"  # a new value is trusted
    REFUSED = "refused"  # it breaks a rule, or a region's line stays unsure
    STILL_ACCEPTED = "still accepted"  # the value that was settled leads
    STILL_REFUSED = "still refused"
    EXPIRED = "expired"  # the line has been missing for `hold_s`


# The next phase, and the event that says so. `added`, `changed` and `removed` follow from the text that is shown.
_FROM_ANY: dict[Verdict, tuple[Phase, str | None]] = {
    Verdict.LINGERS: (Phase.TENTATIVE, None),
    Verdict.ACCEPTED: (Phase.SETTLED, "settled"),
    Verdict.REFUSED: (Phase.REJECTED, "rejected"),
    Verdict.STILL_ACCEPTED: (Phase.SETTLED, None),
    Verdict.STILL_REFUSED: (Phase.REJECTED, None),
    Verdict.EXPIRED: (Phase.REMOVED, None),
}
TRANSITIONS: dict[Phase, dict[Verdict, tuple[Phase, str | None]]] = {
    Phase.FOUND: _FROM_ANY | {Verdict.LEADS: (Phase.TENTATIVE, None)},
    Phase.TENTATIVE: _FROM_ANY | {Verdict.LEADS: (Phase.TENTATIVE, None)},
    Phase.SETTLED: _FROM_ANY | {Verdict.LEADS: (Phase.CHANGING, None)},
    Phase.CHANGING: _FROM_ANY | {Verdict.LEADS: (Phase.CHANGING, None)},
    Phase.REJECTED: _FROM_ANY | {Verdict.LEADS: (Phase.CHANGING, None)},
    Phase.REMOVED: {},
}


@dataclass(frozen=True, slots=True)
class Absent:
    """The line was looked for and is not there."""

    time_s: float


@dataclass(frozen=True, slots=True)
class Tick:
    """Time has passed."""

    time_s: float


@dataclass(frozen=True, slots=True)
class Notice:
    """An event about the line: its type, the reading that it carries, and the reason for a rejection."""

    type: str
    vote: Vote
    reason: str | None = None


@dataclass(frozen=True, slots=True)
class State:
    """All that is known of a line's text.

    Attributes
    ----------
    candidates : tuple of Candidate
        The values read since the text last changed, the latest first.
    readings : int
        How many readings there were since then, or since a value last settled or was confirmed.
    unsure_s : float
        When the present value began to be unsure.
    shown : Vote or None
        The reading that listeners have. None until the line is added.
    concluded : Vote or None
        The reading that was last settled or, if it has a refusal, rejected.
    passing : Candidate or None
        The value before the present one, if it went by without settling.
    missing_s : float or None
        Since when the line has been missing.
    """

    phase: Phase = Phase.FOUND
    candidates: tuple[Candidate, ...] = ()
    readings: int = 0
    unsure_s: float = math.inf
    shown: Vote | None = None
    concluded: Vote | None = None
    passing: Candidate | None = None
    missing_s: float | None = None


def advance(
    state: State, observation: Vote | Absent | Tick, settings: StreamSettings, *, must_answer: bool = False
) -> tuple[State, list[Notice]]:
    """Take in one observation.

    Parameters
    ----------
    state : State
    observation : Vote, Absent or Tick
    settings : StreamSettings
    must_answer : bool
        Whether a line that stays unsure is to be rejected, as in a region.

    Returns
    -------
    The next state, and the events in order.
    """
    if isinstance(observation, Vote):
        state = _count(replace(state, missing_s=None), observation, settings)
    elif isinstance(observation, Absent) and state.missing_s is None:
        state = replace(state, missing_s=observation.time_s)
    judged = _judge(state, observation.time_s, settings, must_answer)
    if judged is None or judged[0] not in TRANSITIONS[state.phase]:
        return state, []
    verdict, vote = judged
    phase, event = TRANSITIONS[state.phase][verdict]
    shown = state.shown if phase is Phase.CHANGING else vote if vote and vote.line else None
    notices = _news(state.shown, shown)
    if event and vote:
        notices.append(Notice(event, vote, vote.refusal or None))
    if event or verdict is Verdict.STILL_ACCEPTED:
        state = replace(state, concluded=vote, passing=None)
    if phase in (Phase.SETTLED, Phase.REJECTED) and vote and vote.agrees(state.candidates[0].best):
        state = replace(state, readings=0, unsure_s=math.inf)
    return replace(state, phase=phase, shown=shown), notices


def _news(before: Vote | None, after: Vote | None) -> list[Notice]:
    if after is None:
        return [Notice("removed", before)] if before else []
    if before is None:
        return [Notice("added", after)]
    return [Notice("changed", after)] if before.text != after.text else []


def _count(state: State, vote: Vote, settings: StreamSettings) -> State:
    """Add a vote, and drop the old ones if it shows that the text itself changed."""
    if vote.hidden:  # what shows of the line bears out its known text
        return replace(state, candidates=cast((), state.concluded)) if state.concluded and state.readings else state
    if vote.edge and state.candidates and _is_leaving(leader(state.candidates), vote, settings):
        vote = replace(leader(state.candidates).last, time_s=vote.time_s)
    candidates = cast(state.candidates, vote)
    counted = replace(
        state, candidates=candidates, readings=state.readings + 1, unsure_s=min(state.unsure_s, vote.time_s)
    )
    if not state.candidates:
        return counted
    old, new = leader(state.candidates), candidates[0]
    if vote.agrees(old.best) or not vote.changed or not _replaces(new, old, settings):
        return counted
    passing = None if old.best.agrees(state.concluded) or not old.best.line else old
    new = replace(new, first=new.run_first, count=new.run)
    return replace(counted, candidates=(new,), readings=new.run, passing=passing, unsure_s=new.first.time_s)


def _is_leaving(lead: Candidate, vote: Vote, settings: StreamSettings) -> bool:
    """Tell whether a reading is what is left in the frame of a value that only had its wait to finish."""
    read_well = lead.count > 1 and lead.pooled_confidence >= settings.min_confidence
    return read_well and values.is_fragment(vote.text, lead.best.text)


def _replaces(new: Candidate, old: Candidate, settings: StreamSettings) -> bool:
    """Tell whether a value that was read from changed pixels is new text, and not a poor sight of the old."""
    if values.is_part(new.best.text, old.best.text) and not new.first.after_gap:
        return new.run_span_s + _ROUNDING_S >= THRESHOLDS.length_s
    needed = settings.min_confidence * (0.5 if new.last.unrecognised else 1)
    return new.run >= min(2, settings.settle_readings) or new.last.confidence >= needed


def _judge(
    state: State, now_s: float, settings: StreamSettings, must_answer: bool
) -> tuple[Verdict, Vote | None] | None:
    """Give the verdict and the reading that it is about, or None if there is nothing to say."""
    if state.missing_s is not None:
        return (Verdict.EXPIRED, None) if now_s - state.missing_s + _ROUNDING_S >= settings.hold_s else None
    if not state.candidates:
        return None
    lead = leader(state.candidates)
    if not lead.best.agrees(state.concluded) and _trusted(lead, state, settings):
        if lead.best.refusal:
            return Verdict.REFUSED, lead.best
        if lead.best.confidence >= settings.min_confidence:
            return Verdict.ACCEPTED, lead.best
        if not must_answer:
            return Verdict.ACCEPTED, replace(lead.best, pooled=lead.pooled_confidence)
    best = lead.best
    if state.concluded and best.agrees(state.concluded):
        return Verdict.STILL_REFUSED if best.refusal else Verdict.STILL_ACCEPTED, _kept(state.concluded, best)
    return _judge_unsure(state, now_s, settings, must_answer)


def _kept(concluded: Vote, best: Vote) -> Vote:
    """Choose between two ways of writing a concluded value. The text changes only for a clearly better one."""
    gains_marks = values.marks(best.text) - values.marks(concluded.text)
    if gains_marks or best.text == concluded.text:
        return best if gains_marks >= 0 else concluded
    return best if best.confidence > concluded.confidence + 0.02 else concluded


def _judge_unsure(
    state: State, now_s: float, settings: StreamSettings, must_answer: bool
) -> tuple[Verdict, Vote | None] | None:
    lead = leader(state.candidates)
    best, unsure_s = lead.best, now_s - state.unsure_s
    if must_answer and unsure_s >= THRESHOLDS.give_up_s and (reason := _doubt(lead, state, settings)):
        refused = replace(best, refusal=reason)
        again = state.phase is Phase.REJECTED or refused.agrees(state.concluded)
        return Verdict.STILL_REFUSED if again else Verdict.REFUSED, refused
    if state.phase is Phase.FOUND and not (
        best.line and (best.confidence >= settings.min_confidence or lead.count > 1)
    ):
        return None
    waits_for_blink = state.concluded and values.lacks_marks(best.text, state.concluded.text)
    if state.phase is Phase.CHANGING and unsure_s >= THRESHOLDS.announce_s and not waits_for_blink:
        return Verdict.LINGERS, best
    return Verdict.LEADS, best


def _doubt(lead: Candidate, state: State, settings: StreamSettings) -> str:
    """Say why the leading value cannot settle. Empty if it only has to wait."""
    if not lead.best.line:
        return lead.best.refusal or "no text can be read"
    if lead.best.confidence < settings.min_confidence:
        # It is rounded down, so that it never shows as the very limit that it misses.
        return f"confidence {math.floor(100 * lead.best.confidence) / 100:.2f} is below {settings.min_confidence:g}"
    return "the readings disagree" if share(lead, state.candidates) < THRESHOLDS.majority else ""


def _trusted(candidate: Candidate, state: State, settings: StreamSettings) -> bool:
    best = candidate.best
    if not (best.refusal if best.line is None else candidate.pooled_confidence >= settings.min_confidence):
        return False
    if candidate.count < _readings_needed(candidate, settings):
        return False
    # A value that was not the last to be read must be so far ahead that the later readings were mere misses.
    latest = state.candidates[0]
    if share(candidate, state.candidates) < (THRESHOLDS.majority if candidate is latest else THRESHOLDS.landslide):
        return False
    return bool(best.line and best.line.symbology) or latest.last.time_s >= _ready_s(candidate, state, settings)


def _readings_needed(candidate: Candidate, settings: StreamSettings) -> int:
    if settings.settle_readings == 1 or (candidate.best.line and candidate.best.line.symbology):
        return 1  # a bar code carries its own check
    return settings.settle_readings + (candidate.pooled_confidence < THRESHOLDS.sure)


def _ready_s(candidate: Candidate, state: State, settings: StreamSettings) -> float:
    """Return the time from which a reading that agrees may settle the candidate."""
    if settings.settle_readings == 1 and candidate.first.after_gap:
        return candidate.first.time_s
    wait_s = max(settings.settle_s, _arrival_wait_s(candidate, state), _edge_wait_s(candidate, state))
    unbroken_s = max(_part_wait_s(candidate, state), _rival_wait_s(candidate, state, settings))
    return max(candidate.first.time_s + wait_s, candidate.run_first.time_s + unbroken_s) - _ROUNDING_S


def _arrival_wait_s(candidate: Candidate, state: State) -> float:
    """Wait for text that may still be on its way: typed, slid in, uncovered or redrawn."""
    text, passing = candidate.best.text, state.passing
    steady = candidate.count == 1 or candidate.last.steady
    sure = candidate.best.confidence >= THRESHOLDS.sure
    if candidate.first.after_gap and steady and (sure or not candidate.last.moving):
        return 0.0
    # One short reading of a moving line is more likely the finder's fault.
    if passing and (passing.count > 1 or not passing.last.moving) and values.is_fragment(passing.best.text, text):
        pause_s = 0.0 if passing.last.edge else passing.last.time_s - passing.first.time_s
        return min(max(THRESHOLDS.typing_pace * pause_s, THRESHOLDS.length_s), THRESHOLDS.typing_s)
    if state.concluded is None:
        return THRESHOLDS.length_s if values.length(text) <= _SHORT_TEXT else THRESHOLDS.agree_s
    if values.is_part(state.concluded.text, text):
        return THRESHOLDS.length_s
    redrawn = values.length(text) == values.length(state.concluded.text) and passing is None
    return 0.0 if redrawn and steady and sure else THRESHOLDS.agree_s


def _edge_wait_s(candidate: Candidate, state: State) -> float:
    """Wait for more of a line to come into the frame. The next value of a known display need not."""
    last, passing = candidate.last, state.passing
    known = [state.concluded, passing.best if passing and not last.moving else None]
    if any(vote and values.length(vote.text) == values.length(last.text) for vote in known):
        return 0.0
    edge = max(candidate.first.edge, last.edge)
    if edge is Edge.CUT:
        return (
            THRESHOLDS.cut_moving_s
            if last.edge is not Edge.CUT or (last.moving and candidate.first.moving)
            else THRESHOLDS.cut_s
        )
    return THRESHOLDS.near_edge_s if edge is Edge.NEAR and last.moving else 0.0


def _part_wait_s(candidate: Candidate, state: State) -> float:
    """Wait for characters that were there a moment ago to light up again."""
    text = candidate.best.text
    fuller = [
        other.best
        for other in state.candidates[1:]
        if other.best.confidence >= candidate.best.confidence - _CONFIDENCE_SLACK
    ]
    known = [vote.text for vote in (*fuller, state.concluded) if vote]
    if any(values.lacks_marks(text, other) for other in known):
        return THRESHOLDS.blink_s
    seen_to_go = not candidate.first.after_gap and any(values.is_part(text, other) for other in known)
    return THRESHOLDS.length_s if seen_to_go else 0.0


def _rival_wait_s(candidate: Candidate, state: State, settings: StreamSettings) -> float:
    """Make a near miss of the settled text prove that it is a change or a correction, and no misreading."""
    new, old = candidate.best.line, state.concluded and state.concluded.line
    if not new or not old or not values.is_similar(new.text, old.text) or (state.concluded and state.concluded.refusal):
        return 0.0
    gained, lost = values.confidence_of_difference(new, old), values.confidence_of_difference(old, new)
    corrects = 1 - gained + _LEAST_DOUBT < THRESHOLDS.correction_doubt * (1 - lost)
    if not corrects and values.is_misspelling(new.text, old.text):
        return THRESHOLDS.rival_s
    if corrects or (candidate.first.changed and gained >= min(settings.min_confidence, lost - _CONFIDENCE_SLACK)):
        return settings.settle_s
    return THRESHOLDS.length_s if gained >= THRESHOLDS.sure or candidate.first.changed else THRESHOLDS.rival_s


def next_vote_s(state: State, settings: StreamSettings) -> float | None:
    """Return the time at which another reading could settle the latest value, or None if time is not what it lacks."""
    if not state.candidates or state.candidates[0].best.agrees(state.concluded):
        return None
    latest = state.candidates[0]
    ready_s, lacking = _ready_s(latest, state, settings), _readings_needed(latest, settings) - latest.count
    if lacking <= 0 and latest.last.time_s >= ready_s:
        return None
    return latest.last.time_s + max(ready_s - latest.last.time_s, 0) / max(lacking, 1)
