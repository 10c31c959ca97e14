"""Follows one meter's line from frame to frame: what it shows, whether that is believed, and when it was last seen."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal

from edge_ocr.common.errors import SettingsError
from edge_ocr.common.events import Event
from edge_ocr.settings.region import MAX_DIALS, MAX_DIGITS, Region
from edge_ocr.stream.meter.ledger import Ledger, duration
from edge_ocr.stream.numbers import Number, number_in, rule_fault

# The tracker needs some frames to notice that a line has changed, also after a camera's rest. So a sighting counts
# only once the line has stayed the same for this much longer.
_CONFIRM_S = 2.0
# A longer gap between two frames counts as this much time in view.
_LONGEST_STEP_S = 0.5
_STALE_AFTER_S = 3600.0
# A region must also be missing from this many seconds of frames to be stale, since a camera may just be resting.
_STALE_WATCH_S = 5.0
# A display that shows its registers in turn comes back to one within this time.
_CYCLE_S = 600.0
_CYCLING = "the display shows several registers in turn: use `when` to choose one"


@dataclass(frozen=True, slots=True)
class MeterState:
    """What a stream knows of one meter, or of any region that has `stale_after_s`.

    Attributes
    ----------
    value : str or None
        The last good value.
    seen_s : float or None
        The timestamp of the last frame that surely showed it.
    stale : bool
        Whether that was longer ago than the region's `stale_after_s`.
    reason : str
        Why nothing newer is published, for people. Empty if all is well.
    flow_per_hour : float or None
        How fast an `increasing` meter runs, in its unit an hour, as a mean over the last minute or longer.
    cycling : bool
        Whether the display shows several registers in turn, so that the region needs `when`.
    digits : int or None
        How many wheels or cells the display has.
    learnt : mapping
        Numbers to store with the value, and to give back to `Stream.set_value` after a restart.
    """

    value: str | None = None
    seen_s: float | None = None
    stale: bool = False
    reason: str = ""
    flow_per_hour: float | None = None
    cycling: bool = False
    digits: int | None = None
    learnt: Mapping[str, float] = field(default_factory=dict)


def _differ(a: Number, b: Number) -> bool:
    """Tell whether two numbers are too far apart to be one register at nearly the same time."""
    step = Decimal(1).scaleb(-min(len(a.fraction), len(b.fraction)))
    return abs(a.value - b.value) > max(20 * step, abs(a.value) / 50)


class MeterMonitor:
    """Follows the settled line of one region, and tells its ledger what is in view."""

    def __init__(self, region: Region) -> None:
        self.ledger = Ledger(region)
        self.set_region(region)
        self.seen_s: float | None = None
        self.stale, self._reason, self._unseen_s = False, "", 0.0
        self._started_s: float | None = None
        self._shown: deque[tuple[float, Number]] = deque(maxlen=12)
        # The latest line to settle, whether it was good, and whether it is still in view.
        self._line: Event | None = None
        self._good = self._in_view = False
        self._unconfirmed_s: float | None = None
        self._watched_s = 0.0

    def set_region(self, region: Region) -> None:
        self.region = self.ledger.pace.region = region
        # The region as its text is parsed: a dial's digit is one more after the point.
        decimals = None if region.decimals is None else region.value_decimals
        self._parsed = replace(region, decimals=decimals, digits=None) if region.dials else region

    def give(self, text: str, seen_s: float, learnt: Mapping[str, float] | None, stored: bool) -> str:
        """Take a last good value that the owner typed, or that an earlier run `stored` with what it had `learnt`."""
        number, step = _typed_number(text, self._parsed, self._wheels, stored)
        self.ledger.give(number, seen_s, step)
        self.seen_s, self._reason = seen_s, ""
        if self._good:
            self._line, self._in_view = None, False
        elif self._line and (rejected := self._number(self._line)):
            self.ledger.challenge_with(rejected, seen_s)
        if isinstance(learnt, Mapping):
            usable = {key: one for key, one in learnt.items() if isinstance(one, int | float) and 0 <= one < 1e15}
            self.ledger.support_s, self.ledger.pace.peak = usable.get("support_s", 0.0), usable.get("peak", 0.0)
            self.ledger.pace.hours, self.ledger.pace.idle_hours = (int(usable.get(key, 0)) for key in ("hours", "idle"))
            if 1 <= usable.get("wheels", 0) <= MAX_DIGITS + MAX_DIALS:
                self.ledger.digits = int(usable["wheels"]) + len(self.region.dials)
            if self.ledger.reference:
                self.ledger.reference.support_s = self.ledger.support_s
        return str(number)

    def judge(self, event: Event, now_s: float) -> Event:
        """Return a `settled` event with its value, or a `rejected` one in its place."""
        number, objection = self._number(event), event.reason or ""
        event = replace(event, reason=None)
        if number is not None and (not self._shown or self._shown[-1][1] != number):
            self._shown.append((now_s, number))
        if fault := rule_fault(event.text or "", self._parsed) or (number and self._form_fault(number)):
            self._line, self._reason = None, fault
            self._set_in_view(False)
            return replace(event, type="rejected", reason=fault)
        fault = self.ledger.offer(number, now_s, objection) if number else ""
        self._line, self._good, self._in_view, self._unconfirmed_s, self._reason = event, not fault, True, None, ""
        if fault:
            return self.reconsider(event.time) or replace(event, type="rejected", reason=fault)
        self._see(now_s)
        return replace(event, value=str(number)) if number else event

    def follow_line(self, event: Event) -> None:
        """Note that the line has gone, shows something else, or is back at what it settled on."""
        if self._line and self._line.id == event.id and event.type != "settled":
            same = self._number(event) == self._number(self._line) and (
                self.region.is_meter or event.text == self._line.text
            )
            self._set_in_view(event.type == "changed" and same)

    def take_look(self, fault: str | None, now_s: float) -> None:
        """Take the outcome of a direct reading of this frame. See `MeterRules.filter`."""
        self._set_in_view(fault == "" and self._line is not None)
        if self._in_view:
            self._see(now_s)
        if fault or self._in_view:
            self._reason = fault or ""

    def tick(self, now_s: float, step_s: float) -> None:
        """Let one frame's time pass."""
        self._started_s = now_s if self._started_s is None else self._started_s
        step_s = min(step_s, _LONGEST_STEP_S)
        self._unseen_s += step_s
        if not self._in_view:
            self._unconfirmed_s = None
        elif self._unconfirmed_s is None:
            self._unconfirmed_s, self._watched_s = now_s, 0.0
        else:
            self._watched_s += step_s
            if self._watched_s >= _CONFIRM_S:
                self._see(self._unconfirmed_s)
                self._unconfirmed_s, self._watched_s = now_s, 0.0

    def reconsider(self, timestamp: float) -> Event | None:
        """Settle the rejected reading, if it is still in view and has become acceptable."""
        if self._line is None or self._good or not self._in_view or not (note := self.ledger.reconsider()):
            return None
        self._good, reference = True, self.ledger.reference
        assert reference is not None
        self._see(reference.seen_s)
        return replace(self._line, time=timestamp, value=str(reference.number), details={"note": note})

    def stale_status(self, now_s: float, timestamp: float) -> Event | None:
        """Give the status `stale` or `fresh`, if the region has just become so."""
        limit_s = self.region.stale_after_s or (_STALE_AFTER_S if self.region.increasing else None)
        age_s = now_s - ((self._started_s or 0.0) if self.seen_s is None else self.seen_s)
        stale = limit_s is not None and age_s > limit_s and (self.stale or self._unseen_s >= _STALE_WATCH_S)
        if stale == self.stale:
            return None
        self.stale, name = stale, self.region.title or self.region.name
        message = f"{name} has had no good reading for {duration(age_s)}" if stale else f"{name} is being read again"
        if stale and (reason := self._why(now_s)):
            message += f": {reason}"
        details = {"state": "stale" if stale else "fresh", "message": message}
        return Event("status", timestamp, region=self.region.name, details=details)

    def state(self, now_s: float, timestamp: float) -> MeterState:
        """Give the public state. `now_s` and `timestamp` are one moment, on the ledger's clock and the frames'."""
        ledger, pace = self.ledger, self.ledger.pace
        learnt = {"support_s": round(ledger.support_s), "peak": pace.peak, "hours": pace.hours, "idle": pace.idle_hours}
        return MeterState(
            str(ledger.reference.number) if ledger.reference else None,
            None if self.seen_s is None else timestamp - (now_s - self.seen_s),
            self.stale,
            self._why(now_s),
            pace.flow if self.region.increasing and not self.stale else None,
            self._is_cycling(now_s),
            self._wheels,
            learnt | ({"wheels": ledger.digits - len(self.region.dials)} if ledger.digits else {}),
        )

    @property
    def has_rejected(self) -> bool:
        return self._line is not None and not self._good

    @property
    def _wheels(self) -> int | None:
        return self.region.digits or (self.ledger.digits and self.ledger.digits - len(self.region.dials))

    def _number(self, event: Event) -> Number | None:
        return number_in(event.text or "", self._parsed) if self.region.is_meter else None

    def _form_fault(self, number: Number) -> str:
        """Say why a number is no value of this meter, whatever came before it."""
        region, digits = self.region, number.whole + number.fraction
        if (region.increasing or region.when) and len(digits) >= 4 and set(digits) == {"8"}:
            return f"{number} is the display's segment test"
        count, reference = len(digits) - len(region.dials), self.ledger.reference
        # A display without leading zeros gains a digit when it passes 999.
        grown = reference and count > (region.digits or 0) and 0 <= number.value / 2 <= reference.number.value
        if region.digits not in (None, count) and not grown:
            return f"{number} has {count} digits, where {region.digits} are expected"
        return ""

    def _set_in_view(self, in_view: bool) -> None:
        self._in_view = in_view
        if not in_view:
            self.ledger.lose_sight()

    def _see(self, time_s: float) -> None:
        if self._good:
            self.ledger.see_reference(time_s)
            self.seen_s, self._unseen_s = time_s if self.seen_s is None else max(time_s, self.seen_s), 0.0
        else:
            self.ledger.see_rejected(time_s)

    def _why(self, now_s: float) -> str:
        if self._is_cycling(now_s):
            return _CYCLING
        unseen = "" if self._in_view or self._unseen_s < _STALE_WATCH_S else "nothing can be read there"
        return (
            self._reason
            or (self.ledger.fault if self._in_view else "")
            or ("" if self.region.when and not self.stale else unseen)
        )

    def _is_cycling(self, now_s: float) -> bool:
        """Tell whether the display has twice come back to a number after showing a very different one."""
        if self.region.when or len(self._shown) < 4:
            return False
        shown = [number for time_s, number in self._shown if now_s - time_s < _CYCLE_S]
        returns = [
            _differ(number, shown[index - 1]) and not all(_differ(number, earlier) for earlier in shown[:index])
            for index, number in enumerate(shown)
        ]
        return sum(returns) >= 2


