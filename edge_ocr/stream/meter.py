"""A meter's rules, as a filter on a stream's events. It has no clock: time is that of the frames.

A region's *reference* is its last good value. A `settled` reading that cannot follow it becomes `rejected`, and is
judged again on each frame while it stays in view, because time may make it possible.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal

from edge_ocr.common.errors import SettingsError
from edge_ocr.common.events import Event, TrackedLine
from edge_ocr.settings.region import Region
from edge_ocr.stream.numbers import Number, number_in, rule_fault

# Shorter lets a lasting misreading through; longer keeps a bad reference for longer.
RECOVER_AFTER_S = 1800.0
# The longest step across zero, as a share of the counter's range. A leading 9 that is misread as 0 makes a tenth.
_ROLLOVER_SHARE = Decimal("0.05")
# The stream needs some frames to notice that a line has changed, also after a camera's rest. So a number counts as seen
# at a time only once it has stayed for this much longer, with a gap between frames counting as the second figure.
_CONFIRM_S, _LONGEST_STEP_S = 2.0, 0.5


@dataclass(slots=True)
class _Reading:
    """A number, the last time that it was surely in view, the event that told of it, and whether it is in view now."""

    number: Number
    seen_s: float
    event: Event | None = None
    in_view: bool = False
    _unconfirmed_s: float | None = None
    _watched_s: float = 0.0

    def watch(self, now_s: float, step_s: float) -> None:
        """Move `seen_s` on, if the number has stayed in view."""
        if not self.in_view:
            self._unconfirmed_s = None
        elif self._unconfirmed_s is None:
            self._unconfirmed_s, self._watched_s = now_s, 0.0
        else:
            self._watched_s += min(max(step_s, 0.0), _LONGEST_STEP_S)
            if self._watched_s >= _CONFIRM_S:
                self.seen_s, self._unconfirmed_s, self._watched_s = self._unconfirmed_s, now_s, 0.0


def _step_fault(region: Region, before: _Reading, number: Number, now_s: float) -> str:
    """Say why `number` cannot follow `before`. Empty if it can."""
    change = number.value - before.number.value
    if region.increasing and change < 0:
        change = _change_across_zero(region, before.number, number)
        if change < 0:
            return f"{number} is below the last good value, {before.number}"
    if region.max_change_per_hour is not None:
        # However slowly a meter runs, its last digit changes from one frame to the next.
        last_digit = Decimal(1).scaleb(-len(number.fraction))
        if abs(change) - last_digit > region.max_change_per_hour * max(now_s - before.seen_s, 0) / 3600:
            limit = f"{region.max_change_per_hour:.15g} an hour"
            return f"{number} is {abs(change):f} from the last good value, {before.number}: faster than {limit}"
    return ""


def _change_across_zero(region: Region, before: Number, number: Number) -> Decimal:
    """Measure how far a counter ran if it rolled over between two numbers, or -1 if it cannot have."""
    digits = len(before.whole.lstrip("0"))
    span = Decimal(1).scaleb(digits)
    change = number.value + span - before.value
    # A reading with fewer digits may be half hidden, so it counts only where the rate is checked too.
    same_wheels = len(number.whole) == digits or (len(number.whole) < digits and region.max_change_per_hour)
    return change if same_wheels and change <= _ROLLOVER_SHARE * span else Decimal(-1)


class _Meter:
    """The state of one region."""

    def __init__(self, region: Region) -> None:
        self.region = region
        self.reference: _Reading | None = None
        self.given: tuple[Number, float] | None = None  # a reference and its age, until a frame gives the time
        self._rejected: _Reading | None = None
        self._consistent_since_s = 0.0

    def judge(self, event: Event) -> Event:
        """Return a `settled` event with its value, or a `rejected` one in its place."""
        number = number_in(event.text or "", self.region)
        if (fault := rule_fault(event.text or "", self.region)) or number is None:
            return replace(event, type="rejected", reason=fault)
        reading = _Reading(number, event.time, event, in_view=True)
        if fault := self._fault(number, event.time):
            if self._rejected is None or _step_fault(self.region, self._rejected, number, event.time):
                self._consistent_since_s = event.time
            self._rejected = reading
            return self.reconsider(event.time) or replace(event, type="rejected", reason=fault)
        self.reference, self._rejected = reading, None
        return replace(event, value=str(number))

    def follow_line(self, event: Event) -> None:
        """Note that a line has gone, shows something else, or is back at a number that it settled on."""
        for reading in (self.reference, self._rejected):
            if reading and reading.event and reading.event.id == event.id:
                reading.in_view = event.type == "changed" and number_in(event.text or "", self.region) == reading.number

    def take_given(self, now_s: float) -> None:
        if self.given is not None:
            number, age_s = self.given
            self.reference, self.given = _Reading(number, now_s - age_s), None
            self._consistent_since_s = now_s

    def watch(self, now_s: float, step_s: float) -> None:
        for reading in filter(None, (self.reference, self._rejected)):
            reading.watch(now_s, step_s)

    def reconsider(self, now_s: float) -> Event | None:
        """Settle the rejected reading, if it is still in view and has become acceptable."""
        if (reading := self._rejected) is None or reading.event is None or not reading.in_view:
            return None
        wait_s = self.region.recover_after_s or RECOVER_AFTER_S
        if not self._fault(reading.number, reading.seen_s):
            note = "it now fits the last good value"
        elif reading.seen_s - self._consistent_since_s >= wait_s:
            note = f"the readings agreed with each other for {wait_s / 60:.3g} min"
        else:
            return None
        self.reference, self._rejected = reading, None
        return replace(reading.event, time=now_s, value=str(reading.number), details={"note": note})

    def _fault(self, number: Number, now_s: float) -> str:
        return _step_fault(self.region, self.reference, number, now_s) if self.reference else ""


class MeterRules:
    """Applies `decimals`, `increasing` and `max_change_per_hour` to the events of one stream."""

    def __init__(self) -> None:
        self._meters: dict[str, _Meter] = {}
        self._timestamp = 0.0
        self._values: dict[int | None, str | None] = {}  # by line id; None for a line that the rules rejected
        self._marked: tuple[tuple[TrackedLine, ...], tuple[TrackedLine, ...]] | None = None

    def set_regions(self, regions: Iterable[Region]) -> None:
        """Use these regions. One keeps its reference while its name, unit and decimals stay the same."""
        before, self._meters = self._meters, {}
        for region in regions:
            if region.is_meter:
                meter = before.get(region.name)
                if meter is None or meter.region.scale != region.scale:
                    meter = _Meter(region)
                meter.region, self._meters[region.name] = region, meter

    def set_value(self, region: str, value: str, age_s: float = 0.0) -> str:
        """Make `value`, which was true `age_s` seconds before the next frame, a region's reference.

        Returns the value as events write it. Raises `SettingsError` if the region is no meter or cannot hold it.
        """
        if (meter := self._meters.get(region)) is None:
            raise SettingsError(f"no region named {region!r} holds a number")
        number = _typed_number(str(value), meter.region)
        meter.given = number, max(age_s, 0.0)
        return str(number)

    def filter(self, events: list[Event], timestamp: float) -> list[Event]:
        """Return one frame's events with the rules applied. Call it for every frame, also with no events."""
        if not (self._meters or self._values):
            return events
        for meter in self._meters.values():
            meter.take_given(timestamp)
        result = [self._judge(event) for event in events]
        step_s, self._timestamp = timestamp - self._timestamp, timestamp
        for meter in self._meters.values():
            meter.watch(timestamp, step_s)
            if event := meter.reconsider(timestamp):
                self._values[event.id], self._marked = event.value, None
                result.append(event)
        return result

    def mark(self, lines: tuple[TrackedLine, ...]) -> tuple[TrackedLine, ...]:
        """Give accepted lines their `value`, and unsettle rejected ones. The same lines give the same object."""
        if not self._values:
            return lines
        if self._marked is None or self._marked[0] is not lines:
            self._marked = lines, tuple(map(self._mark, lines))
        return self._marked[1]

    def _mark(self, line: TrackedLine) -> TrackedLine:
        if not line.settled or line.id not in self._values:
            return line
        value = self._values[line.id]
        return replace(line, settled=False, phase="rejected") if value is None else replace(line, value=value)

    def _judge(self, event: Event) -> Event:
        if event.type == "removed":
            self._values.pop(event.id, None)
        self._marked = None
        if (meter := self._meters.get(event.region or "")) is None:
            return event
        meter.follow_line(event)
        if event.type == "settled":
            event = meter.judge(event)
            self._values[event.id] = event.value
        return event


def _typed_number(text: str, region: Region) -> Number:
    """Parse a value that a person typed. Unlike a display, "123" with two decimals is 123.00."""
    whole, _, fraction = text.strip().replace(",", ".").removeprefix("-").partition(".")
    if not (whole + fraction).isdecimal() or len(text) > 32:
        raise SettingsError(f"a value must be a number such as 123.45; got {text!r:.40}")
    if region.decimals is not None:
        fraction = fraction.rstrip("0").ljust(region.decimals, "0")
    number = Number(text.strip().startswith("-"), whole, fraction)
    if fault := rule_fault(str(number), region):
        raise SettingsError(fault)
    return number
