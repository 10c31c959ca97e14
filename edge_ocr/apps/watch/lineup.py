"""The cameras of one set-up, with their regions and values. A watch has its saved lineup, and may have a draft."""

import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from edge_ocr.apps.watch.cameras import regions_by_camera
from edge_ocr.apps.watch.feed import Feed
from edge_ocr.apps.watch.values import Values
from edge_ocr.common.errors import Error, SettingsError
from edge_ocr.common.events import Event
from edge_ocr.publish.sink import REALLY_USED, Sighting, Value, View, status
from edge_ocr.publish.units import scale_of
from edge_ocr.settings.region import Region


class Memory(NamedTuple):
    """A region's last good value, and for a meter when it was last seen."""

    value: Value
    sighting: Sighting | None


class Lineup:
    """Only the loop's thread may use it."""

    def __init__(self, feeds: Sequence[Feed]) -> None:
        self.feeds = list(feeds)
        self.values = Values(self.regions)
        self._remembered: dict[str, Memory] = {}  # a stream tells of its meters only once it has had a frame

    @property
    def regions(self) -> list[Region]:
        return [region for feed in self.feeds for region in feed.view.regions]

    @property
    def view(self) -> View:
        """The first camera's view, which also holds those of the others."""
        return self.view_of(self.feeds[0])

    def view_of(self, feed: Feed) -> View:
        cameras = () if feed.name is None else tuple(other.view for other in self.feeds)
        view = replace(feed.view, cameras=cameras, values=self.values.present)
        if stale := view.stale_regions:
            view = replace(view, values=tuple(replace(value, stale=value.region in stale) for value in view.values))
        return view

    def feed_of(self, region: str | None) -> Feed:
        for feed in self.feeds:
            if feed.view.region(region):
                return feed
        raise SettingsError(f"no region is named {region!r}")

    def set_regions(self, regions: Sequence[Region], old_names: Mapping[str, str] | None = None) -> None:
        """Read these regions, or raise and change nothing. `old_names` has the earlier name of each renamed one."""
        before, memories = {region.name: region for region in self.regions}, self.memories()
        changed: list[tuple[Feed, tuple[Region, ...]]] = []
        try:
            shares = regions_by_camera(regions, [feed.name for feed in self.feeds])
            for feed, share in zip(self.feeds, shares, strict=True):
                earlier = feed.view.regions
                feed.set_regions(share)
                changed.append((feed, earlier))
        except Error:
            for feed, earlier in changed:
                feed.set_regions(earlier)
            raise
        self.values.set_regions(regions)
        for region in regions:
            old = before.get((old_names or {}).get(region.name, region.name))
            # A stream knows a meter by its name and by its unit as that is spelt.
            is_unknown = old and (old.name, old.scale) != (region.name, region.scale)
            if old and is_unknown and scale_of(old) == scale_of(region) and old.name in memories:
                self.remember(region.name, memories[old.name])

    def memories(self) -> dict[str, Memory]:
        sightings = {name: memory.sighting for name, memory in self._remembered.items()}
        sightings |= {name: seen for feed in self.feeds for name, seen in feed.view.sightings().items()}
        return {
            value.region: Memory(value, sightings.get(value.region)) for value in self.values.present if value.region
        }

    def remember(self, name: str, memory: Memory) -> None:
        """Let a region start from a value that an earlier run or another lineup has read."""
        value, sighting = memory
        with suppress(SettingsError):  # the region's rules no longer allow it
            feed = self.feed_of(name)
            if value.value is not None:
                age_s = time.time() - (sighting.time if sighting else value.time)
                feed.stream.set_value(name, value.value, age_s=age_s, learnt=dict(sighting.learnt) if sighting else {})
            self._remembered[name] = memory
            self.values.restore(replace(value, region=name, camera=feed.name))

    def camera_changes_since(self, other: "Lineup") -> list[Event]:
        """Give the statuses that outputs need when this lineup replaces another. They never heard a draft's own."""
        before, now = ({feed.name: feed.view.problem for feed in lineup.feeds} for lineup in (other, self))
        events = []
        for name in before | now:
            if bool(problem := now.get(name)) != bool(before.get(name)):
                state = "camera_lost" if problem else "camera_back"
                events.append(replace(status(state, problem or "the camera was set up", self.view.time), camera=name))
        return events

    def set_value(self, region: str, typed: str, *, really_used: bool) -> Event:
        """Give a meter the value that its owner typed. Returns the event that says so."""
        return self.value_set(region, self.feed_of(region).stream.set_value(region, typed), really_used=really_used)

    def value_set(self, region: str, value: str, *, really_used: bool) -> Event:
        """Make the event which says that the owner gave a meter this value."""
        feed = self.feed_of(region)
        event = status("value_set", f"{region} was set to {value}", feed.view.time)
        details = {**event.details, **({"note": REALLY_USED} if really_used else {})}
        return replace(event, region=region, value=value, camera=feed.name, details=details)
