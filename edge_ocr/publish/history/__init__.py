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
        self._report_at = 0.0
        self._thread = threading.Thread(target=self._write, name="edge-ocr history", daemon=True)

    def start(self, host: Host, view: View) -> None:
        self._host = host
        self._thread.start()

    def publish(self, events: Sequence[Event], view: View) -> None:
        for event in events:
            kind = "set" if event.details.get("state") == "value_set" else event.type
            if kind not in ("settled", "rejected", "set") or not (event.region or self._store.path):
                continue
            if (backlog := self._jobs.qsize()) >= _BACKLOG_READINGS:
                self._report(f"{self._store.path}: the disk is too slow")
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
        store, closing = self._store, False
        while not closing:
            try:
                with suppress(queue.Empty):
                    job = self._jobs.get(timeout=self._commits.wait_s() if store.uncommitted_bytes else None)
                    if not (closing := job is None):
                        self._add(*job)  # type: ignore[misc]
                is_due = closing or store.uncommitted_bytes > store.log_bytes / 2
                if is_due or (store.uncommitted_bytes and self._jobs.empty() and self._commits.take()):
                    store.commit()
            except Error as error:
                self._report(str(error))

    def _add(self, record: Record, snapshot: Snapshot | None) -> None:
        self._store.add(record, Crop(snapshot.jpeg(), snapshot.polygon) if snapshot else None)

    def _report(self, cause: str) -> None:
        if (now := time.monotonic()) >= self._report_at:
            self._report_at = now + _REPORT_EVERY_S
            self._host.report("write_failed", f"readings are not being kept: {cause}")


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
