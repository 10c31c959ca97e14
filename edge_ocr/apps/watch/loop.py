"""Frames from each camera through its stream, and the events out to every output."""

import logging
import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import replace
from typing import Any, TypeVar

from edge_ocr.apps.watch.feed import Feed
from edge_ocr.apps.watch.lineup import Lineup, Memory
from edge_ocr.apps.watch.statistics import Counters
from edge_ocr.capture.frames import Frame, Notice
from edge_ocr.common.errors import Error
from edge_ocr.common.events import Event
from edge_ocr.publish.sink import Sighting, Sink, Statistics, Value, View, status
from edge_ocr.publish.systemd import Notifier
from edge_ocr.settings.region import Region

TURN_S = 0.2  # the longest that the loop waits for a frame before it sees to its other duties
POLL_S = 0.02  # with several cameras, the longest that it waits for one of them
# Each of these statuses stays on show as a warning until the status that it maps to is sent.
_WARNINGS = {"set_aside": None, "write_failed": "write_resumed", "light_failed": "light_back"}
_MAX_WARNINGS = 8

_log = logging.getLogger("edge_ocr")
_Result = TypeVar("_Result")


class Loop:
    """Reads the cameras, and is the `Host` of the outputs. It starts the outputs, and their maker closes them.

    Cameras take turns in one thread, a frame each, so they share one reader and none waits for a silent one.
    With `records_only`, no output hears of any text but the fields of records.

    Attributes
    ----------
    saved : Lineup
        What the outputs hear of.
    draft : Lineup, optional
        What the live page is trying out. Only `on_draft` hears of it. It may share sources with `saved`.
    last_id : int
        The highest id of a line that the outputs have heard of.
    """

    def __init__(
        self, feeds: Sequence[Feed], sinks: Sequence[Sink], *, status_every_s: float = 0, records_only: bool = False
    ) -> None:
        self.saved, self._sinks, self._records_only = Lineup(feeds), sinks, records_only
        self.draft: Lineup | None = None
        self.on_draft: Callable[[Sequence[Event], View | None], None] = lambda events, view: None
        self.last_id = 0
        # A recording gets no timed status, so that it always gives the same events.
        live = any(feed.source.live for feed in feeds)
        self._status_every_s = status_every_s if live and status_every_s else float("inf")
        self._status_at = time.monotonic() + self._status_every_s
        self._counters, self._systemd = Counters(), Notifier()
        self._warnings: dict[str, str] = {}  # from each warning's message to its status
        self._reports: deque[tuple[str, str, dict[str, int]]] = deque(maxlen=256)
        self._jobs: deque[tuple[Future, Callable[[], Any]]] = deque()
        self._turns = 0
        self._stopping = False

    @property
    def feeds(self) -> list[Feed]:
        """The feeds of the saved lineup, and then those of any draft."""
        return [*self.saved.feeds, *(draft.feeds if (draft := self.draft) else ())]

    @property
    def view(self) -> View:
        """The saved lineup's view."""
        return self._shown(self.saved.view)

    def _shown(self, view: View) -> View:
        return view.without_text() if self._records_only else view

    def statistics(self) -> Statistics:
        statistics = replace(self._counters.statistics(), warnings=tuple(self._warnings))
        resting = all(feed.source.resting for feed in self.feeds)
        return replace(statistics, resting=True, fps=0.0) if resting else statistics

    def keep_awake(self, camera: str | None, seconds: float) -> None:
        for feed in self.feeds:
            if feed.name == camera:
                feed.source.keep_awake(seconds)

    def set_regions(self, regions: Sequence[Region]) -> Future[None]:
        return self.submit(lambda: self._change_regions(tuple(regions)))

    def set_value(self, region: str, value: str, *, really_used: bool = False) -> Future[str]:
        return self.submit(lambda: self.correct(self.saved, region, value, really_used=really_used))

    def report(self, state: str, message: str, *, dropped: int = 0) -> None:
        _log.warning("%s", message)
        self._reports.append((state, message, {"dropped": dropped} if dropped else {}))

    def submit(self, job: Callable[[], _Result]) -> Future[_Result]:
        """Run `job` in the loop's thread, between two frames. The future gets its result, or its `edge_ocr.Error`."""
        future: Future[_Result] = Future()
        self._jobs.append((future, job))
        return future

    def restore(self, values: Iterable[Value], sightings: Mapping[str, Sighting]) -> None:
        """Start from the last good values of an earlier run. Call it before `run`."""
        for value in values:
            if value.region is not None:
                self.saved.remember(value.region, Memory(value, sightings.get(value.region)))

    # The next five methods may be called only in the loop's thread, from a job that was given to `submit`.

    def correct(self, lineup: Lineup, region: str, typed: str, *, really_used: bool) -> str:
        """Give a meter of a lineup the value that its owner typed. Returns it as events write it."""
        event = lineup.set_value(region, typed, really_used=really_used)
        self._publish(lineup, lineup.feed_of(region), [event])
        return str(event.value)

    def show_saved(self) -> None:
        """Tell the outputs of a change to the saved lineup."""
        self._publish(self.saved, self.saved.feeds[0], [])

    def show_draft(self, draft: Lineup | None) -> None:
        """Read with this draft too, and show it on the page."""
        self.draft = draft
        self.on_draft([], self._shown(draft.view) if draft else None)

    def drop_draft(self) -> None:
        for feed in self.feeds:
            if all(feed.source is not kept.source for kept in self.saved.feeds):
                feed.close()
        self.show_draft(None)

    def adopt(self, lineup: Lineup, events: Sequence[Event]) -> None:
        """Put a lineup in the place of the saved one and of the draft, and tell the outputs with `events`."""
        old, self.draft = self.saved, self.saved  # `drop_draft` below then closes its unused sources
        retired = [event for feed in old.feeds if feed not in lineup.feeds for event in feed.retire()]
        lineup.values.restore_lines(old.values)
        self.saved = lineup
        self._count_problems()
        self._publish(lineup, lineup.feeds[0], [*retired, *events])
        self.drop_draft()

    def close_sources(self) -> None:
        """Close the sources that are in use, which may not be those that the loop was given."""
        for source in {feed.source for feed in self.feeds}:
            source.close()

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
        names = ", ".join(feed.source.name for feed in self.saved.feeds)
        self._end("was stopped" if self._stopping else f"came to the end of {names}")

    def _running(self) -> bool:
        return not self._stopping and not all(feed.source.ended for feed in self.feeds)

    def _next_item(self) -> tuple[Feed, Frame | Notice | Error | None]:
        """Take a frame or a notice from the camera that has waited longest for its turn."""
        feeds = list({feed.source: feed for feed in reversed(self.feeds)}.values())[::-1]  # one for each source
        if len(feeds) == 1:
            return feeds[0], feeds[0].source.read(TURN_S)
        for _ in feeds:
            feed = feeds[self._turns % len(feeds)]
            self._turns += 1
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
        return feeds[0], None

    def _end(self, cause: str) -> None:
        self._systemd.send("STOPPING=1")
        records = [event for feed in self.saved.feeds for event in feed.finish()]
        events = [*records, *self._statuses(), status("ended", f"the watch {cause}", self._time_s())]
        self._publish(self.saved, self.saved.feeds[0], events)

    def _turn(self, origin: Feed, item: Frame | Notice | Error | None) -> None:
        """Give a frame or notice to each lineup that uses its source, and then run the submitted jobs."""
        news: list[tuple[Lineup, Feed | None, list[Event]]] = []
        for lineup in filter(None, (self.saved, self.draft)):
            feed = next((feed for feed in lineup.feeds if feed.source is origin.source), None)
            if feed is None or item is None:
                news.append((lineup, None, []))
            else:
                news.append((lineup, feed, feed.lose(str(item)) if isinstance(item, Error) else feed.take(item)))
        if item is not None:
            self._count(item)
            origin.source.set_idle(all(feed.stream.is_idle for _, feed, _ in news if feed))
        self._counters.turn()
        statuses = self._statuses()
        for lineup, feed, events in news:
            if feed is not None or statuses:
                self._publish(lineup, feed or lineup.feeds[0], events + statuses)
        while self._jobs:
            future, job = self._jobs.popleft()
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(job())
                except Error as error:
                    future.set_exception(error)

    def _count(self, item: Frame | Notice | Error) -> None:
        self._count_problems()
        if isinstance(item, Frame):
            self._counters.frames += 1
            self._counters.frames_skipped = sum(feed.source.skipped for feed in self.saved.feeds)
        else:
            message = item.message if isinstance(item, Notice) else str(item)
            _log.warning("%s", message)
            self._systemd.send(f"STATUS={message}")

    def _count_problems(self) -> None:
        self._counters.problem = "; ".join(feed.view.problem for feed in self.saved.feeds if feed.view.problem)

    def _change_regions(self, regions: tuple[Region, ...]) -> None:
        try:
            self.saved.set_regions(regions)
        except Error as error:
            self.report("regions_refused", str(error))
        self._publish(self.saved, self.saved.feeds[0], self._statuses())

    def _time_s(self) -> float:
        return max(feed.view.time for feed in self.saved.feeds)

    def _statuses(self) -> list[Event]:
        events = []
        while self._reports:
            state, message, figures = self._reports.popleft()
            events.append(status(state, message, self._time_s(), **figures))
        if (now := time.monotonic()) >= self._status_at:
            self._status_at = now + self._status_every_s
            present = self.statistics()
            work = f"{present.fps:.1f} frames a second, {present.cpu_percent:.0f}% CPU"
            work += ", while the view is still" * all(feed.source.live and feed.stream.is_idle for feed in self.feeds)
            message = present.problem or ("resting until the next reading" if present.resting else work)
            state = "waiting" if present.problem else "running"
            events.append(status(state, message, self._time_s(), fps=round(present.fps, 1)))
            self._systemd.send(f"STATUS={message}")
        return events

    def _note_warning(self, event: Event) -> None:
        state = event.details.get("state", "")
        warnings = {text: kind for text, kind in self._warnings.items() if _WARNINGS[kind] != state}
        if state in _WARNINGS and len(warnings) < _MAX_WARNINGS:
            warnings[event.details["message"]] = state
        self._warnings = warnings

    def _publish(self, lineup: Lineup, feed: Feed, events: Sequence[Event]) -> None:
        if self._records_only:
            events = [event for event in events if event.type in ("record", "status") and event.region is None]
        lineup.values.follow(events)
        view = self._shown(lineup.view_of(feed))
        if lineup is not self.saved:
            self.on_draft(events, view)
            return
        self._counters.count(events)
        for event in events:
            self.last_id = max(self.last_id, event.id or 0)
            if event.type == "status":
                self._note_warning(event)
        for sink in self._sinks:
            sink.publish(events, view)
