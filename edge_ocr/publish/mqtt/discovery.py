"""The messages by which Home Assistant discovers a device's regions."""

import json
import re
from typing import Any

from edge_ocr import __version__
from edge_ocr.publish.mqtt.topics import Topics
from edge_ocr.settings.region import Region

# Home Assistant refuses a longer state.
_MAX_STATE_CHARS = 255
# Each device class, and its units as Home Assistant spells them. It refuses a class with any other unit.
_UNITS = {
    "energy": ("Wh", "kWh", "MWh", "GWh", "MJ", "GJ", "Mcal", "Gcal"),
    "water": ("L", "m³", "ft³", "CCF", "gal"),
    "power": ("W", "kW"),
    "temperature": ("°C", "°F"),
    "weight": ("g", "kg", "lb", "oz"),
    "pressure": ("bar", "mbar", "Pa", "hPa", "kPa", "psi"),
    "voltage": ("V",),
    "current": ("A", "mA"),
    "frequency": ("Hz",),
    "volume_flow_rate": ("m³/h", "L/min"),
}
_SPELLINGS = {"m3": "m³", "ft3": "ft³", "m3/h": "m³/h", "l": "L", "l/min": "L/min", "kwh": "kWh", "°c": "°C"}
_TOTALS = ("energy", "water", "gas")
_GAS = re.compile(r"(?<![^\W_])(?:gas|gaz|газ)|gas$", re.IGNORECASE)


def discovery_messages(region: Region, topics: Topics, camera: str | None) -> dict[str, str]:
    """Give the retained topics and payloads that announce one region of the named camera."""
    title, unique_id = region.title or region.name, f"{topics.identifier}:{region.name}"
    shared = {
        "availability": [
            {"topic": topics.availability},
            {"topic": topics.camera(camera), "payload_available": "ok", "payload_not_available": "lost"},
        ],
        "availability_mode": "all",
        "device": {
            "identifiers": [topics.identifier],
            "name": topics.device,
            "model": "edge_ocr",
            "sw_version": __version__,
        },
        "origin": {"name": "edge_ocr", "sw_version": __version__},
    }
    entities = {"sensor": {"name": title, "unique_id": unique_id} | _state(region, topics)}
    if region.is_meter:
        picture = {"image_topic": topics.image(region.name), "content_type": "image/jpeg"}
        entities["image"] = {"name": f"{title} picture", "unique_id": f"{unique_id}:image"} | picture
    return {
        topics.discovery(kind, region.name): json.dumps(entity | shared, ensure_ascii=False)
        for kind, entity in entities.items()
    }


def _state(region: Region, topics: Topics) -> dict[str, Any]:
    if not region.is_meter:  # with no unit or class, which would turn "0320" into a number
        template = f"{{{{ value[:{_MAX_STATE_CHARS}] }}}}"
        return {"state_topic": topics.region(region.name), "value_template": template, "icon": "mdi:ocr"}
    unit = region.unit and _SPELLINGS.get(region.unit.lower(), region.unit)
    device_class = region.device_class or _device_class(region, unit)
    state_class = "total" if device_class in _TOTALS or region.preset == "counter" else "measurement"
    fields = {
        "state_topic": topics.value(region.name),
        "unit_of_measurement": unit,
        "device_class": device_class,
        "state_class": "total_increasing" if region.increasing else state_class,
        "suggested_display_precision": region.decimals,
    }
    return {name: value for name, value in fields.items() if value is not None}


def _device_class(region: Region, unit: str | None) -> str | None:
    found = next((name for name, units in _UNITS.items() if unit in units), None)
    if found == "water" and unit != "gal" and any(map(_GAS.search, (region.name, region.title or ""))):
        return "gas"
    # Home Assistant allows the other classes only for measurements.
    return found if found in _TOTALS or not (region.increasing or region.preset == "counter") else None
