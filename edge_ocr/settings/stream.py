"""The `[stream]` table."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class StreamSettings:
    pass


@dataclass(frozen=True, slots=True)
class Region:
    pass
