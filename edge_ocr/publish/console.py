"""Events on stdout, as JSON or for a person to read."""

import sys
from collections.abc import Callable, Sequence

from edge_ocr.common.events import Event
from edge_ocr.common.terminal import printable
from edge_ocr.publish.sink import Host, View
from edge_ocr.publish.worker import Worker

BACKLOG_FRAMES = 1000


def describe(event: Event) -> str:
    """Make one line for a person: time, type, id, confidence, camera, region, text and value."""
    if event.text is not None:
        place = "".join(f"{name}: " for name in (event.camera, event.region) if name)
        value = f" = {event.value}" if event.value not in (None, event.text) else ""
        reason = f"  ({event.reason})" if event.reason else ""
        rest = f"{f'#{event.id}':<5}{event.confidence or 0:5.0%}  {place}{event.text}{value}{reason}"
    elif event.type == "record":
        parts = [f"{name}: {value.text}" for name, value in event.fields.items()]
        missing = f"  (missing: {', '.join(event.missing)})" if event.missing else ""
        rest = f"{event.camera}: " * bool(event.camera) + "; ".join(parts) + missing
    elif "lines" in event.details:
        texts = "; ".join(line.text for line in event.lines) or "no text in view"
        rest = f"{event.details.get('width')}x{event.details.get('height')}: {texts}"
    else:
        rest = str(event.details.get("message", ""))
    return printable(f"{event.time:7.2f}s  {event.type:<9}{rest}")


class ConsolePublisher:
    """Prints every event if `as_json`. Otherwise it prints records, or with no fields the settled and rejected lines.

    A recording waits for a slow reader of stdout, until `stopping` says that it is time to go. A `live` source
    cannot wait: lines are dropped, and that is reported.
    """

    def __init__(self, *, as_json: bool, live: bool, stopping: Callable[[], bool] = lambda: False) -> None:
        self._as_json, self._live, self._stopping = as_json, live, stopping
        self._shown: set[int | None] = set()
        self._refused = self._unwritten = self._reported = 0  # each is counted by one thread only
        self._worker = Worker("stdout", self._write, backlog=BACKLOG_FRAMES)

    def start(self, host: Host, view: View) -> None:
        self._host = host

    def publish(self, events: Sequence[Event], view: View) -> None:
        self._worker.check()
        if view.item is not None and not self._as_json:  # the lines of an item would bury its record
            events = [event for event in events if event.type == "record" or event.region]
        lines = [event.to_json() if self._as_json else describe(event) for event in events if self._shows(event)]
        while lines and not self._worker.offer(lines, 0.2 if self._patient() else 0):
            if not self._patient():
                self._refused += len(lines)
                return

    def close(self) -> None:
        while not self._worker.close(1.0) and self._patient():
            continue

    def _patient(self) -> bool:
        return not self._live and not self._stopping()

    def _shows(self, event: Event) -> bool:
        if self._as_json or event.type in ("rejected", "record"):
            return True
        if event.type == "settled":
            self._shown.add(event.id)
            return True
        if event.type == "removed" and event.id in self._shown:
            self._shown.remove(event.id)
            return True
        return False

    def _write(self, lines: list[str]) -> None:
        try:
            sys.stdout.write("\n".join(lines) + "\n")
            sys.stdout.flush()
        except OSError as error:
            if isinstance(error, BrokenPipeError) or not self._live:
                raise
            if not self._unwritten:  # a full disk under the log must not stop the camera
                self._host.report("write_failed", f"events are not being printed: {error.strerror}")
            self._unwritten += len(lines)
            return
        if lost := self._refused + self._unwritten - self._reported:
            self._reported += lost
            self._host.report("dropped", f"stdout was blocked or full, and missed {lost} events", dropped=lost)
