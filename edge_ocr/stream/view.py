"""`FrameProcessor` follows one camera's picture from frame to frame: its motion, its regions and its lines."""

import math
from collections.abc import Mapping, Sequence
from types import MappingProxyType

import numpy as np

from edge_ocr.common.events import Event, TrackedLine
from edge_ocr.common.results import Page, Polygon
from edge_ocr.reader import Reader
from edge_ocr.settings.region import Region
from edge_ocr.settings.stream import StreamSettings
from edge_ocr.stream.anchor import Anchor
from edge_ocr.stream.frames import StreamFrame
from edge_ocr.stream.motion import moved
from edge_ocr.stream.reports import page_lines, tracked_lines
from edge_ocr.stream.scene import Scene
from edge_ocr.stream.tracker import Tracker
from edge_ocr.stream.zones import Zone

# A timestamp that stands still or goes back counts as the usual step, and one that leaps as the longest.
_USUAL_STEP_S, _LONGEST_STEP_S = 1 / 30, 0.5
# Text that is first read within this long of the stream's start, or of a leap, was not seen to arrive.
_AFTER_GAP_S = 0.2
# A region that is moved by less than this keeps its lines.
_NUDGE_PX = 4


class FrameProcessor:
    """Turns frames into events about lines of text. Its arguments have been checked by `Stream`.

    Attributes
    ----------
    now_s : float
        The stream's own clock, which never goes back or leaps.
    polygons : mapping
        Where each region is now, by name.
    """

    def __init__(self, reader: Reader, settings: StreamSettings) -> None:
        self._reader, self._settings = reader, settings
        self._tracker = Tracker(settings)
        self._scene: Scene | None = None
        self._anchor: Anchor | None = None
        self._zones = [Zone(reader)]
        self._size = (0, 0)
        self._grey: np.ndarray | None = None
        self._timestamp, self.now_s, self._resumed_s = math.nan, 0.0, 0.0
        self._due_s = 0.0  # when the next frame is to be examined
        self._tracks: tuple[TrackedLine, ...] = ()
        self._tracks_key: list[object] = []
        self.polygons: Mapping[str, Polygon] = MappingProxyType({})

    def feed(self, pixels: np.ndarray, timestamp: float) -> list[Event]:
        """Take in one frame, and return the events since the last one."""
        self._step(timestamp)
        if pixels.shape[1::-1] != self._size:
            self._resize((pixels.shape[1], pixels.shape[0]))
        if self._tracker.notice_changes(pixels) or self._scene is None or self.now_s >= self._due_s:
            self._examine(StreamFrame(pixels, self.now_s, self._grey))
        return self._tracker.take_events(timestamp)

    def reset(self, timestamp: float) -> list[Event]:
        """Forget every line, and return their `removed` events."""
        self._tracker.reset()
        self._scene, self._timestamp = None, math.nan
        return self._tracker.take_events(timestamp)

    def new_id(self) -> int:
        """Take an id that no line of this view has had or will have."""
        return self._tracker.new_id()

    @property
    def page(self) -> Page:
        """The best present reading of what is in view."""
        return Page(page_lines(self._tracker.tracks, self._tracker.now_s, self.now_s), *self._size)

    @property
    def tracks(self) -> tuple[TrackedLine, ...]:
        """Every line that was added and not yet removed. It is the same object until something differs."""
        key: list[object] = [(track.place, track.state) for track in self._tracker.tracks if track.state.shown]
        key.append(
            any(track.place.frame_velocity or track.place.camera_velocity for track in self._tracker.tracks)
            and self.now_s
        )
        if key != self._tracks_key:
            lines, self._tracks_key = tracked_lines(self._tracker.tracks, self._tracker.now_s, self.now_s), key
            if [(line, line.phase) for line in lines] != [(line, line.phase) for line in self._tracks]:
                self._tracks = lines
        return self._tracks

    def set_regions(self, regions: Sequence[Region], *, whole_view: bool) -> None:
        """Read these regions, each of which has a box or polygon, or else the `whole_view`, or nothing.

        A region that is given again at about its present place keeps its lines, and stays paused if it is. If a
        region's rules are refused, nothing changes.
        """
        zones = [self._zone_for(region) for region in regions]
        for zone, region in zip(zones, regions, strict=True):
            zone.region, zone.corners = region, np.array(region.corners, np.float32)
        if whole_view and not zones:
            zones = [zone for zone in self._zones if not zone.region] or [Zone(self._reader)]
        self._zones = zones
        self._tracker.remove([track for track in self._tracker.tracks if track.zone not in zones])
        self._start_again(self._outlines())

    def move_region(self, name: str, corners: np.ndarray) -> None:
        """Give a region a new outline, (N, 2) in pixels of the present frame. It keeps the lines still in it."""
        self._zone(name).corners = np.array(corners, np.float32)
        self._start_again(self._outlines())

    def pause_region(self, name: str) -> None:
        """Stop reading a region. It still moves with the camera. Its `removed` events come with the next frame."""
        zone = self._zone(name)
        zone.paused = True
        self._tracker.remove([track for track in self._tracker.tracks if track.zone is zone])

    def resume_region(self, name: str) -> None:
        """Read a paused region again, from the next frame on."""
        zone = self._zone(name)
        if zone.paused:
            self._refresh()
        zone.paused = False

    def is_still_since(self, time_s: float) -> bool:
        """Tell whether no line is about to settle, and nothing changed after `time_s` where the stream reads."""
        if (scene := self._scene) is None or self._tracker.pressing:
            return False
        if scene.change.last_change_s <= time_s:
            return True
        return not any(scene.change.box_changed_since(time_s, zone.box(self._size)) for zone in self._zones)

    def _zone(self, name: str) -> Zone:
        return {zone.name: zone for zone in self._zones}[name]

    def _refresh(self) -> None:
        """Have the next frame examined and searched in full."""
        if self._scene:
            self._scene.planner.refresh()
        self._due_s = self.now_s

    def _start_again(self, outlines: list[np.ndarray]) -> None:
        """Place the regions, and have the next frame anchor and search them."""
        self._refresh()
        self._anchor = None
        self._place_regions(outlines)

    def _examine(self, frame: StreamFrame) -> None:
        changed = None
        if self._scene is None:
            self._scene = Scene(frame, self._settings.effort)
        else:
            changed = self._scene.follow(frame)
        if self.polygons:
            self._hold_regions(self._scene, changed, self._scene.motion)
        zones = [zone for zone in self._zones if not zone.paused]
        self._tracker.update(frame, zones, self._scene, after_gap=frame.time_s - self._resumed_s < _AFTER_GAP_S)
        self._due_s = frame.time_s + self._tracker.pause_s(self._scene) / self._settings.effort

    def _step(self, timestamp: float) -> None:
        """Move the stream's own clock on."""
        elapsed_s = timestamp - self._timestamp
        step_s = min(elapsed_s, _LONGEST_STEP_S) if elapsed_s > 0 else _USUAL_STEP_S
        self._timestamp, self.now_s = timestamp, self.now_s + step_s
        if self._scene and elapsed_s > step_s:
            self._scene.planner.skip(elapsed_s - step_s)
        if not elapsed_s <= _LONGEST_STEP_S:
            self._resumed_s = self.now_s

    def _zone_for(self, region: Region) -> Zone:
        kept = (zone for zone in self._zones if zone.has_rules_of(region) and zone.distance_px(region) < _NUDGE_PX)
        return next(kept, None) or Zone.of(self._reader, region)

    def _outlines(self) -> list[np.ndarray]:
        return [zone.corners for zone in self._zones if zone.corners is not None]

    def _place_regions(self, outlines: list[np.ndarray]) -> None:
        for zone, outline in zip(self._zones, outlines, strict=False):
            zone.corners = outline
        names = (zone.region.name for zone in self._zones if zone.region)
        polygons = (tuple((round(x, 1), round(y, 1)) for x, y in outline.tolist()) for outline in outlines)
        self.polygons = MappingProxyType(dict(zip(names, polygons, strict=True)))

    def _hold_regions(self, scene: Scene, changed: np.ndarray | None, motion: np.ndarray | None) -> None:
        if self._anchor is None or self._anchor.outlived(self.now_s):
            self._anchor = Anchor(scene.thumbnail, self._outlines(), scene.change.shape)
        elif self._anchor.update(scene.thumbnail, changed, motion, self.now_s):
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
