"""What a watch remembers of its regions, which the outputs and the history share."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

# The `note` of a `value_set`, if the owner said that the step to that value was not a misreading.
REALLY_USED = "the difference was really used"


@dataclass(frozen=True, slots=True)
class Value:
    """The last good reading of a region, or a settled line outside any. `time` is Unix time, in seconds.

    `stale` says that the region has had no good reading for its `stale_after_s`.
    """

    region: str | None
    text: str
    value: str | None
    unit: str | None
    time: float
    camera: str | None = None
    stale: bool = False

    def to_dict(self) -> dict[str, Any]:
        return {name: item for name, item in asdict(self).items() if item or name not in ("camera", "stale")}


@dataclass(frozen=True, slots=True)
class Sighting:
    """When a meter's value was last seen, in Unix time, and what the stream had learnt about the meter by then."""

    time: float
    learnt: Mapping[str, Any]
