"""The `[mqtt]` table."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class MqttSettings:
    pass
