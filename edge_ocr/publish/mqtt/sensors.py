"""Which sensor of Home Assistant each meter feeds.

Home Assistant books a counter's rise as use, and a fall of over a tenth as a new meter whose whole value was used.
So when a value jumps for any other reason than use, the meter moves on to a new sensor: its next *generation*.
"""

import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from edge_ocr.common.errors import Error
from edge_ocr.common.files import write_atomically
from edge_ocr.publish.units import standard_unit, state_class_of
from edge_ocr.settings.checks import check_types
from edge_ocr.settings.region import Region, check_name

VERSION = 1
_RESET_SHARE = 0.9  # Home Assistant's own figure
_ROLLOVER_SHARE = 0.05  # of a counter's range, on either side of zero


@dataclass(frozen=True, slots=True)
class Sensor:
    """A meter's sensor. `key` is the region's first name. `unit` and `decimals` are as it was announced."""

    key: str
    generation: int = 1
    unit: str | None = None
    decimals: int | None = None

    def __post_init__(self) -> None:
        check_name(self.key, "a sensor's key")
        check_types(self, "sensor")

    def numbered(self, name: str) -> str:
        """Give `name` as this generation has it. No region's own name holds a dot."""
        return name if self.generation == 1 else f"{name}.{self.generation}"


class Sensors:
    """The sensor of each region by its name, kept in the file `path` if there is one. `report` hears of its faults."""

    def __init__(self, path: Path | None, report: Callable[[str, str], None]) -> None:
        self._path, self._report = path, report
        self._sensors: dict[str, Sensor] = {}
        try:
            if path is not None and path.exists():
                stored = json.loads(path.read_bytes())
                if stored["version"] != VERSION:
                    raise ValueError("a later version")
                self._sensors = {name: Sensor(**fields) for name, fields in stored["sensors"].items()}
        except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
            report("set_aside", f"{path} cannot be read, so each meter is back at its first sensor in Home Assistant")
        self._stored = dict(self._sensors)

    def of(self, region: Region) -> Sensor:
        return self._sensors.get(region.name) or Sensor(region.name, self._next_generation(region.name))

    def rename(self, names: Mapping[str, str]) -> None:
        """Let regions keep their sensors under new names. `names` maps old ones to new ones."""
        self._sensors |= {new: self._sensors.pop(old) for old, new in names.items() if old in self._sensors}

    def follow_scale(self, region: Region) -> bool:
        """Note a meter's unit and decimals. Returns whether they differ from those that it was last announced with."""
        before = self._sensors.get(region.name)
        self._sensors[region.name] = now = replace(
            self.of(region), unit=standard_unit(region.unit), decimals=region.decimals
        )
        changed = before not in (None, now)
        if changed and state_class_of(region) != "measurement":
            self._move_on(region)
        return changed

    def follow_step(self, region: Region, before: str, after: str, *, is_correction: bool) -> None:
        """Move a meter on to a new sensor if Home Assistant would book this step as use that did not happen."""
        old, new, state_class = float(before), float(after), state_class_of(region)
        span = 10 ** len(before.partition(".")[0])
        rolled_over = not is_correction and new + span - old <= _ROLLOVER_SHARE * span
        false_rise = is_correction and new > old and state_class != "measurement"
        if false_rise or (state_class == "total_increasing" and new < _RESET_SHARE * old and not rolled_over):
            self._move_on(region)

    def save(self) -> None:
        """Write the file, if anything has changed."""
        if self._path is not None and self._sensors != self._stored:
            self._stored = dict(self._sensors)
            sensors = {name: asdict(sensor) for name, sensor in self._sensors.items()}
            try:
                write_atomically(self._path, json.dumps({"version": VERSION, "sensors": sensors}).encode())
            except Error as error:
                self._report("write_failed", f"Home Assistant's sensors cannot be remembered: {error}")

    def _move_on(self, region: Region) -> None:
        sensor = self.of(region)
        self._sensors[region.name] = replace(sensor, generation=self._next_generation(sensor.key))

    def _next_generation(self, key: str) -> int:
        return 1 + max((sensor.generation for sensor in self._sensors.values() if sensor.key == key), default=0)
