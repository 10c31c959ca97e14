"""What Home Assistant would book as use, by its own rules, from the retained topics in the order that they are sent."""

import json
from dataclasses import replace
from types import SimpleNamespace

import pytest

from edge_ocr import Region
from edge_ocr.common.events import Event
from edge_ocr.publish.mqtt.outbox import Outbox
from edge_ocr.publish.mqtt.regions import RegionTopics
from edge_ocr.publish.mqtt.sensors import Sensors
from edge_ocr.publish.mqtt.topics import Topics
from edge_ocr.publish.sink import REALLY_USED, Value, View
from edge_ocr.settings.mqtt import MqttSettings

WATER = Region("water", (0, 0, 9, 9), title="Water", unit="m³", decimals=2, increasing=True)


class House:
    """A device, its broker, and the books that are kept for each `total_increasing` sensor by its name."""

    def __init__(self, path):
        self.path, self.retained, self.last, self.booked, self.reports = path, {}, {}, 0.0, []
        self.restart()

    def restart(self):
        self.outbox, sensors = Outbox(9), Sensors(self.path, lambda *report: self.reports.append(report))
        self.topics = RegionTopics(Topics(MqttSettings(device="d")), self.outbox, sensors, discovery=True)

    def show(self, value, region=WATER, meter=None, **details):
        events = [Event("status", region=region.name, details=details)]
        values = (Value(region.name, value, value, region.unit, 0),) if value else ()
        self.topics.update(events, View(regions=(region,), values=values, meters={region.name: meter} if meter else {}))
        while message := self.outbox.take():
            self.retained[message.topic] = message.payload
            self._book()

    def entities(self):
        configs = (payload for topic, payload in self.retained.items() if topic.endswith("/config") and payload)
        return {config["name"]: config for config in map(json.loads, configs)}

    def state(self, name):
        config = self.entities()[name]
        fresh = [self.retained.get(test["topic"]) for test in config["availability"][2:]]
        return self.retained.get(config["state_topic"]) if fresh in ([], ["ok"]) else None

    def _book(self):
        for name, config in self.entities().items():
            if config.get("state_class") == "total_increasing" and (state := self.state(name)):
                new, old = float(state), self.last.get(name, float(state))
                self.booked, self.last[name] = round(self.booked + (new if new < 0.9 * old else new - old), 6), new


@pytest.fixture
def house(tmp_path):
    house = House(tmp_path / "sensors")
    house.show("123.45")
    return house


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize(("decimals", "value"), [(0, "12345"), (3, "12.345")])
def test_other_decimals_book_nothing(house, restart, decimals, value):
    region = replace(WATER, decimals=decimals)
    for shown in (None, value, value):
        if restart:
            house.restart()
        house.show(shown, region)
    assert house.booked == 0 and house.state("Water (2)") == value and "Water" not in house.entities()


@pytest.mark.parametrize(
    ("value", "details", "booked", "name"),
    [
        ("923.45", {"state": "value_set"}, 0, "Water (2)"),
        ("23.45", {"state": "value_set"}, 0, "Water (2)"),
        ("23.45", {}, 0, "Water (2)"),
        ("123.40", {"state": "value_set"}, -0.05, "Water"),
        ("125.45", {"state": "value_set", "note": REALLY_USED}, 2, "Water"),
        ("123.50", {}, 0.05, "Water"),
    ],
)
def test_only_use_is_booked(house, value, details, booked, name):
    house.show(value, **details)
    house.restart()
    house.show(value)
    assert (house.booked, house.state(name), house.retained["edge-ocr/d/value/water"]) == (booked, value, value)


def test_a_rollover_keeps_the_sensor(house):
    house.show("999.98")
    house.show("0.03")
    assert house.state("Water") == "0.03"


def test_a_new_name_or_spelling_keeps_the_sensor(house):
    before = house.entities()["Water"]["unique_id"]
    house.show("123.46", replace(WATER, name="cold", unit="m3"), renamed={"water": "cold"})
    assert (house.entities()["Water"]["unique_id"], house.state("Water"), house.booked) == (before, "123.46", 0.01)


def test_an_old_value_does_not_get_a_new_unit(house):
    for unit, value in (("°C", "21"), ("°F", None)):
        house.show(value, Region("room", WATER.box, unit=unit))
    assert not house.state("room")


def test_a_stale_meter_is_unavailable_and_a_counter_has_a_flow(house):
    house.show("123.45", meter=SimpleNamespace(stale=False, flow_per_hour=0.36))
    assert (house.state("Water flow"), house.entities()["Water flow"]["unit_of_measurement"]) == ("0.36", "m³/h")
    house.show("123.45", meter=SimpleNamespace(stale=True, flow_per_hour=None))
    assert (house.state("Water"), house.state("Water unread")) == (None, "stale")


@pytest.mark.parametrize("content", [b"", bytes(99), b"[]", b'{"version": 1, "sensors": {"water": {"key": 7}}}'])
def test_a_damaged_file_is_told_of_and_stops_nothing(house, content):
    house.path.write_bytes(content)
    house.restart()
    house.show("123.46")
    assert [state for state, _ in house.reports] == ["set_aside"] and house.state("Water") == "123.46"
