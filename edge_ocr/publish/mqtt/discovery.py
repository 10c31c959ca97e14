"""The messages by which Home Assistant discovers a device's regions."""

import json
from typing import Any

from edge_ocr import __version__
from edge_ocr.publish.mqtt.sensors import Sensor
from edge_ocr.publish.mqtt.topics import Topics
from edge_ocr.publish.units import device_class_of, rate_of, standard_unit, state_class_of
from edge_ocr.settings.region import Region

# Home Assistant refuses a longer state.
_MAX_STATE_CHARS = 255


def can_go_stale(region: Region) -> bool:
    return region.increasing or region.stale_after_s is not None


def discovery_messages(
    region: Region, topics: Topics, camera: str | None, sensor: Sensor | None = None
) -> dict[str, str]:
    """Give the retained topics and payloads that announce one region of the named camera."""
    sensor, title = sensor or Sensor(region.name), region.title or region.name
    reachable = [
        {"topic": topics.availability},
        {"topic": topics.camera(camera), "payload_available": "ok", "payload_not_available": "lost"},
    ]
    fresh_topic = topics.fresh(sensor.numbered(region.name))
    # Clearing the topic makes a sensor that is being replaced unavailable, before it can hear of the new value.
    fresh = {"topic": fresh_topic, "payload_available": "ok", "payload_not_available": "stale"}
    fresh["value_template"] = "{{ value or 'stale' }}"
    current = [*reachable, fresh] if region.is_meter or can_go_stale(region) else reachable
    messages = {}

    def announce(kind: str, key: str, name: str, availability: list[dict[str, str]], **fields: Any) -> None:
        entity = {
            "name": name,
            "unique_id": f"{topics.identifier}:{key}" + ":image" * (kind == "image"),
            **{field: value for field, value in fields.items() if value is not None},
            "availability": availability,
            "availability_mode": "all",
            "device": {
                "identifiers": [topics.identifier],
                "name": topics.device,
                "model": "edge_ocr",
                "sw_version": __version__,
            },
            "origin": {"name": "edge_ocr", "sw_version": __version__},
        }
        messages[topics.discovery(kind, key)] = json.dumps(entity, ensure_ascii=False)

    # Home Assistant keeps statistics under an id that it makes of the name, so a new generation needs a new name.
    name = title if sensor.generation == 1 else f"{title} ({sensor.generation})"
    announce("sensor", sensor.numbered(sensor.key), name, current, **_state(region, topics, sensor))
    if region.is_meter:
        picture = {"image_topic": topics.image(region.name), "content_type": "image/jpeg"}
        announce("image", sensor.key, f"{title} picture", reachable, **picture)
    if region.increasing:
        unit, device_class, _ = rate_of(region)
        rate = {"unit_of_measurement": unit, "device_class": device_class, "state_class": "measurement"}
        name = f"{title} {'power' if device_class == 'power' else 'flow'}"
        announce("sensor", f"{sensor.key}.flow", name, current, state_topic=topics.flow(region.name), **rate)
    if can_go_stale(region):
        problem = {"state_topic": fresh_topic, "payload_on": "stale", "payload_off": "ok", "device_class": "problem"}
        announce("binary_sensor", f"{sensor.key}.stale", f"{title} unread", reachable, **problem)
    return messages


def _state(region: Region, topics: Topics, sensor: Sensor) -> dict[str, Any]:
    if not region.is_meter:  # with no unit or class, which would turn "0320" into a number
        template = f"{{{{ value[:{_MAX_STATE_CHARS}] }}}}"
        return {"state_topic": topics.region(region.name), "value_template": template, "icon": "mdi:ocr"}
    return {
        "state_topic": topics.value(sensor.numbered(region.name)),
        "unit_of_measurement": standard_unit(region.unit),
        "device_class": device_class_of(region),
        "state_class": state_class_of(region),
        "suggested_display_precision": region.value_decimals,
    }
