"""The present values of a watch: what `get`, `/api/values` and MQTT give."""

import time
from collections.abc import Sequence
from dataclasses import replace

from edge_ocr.common.events import Event
from edge_ocr.publish.sink import Value
from edge_ocr.publish.units import scale_of
from edge_ocr.settings.region import Region


class Values:
    """Keeps each region's last good reading until a better one comes, and other settled lines while in view."""

    def __init__(self, regions: Sequence[Region]) -> None:
        self.present: tuple[Value, ...] = ()
        self._regions = {region.name: region for region in regions}
        self._values: dict[str | int | None, Value] = {}  # by the region's name, or else by the line's id

    def restore(self, value: Value) -> None:
        self._values[value.region] = replace(value, unit=self._regions[value.region or ""].unit)
        self._gather()

    def set_regions(self, regions: Sequence[Region]) -> None:
        """Forget the value of each region that has gone, or whose number now means something else."""
        before, self._regions = self._regions, {region.name: region for region in regions}
        for name, old in before.items():
            if name not in self._regions or scale_of(self._regions[name]) != scale_of(old):
                self._values.pop(name, None)
        self._gather()

    def forget_lines(self) -> None:
        """Forget the lines outside regions, because the stream that would tell of their going is no more."""
        self._values = {key: value for key, value in self._values.items() if value.region is not None}
        self._gather()

    def restore_lines(self, other: "Values") -> None:
        """Take over another's lines outside regions."""
        self._values |= {key: value for key, value in other._values.items() if value.region is None}
        self._gather()

    def follow(self, events: Sequence[Event]) -> None:
        for event in events:
            if event.type == "settled" or event.details.get("state") == "value_set":
                region = self._regions.get(event.region or "")
                text, unit, now = event.text or event.value or "", region.unit if region else None, time.time()
                value = Value(event.region, text, event.value, unit, round(now, 3), event.camera)
                self._values[event.region or event.id] = value
            elif event.id is not None and event.region is None:
                self._values.pop(event.id, None)
        if events:
            self._gather()

    def _gather(self) -> None:
        named = [self._values[name] for name in self._regions if name in self._values]
        self.present = (*named, *(value for value in self._values.values() if value.region is None))
