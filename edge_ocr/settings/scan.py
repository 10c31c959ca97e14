"""The `[scan]` table."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class ScanSettings:
    pass
