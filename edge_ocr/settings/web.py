"""The `[web]` table."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class WebSettings:
    pass
