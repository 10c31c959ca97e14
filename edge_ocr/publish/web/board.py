"""Where the frame loop leaves its newest view and its last events for the server's thread to find."""

import asyncio
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from edge_ocr.common.events import Event
from edge_ocr.publish.region_texts import RegionTexts
from edge_ocr.publish.sink import View

# What a page's log starts with, and the most that a paused page catches up on.
MAX_EVENTS = 200
# These statuses are kept out of the log, since the page's gauges show the same figures.
_HEARTBEATS = ("running", "waiting")


class Board:
    """The frame loop calls `post`, `post_draft` and `close`; all else belongs to the thread of `loop`.

    `saved` is the view that programs are given. `view` and the events are the page's, and so those of any draft.
    """

    def __init__(self, loop: asyncio.AbstractEventLoop, view: View) -> None:
        self.view = self.saved = view
        self.texts = RegionTexts()  # of the saved set-up
        self.has_draft = False
        self.event_count = 0
        self.closed = asyncio.Event()
        self._loop = loop
        self._lock = threading.Lock()
        self._events: deque[Event] = deque(maxlen=MAX_EVENTS)
        self._waiters: set[asyncio.Event] = set()

    def post(self, events: Sequence[Event], view: View) -> None:
        self.texts.follow(events, view)
        self.saved = view
        if not self.has_draft:
            self._show(events, view)
        elif self._waiters:
            self._call(self._wake)

    def post_draft(self, events: Sequence[Event], view: View | None) -> None:
        self.has_draft = view is not None
        self._show(events, view or self.saved)

    def _show(self, events: Sequence[Event], view: View) -> None:
        self.view = view
        if events:
            clock = {"unix_time": round(time.time(), 3)}
            news = [
                replace(event, details={**event.details, **clock}, picture=None)
                for event in events
                if event.details.get("state") not in _HEARTBEATS
            ]
            with self._lock:
                self._events.extend(news)
                self.event_count += len(news)
        if self._waiters:
            self._call(self._wake)

    def close(self) -> None:
        self._call(self.closed.set)
        self._call(self._wake)

    def events_since(self, count: int) -> tuple[list[Event], int]:
        """Give the events that are still kept of those after the first `count`, and the count to ask with next."""
        with self._lock:
            return list(self._events)[max(0, len(self._events) - (self.event_count - count)) :], self.event_count

    async def wait_for(self, condition: Callable[[], object], timeout_s: float) -> None:
        """Return once `condition` holds, the time is up or the board closes."""
        waiter = asyncio.Event()
        self._waiters.add(waiter)
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(timeout_s):
                    while not condition() and not self.closed.is_set():
                        await waiter.wait()
                        waiter.clear()
        finally:
            self._waiters.discard(waiter)

    def _wake(self) -> None:
        for waiter in self._waiters:
            waiter.set()

    def _call(self, function: Callable[[], None]) -> None:
        with suppress(RuntimeError):  # the server's loop has ended
            self._loop.call_soon_threadsafe(function)
