"""The `[stream]` table."""

from dataclasses import dataclass

from edge_ocr.settings.checks import check_range, check_types


@dataclass(frozen=True, slots=True)
class StreamSettings:
    """When a `Stream` settles a line, and how much work it may do. docs/configuration.md gives the trade-offs.

    Parameters
    ----------
    settle_readings : int
        Readings of different frames that must agree before a line settles.
    settle_s : float
        Seconds over which they must agree. Raise it for a display that redraws digit by digit.
    min_confidence : float
        The confidence, 0 to 1, that one of them must reach. Lower settles more of a poor picture, and more mistakes.
    hold_s : float
        Seconds for which a line that is hidden or gone keeps its id.
    effort : float
        Scales the work allowed in a frame and in a second. More reads a full page sooner, for more CPU.
    max_lines : int
        Lines tracked at once. Further lines are left unread until there is room.
    """

    settle_readings: int = 2
    settle_s: float = 0.05
    min_confidence: float = 0.8
    hold_s: float = 1.5
    effort: float = 1.0
    max_lines: int = 300

    def __post_init__(self) -> None:
        check_types(self, "stream")
        check_range("stream.settle_readings", self.settle_readings, 1, 30)
        check_range("stream.settle_s", self.settle_s, 0, 60)
        check_range("stream.min_confidence", self.min_confidence, 0, 1)
        check_range("stream.hold_s", self.hold_s, 0, 3600)
        check_range("stream.effort", self.effort, 0.1, 100)
        check_range("stream.max_lines", self.max_lines, 1, 2000)
