"""The loop's own figures: frames, events, CPU and memory."""

import time
from collections import Counter
from collections.abc import Sequence

from edge_ocr.common.events import Event
from edge_ocr.common.system import resident_bytes
from edge_ocr.publish.sink import Statistics

STALLED_S = 10.0
_WINDOW_S = 1.0


class Counters:
    """The counts and rates of a loop. The loop writes them, and any thread may take `statistics`."""

    def __init__(self) -> None:
        self.frames = self.frames_skipped = 0
        self.problem = "no frame has come yet"
        self._camera_losses = self._dropped = 0
        self._events: Counter[str] = Counter()
        self._began = self._turned_at = time.monotonic()
        self._window = (self._began, time.process_time(), 0)
        self._fps = self._cpu_percent = 0.0

    def count(self, events: Sequence[Event]) -> None:
        for event in events:
            self._events[event.type] += 1
            self._dropped += event.details.get("dropped", 0)
            self._camera_losses += event.details.get("state") == "camera_lost"

    def turn(self) -> None:
        """Note that the loop has come round again."""
        self._turned_at = now = time.monotonic()
        since, cpu_s, frames = self._window
        # A slow camera needs a longer window, or its rate would read as zero between frames.
        if now - since >= _WINDOW_S and (self.frames > frames or self.problem):
            self._window = (now, time.process_time(), self.frames)
            self._fps = (self.frames - frames) / (now - since)
            self._cpu_percent = 100 * (self._window[1] - cpu_s) / (now - since)

    def statistics(self) -> Statistics:
        now = time.monotonic()
        stalled = now - self._turned_at > STALLED_S
        return Statistics(
            problem=f"the loop has been stuck for {now - self._turned_at:.0f} s" if stalled else self.problem,
            uptime_s=now - self._began,
            fps=0.0 if stalled else self._fps,
            cpu_percent=self._cpu_percent,
            memory_bytes=resident_bytes(),
            frames=self.frames,
            frames_skipped=self.frames_skipped,
            camera_losses=self._camera_losses,
            dropped=self._dropped,
            events=dict(self._events),
        )
