"""Frames from each camera through its stream, and the events out to every output."""

import logging
import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

from edge_ocr.apps.watch.cameras import regions_by_camera
from edge_ocr.apps.watch.feed import Feed
from edge_ocr.apps.watch.statistics import Counters
from edge_ocr.apps.watch.values import Values
from edge_ocr.capture.frames import Frame, Notice, Source
from edge_ocr.common.errors import Error, SettingsError
from edge_ocr.common.events import Event
from edge_ocr.publish.sink import Sink, Statistics, Value, View, status
from edge_ocr.publish.systemd import Notifier
from edge_ocr.settings.region import Region

TURN_S = 0.2  # the longest that the loop waits for a frame before it sees to its other duties
POLL_S = 0.02  # with several cameras, the longest that it waits for one of them

_log = logging.getLogger("edge_ocr")
_Result = TypeVar("_Result")


class Loop:
    """The outputs' `Host`. It starts them; closing them and the feeds is left to whoever made them.

    Cameras take turns in one thread, a frame each, so they share one reader and none waits for a silent one.
    """

    def __init__(self, feeds: Sequence[Feed], sinks: Sequence[Sink], *, status_every_s: float = 0) -> None:
        self.feeds, self._sinks = feeds, sinks
        # A recording gets no timed status, so that it always gives the same events.
        live = any(feed.source.live for feed in feeds)
        self._status_every_s = status_every_s if live and status_every_s else float("inf")
        self._status_at = time.monotonic() + self._status_every_s
        self._counters, self._systemd = Counters(), Notifier()
        self._values = Values([region for feed in feeds for region in feed.view.regions])
        self._reports: deque[tuple[str, str, dict[str, int]]] = deque(maxlen=256)
        self._jobs: deque[tuple[Future, Callable[[], Any]]] = deque()
        self._order = deque(feeds)
        self._stopping = False

    @property
    def view(self) -> View:
        """The first camera's view, which also holds those of the others."""
        return self._view_of(self.feeds[0])

    def statistics(self) -> Statistics:
        resting = all(feed.source.resting for feed in self.feeds)
        statistics = self._counters.statistics()
        return replace(statistics, resting=True, fps=0.0) if resting else statistics

    def keep_awake(self, camera: str | None, seconds: float) -> None:
        for feed in self.feeds:
            if feed.name == camera:
                feed.source.keep_awake(seconds)

    def set_regions(self, regions: Sequence[Region]) -> Future[None]:
        return self.submit(lambda: self._change_regions(tuple(regions)))

    def set_value(self, region: str, value: str) -> Future[str]:
        return self.submit(lambda: self._set_value(region, value))

    def report(self, state: str, message: str, *, dropped: int = 0) -> None:
        _log.warning("%s", message)
        self._reports.append((state, message, {"dropped": dropped} if dropped else {}))

    def submit(self, job: Callable[[], _Result]) -> Future[_Result]:
        """Run `job` in the loop's thread, between two frames. The future gets its result, or its `edge_ocr.Error`."""
        future: Future[_Result] = Future()
        self._jobs.append((future, job))
        return future

    def restore(self, values: Iterable[Value]) -> None:
        """Start from the last good values of an earlier run. Call it before `run`."""
        for value in values:
            with suppress(SettingsError):  # the region's range has changed
                feed = self._feed_of(value.region)
                if value.region and value.value is not None:
                    feed.stream.set_value(value.region, value.value, age_s=time.time() - value.time)
                self._values.restore(replace(value, camera=feed.name))

    def replace_source(self, feed: Feed, source: Source) -> None:
        """Give a feed another source. Only a job of `submit` may call it."""
        self._publish(feed, feed.replace_source(source))

    def stop(self) -> None:
        """End `run` after the present frame. A signal handler may call it."""
        self._stopping = True

    def run(self, started: Callable[[], None] = lambda: None) -> None:
        """Run until every source ends or `stop` is called. `started` is called once every output has started."""
        feed, item = self.feeds[0], None
        while item is None and self._running():
            feed, item = self._next_item()
        if isinstance(item, Frame):  # the first hello already has the frame's size
            feed.view = replace(feed.view, frame=item.pixels, width=item.pixels.shape[1], height=item.pixels.shape[0])
        for sink in self._sinks:
            sink.start(self, self.view)
        started()
        self._turn(feed, item)
        self._systemd.send("READY=1")
        while self._running():
            # A camera that is lost counts as progress: it is being retried, and `read` raises if the retries hang.
            self._systemd.alive()
            try:
                feed, item = self._next_item()
            except Error as error:
                self._end(f"failed: {error}")
                raise
            self._turn(feed, item)
        names = ", ".join(feed.source.name for feed in self.feeds)
        self._end("was stopped" if self._stopping else f"came to the end of {names}")

    def _running(self) -> bool:
        return not self._stopping and not all(feed.source.ended for feed in self.feeds)

    def _next_item(self) -> tuple[Feed, Frame | Notice | Error | None]:
        """Take a frame or a notice from the camera that has waited longest for its turn."""
        if len(self.feeds) == 1:
            return self.feeds[0], self.feeds[0].source.read(TURN_S)
        for _ in self.feeds:
            feed = self._order[0]
            self._order.rotate(-1)
            try:
                if not feed.source.ended and (item := feed.source.read(0)) is not None:
                    return feed, item
            except Error as error:  # one camera's failure must not end the others
                if not feed.source.live:
                    feed.source.ended = True
                if feed.failure is None:
                    feed.failure = error
                    return feed, error
        time.sleep(POLL_S)
        return self.feeds[0], None

    def _end(self, cause: str) -> None:
        self._systemd.send("STOPPING=1")
        self._publish(self.feeds[0], [*self._statuses(), status("ended", f"the watch {cause}", self._time_s())])

    def _turn(self, feed: Feed, item: Frame | Notice | Error | None) -> None:
        events: list[Event] = []
        if item is not None:
            events = feed.lose(str(item)) if isinstance(item, Error) else feed.take(item)
            self._count(item)
        self._counters.turn()
        events += self._statuses()
        if events or item is not None:
            self._publish(feed, events)
        while self._jobs:
            future, job = self._jobs.popleft()
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(job())
                except Error as error:
                    future.set_exception(error)

    def _count(self, item: Frame | Notice | Error) -> None:
        counters = self._counters
        counters.problem = "; ".join(feed.view.problem for feed in self.feeds if feed.view.problem)
        if isinstance(item, Frame):
            counters.frames += 1
            counters.frames_skipped = sum(feed.source.skipped for feed in self.feeds)
        else:
            message = item.message if isinstance(item, Notice) else str(item)
            _log.warning("%s", message)
            self._systemd.send(f"STATUS={message}")

    def _change_regions(self, regions: tuple[Region, ...]) -> None:
        changed: list[tuple[Feed, tuple[Region, ...]]] = []
        try:
            shares = regions_by_camera(regions, [feed.name for feed in self.feeds])
            for feed, share in zip(self.feeds, shares, strict=True):
                before = feed.view.regions
                feed.set_regions(share)
                changed.append((feed, before))
        except Error as error:
            for feed, before in changed:
                feed.set_regions(before)
            self.report("regions_refused", str(error))
        else:
            self._values.set_regions(regions)
        self._publish(self.feeds[0], self._statuses())

    def _set_value(self, region: str, typed: str) -> str:
        feed = self._feed_of(region)
        value = feed.stream.set_value(region, typed)
        event = status("value_set", f"{region} was set to {value}", feed.view.time)
        self._publish(feed, [replace(event, region=region, value=value, camera=feed.name)])
        return value

    def _feed_of(self, name: str | None) -> Feed:
        for feed in self.feeds:
            if feed.view.region(name):
                return feed
        raise SettingsError(f"no region is named {name!r}")

    def _time_s(self) -> float:
        return max(feed.view.time for feed in self.feeds)

    def _statuses(self) -> list[Event]:
        events = []
        while self._reports:
            state, message, figures = self._reports.popleft()
            events.append(status(state, message, self._time_s(), **figures))
        if (now := time.monotonic()) >= self._status_at:
            self._status_at = now + self._status_every_s
            present = self.statistics()
            work = f"{present.fps:.1f} frames a second, {present.cpu_percent:.0f}% CPU"
            message = present.problem or ("resting until the next reading" if present.resting else work)
            state = "waiting" if present.problem else "running"
            events.append(status(state, message, self._time_s(), fps=round(present.fps, 1)))
            self._systemd.send(f"STATUS={message}")
        return events

    def _view_of(self, feed: Feed) -> View:
        cameras = () if feed.name is None else tuple(other.view for other in self.feeds)
        return replace(feed.view, cameras=cameras, values=self._values.present)

    def _publish(self, feed: Feed, events: Sequence[Event]) -> None:
        self._counters.count(events)
        self._values.follow(events)
        view = self._view_of(feed)
        for sink in self._sinks:
            sink.publish(events, view)
