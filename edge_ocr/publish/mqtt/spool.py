"""The settled events that the broker has not confirmed, in a file, so that a restart does not lose them."""

import json
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from edge_ocr.common.errors import Error
from edge_ocr.common.files import write_atomically


class Spool:
    """A file of one event a line, which exists only while events wait. With no `path` nothing is kept.

    Each line is an event as it is sent, and so has the events' version. `count` is how many of the waiting are in it.
    """

    def __init__(self, path: Path | None) -> None:
        self._path, self._lock = path, threading.Lock()
        self.count = self._lines = 0
        self._last: str | None = None  # the last event in the file, if more may be appended after it

    def load(self) -> list[str]:
        """Give the events that an earlier run left. A line that was damaged or cut short is passed over."""
        events = []
        with suppress(OSError):
            for line in self._path.read_bytes().splitlines() if self._path else ():
                with suppress(ValueError, RecursionError):
                    if isinstance(json.loads(text := line.decode()), dict):
                        events.append(text)
                self._lines += 1
        return events

    def keep(self, waiting: Sequence[str]) -> None:
        """Bring the file up to date with all the events that wait. A disk that fails is tried again next time."""
        with self._lock:
            if self._path is None or not (waiting or self._lines):
                return
            try:
                self._write(self._path, waiting)
                self.count, self._last = len(waiting), waiting[-1] if waiting else None
            except (OSError, Error):
                self._last = None

    def _write(self, path: Path, waiting: Sequence[str]) -> None:
        if not waiting:
            path.unlink(missing_ok=True)
            self._lines = 0
        elif self._last in waiting and self._lines < 2 * len(waiting):  # appending spares the SD card
            if news := waiting[waiting.index(self._last) + 1 :]:
                with path.open("ab") as file:
                    file.write(_as_lines(news))
                self._lines += len(news)
        else:
            write_atomically(path, _as_lines(waiting))
            self._lines = len(waiting)


def _as_lines(events: Sequence[str]) -> bytes:
    return "".join(f"{event}\n" for event in events).encode()
