"""Frames from a source through a stream, and its events out to every publisher."""

import logging
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace

from edge_ocr.apps.watch.meter import Meter
from edge_ocr.capture.frames import Frame, Notice, Source
from edge_ocr.common.errors import Error
from edge_ocr.common.events import Event
from edge_ocr.publish.sink import Sink, Statistics, View, status
from edge_ocr.publish.systemd import Notifier
from edge_ocr.settings.region import Region
from edge_ocr.stream import Stream

TURN_S = 0.2  # the longest that the loop waits for a frame before it sees to its other duties

_log = logging.getLogger("edge_ocr")


class Loop:
    """The publishers' `Host`. It starts them; closing them and the source is left to whoever made them."""

    def __init__(self, source: Source, stream: Stream, sinks: Sequence[Sink], *, status_every_s: float = 0) -> None:
        self._source, self._stream, self._sinks = source, stream, sinks
        # A recording gets no timed status, so that it always gives the same events.
        self._status_every_s = status_every_s if source.live and status_every_s else float("inf")
        self._status_at = time.monotonic() + self._status_every_s
        self._view = View(regions=tuple(stream.regions))
        self._meter, self._systemd = Meter(), Notifier()
        self._reports: deque[tuple[str, str, dict[str, int]]] = deque(maxlen=256)
        self._new_regions: deque[tuple[Region, ...]] = deque(maxlen=1)
        self._stopping = False

    def statistics(self) -> Statistics:
        return self._meter.statistics()

    def set_regions(self, regions: Sequence[Region]) -> None:
        self._new_regions.append(tuple(regions))

    def report(self, state: str, message: str, *, dropped: int = 0) -> None:
        _log.warning("%s", message)
        self._reports.append((state, message, {"dropped": dropped} if dropped else {}))

    def stop(self) -> None:
        """End `run` after the present frame. A signal handler may call it."""
        self._stopping = True

    def run(self, started: Callable[[], None] = lambda: None) -> None:
        """Until the source ends or `stop` is called. `started` is called once every publisher has started."""
        item = None
        while item is None and not (self._stopping or self._source.ended):
            item = self._source.read(TURN_S)
        if isinstance(item, Frame):  # the first hello already has the frame's size
            self._view = replace(self._view, frame=item.pixels, width=item.pixels.shape[1], height=item.pixels.shape[0])
        for sink in self._sinks:
            sink.start(self, self._view)
        started()
        self._turn(item)
        self._systemd.send("READY=1")
        while not (self._stopping or self._source.ended):
            # A camera that is lost counts as progress: it is being retried, and `read` raises if the retries hang.
            self._systemd.alive()
            try:
                item = self._source.read(TURN_S)
            except Error as error:
                self._end(f"failed: {error}")
                raise
            self._turn(item)
        self._end("was stopped" if self._stopping else f"came to the end of {self._source.name}")

    def _end(self, cause: str) -> None:
        self._systemd.send("STOPPING=1")
        self._publish([*self._statuses(), status("ended", f"the watch {cause}", self._view.time)])

    def _turn(self, item: Frame | Notice | None) -> None:
        if item is not None:
            item = replace(item, time_s=round(item.time_s, 3))
        if self._new_regions:
            self._change_regions(self._new_regions.pop())
        events: list[Event] = []
        if isinstance(item, Frame):
            events = self._feed(item)
        elif isinstance(item, Notice):
            events = self._heed(item)
        self._meter.turn()
        events += self._statuses()
        if events or item is not None:
            self._publish(events)

    def _feed(self, frame: Frame) -> list[Event]:
        stream, before, meter = self._stream, self._view, self._meter
        height, width = frame.pixels.shape[:2]
        events = []
        if (width, height) != (before.width, before.height):
            message = f"frames are now {width}x{height}"
            events.append(status("frame_size", message, frame.time_s, width=width, height=height))
        events += stream.feed(frame.pixels, frame.time_s)
        if events:
            self._source.linger()
        meter.frames, meter.frames_skipped, meter.problem = meter.frames + 1, self._source.skipped, ""
        self._view = View(
            frame.pixels,
            meter.frames,
            frame.time_s,
            width,
            height,
            stream.tracks,
            before.regions,
            stream.region_polygons,
        )
        return events

    def _heed(self, notice: Notice) -> list[Event]:
        _log.warning("%s", notice.message)
        self._systemd.send(f"STATUS={notice.message}")
        events = [status(notice.state, notice.message, notice.time_s)]
        if notice.state == "camera_lost":  # what cannot be seen must not go on being reported as in view
            events += self._stream.reset(notice.time_s)
            self._meter.problem = notice.message
            self._view = replace(self._view, frame=None, time=notice.time_s, tracks=())
        return events

    def _change_regions(self, regions: tuple[Region, ...]) -> None:
        try:
            self._stream.set_regions(regions)
        except Error as error:
            self.report("regions_refused", str(error))
        else:
            self._view = replace(self._view, regions=regions, region_polygons={})
            self._publish([])

    def _statuses(self) -> list[Event]:
        events = []
        while self._reports:
            state, message, figures = self._reports.popleft()
            events.append(status(state, message, self._view.time, **figures))
        if (now := time.monotonic()) >= self._status_at:
            self._status_at = now + self._status_every_s
            figures_now = self.statistics()
            message = (
                figures_now.problem or f"{figures_now.fps:.1f} frames a second, {figures_now.cpu_percent:.0f}% CPU"
            )
            state = "waiting" if figures_now.problem else "running"
            events.append(status(state, message, self._view.time, fps=round(figures_now.fps, 1)))
            self._systemd.send(f"STATUS={message}")
        return events

    def _publish(self, events: Sequence[Event]) -> None:
        self._meter.count(events)
        for sink in self._sinks:
            sink.publish(events, self._view)
