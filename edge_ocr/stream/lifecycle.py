"""The life cycle of one line, as a pure function from its state and one reading to its next state and its events."""

import math
from dataclasses import dataclass, replace
from enum import Enum

from edge_ocr.recognize.barcodes import must_have_check
from edge_ocr.settings.stream import StreamSettings
from edge_ocr.stream import values
from edge_ocr.stream.evidence import Evidence, Observation
from edge_ocr.stream.waits import LONGEST_WAIT_S, arrival_wait_s, displacing_wait_s, is_clearly_surer

_MAX_VALUES = 4
# A new value that has not settled after this long is announced as `changed`.
_ANNOUNCE_S = 0.45
# A region's line that stays unsure for this long is `rejected`.
_GIVE_UP_S = 1.0
# Timestamps are sums of steps, so a span may fall short of a wait that it equals.
_ROUNDING_S = 1e-6


class Phase(Enum):
    FOUND = "found"  # a ridge, of which listeners know nothing
    TENTATIVE = "tentative"  # announced, and not trusted yet
    SETTLED = "settled"
    CHANGING = "changing"  # another value leads, and listeners still have the old one
    REJECTED = "rejected"
    REMOVED = "removed"


@dataclass(frozen=True, slots=True)
class Report:
    """An event about the line: its type, and the reading that it carries."""

    type: str
    reading: Observation


@dataclass(frozen=True, slots=True)
class State:
    """All that is known of a line's text.

    Attributes
    ----------
    evidence : tuple of Evidence
        The values that no later one has displaced, the oldest first. That one leads.
    readings : int
        How many readings there were since the pixels last changed, or a value was concluded or confirmed.
    unsettled_s : float
        Since when the readings have not been those of the concluded value.
    shown : Observation or None
        The reading that listeners have. None until the line is added.
    concluded : Observation or None
        The reading that was last settled or, if it has a refusal, rejected.
    missing_s : float or None
        Since when the line has been missing.
    """

    phase: Phase = Phase.FOUND
    evidence: tuple[Evidence, ...] = ()
    readings: int = 0
    unsettled_s: float = math.inf
    shown: Observation | None = None
    concluded: Observation | None = None
    missing_s: float | None = None

    @property
    def latest(self) -> Evidence:
        """The evidence for the value that was read last."""
        return next(value for value in self.evidence if value.disputed_s is None)

    @property
    def has_text(self) -> bool:
        """Whether listeners have the line's text, or know that it breaks a rule."""
        return bool(self.shown or (self.concluded and any(value.best.refusal for value in self.evidence)))


def advance(
    state: State, now_s: float, reading: Observation | None, settings: StreamSettings, *, must_answer: bool = False
) -> tuple[State, list[Report]]:
    """Take in one reading, or only the passing of time.

    Parameters
    ----------
    state : State
    now_s : float
    reading : Observation or None
    settings : StreamSettings
    must_answer : bool
        Whether a line that stays unsure is to be rejected, as in a region.

    Returns
    -------
    The next state, and the events in order.
    """
    counted = state if reading is None else _count(state, reading, settings)
    judged = _judge(counted, now_s, settings, must_answer)
    reports = []
    if judged.shown and not (state.shown and state.shown.text == judged.shown.text):
        reports.append(Report("changed" if state.shown else "added", judged.shown))
    elif state.shown and not judged.shown:
        reports.append(Report("removed", state.shown))
    if judged.concluded and not judged.concluded.agrees(state.concluded):
        reports.append(Report("rejected" if judged.concluded.refusal else "settled", judged.concluded))
    return judged, reports


def decisive_s(state: State, settings: StreamSettings) -> float:
    """Give the time from which one more reading like the last would displace a value or conclude one, if ever."""
    latest = state.latest
    if latest is state.evidence[0]:
        can_conclude = _is_sure(latest, settings) and not latest.best.agrees(state.concluded)
        return _ready_s(latest, state, settings) if can_conclude else math.inf
    return _displaced_s(state.evidence[0], latest, state.concluded, settings)


def _count(state: State, reading: Observation, settings: StreamSettings) -> State:
    """Add a reading to the evidence for its value, and drop the values that it displaces."""
    now_s = reading.time_s
    missing = replace(state, missing_s=now_s if state.missing_s is None else state.missing_s)
    if reading.blank and state.has_text and (reading.changed or state.missing_s is not None):
        return missing
    own = next((value for value in state.evidence if reading.agrees(value.best)), None)
    if own:
        latest = own.including(reading, settings.min_confidence)
    elif state.evidence:
        lead = state.evidence[0]
        shown_s = 0.0 if lead.last.edge else lead.last.time_s - lead.first.time_s
        # In a cross-fade, a passing blend takes the template, so the final value seems to bring no change of its own.
        ends_fade = state.concluded and lead.count == 1 and lead.first.changed and _is_sure(lead, settings)
        first = replace(reading, changed=True) if ends_fade and not lead.best.agrees(state.concluded) else reading
        latest = Evidence(first, reading, reading, before=lead.best.text, before_s=shown_s)
    else:
        latest = Evidence(reading, reading, reading)
    evidence = [latest if value is own else value.disputed(now_s) for value in state.evidence] + [latest] * (not own)
    # A value that is read again displaces at once whatever it had outlasted.
    evidence = evidence[: evidence.index(latest) + 1] if own else evidence
    evidence = [
        value for value in evidence if value is latest or now_s < _displaced_s(value, latest, state.concluded, settings)
    ]
    if len(evidence) > _MAX_VALUES:
        evidence.remove(min(evidence[1:-1], key=lambda value: (value.count, value.best.confidence)))
    if reading.blank and state.has_text and evidence[0] is latest:
        return missing
    # Pixels that differ at every reading are flicker or noise. They count as a change only if they give a sure value.
    stirring = bool(state.evidence) and state.latest.last.changed and not _is_sure(latest, settings)
    is_news = reading.changed and not (own or stirring) and (evidence[0] is latest or not state.readings)
    readings, unsettled_s = 1 if is_news else state.readings + 1, min(state.unsettled_s, now_s)
    return replace(state, evidence=tuple(evidence), readings=readings, unsettled_s=unsettled_s, missing_s=None)


