"""What the frame loop gives to each output, and what an output may ask of the loop.

An output is a module with `open_output(config, services) -> Sink`, and a line in `apps/watch/outputs.py`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from edge_ocr.common.events import Event, ItemState, TrackedLine
from edge_ocr.common.results import Polygon
from edge_ocr.publish.values import REALLY_USED, Sighting, Value
from edge_ocr.settings.field import Field
from edge_ocr.settings.region import Region

if TYPE_CHECKING:
    from concurrent.futures import Future

    import numpy as np

    from edge_ocr.capture.browser import BrowserSource
    from edge_ocr.publish.history.store import HistoryStore
    from edge_ocr.reader import Reader
    from edge_ocr.stream.meter import MeterState

__all__ = ["REALLY_USED", "Host", "Services", "Setup", "Sighting", "Sink", "Statistics", "Value", "View", "status"]

RegionEdit = Callable[[list[Region]], list[Region]]
FieldEdit = Callable[[list[Field]], list[Field]]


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
    meters : mapping of str to MeterState
        What the stream knows about each of this camera's meters.
    unix_time : float
        The wall clock at `time`.
    fields : tuple of Field
        The fields that this camera's reader was given.
    item : ItemState, optional
        How far the item in view has been read, if there are fields.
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
    meters: "Mapping[str, MeterState]" = field(default_factory=dict)
    unix_time: float = 0.0
    fields: tuple[Field, ...] = ()
    item: ItemState | None = None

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

    @property
    def stale_regions(self) -> list[str]:
        """The names of the regions, of all cameras, that have had no good reading for too long."""
        return [name for view in self.every for name, meter in view.meters.items() if meter.stale]

    @property
    def selectors(self) -> set[str]:
        """The names of the regions that only say which register a display is showing, by another's `when`."""
        return {name for region in self.all_regions for name in region.when or ()}

    def sightings(self) -> dict[str, Sighting]:
        """Give when the value of each of this camera's meters was last seen."""
        return {
            name: Sighting(round(self.unix_time - (self.time - meter.seen_s), 3), meter.learnt)
            for name, meter in self.meters.items()
            if meter.seen_s is not None
        }

    def without_text(self) -> "View":
        """Give this view with none of its lines or values."""
        return replace(self, tracks=(), values=(), meters={}, cameras=tuple(one.without_text() for one in self.cameras))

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
    warnings: tuple[str, ...] = ()  # what the owner should know although reading goes on, such as a full disk


class Host(Protocol):
    """The loop, as an output sees it. Any thread may call these, and none of them waits."""

    def statistics(self) -> Statistics:
        """Give the figures as of now. They show a loop that has stopped making progress as a `problem`."""

    def set_regions(self, regions: Sequence[Region]) -> "Future[None]":
        """Use these regions, of all cameras, from the next frame on.

        The future is done once they are in use or refused. If they are refused, a `status` says why.
        """

    def set_value(self, region: str, value: str, *, really_used: bool = False) -> "Future[str]":
        """Make `value` the last good value of a meter. The future gives it as events write it, or `SettingsError`.

        With `really_used`, the step to it counts as use. Otherwise it counts as the correction of a misreading.
        """

    def keep_awake(self, camera: str | None, seconds: float) -> None:
        """Keep a camera that rests between readings running for this long, because someone is watching it."""

    def report(self, state: str, message: str, *, dropped: int = 0) -> None:
        """Send a `status` event to every output, and say `message` in the log."""


class Setup(Protocol):
    """What the live page may change and save. Each call may wait, and raises `edge_ocr.Error` with a line to show.

    Changes go into a draft, which only the page sees. The other outputs hear of them at `save`.
    """

    revision: int  # counts up with each change, so that every open page knows when to ask again

    def describe(self) -> dict[str, Any]:
        """Give the present settings that the page shows, with no password."""

    def find_cameras(self) -> list[dict[str, str]]:
        """Give the `source` and `label` of each camera that can be chosen."""

    def change_camera(self, changes: Mapping[str, Any]) -> None:
        """Give the camera that `changes["name"]` names another source or other settings."""

    def add_camera(self, source: Any) -> str:
        """Add a camera, and give its name."""

    def edit_regions(self, edit: RegionEdit, renamed: tuple[str, str] | None = None) -> list[Region]:
        """Replace the regions by what `edit` makes of them. `renamed` is the old and the new name of one."""

    def edit_fields(self, edit: FieldEdit) -> list[Field]:
        """Replace the fields by what `edit` makes of them."""

    def set_value(self, region: str, value: str, *, really_used: bool = False) -> str:
        """Correct a meter's value: at once if the region is as it was saved, and otherwise in the draft."""

    def use_face(self, region: str, face: Path) -> str:
        """Make a saved region read with a face from now on. Gives what the owner must do to keep it, if anything."""

    def test_broker(self, broker: Mapping[str, Any]) -> str:
        """Connect to a broker once, and say that it worked."""

    def save(self, broker: Mapping[str, Any] | None) -> None:
        """Write the draft and any new broker to the config file, and start using them."""

    def discard(self) -> None:
        """Drop the draft."""


@dataclass(slots=True)
class Services:
    """What the outputs of one watch share."""

    reader: "Reader | None" = None
    history: "HistoryStore | None" = None
    setup: Setup | None = None
    config_file: Path | None = None
    # The address of a proxy that logs users in itself. If there is one, the page is served to it alone.
    proxy: str | None = None
    # Says why the broker is not being served: nothing if it is, and None if there is no broker.
    broker_problem: Callable[[], str | None] = lambda: None
    # Passes the draft's events and view to the page. The view is None once the draft is gone.
    show_draft: Callable[[Sequence[Event], View | None], None] = lambda events, view: None
    # Gives the cameras whose frames come from a browser, by name. The live page may replace one at any time.
    browsers: "Callable[[], Mapping[str | None, BrowserSource]]" = dict


class Sink(Protocol):
    """An output. The loop calls it from one thread, in the order start, publish..., close."""

    def start(self, host: Host, view: View) -> None:
        """Bind or connect, and start any thread. Raise `edge_ocr.Error` if that cannot be done."""

    def publish(self, events: Sequence[Event], view: View) -> None:
        """Take one frame's events, of which there are usually none, and its camera's view. It must never wait."""

    def close(self) -> None:
        """Deliver what is queued, for a second or two at most, and stop. Also called if `start` was not, or failed."""


def status(state: str, message: str, time_s: float, **figures: float) -> Event:
    """Make a `status` event."""
    return Event("status", round(time_s, 3), details={"state": state, "message": message, **figures})
