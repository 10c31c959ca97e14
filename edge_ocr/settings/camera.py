"""The `[camera]` table."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class CameraSettings:
    pass