def _displaced_s(old: Evidence, new: Evidence, concluded: Observation | None, settings: StreamSettings) -> float:
    """Give the time at which `new` displaces `old`, if that is not read again."""
    since_s = new.first.time_s if old.disputed_s is None else old.disputed_s
    outvotes = not old.best.agrees(concluded) and (new.best.confidence > old.best.confidence or new.count > old.count)
    return since_s + displacing_wait_s(new, old.best, settings, outvotes=outvotes) - _ROUNDING_S


def _is_sure(value: Evidence, settings: StreamSettings) -> bool:
    """Tell whether a value may be concluded. Text that fits no rule has no confidence, but its refusal is certain."""
    best = value.best
    return best.confidence >= settings.min_confidence if best.line else bool(best.refusal)


def _ready_s(value: Evidence, state: State, settings: StreamSettings) -> float:
    """Give the time from which a reading may conclude a value. This is the line's one wait."""
    settled = state.concluded if state.concluded and not state.concluded.refusal else None
    wait_s = arrival_wait_s(value, settled.text if settled else "", settings)
    if settled:
        wait_s = max(wait_s, displacing_wait_s(value, settled, settings))
    return value.first.time_s + wait_s - _ROUNDING_S


def _is_ready(state: State, settings: StreamSettings) -> bool:
    """Tell whether the leading value is sure, and has been read often enough and for long enough."""
    lead, last = state.evidence[0], state.latest.last
    line = lead.best.line
    is_checked = line and line.symbology and must_have_check(line.symbology)
    # A line that leaves the frame while it waits is not held to the part of it that is left.
    is_current = last is lead.last or (last.edge and values.is_fragment(last.text, lead.best.text))
    # A long line's first value is also confirmed by a reading with a slip, just before it or since.
    is_first = line and not state.concluded and values.is_prose(line.text)
    before, since = (bool(is_first) and values.corroborates(lead.best.text, text) for text in (lead.before, last.text))
    since = since and last is not lead.last
    return bool(
        (is_current or since)
        and _is_sure(lead, settings)
        and (is_checked or lead.count + before + since >= settings.settle_readings)
        and last.time_s >= _ready_s(lead, state, settings)
    )


def _judge(state: State, now_s: float, settings: StreamSettings, must_answer: bool) -> State:
    """Give the state with its phase, and the readings that are shown and concluded, brought up to date."""
    if state.missing_s is not None:
        expired = now_s - state.missing_s + _ROUNDING_S >= settings.hold_s
        return replace(state, phase=Phase.REMOVED, shown=None) if expired else state
    if not state.evidence:
        return state
    lead, unsettled_for_s = state.evidence[0], now_s - state.unsettled_s
    best, concluded = lead.best, state.concluded
    if concluded and best.agrees(concluded):
        return _concluded(state, best if _is_better_written(best, concluded) else concluded)
    if _is_ready(state, settings):
        return _concluded(state, best)
    shown = best if best.line else None
    if must_answer and (reason := _reason_to_give_up(lead, unsettled_for_s, settings)):
        # Listeners are told once that there is no value, however the unsure readings vary.
        rejected = concluded if concluded and concluded.refusal else replace(best, refusal=reason)
        return replace(state, phase=Phase.REJECTED, shown=shown and replace(shown, refusal=reason), concluded=rejected)
    if state.phase is Phase.FOUND and not (shown and (lead.count > 1 or _is_sure(lead, settings))):
        return state
    if state.phase not in (Phase.FOUND, Phase.TENTATIVE) and unsettled_for_s < _ANNOUNCE_S:
        return replace(state, phase=Phase.CHANGING)
    return replace(state, phase=Phase.TENTATIVE, shown=shown or state.shown)


def _concluded(state: State, reading: Observation) -> State:
    phase = Phase.REJECTED if reading.refusal else Phase.SETTLED
    state = replace(state, phase=phase, shown=reading if reading.line else None, concluded=reading)
    return replace(state, readings=0, unsettled_s=math.inf) if len(state.evidence) == 1 else state


def _is_better_written(reading: Observation, concluded: Observation) -> bool:
    """Tell whether a reading of the concluded value should replace it. Its text changes only for a clear gain."""
    gained_marks = values.marks(reading.text) - values.marks(concluded.text)
    if reading.confidence < concluded.confidence and not gained_marks:
        return False
    return (
        gained_marks > 0
        or reading.text == concluded.text
        or (not gained_marks and is_clearly_surer(reading, concluded))
    )


def _reason_to_give_up(lead: Evidence, unsettled_for_s: float, settings: StreamSettings) -> str:
    """Say why a line has not settled in the time that it is given. Empty if it still may."""
    if _is_sure(lead, settings):
        given_s = _GIVE_UP_S + (max(LONGEST_WAIT_S, settings.settle_s) if lead.best.line else 0)
        return (lead.best.refusal or "the readings disagree") if unsettled_for_s >= given_s else ""
    if unsettled_for_s < _GIVE_UP_S:
        return ""
    if not lead.best.line:
        return "no text can be read"
    # It is rounded down, so that it never shows as the very limit that it misses.
    return f"confidence {math.floor(100 * lead.best.confidence) / 100:.2f} is below {settings.min_confidence:g}"
