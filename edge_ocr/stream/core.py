"""`Stream` takes each frame through the steps, each of which does nothing unless it has to."""

import math
import numbers
from collections.abc import Iterable, Mapping
from types import MappingProxyType

import numpy as np

from edge_ocr.common.errors import InputError, SettingsError
from edge_ocr.common.events import Event, TrackedLine
from edge_ocr.common.results import Page, Polygon
from edge_ocr.reader import Reader
from edge_ocr.settings.region import Region, check_regions
from edge_ocr.settings.stream import StreamSettings
from edge_ocr.stream.anchor import Anchor
from edge_ocr.stream.frames import Frame, check_frame
from edge_ocr.stream.meter import MeterRules
from edge_ocr.stream.motion import moved
from edge_ocr.stream.reports import page_lines, tracked_lines
from edge_ocr.stream.scene import Scene
from edge_ocr.stream.thresholds import THRESHOLDS
from edge_ocr.stream.tracker import Tracker
from edge_ocr.stream.zones import Zone

# A timestamp that stands still or goes back counts as the usual step, and one that leaps as the longest.
_USUAL_STEP_S, _LONGEST_STEP_S = 1 / 30, 0.5
# Text that is first read within this long of the stream's start, or of a leap, was not seen to arrive.
_AFTER_GAP_S = 0.2
# A region that is moved by less than this keeps its lines.
_NUDGE_PX = 4


def _checked_time(timestamp: float) -> float:
    if isinstance(timestamp, bool) or not isinstance(timestamp, numbers.Real) or not -1e300 < timestamp < 1e300:
        raise InputError(f"a timestamp must be a finite number of seconds; got {timestamp!r:.40}")
    return float(timestamp)


def _alike(a: tuple[TrackedLine, ...], b: tuple[TrackedLine, ...]) -> bool:
    return a == b and [line.phase for line in a] == [line.phase for line in b]


