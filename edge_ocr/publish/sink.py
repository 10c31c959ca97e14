"""What the frame loop gives to each publisher, and what a publisher may ask of the loop."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

from edge_ocr.common.events import Event, TrackedLine
from edge_ocr.common.results import Polygon
from edge_ocr.settings.region import Region

if TYPE_CHECKING:
    import numpy as np


@dataclass(frozen=True, slots=True)
class View:
    """What is in view after one frame. Nothing in it changes later, so any thread may keep it.

    `frame` is grey or BGR uint8, and None before the first frame and while the camera is lost. `tracks` is
    `Stream.tracks`, and `region_polygons` says where each named region lies in this frame.
    """

    frame: "np.ndarray | None" = None
    number: int = 0
    time: float = 0.0
    width: int = 0
    height: int = 0
    tracks: Sequence[TrackedLine] = ()
    regions: tuple[Region, ...] = ()
    region_polygons: Mapping[str, Polygon] = field(default_factory=dict)

    def hello(self) -> dict[str, Any]:
        """The first message to a new client."""
        return self._message("hello") | {"camera": "waiting" if self.frame is None else "ok"}

    def positions(self) -> dict[str, Any]:
        """The message that tells an overlay where every line is now."""
        return self._message("positions")

    def _message(self, kind: str) -> dict[str, Any]:
        details = {"width": self.width, "height": self.height, "lines": [track.to_dict() for track in self.tracks]}
        return Event(kind, round(self.time, 3), details=details).to_dict()


@dataclass(frozen=True, slots=True)
class Statistics:
    """Counts since the start, and rates over the last second or so. `problem` is empty while all is well."""

    problem: str = ""
    uptime_s: float = 0.0
    fps: float = 0.0
    cpu_percent: float = 0.0
    memory_bytes: int = 0
    frames: int = 0
    frames_skipped: int = 0
    camera_losses: int = 0
    dropped: int = 0
    events: Mapping[str, int] = field(default_factory=dict)


class Host(Protocol):
    """The loop, as a publisher sees it. Any thread may call these, and none of them waits."""

    def statistics(self) -> Statistics:
        """The figures as of now. They show a loop that has stopped making progress as a `problem`."""

    def set_regions(self, regions: Sequence[Region]) -> None:
        """Use these regions from the next frame on. If they cannot be used, a `status` event says why."""

    def report(self, state: str, message: str, *, dropped: int = 0) -> None:
        """Send a `status` event to every publisher, and say `message` in the log."""


class Sink(Protocol):
    """A publisher. The loop calls it from one thread, in the order start, publish..., close."""

    def start(self, host: Host, view: View) -> None:
        """Bind or connect, and start any thread. Raise `edge_ocr.Error` if that cannot be done."""

    def publish(self, events: Sequence[Event], view: View) -> None:
        """Called after every frame, mostly with no events, and for each `status`. It must never wait."""

    def close(self) -> None:
        """Deliver what is queued, for a second or two at most, and stop. Also called if `start` was not, or failed."""


def status(state: str, message: str, time_s: float, **figures: float) -> Event:
    return Event("status", round(time_s, 3), details={"state": state, "message": message, **figures})
