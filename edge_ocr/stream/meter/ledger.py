"""Decides whether a meter's reading can follow its last good value, and when that value must give way.

The last good value is the *reference*. Rejected readings that agree with each other form a *challenge*, which replaces
the reference once it has been in view for long enough. Nothing here looks at pixels or at a clock.
"""

from collections import deque
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

from edge_ocr.settings.region import Region
from edge_ocr.stream.meter.pace import Pace
from edge_ocr.stream.numbers import Number

# A challenge must last as long as a rising meter's reference has, but no less than this and no more than a day.
RECOVER_AFTER_S = 1800.0
_LONGEST_RECOVERY_S = 24 * 3600.0
# A challenge that merely takes back the last steps must last twice as long as they did, and at least this long.
_SHORTEST_RECOVERY_S = 60.0
# A gap between two sightings counts as at most this much time in view, since the clock may have jumped.
_LONGEST_GAP_S = 3600.0
# A reading may wait this long for the rate to allow it. One that is further ahead was never possible.
_EARLY_S = 600.0
# A challenge that was not seen for this long is over.
_FORGET_S = 3 * 3600.0
# The longest step across zero, as a share of the counter's range. A leading 9 that is misread as 0 makes a tenth.
_ROLLOVER_SHARE = Decimal("0.05")


@dataclass(slots=True)
class SeenNumber:
    """A number, when it was last seen, the worth of its last known digit, and the ledger's `support_s` at its start."""

    number: Number
    seen_s: float
    step: Decimal
    support_s: float = 0.0


@dataclass(slots=True)
class _Challenge:
    """Rejected readings, from `first` to `last`.

    If they are `impossible`, or the last was `objected` to, no passing of time makes them fit the reference.
    """

    first: SeenNumber
    last: SeenNumber
    fault: str
    impossible: bool
    objected: bool
    agreed_s: float = 0.0
    rises: int = 0
    in_view: bool = True


def _count(number: Number) -> int:
    return len(number.whole) + len(number.fraction)


def _step(number: Number) -> Decimal:
    return Decimal(1).scaleb(-len(number.fraction))


def duration(seconds: float) -> str:
    """Write a time for people."""
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.0f} h"