class Stream:
    """Turns the frames of one camera into events. docs/design.md says how.

    A stream serves one thread at a time. What its properties return is immutable, and may be handed to any thread.

    Parameters
    ----------
    reader : Reader
        Finds and reads the lines. Streams in one thread may share it.
    settings : StreamSettings, optional
        How eager the stream is.
    regions : iterable of Region
        The named parts of the view to read, each by its own rules. With none, the whole view is read.

    Examples
    --------
    >>> stream = Stream(Reader())
    >>> for frame, timestamp in demo_frames():  # doctest: +SKIP
    ...     for event in stream.feed(frame, timestamp):
    ...         print(event.type, event.text)
    """

    def __init__(self, reader: Reader, settings: StreamSettings | None = None, regions: Iterable[Region] = ()) -> None:
        if not isinstance(settings, StreamSettings | None):
            raise SettingsError(f"settings must be a StreamSettings; got {type(settings).__name__}")
        self.reader, self.settings = reader, settings or StreamSettings()
        self._tracker, self._meters = Tracker(self.settings), MeterRules()
        self._scene: Scene | None = None
        self._anchor: Anchor | None = None
        self._zones = [Zone(reader)]
        self._size = (0, 0)
        self._grey: np.ndarray | None = None
        self._timestamp, self._now_s, self._resumed_s = math.nan, 0.0, 0.0
        self._busy_step_s = 0.0
        self._tracks: tuple[TrackedLine, ...] = ()
        self._tracks_key: list[object] = []
        self._polygons: Mapping[str, Polygon] = MappingProxyType({})
        self.set_regions(regions)

    def feed(self, frame: np.ndarray, timestamp: float) -> list[Event]:
        """Take in one frame.

        Parameters
        ----------
        frame : ndarray
            uint8, (rows, columns) grey or (rows, columns, 3) BGR. It is neither changed nor kept.
        timestamp : float
            The frame's time in seconds, from any origin.

        Returns
        -------
        list of Event
            Usually empty.
        """
        pixels, timestamp = check_frame(frame), _checked_time(timestamp)
        step_s = self._step(timestamp)
        if pixels.shape[1::-1] != self._size:
            self._resize((pixels.shape[1], pixels.shape[0]))
        if self._scene is None or not self._scene.may_skip(self._now_s, self._busy_step_s):
            self._examine(Frame(pixels, self._now_s, self._grey), step_s)
        else:
            self._tracker.carry(self._scene.assume_motion(step_s), self._now_s)
        return self._meters.filter(self._tracker.take_events(timestamp), timestamp)

    def _examine(self, frame: Frame, step_s: float) -> None:
        changed = motion = None
        if self._scene is None:
            self._scene = Scene(frame, self.settings.effort)
        else:
            step_s = frame.time_s - self._scene.examined_s
            changed, motion = self._scene.follow(frame)
        self._tracker.carry(self._scene.correction(motion), frame.time_s)
        if self._zones[0].region:
            self._hold_regions(self._scene, changed, motion)
        after_gap = frame.time_s - self._resumed_s < _AFTER_GAP_S
        self._tracker.update(frame, step_s, self._zones, self._scene, after_gap=after_gap)
        step_s = THRESHOLDS.busy_step_s if self._tracker.pressing else THRESHOLDS.idle_step_s
        self._busy_step_s = step_s / self.settings.effort

    def reset(self, timestamp: float) -> list[Event]:
        """Forget every line, as when the camera is lost. Returns their `removed` events. Regions stay."""
        timestamp = _checked_time(timestamp)
        self._tracker.reset()
        self._scene, self._timestamp = None, math.nan
        return self._meters.filter(self._tracker.take_events(timestamp), timestamp)

    @property
    def page(self) -> Page:
        """The best present reading of what is in view, settled or not."""
        return Page(page_lines(self._tracker.tracks, self._now_s), *self._size)

    @property
    def tracks(self) -> tuple[TrackedLine, ...]:
        """Every line that was added and not yet removed, by id. It is the same object until something differs."""
        key: list[object] = [(track.place, track.state) for track in self._tracker.tracks if track.state.shown]
        key.append(any(track.place.frame_velocity for track in self._tracker.tracks) and self._now_s)
        if key != self._tracks_key:
            lines, self._tracks_key = tracked_lines(self._tracker.tracks, self._now_s), key
            self._tracks = self._tracks if _alike(lines, self._tracks) else lines
        return self._meters.mark(self._tracks)

    @property
    def regions(self) -> tuple[Region, ...]:
        """The regions as they were given."""
        return tuple(zone.region for zone in self._zones if zone.region)

    @property
    def region_polygons(self) -> Mapping[str, Polygon]:
        """Where each region is now, by name."""
        return self._polygons

    def set_regions(self, regions: Iterable[Region]) -> None:
        """Read only these regions, placed on the next frame; with none, read the whole view.

        A region that is given again, at or within 4 pixels of its present place, keeps its lines. The `removed`
        events of the others come with the next frame. If a region is refused, nothing changes.
        """
        regions = tuple(regions)
        if not all(isinstance(region, Region) for region in regions):
            raise SettingsError("regions must be Region objects")
        check_regions(regions)
        zones = [self._zone_for(region) for region in regions]
        for zone, region in zip(zones, regions, strict=True):
            zone.region, zone.corners = region, np.array(region.corners, np.float32)
        self._meters.set_regions(regions)
        self._zones = zones or [zone for zone in self._zones if not zone.region] or [Zone(self.reader)]
        self._tracker.remove([track for track in self._tracker.tracks if track.zone not in self._zones])
        if self._scene:
            self._scene.planner.refresh()
        self._anchor = None
        self._place_regions(self._outlines())

    def set_value(self, region: str, value: str, *, age_s: float = 0.0) -> str:
        """Make `value` the last good value of a meter's region, true `age_s` seconds before the next frame.

        Returns the value as events write it.
        """
        return self._meters.set_value(region, value, age_s)

    def _step(self, timestamp: float) -> float:
        """Move the stream's own clock on, and return by how much."""
        elapsed_s = timestamp - self._timestamp
        step_s = min(elapsed_s, _LONGEST_STEP_S) if elapsed_s > 0 else _USUAL_STEP_S
        self._timestamp, self._now_s = timestamp, self._now_s + step_s
        if not elapsed_s <= _LONGEST_STEP_S:
            self._resumed_s = self._now_s
        return step_s

    def _zone_for(self, region: Region) -> Zone:
        kept = (zone for zone in self._zones if zone.has_rules_of(region) and zone.distance_px(region) < _NUDGE_PX)
        return next(kept, None) or Zone.of(self.reader, region)

    def _outlines(self) -> list[np.ndarray]:
        return [zone.corners for zone in self._zones if zone.corners is not None]

    def _place_regions(self, outlines: list[np.ndarray]) -> None:
        for zone, outline in zip(self._zones, outlines, strict=False):
            zone.corners = outline
        polygons = (tuple((round(x, 1), round(y, 1)) for x, y in outline.tolist()) for outline in outlines)
        self._polygons = MappingProxyType(dict(zip((region.name for region in self.regions), polygons, strict=True)))

    def _hold_regions(self, scene: Scene, changed: np.ndarray | None, motion: np.ndarray | None) -> None:
        if self._anchor is None or self._anchor.outlived(self._now_s):
            self._anchor = Anchor(scene.thumbnail, self._outlines(), scene.change.shape)
        elif self._anchor.update(scene.thumbnail, changed, motion, self._now_s):
            self._place_regions(self._anchor.outlines())
            if motion is None:
                scene.planner.refresh()

    def _resize(self, size: tuple[int, int]) -> None:
        """Take a frame of another size for the same view, stretched."""
        if self._size != (0, 0):
            scaling = np.diag([size[0] / self._size[0], size[1] / self._size[1], 1])
            self._tracker.stretch(scaling)
            self._place_regions([moved(outline, scaling) for outline in self._outlines()])
        self._size, self._scene, self._anchor = size, None, None
        self._grey = np.empty(size[::-1], np.uint8)
