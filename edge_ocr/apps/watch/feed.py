"""One camera of a watch: its source, its stream, and the view that they give."""

import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import TypeVar

import cv2
import numpy as np

from edge_ocr.apps.watch.cameras import CameraPlan
from edge_ocr.capture import sources
from edge_ocr.capture.frames import Frame, Notice, Source
from edge_ocr.common.errors import Error, InputError
from edge_ocr.common.events import Event, TrackedLine
from edge_ocr.common.memory import share_one_heap
from edge_ocr.publish.sink import View, status
from edge_ocr.reader import Reader
from edge_ocr.settings.config import Config
from edge_ocr.settings.field import Field
from edge_ocr.settings.region import Region
from edge_ocr.settings.watch import WatchSettings
from edge_ocr.stream import Stream

_Labelled = TypeVar("_Labelled", Event, TrackedLine)


class AbsentSource(Source):
    """Stands for a camera that is not chosen or cannot be opened. It says why, once, and then gives nothing."""

    name = "no camera"

    def __init__(self, cause: str, *, live: bool) -> None:
        self.live = live
        self._notice: Notice | None = Notice("camera_lost", cause, 0.0)

    def read(self, timeout_s: float) -> Notice | None:
        notice, self._notice = self._notice, None
        self.ended = not self.live
        if notice is None:
            time.sleep(timeout_s)
        return notice

    def close(self) -> None:
        """There is nothing to release."""


def open_camera(plan: CameraPlan, watch: WatchSettings, *, wait: bool = False) -> Source:
    """Open a plan's source. With `wait`, a camera that is absent or slow is waited for in the background."""
    if plan.source is None:
        return AbsentSource("no camera is chosen yet; choose one on the live page", live=True)
    settings = replace(plan.settings, wait=True) if wait else plan.settings
    return sources.open_source(plan.source, settings, realtime=watch.realtime, loop=watch.loop)


