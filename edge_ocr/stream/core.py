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
from edge_ocr.stream.moment import Moment
from edge_ocr.stream.motion import moved
from edge_ocr.stream.roster import Roster
from edge_ocr.stream.scene import Scene
from edge_ocr.stream.shape import carried, to_polygon
from edge_ocr.stream.view import View, check_frame
from edge_ocr.stream.zones import Zone

# A timestamp that stands still or goes back counts as the usual step, and one that leaps as the longest.
_USUAL_STEP_S, _LONGEST_STEP_S = 1 / 30, 0.5


def _checked_time(timestamp: float) -> float:
    if isinstance(timestamp, bool) or not isinstance(timestamp, numbers.Real) or not -1e300 < timestamp < 1e300:
        raise InputError(f"a timestamp must be a finite number of seconds; got {timestamp!r:.40}")
    return float(timestamp)


class Stream:
    """Turns the frames of one camera into events. docs/stream.md says how, and what each setting does.

    A stream serves one thread at a time. What its properties return is immutable, and may be handed to any thread.

    Examples
    --------
    >>> stream = Stream(Reader())
    >>> for frame, timestamp in demo_frames():  # doctest: +SKIP
    ...     for event in stream.feed(frame, timestamp):
    ...         print(event.type, event.text)
    """

    def __init__(
        self, reader: Reader, *, settings: StreamSettings | None = None, regions: Iterable[Region] = ()
    ) -> None:
        self.reader, self.settings = reader, settings or StreamSettings()
        self._roster = Roster(self.settings)
        self._scene: Scene | None = None
        self._anchor: Anchor | None = None
        self._zones = [Zone(reader)]
        self._size = (0, 0)
        self._grey: np.ndarray | None = None
        self._timestamp, self._now_s = math.nan, 0.0
        self._tracks: tuple[TrackedLine, ...] = ()
        self._tracks_key: list[object] = []
        self._polygons: Mapping[str, Polygon] = MappingProxyType({})
        self.set_regions(regions)

    def feed(self, frame: np.ndarray, timestamp: float) -> list[Event]:
        """Take in a grey or BGR uint8 frame and its time in seconds. The frame is neither changed nor kept."""
        frame, timestamp = check_frame(frame), _checked_time(timestamp)
        step_s = timestamp - self._timestamp
        step_s = min(step_s, _LONGEST_STEP_S) if step_s > 0 else _USUAL_STEP_S
        self._timestamp, self._now_s = timestamp, self._now_s + step_s
        if frame.shape[1::-1] != self._size:
            self._resize((frame.shape[1], frame.shape[0]))
        view = View(frame, self._grey)
        if self._scene is None:
            self._scene = Scene(view, self._roster, self._zones)
        moment = self._scene.follow(view, self._now_s, step_s)
        if self._zones[0].region:
            self._hold_regions(self._scene, moment)
        self._scene.work(moment, self._zones, step_s)
        return self._roster.take_events(timestamp)

    def reset(self, timestamp: float) -> list[Event]:
        """Forget every line, as when the camera is lost. Returns their `removed` events. Regions stay."""
        timestamp = _checked_time(timestamp)
        for track in list(self._roster.tracks):
            self._roster.drop(track)
        self._scene, self._timestamp = None, math.nan
        return self._roster.take_events(timestamp)

    @property
    def page(self) -> Page:
        """The best present reading of what is in view, settled or not."""
        return Page(self._roster.lines(self._now_s), *self._size)

    @property
    def tracks(self) -> tuple[TrackedLine, ...]:
        """Every line that was added and not yet removed, by id. It is the same object until something differs."""
        key: list[object] = [(track.shape, track.shown, track.firm) for track in self._roster.tracks if track.shown]
        if key != self._tracks_key:
            self._tracks, self._tracks_key = self._roster.snapshot(), key
        return self._tracks

    @property
    def regions(self) -> tuple[Region, ...]:
        return tuple(zone.region for zone in self._zones if zone.region)

    @property
    def region_polygons(self) -> Mapping[str, Polygon]:
        """Where each region is now, by name."""
        return self._polygons

    def set_regions(self, regions: Iterable[Region]) -> None:
        """Read only these regions, placed on the next frame; with none, read the whole view.

        A region that is given again, at its present place, keeps its lines. The `removed` events of the others come
        with the next frame. If a region is refused, nothing changes.
        """
        regions = tuple(regions)
        if not all(isinstance(region, Region) for region in regions):
            raise SettingsError("regions must be Region objects")
        check_regions(regions)
        kept = [next((zone for zone in self._zones if zone.serves(region)), None) for region in regions]
        zones = [zone or Zone.of(self.reader, region) for zone, region in zip(kept, regions, strict=True)]
        for zone, region in zip(zones, regions, strict=True):
            zone.region = region
        zones = zones or [zone for zone in self._zones if not zone.region] or [Zone(self.reader)]
        for track in [track for track in self._roster.tracks if track.zone not in zones]:
            self._roster.drop(track)
        if self._scene:
            self._scene.scout.sweep([zone for zone in zones if zone not in self._zones])
        self._zones, self._anchor = zones, None
        self._place_regions(self._outlines())

    def _outlines(self) -> list[np.ndarray]:
        return [zone.corners for zone in self._zones if zone.corners is not None]

    def _place_regions(self, outlines: list[np.ndarray]) -> None:
        for zone, outline in zip(self._zones, outlines, strict=False):
            zone.corners = outline
        names = (region.name for region in self.regions)
        self._polygons = MappingProxyType(dict(zip(names, map(to_polygon, outlines), strict=True)))

    def _hold_regions(self, scene: Scene, moment: Moment) -> None:
        if self._anchor is None or self._anchor.outlived(moment.now_s):
            self._anchor = Anchor(moment.view.relief, self._outlines())
        elif self._anchor.update(scene.relief, moment.changed, moment.motion, moment.now_s):
            self._place_regions(self._anchor.outlines())
            if moment.motion is None:
                scene.scout.sweep(self._zones)

    def _resize(self, size: tuple[int, int]) -> None:
        """Take a frame of another size for the same view, stretched."""
        if self._size != (0, 0):
            stretch = np.diag([size[0] / self._size[0], size[1] / self._size[1], 1])
            tracks = self._roster.tracks
            for track, shape in zip(tracks, carried([track.shape for track in tracks], stretch), strict=True):
                track.shape, track.touched = shape, True
            self._place_regions([moved(outline, stretch) for outline in self._outlines()])
        self._size, self._scene, self._anchor = size, None, None
        self._grey = np.empty(size[::-1], np.uint8)