def _typed_number(text: str, region: Region, wheels: int | None, stored: bool) -> tuple[Number, Decimal]:
    """Parse a value that was typed or `stored`. Also give the worth of its last digit.

    With two decimals "123" is 123.00, but "0012365", which copies every wheel, is 123.65.
    """
    typed = text.strip().replace(",", ".")
    negative, (whole, point, fraction) = typed.startswith("-"), typed.removeprefix("-").partition(".")
    if not (whole + fraction).isdecimal() or len(text) > 32:
        raise SettingsError(f"a value must be a number such as 123.45; got {text!r:.40}")
    if negative and (region.increasing or region.preset == "counter"):
        raise SettingsError(f"a counter's value cannot be negative; got {typed}")
    red = (region.decimals or 0) - len(region.dials)
    if red and not (point or stored) and len(whole) > red and (whole.startswith("0") or len(whole) == wheels):
        whole, fraction = whole[:-red], whole[-red:]
    step = Decimal(1).scaleb(-min(len(fraction), 99 if region.decimals is None else region.decimals))
    if region.decimals is not None:
        fraction = (fraction[: region.decimals] if stored else fraction.rstrip("0")).ljust(region.decimals, "0")
    number = Number(negative, whole, fraction)
    if fault := rule_fault(str(number), region):
        raise SettingsError(fault)
    return number, step
