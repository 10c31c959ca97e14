"""A meter's rules, as a filter on a stream's events. It has no clock: time is that of the frames.

A `settled` reading that cannot follow the region's last good value becomes `rejected`. It is judged again while it
stays in view, because time may make it possible, or show that the last good value was wrong.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from types import MappingProxyType

from edge_ocr.common.errors import SettingsError
from edge_ocr.common.events import Event, TrackedLine
from edge_ocr.settings.region import Region
from edge_ocr.stream.meter.ledger import Ledger
from edge_ocr.stream.meter.monitor import MeterMonitor, MeterState

_NO_LOOKS: Mapping[str, str | None] = MappingProxyType({})


class MeterRules:
    """Applies the meters' rules, and `stale_after_s`, to the events of one stream."""

    def __init__(self) -> None:
        self._monitors: dict[str, MeterMonitor] = {}
        self._timestamp: float | None = None
        self._now_s = 0.0
        self._values: dict[int | None, str | None] = {}  # by line id; None for a line that the rules rejected
        self._marked: tuple[tuple[TrackedLine, ...], tuple[TrackedLine, ...]] | None = None

    def set_regions(self, regions: Iterable[Region]) -> None:
        """Use these regions. One keeps its last good value while its name, unit and decimals stay the same."""
        before, self._monitors = self._monitors, {}
        for region in regions:
            if region.is_meter or region.stale_after_s:
                monitor = before.get(region.name)
                if monitor is None or monitor.region.scale != region.scale:
                    monitor = MeterMonitor(region)
                elif (monitor.region.digits, len(monitor.region.dials)) != (region.digits, len(region.dials)):
                    monitor.ledger.digits = None
                monitor.set_region(region)
                self._monitors[region.name] = monitor

    def set_value(self, region: str, value: str, age_s: float = 0.0, learnt: Mapping[str, float] | None = None) -> str:
        """Make `value`, which was last seen `age_s` seconds ago, a region's last good value.

        Returns the value as events write it. Raises `SettingsError` if the region is no meter or cannot hold it.
        """
        if (monitor := self._monitors.get(region)) is None or not monitor.region.is_meter:
            raise SettingsError(f"no region named {region!r} holds a number")
        stored = learnt is not None or age_s != 0
        return monitor.give(str(value), self._now_s - (age_s if age_s > 0 else 0.0), learnt, stored)

    def ledger(self, region: str) -> Ledger | None:
        """Give what is known of a meter's values, to steer its next reading."""
        return monitor.ledger if (monitor := self._monitors.get(region)) else None

    def has_rejected(self, region: str) -> bool:
        """Tell whether a meter's latest reading stands rejected."""
        return self._monitors[region].has_rejected

    def clock_s(self, timestamp: float) -> float:
        """Give a frame's time on the ledgers' clock, which leaps ahead with the timestamps but never goes back."""
        return self._now_s + (0.0 if self._timestamp is None else min(max(timestamp - self._timestamp, 0.0), 1e9))

    @property
    def states(self) -> Mapping[str, MeterState]:
        """The state of each meter, and of each other region that has `stale_after_s`."""
        states = {name: monitor.state(self._now_s, self._timestamp or 0.0) for name, monitor in self._monitors.items()}
        return MappingProxyType(states)

    def filter(self, events: list[Event], timestamp: float, looks: Mapping[str, str | None] = _NO_LOOKS) -> list[Event]:
        """Return one frame's events with the rules applied. Call it for every frame, also with no events.

        `looks` names the regions that were read directly in this frame. Each has "" if it surely shows its settled
        text, None if that is still open, or else why it cannot be read.
        """
        now_s = self.clock_s(timestamp)
        step_s, self._now_s, self._timestamp = now_s - self._now_s, now_s, timestamp
        if not (self._monitors or self._values):
            return events
        result = [self._judge(event) for event in events]
        for name, monitor in self._monitors.items():
            if name in looks:
                monitor.take_look(looks[name], now_s)
            monitor.tick(now_s, step_s)
            if event := monitor.reconsider(timestamp):
                self._values[event.id], self._marked = event.value, None
                result.append(event)
            if status := monitor.stale_status(now_s, timestamp):
                result.append(status)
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
        if (monitor := self._monitors.get(event.region or "")) is None:
            return event
        monitor.follow_line(event)
        if event.type == "settled":
            event = monitor.judge(event, self._now_s)
            if monitor.region.is_meter:
                self._values[event.id] = event.value
        return event