class Ledger:
    """The values of one meter. Times are seconds on a clock that never goes back.

    Attributes
    ----------
    reference : SeenNumber or None
        The last good value.
    support_s : float
        For how long the reference and the values that led to it were seen.
    digits : int or None
        How many digits the good readings have, with those of any dials.
    """

    def __init__(self, region: Region) -> None:
        self.pace = Pace(region)
        self.reference: SeenNumber | None = None
        self.support_s = 0.0
        self.digits: int | None = None
        self._earlier: deque[SeenNumber] = deque(maxlen=3)
        self._challenge: _Challenge | None = None

    @property
    def region(self) -> Region:
        return self.pace.region

    @property
    def fault(self) -> str:
        """Why the latest reading was rejected. Empty if it was good."""
        return self._challenge.fault if self._challenge else ""

    def give(self, number: Number, seen_s: float, step: Decimal) -> None:
        """Take a reference that was typed or stored."""
        self._start(SeenNumber(number, seen_s, step))
        self.digits = None

    def challenge_with(self, number: Number, now_s: float) -> None:
        """Take a reading that was rejected earlier, and is still in view, as a challenge to a new reference."""
        reading = SeenNumber(number, now_s, _step(number))
        self._challenge = _Challenge(reading, reading, self._fault(reading), self._is_impossible(reading), False)

    def offer(self, number: Number, now_s: float, objection: str = "") -> str:
        """Judge a new reading. Returns why it is rejected, or "" if it is now the reference.

        `objection` rejects a reading that breaks no rule.
        """
        reading, challenge = SeenNumber(number, now_s, _step(number)), self._challenge
        if challenge and not challenge.in_view and now_s - challenge.last.seen_s > _FORGET_S:
            challenge = None
        if challenge and not self._agree(challenge.last, reading):
            challenge = None
        fault = self._fault(reading) or objection
        if challenge and challenge.impossible and self.reference:
            nearer = abs(number.value - challenge.last.number.value) < abs(number.value - self.reference.number.value)
            fault = fault or (challenge.fault if nearer else "")
        if not fault:
            self._advance(reading)
        elif challenge is None:
            self._challenge = _Challenge(reading, reading, fault, self._is_impossible(reading), bool(objection))
        else:
            challenge.rises += number.value > challenge.last.number.value
            self.see_rejected(now_s)
            challenge.last, challenge.fault, challenge.objected = reading, fault, bool(objection)
        return fault

    def see_reference(self, now_s: float) -> None:
        """Note that the reference was surely in view at this time."""
        if (reference := self.reference) and now_s >= reference.seen_s:
            self.support_s += min(now_s - reference.seen_s, _LONGEST_GAP_S)
            reference.seen_s, self._challenge = now_s, None
            self.pace.see(float(reference.number.value), float(_step(reference.number)), now_s)

    def see_rejected(self, now_s: float) -> None:
        """Note that the latest rejected reading was surely in view at this time."""
        if (challenge := self._challenge) and now_s >= challenge.last.seen_s:
            if challenge.in_view:
                longest_s = max(_LONGEST_GAP_S, (self.region.recover_after_s or 0) / 4)
                challenge.agreed_s += min(now_s - challenge.last.seen_s, longest_s)
            challenge.last = SeenNumber(challenge.last.number, now_s, challenge.last.step)
            challenge.in_view = True

    def lose_sight(self) -> None:
        """Note that the meter cannot be read. Darkness agrees with nothing."""
        if self._challenge:
            self._challenge.in_view = False

    def reconsider(self) -> str:
        """Accept the latest rejected reading if its time has come. Returns why, or "" if it stays rejected."""
        challenge, reference = self._challenge, self.reference
        if challenge is None or reference is None:
            return ""
        reading = challenge.last
        if not (challenge.impossible or challenge.objected or self._fault(reading)):
            self._advance(reading)
            return "it now fits the last good value"
        if self.region.increasing and _count(reading.number) < (self.digits or 0):
            return ""  # however long a wheel stays hidden, the rest is not the value
        if rate := self._proven_rate(challenge, reference):
            self.pace.peak = max(self.pace.peak, rate)
            self._advance(reading)
            return "the meter runs faster than was expected"
        wait_s = self.region.recover_after_s or RECOVER_AFTER_S
        if self.region.increasing and not self.region.recover_after_s:
            wait_s = min(max(wait_s, self.support_s), _LONGEST_RECOVERY_S)
        contested_s = self._contested_s(challenge.first)
        if contested_s is not None:
            wait_s = min(wait_s, max(_SHORTEST_RECOVERY_S, 2 * contested_s))
        if challenge.agreed_s < wait_s:
            return ""
        support_s = challenge.agreed_s + (0 if contested_s is None else self.support_s - contested_s)
        self._start(reading)
        self.support_s = reading.support_s = support_s
        self.digits = _count(reading.number)
        return f"the readings agreed with each other for {duration(wait_s)}"

    def _start(self, reference: SeenNumber) -> None:
        self.reference, self._challenge, self.support_s = reference, None, 0.0
        self._earlier.clear()
        self.pace.restart()

    def _advance(self, reading: SeenNumber) -> None:
        before = self.reference
        if before is None or before.number.value != reading.number.value:
            self._earlier.extend([before] if before else [])
            self.support_s += min(reading.seen_s - before.seen_s, _LONGEST_GAP_S) if before else 0
            self.reference, reading.support_s = reading, self.support_s
        else:
            before.number, before.step = reading.number, reading.step
        self.digits = _count(reading.number)
        self.see_reference(reading.seen_s)

    def _change(self, before: Number, number: Number) -> Decimal:
        """Measure how far the meter moved, across zero if a counter may have rolled over."""
        change = number.value - before.value
        if change >= 0 or not self.region.increasing:
            return change
        digits = len(before.whole.lstrip("0"))
        span = Decimal(1).scaleb(digits)
        # A reading with fewer digits may be half hidden, so it counts only where the owner limits the rate too.
        same_wheels = len(number.whole) == digits or (len(number.whole) < digits and self.region.max_change_per_hour)
        return change + span if same_wheels and change + span <= _ROLLOVER_SHARE * span else change

    def _excess(self, before: SeenNumber, reading: SeenNumber) -> float:
        """Measure by how much a reading is further from an earlier one than the rate allows."""
        allowance = self.pace.allowance(reading.seen_s - before.seen_s, float(max(before.step, reading.step)))
        return round(abs(float(self._change(before.number, reading.number))) - allowance, 9)

    def _fault(self, reading: SeenNumber) -> str:
        """Say why a reading cannot follow the reference. Empty if it can."""
        if (reference := self.reference) is None:
            return ""
        number, last = reading.number, reference.number
        change = self._change(last, number)
        if self.region.increasing and change < 0:
            hidden = _count(number) < (self.digits or 0)
            advice = ", and has fewer digits. If it is right, set the value by hand" if hidden else ""
            return f"{number} is below the last good value, {last}{advice}"
        if self._excess(reference, reading) > 0:
            limit = self.region.max_change_per_hour or float(f"{self.pace.limit or 0:.2g}")
            return f"{number} is {abs(change):f} from the last good value, {last}: faster than {limit:.15g} an hour"
        return ""

    def _is_impossible(self, reading: SeenNumber) -> bool:
        """Tell whether a reading is too far ahead to be merely early: over twice the rate, and by over `_EARLY_S`."""
        if (reference := self.reference) is None or not (limit := self.pace.limit):
            return False
        return self._excess(reference, reading) / limit * 3600 > max(_EARLY_S, reading.seen_s - reference.seen_s)

    def _agree(self, before: SeenNumber, reading: SeenNumber) -> bool:
        """Tell whether two rejected readings obey the owner's rules between them."""
        if self.region.increasing and self._change(before.number, reading.number) < 0:
            return False
        if self.region.max_change_per_hour is None:
            return len(before.number.whole) == len(reading.number.whole)
        return self._excess(before, reading) <= 0

    def _proven_rate(self, challenge: _Challenge, reference: SeenNumber) -> float:
        """Give the rate at which a challenge keeps rising, if that explains its distance from the reference too."""
        first, last = challenge.first, challenge.last
        if self.region.max_change_per_hour is not None or challenge.rises < 3 or last.seen_s <= first.seen_s:
            return 0.0
        risen, leap = float(last.number.value - first.number.value), float(first.number.value - reference.number.value)
        rate = risen / (last.seen_s - first.seen_s)
        explained = 3 * max(rate * min(first.seen_s - reference.seen_s, _LONGEST_GAP_S), risen / challenge.rises)
        return rate * 3600 if 0 < leap <= explained else 0.0

    def _contested_s(self, reading: SeenNumber) -> float | None:
        """If a reading would follow an earlier reference, give for how long the values after that one were seen."""
        if self.reference is None or not self.region.increasing:
            return None
        trail = [*self._earlier, self.reference]
        for before, after in reversed(list(pairwise(trail))):
            if before.number.value <= reading.number.value < after.number.value:
                return self.support_s - after.support_s
        return None
