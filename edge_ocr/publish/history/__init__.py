"""Settled and rejected readings, with their crops, into a `HistoryStore`."""

import logging
import queue
import threading
import time
from collections.abc import Sequence
from contextlib import suppress

from edge_ocr.common.errors import Error
from edge_ocr.common.events import Event
from edge_ocr.publish.history.store import Crop, HistoryStore, Record, StorageError
from edge_ocr.publish.rate import TokenBucket
from edge_ocr.publish.sink import Host, Services, View
from edge_ocr.publish.snapshot import Snapshot, snapshot_of
from edge_ocr.settings.config import Config

# A reading is written at once. Only a display that keeps changing has its readings gathered, to spare the SD card.
COMMIT_BURST, COMMIT_EVERY_S = 20, 30.0
RETRY_S = 5.0  # after the disk has failed
IN_MEMORY_BYTES = 4_000_000
# Past the first figure a reading is queued without its crop, and past the second it is lost.
_BACKLOG_CROPS, _BACKLOG_READINGS = 128, 4096
_REPORT_EVERY_S = 600.0
_CLOSE_S = 4.0

_log = logging.getLogger("edge_ocr")


class HistoryWriter:
    """A `Sink` that writes from its own thread, and closes the store. In memory it keeps only regions' readings."""

    def __init__(self, store: HistoryStore) -> None:
        self._store = store
        self._jobs: queue.SimpleQueue[tuple[Record, Snapshot | None] | None] = queue.SimpleQueue()
        self._commits = TokenBucket(COMMIT_BURST, COMMIT_EVERY_S)
        # The readings that are not on disk yet, and how many of them are in the store's open transaction.
        self._unsaved: list[tuple[Record, Crop | None]] = []
        self._added = 0
        self._report_at = self._retry_at = 0.0
        self._thread = threading.Thread(target=self._write, name="edge-ocr history", daemon=True)

    def start(self, host: Host, view: View) -> None:
        self._host = host
        self._thread.start()

    def publish(self, events: Sequence[Event], view: View) -> None:
        for event in events:
            kind = "set" if event.details.get("state") == "value_set" else event.type
            if kind not in ("settled", "rejected", "set") or not (event.region or self._store.path):
                continue
            if (backlog := self._jobs.qsize() + len(self._unsaved) - self._added) >= _BACKLOG_READINGS:
                self._report(f"{self._store.path}: too many are waiting for the disk")
                continue
            text, reason = event.text or event.value or "", event.reason or event.details.get("note")
            now, region = round(time.time(), 3), view.region(event.region)
            record = Record(now, event.camera, region, kind, text, event.value, event.confidence, reason)
            self._jobs.put((record, snapshot_of(event, view) if backlog < _BACKLOG_CROPS else None))

    def close(self) -> None:
        if self._thread.is_alive():
            self._jobs.put(None)
            self._thread.join(_CLOSE_S)
        if not self._thread.is_alive():
            self._store.close()

    def _write(self) -> None:
        closing = False
        while not closing:
            wait_s = max(self._retry_at - time.monotonic(), self._commits.wait_s()) if self._unsaved else None
            with suppress(queue.Empty):
                if job := self._jobs.get(timeout=wait_s):
                    record, snapshot = job
                    self._unsaved.append((record, Crop(snapshot.jpeg(), snapshot.polygon) if snapshot else None))
                closing = job is None
            if closing or time.monotonic() >= self._retry_at:
                try:
                    self._save(closing)
                except Error as error:
                    self._store.roll_back()
                    self._added, self._retry_at = 0, time.monotonic() + RETRY_S
                    self._report(str(error))

    def _save(self, closing: bool) -> None:
        """Add the waiting readings to the store, and commit them if that is due. Only then are they forgotten."""
        store = self._store
        while self._added < len(self._unsaved):
            store.add(*self._unsaved[self._added])
            self._added += 1
            if store.uncommitted_bytes > store.log_bytes / 2:
                self._commit()
        if self._added and (closing or (self._jobs.empty() and self._commits.take())):
            self._commit()

    def _commit(self) -> None:
        self._store.commit()
        del self._unsaved[: self._added]
        self._added = 0

    def _report(self, cause: str) -> None:
        if (now := time.monotonic()) >= self._report_at:
            self._report_at = now + _REPORT_EVERY_S
            self._host.report("write_failed", f"readings cannot be stored: {cause}")


def open_output(config: Config, services: Services) -> HistoryWriter:
    """Open the history, and share it with the other outputs. With no file, the live page gets one in memory."""
    path = config.watch.history
    try:
        store = HistoryStore(path, round(config.watch.history_max_mb * 1e6) if path else IN_MEMORY_BYTES)
    except StorageError as error:
        _log.warning("%s; going on without it", error)
        store = HistoryStore(None, IN_MEMORY_BYTES)
    services.history = store
    return HistoryWriter(store)