class Feed:
    """Turns one source's frames and notices into events. It closes the source.

    Parameters
    ----------
    name : str, optional
        The name that the camera's events carry.
    place : (index, count)
        The camera's place among all of them. Line ids are interleaved by it, and so are unique in the process.
    failure : Error, optional
        Why the source could not be opened.
    grey : bool
        Keep frames in grey, also from a source that can only give colour.
    ids_after : int
        Line ids start above this one, which an earlier feed may have used.

    Attributes
    ----------
    turn : callable, optional
        Gives each frame another orientation than its source does.
    """

    def __init__(
        self,
        source: Source,
        stream: Stream,
        name: str | None = None,
        place: tuple[int, int] = (0, 1),
        failure: Error | None = None,
        *,
        grey: bool = False,
        ids_after: int = 0,
    ) -> None:
        self.source, self.stream, self.name, self.failure = source, stream, name, failure
        self.view = View(regions=stream.regions, camera=name, fields=stream.reader.settings.fields, item=stream.item)
        self.turn: Callable[[np.ndarray], np.ndarray] | None = None
        self._place, self._grey, self._ids_after = place, grey, ids_after
        self._is_plain = name is None and not ids_after  # its events need no camera name and no other ids
        self._offset_s = 0.0
        self._tracks: Sequence[TrackedLine] = ()

    def take(self, item: Frame | Notice) -> list[Event]:
        """Give the events of a frame or a notice, and bring `view` up to date."""
        item = replace(item, time_s=round(item.time_s + self._offset_s, 3))
        events = self._read(item) if isinstance(item, Frame) else self._heed(item)
        return events if self._is_plain else list(map(self._labelled, events))

    def lose(self, cause: str) -> list[Event]:
        """Give the events of a source that has failed."""
        return self.take(Notice("camera_lost", cause, self.view.time - self._offset_s))

    def go_on_with(self, source: Source) -> None:
        """Go on with another source, whose time starts where that of the last one stopped."""
        self.source, self.failure, self._offset_s = source, None, self.view.time

    def carry_on_from(self, other: "Feed") -> None:
        """Take over the clock and the last picture of another feed of the same source."""
        self._offset_s, self.failure = other._offset_s, other.failure
        regions = self.view.regions
        self.view = replace(other.view, tracks=(), regions=regions, region_polygons={}, meters={}, camera=self.name)
        self._show_fields()

    def retire(self) -> list[Event]:
        """Give the `removed` events of every line, because another feed takes this one's place."""
        self.view = replace(self.view, tracks=())
        return list(map(self._labelled, self.stream.reset(self.view.time)))

    def set_regions(self, regions: tuple[Region, ...]) -> None:
        if regions != self.view.regions or self.view.region_polygons:
            self.stream.set_regions(regions)
            scales = {(region.name, region.scale) for region in regions}
            kept = [region.name for region in self.view.regions if (region.name, region.scale) in scales]
            meters = {name: meter for name, meter in self.view.meters.items() if name in kept}
            self.view = replace(self.view, regions=regions, region_polygons={}, meters=meters)

    def set_fields(self, fields: Sequence[Field]) -> None:
        self.stream.set_fields(fields)
        self._show_fields()

    def finish(self) -> list[Event]:
        """Give the record of an item that is still in view, because no more frames will come."""
        return list(map(self._labelled, self.stream.finish(self.view.time)))

    def _show_fields(self) -> None:
        self.view = replace(self.view, fields=self.stream.reader.settings.fields, item=self.stream.item)

    def close(self) -> None:
        self.source.close()

    def _read(self, frame: Frame) -> list[Event]:
        before, events = self.view, []
        if self._grey and frame.pixels.ndim == 3:
            frame = replace(frame, pixels=cv2.cvtColor(frame.pixels, cv2.COLOR_BGR2GRAY))
        if self.turn is not None:
            frame = replace(frame, pixels=self.turn(frame.pixels))
        height, width = frame.pixels.shape[:2]
        if before.problem:  # a source that replaced a lost one sends no `camera_back` itself
            events.append(status("camera_back", f"{self.source.name}: the camera is back", frame.time_s))
        if (width, height) != (before.width, before.height):
            message = f"frames are now {width}x{height}"
            events.append(status("frame_size", message, frame.time_s, width=width, height=height))
        events += self.stream.feed(frame.pixels, frame.time_s)
        if events or (self.source.live and not all(line.settled for line in self.stream.tracks)):
            self.source.linger()
        tracks = before.tracks
        if self.stream.tracks is not self._tracks:
            self._tracks = self.stream.tracks
            tracks = self._tracks if self._is_plain else tuple(map(self._labelled, self._tracks))
        self.view = View(
            frame.pixels,
            before.number + 1,
            frame.time_s,
            width,
            height,
            tracks,
            before.regions,
            self.stream.region_polygons,
            self.name,
            meters=self.stream.meters,
            unix_time=time.time(),
            fields=before.fields,
            item=self.stream.item,
        )
        return events

    def _heed(self, notice: Notice) -> list[Event]:
        events = [status(notice.state, notice.message, notice.time_s)]
        if notice.state == "camera_lost":  # what cannot be seen must not go on being reported as in view
            events += self.stream.reset(notice.time_s)
            self.view = replace(self.view, frame=None, tracks=(), problem=notice.message)
            self.view = replace(self.view, time=notice.time_s, unix_time=time.time(), item=self.stream.item)
        elif notice.state == "camera_back":
            self.view = replace(self.view, problem="")
        return events

    def _labelled(self, item: _Labelled) -> _Labelled:
        index, count = self._place
        if item.id is None:
            return replace(item, camera=self.name)
        return replace(item, camera=self.name, id=self._ids_after + (item.id - 1) * count + index + 1)


def open_feeds(plans: Sequence[CameraPlan], reader: Reader, config: Config, stack: ExitStack) -> list[Feed]:
    """Open every camera, with one reader for all. Of several, one that cannot be opened is only reported as lost."""
    feeds, several = [], len(plans) > 1
    share_one_heap()
    streams = [Stream(reader, settings=config.stream, regions=plan.regions) for plan in plans]
    for index, (plan, stream) in enumerate(zip(plans, streams, strict=True)):
        try:
            source, failure = open_camera(plan, config.watch, wait=several), None
        except InputError as error:
            if not several:
                raise
            source, failure = AbsentSource(str(error), live=False), error
        feed = Feed(source, stream, plan.name, (index, len(plans)), failure, grey=several and not plan.settings.colour)
        feeds.append(stack.enter_context(closing(feed)))
    return feeds
