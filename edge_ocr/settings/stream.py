"""The `[stream]` table."""

from dataclasses import dataclass

from edge_ocr.common.errors import SettingsError
from edge_ocr.settings.checks import check_types, is_number


def _check_range(name: str, value: float, low: float, high: float, *, whole: bool = False) -> None:
    if not is_number(value) or not low <= value <= high or (whole and not isinstance(value, int)):
        raise SettingsError(f"stream.{name} must be a {'whole ' * whole}number from {low} to {high}; got {value!r}")


@dataclass(frozen=True, slots=True)
class StreamSettings:
    """How eager a `Stream` is. docs/stream.md gives the price of changing each setting."""

    # Readings of different frames that must agree before a line settles, one more if they are not quite sure.
    settle_readings: int = 2
    # The line must also have kept still for this long. Raise it for a display that redraws digit by digit.
    settle_s: float = 0.05
    # The confidence that those readings need. Lower settles more of a poor picture, and more mistakes.
    min_confidence: float = 0.8
    # How long a line that is hidden or unreadable keeps its id.
    hold_s: float = 1.5
    # Scales the work allowed in one frame. More reads a full page sooner and makes the worst frame slower.
    effort: float = 1.0
    # Lines tracked at once. Further lines are left unread until there is room.
    max_lines: int = 300

    def __post_init__(self) -> None:
        check_types(self, "stream")
        _check_range("settle_readings", self.settle_readings, 1, 30, whole=True)
        _check_range("settle_s", self.settle_s, 0, 60)
        _check_range("min_confidence", self.min_confidence, 0, 1)
        _check_range("hold_s", self.hold_s, 0, 3600)
        _check_range("effort", self.effort, 0.1, 100)
        _check_range("max_lines", self.max_lines, 1, 2000, whole=True)
