"""The `[watch]` table."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class WatchSettings:
    pass
