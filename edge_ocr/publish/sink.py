"""What the frame loop gives to each output, and what an output may ask of the loop.

An output is a module with `open_output(config, services) -> Sink`, and a line in `apps/watch/outputs.py`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

from edge_ocr.common.events import Event, TrackedLine
from edge_ocr.common.results import Polygon
from edge_ocr.settings.region import Region

if TYPE_CHECKING:
    from concurrent.futures import Future

    import numpy as np

    from edge_ocr.capture.browser import BrowserSource
    from edge_ocr.publish.history.store import HistoryStore
    from edge_ocr.reader import Reader


@dataclass(frozen=True, slots=True)
class Value:
    """The last good reading of a region, or a settled line outside any. `time` is Unix time, in seconds."""

    region: str | None
    text: str
    value: str | None
    unit: str | None
    time: float
    camera: str | None = None

    def to_dict(self) -> dict[str, Any]:
        return {name: item for name, item in asdict(self).items() if name != "camera" or item is not None}


@dataclass(frozen=True, slots=True)
class View:
    """What one camera sees after one frame. Nothing in it changes later, so any thread may keep it.

    Attributes
    ----------
    frame : (H, W) or (H, W, 3) uint8 array
        Grey or BGR. None before the first frame, and while the camera is lost.
    tracks, regions, region_polygons
        This camera's lines and regions, and where each region lies in this frame.
    camera : str, optional
        The camera's name, if it has one.
    problem : str
        Why the camera is lost. Empty while it is not.
    cameras : tuple of View
        The newest view of every camera, if they have names. `every` also covers a lone camera.
    values : tuple of Value
        The last good values, of all cameras.
    """

    frame: "np.ndarray | None" = None
    number: int = 0
    time: float = 0.0
    width: int = 0
    height: int = 0
    tracks: Sequence[TrackedLine] = ()
    regions: tuple[Region, ...] = ()
    region_polygons: Mapping[str, Polygon] = field(default_factory=dict)
    camera: str | None = None
    problem: str = ""
    cameras: tuple["View", ...] = ()
    values: tuple[Value, ...] = ()

    @property
    def every(self) -> tuple["View", ...]:
        """The view of each camera."""
        return self.cameras or (self,)

    @property
    def all_tracks(self) -> tuple[TrackedLine, ...]:
        return tuple(line for view in self.every for line in view.tracks)

    @property
    def all_regions(self) -> tuple[Region, ...]:
        return tuple(region for view in self.every for region in view.regions)

    def of(self, camera: str | None) -> "View":
        """Find the view of the camera with that name, or else of the first."""
        return next((view for view in self.every if view.camera == camera), self.every[0])

    def region(self, name: str | None) -> Region | None:
        return next((region for region in self.all_regions if region.name == name), None)

    def hello(self) -> dict[str, Any]:
        """Make the first message to a new client."""
        message = self._message("hello")
        message["camera"] = "waiting" if all(view.frame is None for view in self.every) else "ok"
        if regions := self.all_regions:
            message["regions"] = [region.name for region in regions]
            message["values"] = [value.to_dict() for value in self.values if value.region]
        return message

    def positions(self) -> dict[str, Any]:
        """Make the message that tells an overlay where every line is now."""
        return self._message("positions")

    def _message(self, kind: str) -> dict[str, Any]:
        first, lines = self.every[0], [track.to_dict() for track in self.all_tracks]
        details = {"width": first.width, "height": first.height, "lines": lines}
        if self.cameras:
            details["cameras"] = [view._summary() for view in self.cameras]
        return Event(kind, round(self.time, 3), details=details).to_dict()

    def _summary(self) -> dict[str, Any]:
        state = "waiting" if self.frame is None else "ok"
        return {"name": self.camera, "state": state, "width": self.width, "height": self.height}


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
    resting: bool = False  # every camera is between two bursts of `camera.interval_s`


class Host(Protocol):
    """The loop, as an output sees it. Any thread may call these, and none of them waits."""

    def statistics(self) -> Statistics:
        """Give the figures as of now. They show a loop that has stopped making progress as a `problem`."""

    def set_regions(self, regions: Sequence[Region]) -> "Future[None]":
        """Use these regions, of all cameras, from the next frame on.

        The future is done once they are in use or refused. If they are refused, a `status` says why.
        """

    def set_value(self, region: str, value: str) -> "Future[str]":
        """Make `value` the last good value of a meter. The future gives it as events write it, or `SettingsError`."""

    def keep_awake(self, camera: str | None, seconds: float) -> None:
        """Keep a camera that rests between readings running for this long, because someone is watching it."""

    def report(self, state: str, message: str, *, dropped: int = 0) -> None:
        """Send a `status` event to every output, and say `message` in the log."""


class Setup(Protocol):
    """What the live page may change and save. Each call may wait, and raises `edge_ocr.Error` with a line to show."""

    def describe(self) -> dict[str, Any]:
        """Give the present settings that the page shows, with no password."""

    def find_cameras(self) -> list[dict[str, str]]:
        """Give the `source` and `label` of each camera that can be chosen."""

    def change_camera(self, changes: Mapping[str, Any]) -> None:
        """Open the camera that `changes["name"]` names again, with another source or other settings."""

    def test_broker(self, broker: Mapping[str, Any]) -> str:
        """Connect to a broker once, and say that it worked."""

    def save(self, regions: Sequence[Region], broker: Mapping[str, Any] | None) -> None:
        """Write the regions, the cameras and any new broker to the config file, and start using that broker."""


@dataclass(slots=True)
class Services:
    """What the outputs of one watch share."""

    reader: "Reader | None" = None
    history: "HistoryStore | None" = None
    setup: Setup | None = None
    # The cameras whose frames a page sends, by name. A function, since the set-up may exchange a camera's source.
    browsers: "Callable[[], Mapping[str | None, BrowserSource]]" = dict


class Sink(Protocol):
    """An output. The loop calls it from one thread, in the order start, publish..., close."""

    def start(self, host: Host, view: View) -> None:
        """Bind or connect, and start any thread. Raise `edge_ocr.Error` if that cannot be done."""

    def publish(self, events: Sequence[Event], view: View) -> None:
        """Take the events of one frame, mostly none, and its camera's view; or a `status`. It must never wait."""

    def close(self) -> None:
        """Deliver what is queued, for a second or two at most, and stop. Also called if `start` was not, or failed."""


def status(state: str, message: str, time_s: float, **figures: float) -> Event:
    """Make a `status` event."""
    return Event("status", round(time_s, 3), details={"state": state, "message": message, **figures})
