"""The retained topics of the regions: their values, their state, and their announcements to Home Assistant."""

import time
from collections.abc import Sequence
from dataclasses import replace

from edge_ocr.common.events import Event
from edge_ocr.publish.mqtt.discovery import can_go_stale, discovery_messages
from edge_ocr.publish.mqtt.outbox import Outbox
from edge_ocr.publish.mqtt.sensors import Sensors
from edge_ocr.publish.mqtt.topics import Topics
from edge_ocr.publish.sink import REALLY_USED, View
from edge_ocr.publish.units import rate_of

FLOW_EVERY_S = 10.0  # a flow rate changes with every frame while it falls to zero


class RegionTopics:
    """Keeps the retained topics of the regions equal to what the view says."""

    def __init__(self, topics: Topics, outbox: Outbox, sensors: Sensors, *, discovery: bool) -> None:
        self._topics, self._outbox, self._sensors, self._discovery = topics, outbox, sensors, discovery
        self._shown: object = None  # what the topics were last made from
        self._values: dict[str, str] = {}
        self._retained: dict[str, str] = {}
        self._owned: set[str] = set()  # the retained topics of the present regions and cameras
        self._flows: dict[str, str] = {}
        self._flows_due_at = 0.0

    def update(self, events: Sequence[Event], view: View) -> bool:
        """Queue what has changed. Returns whether anything may have."""
        for event in events:
            if renamed := event.details.get("renamed"):
                self._sensors.rename(renamed)
                self._values = {renamed.get(name, name): value for name, value in self._values.items()}
        self._follow_flows(view)
        values = {value.region: value.value for value in view.values if value.region and value.value is not None}
        shown = [(camera.camera, camera.regions) for camera in view.every], values, view.stale_regions, self._flows
        if shown == self._shown:
            return False
        outdated = self._follow_meters(events, view, values)
        wanted, owned = self._wanted(view, values)
        # What has gone is cleared first, so that a sensor that was replaced never hears of the new value.
        for topic in sorted(
            (self._owned - owned) | (outdated - wanted.keys()), key=lambda topic: "/fresh/" not in topic
        ):
            self._outbox.put_state(topic, "")
        for topic, payload in wanted.items():
            if payload != self._retained.get(topic):
                self._outbox.put_state(topic, payload)
        self._shown, self._values, self._retained, self._owned = shown, values, wanted, owned
        return True

    def clear_if_gone(self, topic: str) -> None:
        """Clear what an earlier run left at the broker for a region that has since been taken out of the config."""
        if topic not in self._owned:
            self._outbox.put_state(topic, "")

    def _follow_flows(self, view: View) -> None:
        if time.monotonic() >= self._flows_due_at:
            flows = dict.fromkeys(self._flows, "None")  # which Home Assistant shows as unknown
            for camera in view.every:
                for region in camera.regions:
                    if (meter := camera.meters.get(region.name)) and meter.flow_per_hour is not None:
                        flows[region.name] = f"{round(meter.flow_per_hour * rate_of(region)[2], 4):.10g}"
            if flows != self._flows:
                self._flows, self._flows_due_at = flows, time.monotonic() + FLOW_EVERY_S

    def _follow_meters(self, events: Sequence[Event], view: View, values: dict[str, str]) -> set[str]:
        """Give each meter the right sensor. Returns the topics that hold what is no longer true."""
        corrected = {
            event.region
            for event in events
            if event.details.get("state") == "value_set" and event.details.get("note") != REALLY_USED
        }
        topics, outdated = self._topics, set()
        for region in (region for region in view.all_regions if region.is_meter):
            name = region.name
            if self._sensors.follow_scale(region):
                outdated |= {topics.value(name), topics.flow(name)}
            elif name in values and name in self._values:
                self._sensors.follow_step(region, self._values[name], values[name], is_correction=name in corrected)
            if self._shown is None and (sensor := self._sensors.of(region)).generation > 1:
                earlier = replace(sensor, generation=sensor.generation - 1)  # the last run may still have had it
                outdated.add(topics.fresh(earlier.numbered(name)))
                outdated.add(topics.discovery("sensor", earlier.numbered(sensor.key)))
        self._sensors.save()
        return outdated

    def _wanted(self, view: View, values: dict[str, str]) -> tuple[dict[str, str], set[str]]:
        """Give the payloads of the topics that are set here, and all the topics that are in use."""
        topics, stale = self._topics, view.stale_regions
        wanted: dict[str, str] = {}
        owned = {topics.camera(camera.camera) for camera in view.every}
        for camera in view.every:
            for region in camera.regions:
                name, sensor = region.name, self._sensors.of(region)
                value_topics = topics.value(name), topics.value(sensor.numbered(name))
                owned |= {topics.region(name), *((*value_topics, topics.image(name)) if region.is_meter else ())}
                if name in values:
                    wanted |= dict.fromkeys(value_topics, values[name])
                if region.is_meter or can_go_stale(region):
                    wanted[topics.fresh(sensor.numbered(name))] = "stale" if name in stale else "ok"
                if region.increasing and name in self._flows:
                    wanted[topics.flow(name)] = self._flows[name]
                if self._discovery and name not in view.selectors:
                    wanted |= discovery_messages(region, topics, camera.camera, sensor)
        return wanted, owned | wanted.keys()
