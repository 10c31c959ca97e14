"""A meter's unit as Home Assistant spells it, and the device class that goes with it."""

import re

from edge_ocr.settings.region import Region

# The device classes that follow from a unit. Home Assistant drops a sensor whose class does not go with its unit.
_UNITS = {
    "energy": ("Wh", "kWh", "MWh", "GWh", "MJ", "GJ", "Mcal", "Gcal"),
    "water": ("L", "m³", "ft³", "CCF", "MCF", "gal"),
    "gas": ("L", "m³", "ft³", "CCF", "MCF"),
    "power": ("W", "kW"),
    "temperature": ("°C", "°F"),
    "weight": ("g", "kg", "lb", "oz"),
    "pressure": ("bar", "mbar", "Pa", "hPa", "kPa", "psi"),
    "voltage": ("V",),
    "current": ("A", "mA"),
    "frequency": ("Hz",),
    "volume_flow_rate": ("m³/h", "L/min"),
}
# Units that those classes also take, but from which no class is guessed.
_RARER_UNITS = {
    "energy": ("mWh", "TWh", "J", "kJ", "cal", "kcal"),
    "power": ("mW", "MW", "GW", "TW"),
    "temperature": ("K",),
    "weight": ("mg", "µg", "μg", "st"),
    "pressure": ("mPa", "cbar", "mmHg", "inHg", "inH₂O"),
    "voltage": ("µV", "μV", "mV", "kV", "MV"),
    "frequency": ("kHz", "MHz", "GHz"),
    "volume_flow_rate": ("m³/min", "m³/s", "L/h", "L/s", "mL/s", "ft³/min", "gal/min", "gal/h", "gal/d"),
}
_SPELLINGS = {"l": "L", "l/min": "L/min", "kwh": "kWh", "°c": "°C", "°f": "°F", "ccf": "CCF"}
# The unit and class of a counter's change in an hour, and the factor into that unit.
_RATES = {
    "m³": ("m³/h", "volume_flow_rate", 1.0),
    "L": ("L/min", "volume_flow_rate", 1 / 60),
    "ft³": ("ft³/min", "volume_flow_rate", 1 / 60),
    "gal": ("gal/min", "volume_flow_rate", 1 / 60),
    "Wh": ("W", "power", 1.0),
    "kWh": ("kW", "power", 1.0),
    "MWh": ("kW", "power", 1000.0),
}
_TOTAL_CLASSES = ("energy", "water", "gas")
_GAS = re.compile(r"(?<![^\W_])(?:gas|gaz|газ)|gas$", re.IGNORECASE)


def standard_unit(unit: str | None) -> str | None:
    """Give the usual spelling of a unit, such as m³ for m3 and m^3."""
    if unit is None:
        return None
    cubed = re.sub(r"(?i)^(m|ft)\^?[3³]", lambda length: f"{length[1].lower()}³", unit)
    return _SPELLINGS.get(cubed.lower(), cubed)


def scale_of(region: Region) -> tuple[bool, str | None, int | None]:
    """Give what a region's value means, however its unit is spelt. Values of different scales cannot be compared."""
    return region.is_meter, standard_unit(region.unit), region.decimals


def rate_of(region: Region) -> tuple[str | None, str | None, float]:
    """Give the unit and the device class of a counter's rate, and the factor from its change in an hour."""
    unit = standard_unit(region.unit)
    return _RATES.get(unit or "", (unit and f"{unit}/h", None, 1.0))


def class_fault(region: Region) -> str:
    """Say why Home Assistant would refuse the region's own `device_class`. Empty if it would not, or is not known."""
    name, unit = region.device_class, standard_unit(region.unit)
    if name not in _UNITS or unit in _UNITS[name] + _RARER_UNITS.get(name, ()):
        return ""
    return f"Home Assistant takes the class {name} only with the units {', '.join(_UNITS[name])}"


def device_class_of(region: Region) -> str | None:
    """Give a meter's device class: its own if that goes with its unit, or else the one that follows from the unit."""
    if region.device_class and not class_fault(region):
        return region.device_class
    unit = standard_unit(region.unit)
    if unit in _UNITS["gas"] and any(map(_GAS.search, (region.name, region.title or ""))):
        return "gas"
    found = next((name for name, units in _UNITS.items() if unit in units), None)
    # Home Assistant allows the other classes only for measurements.
    return found if found in _TOTAL_CLASSES or not (region.increasing or region.preset == "counter") else None


def state_class_of(region: Region) -> str:
    """Give a meter's state class. Home Assistant books each change of any but a `measurement` as use."""
    if region.increasing:
        return "total_increasing"
    return "total" if device_class_of(region) in _TOTAL_CLASSES or region.preset == "counter" else "measurement"
