"""Records, and settled and rejected readings, with their pictures, into a `HistoryStore`."""

import json
import queue
import threading
import time
from collections.abc import Sequence
from contextlib import suppress

from edge_ocr.common.errors import Error
from edge_ocr.common.events import Event
from edge_ocr.publish.history.database import DamagedError
from edge_ocr.publish.history.store import IN_MEMORY_BYTES, HistoryStore, StoredCrop, StoredReading
from edge_ocr.publish.rate import TokenBucket
from edge_ocr.publish.sink import Host, Services, Sighting, View
from edge_ocr.publish.snapshot import Snapshot, record_snapshot, snapshot_of
from edge_ocr.settings.config import Config

# A reading is written at once. Only a display that keeps changing has its readings gathered, to spare the SD card.
COMMIT_BURST, COMMIT_EVERY_S = 20, 30.0
RETRY_S = 5.0  # after the disk has failed
SIGHTINGS_EVERY_S = 600.0  # how often a meter at rest is noted as still seen
_BACKLOG_CROPS = 128  # with a longer queue, a reading is queued without its crop
_BACKLOG_READINGS = 4096  # with a longer queue, it is dropped
_BACKLOG_FRAMES = 8  # a record's picture is a whole frame
_REPORT_EVERY_S = 600.0
_CLOSE_S = 4.0


class HistoryWriter:
    """A `Sink` that writes from its own thread, and closes the store.

    In memory it keeps only records and regions' readings.
    """

    def __init__(self, store: HistoryStore) -> None:
        self._store = store
        self._jobs: queue.SimpleQueue[tuple[StoredReading, Snapshot | None] | None] = queue.SimpleQueue()
        self._commits = TokenBucket(COMMIT_BURST, COMMIT_EVERY_S)
        # The readings that are not on disk yet, and how many of them are in the store's open transaction.
        self._unsaved: list[tuple[StoredReading, StoredCrop | None]] = []
        self._added = 0
        # When each meter was last seen. The frame loop replaces this, and the thread writes it with each commit.
        self._sightings: dict[str, Sighting] = {}
        self._saved_sightings, self._sightings_due_at = self._sightings, 0.0
        self._report_at = self._retry_at = 0.0
        self._failing = False
        self._thread = threading.Thread(target=self._write, name="edge-ocr history", daemon=True)

    def start(self, host: Host, view: View) -> None:
        self._host = host
        self._pass_on_news()
        self._thread.start()

    def publish(self, events: Sequence[Event], view: View) -> None:
        self._pass_on_news()
        if view.meters:
            known = {region.name for region in view.all_regions}
            self._sightings = {name: seen for name, seen in self._sightings.items() if name in known} | view.sightings()
        for event in events:
            kind = "set" if event.details.get("state") == "value_set" else event.type
            is_kept = kind in ("settled", "rejected", "set") and (event.region or self._store.path)
            if not (is_kept or kind == "record"):
                continue
            if event.region in view.selectors:  # it changes every few seconds, and would crowd the meters out
                continue
            if (backlog := self._jobs.qsize() + len(self._unsaved) - self._added) >= _BACKLOG_READINGS:
                self._report(f"{self._store.path}: too many are waiting for the disk")
                continue
            if kind == "record":
                self._jobs.put(
                    (_stored(event), record_snapshot(event) if self._jobs.qsize() < _BACKLOG_FRAMES else None)
                )
                continue
            text, reason = event.text or event.value or "", event.reason or event.details.get("note")
            now, region = round(time.time(), 3), view.region(event.region)
            record = StoredReading(now, event.camera, region, kind, text, event.value, event.confidence, reason)
            self._jobs.put((record, snapshot_of(event, view) if backlog < _BACKLOG_CROPS else None))

    def close(self) -> None:
        if self._thread.is_alive():
            self._jobs.put(None)
            self._thread.join(_CLOSE_S)
        if not self._thread.is_alive():
            self._store.close()

    def _pass_on_news(self) -> None:
        while self._store.news:
            self._host.report("set_aside", self._store.news.popleft())
        if fault := self._store.disk_fault:
            self._report(fault)

    def _write(self) -> None:
        closing = False
        while not closing:
            with suppress(queue.Empty):
                if job := self._jobs.get(timeout=self._idle_s()):
                    record, snapshot = job
                    self._unsaved.append((record, StoredCrop(snapshot.jpeg(), snapshot.polygon) if snapshot else None))
                closing = job is None
            if closing or time.monotonic() >= self._retry_at:
                try:
                    self._save(closing)
                except Error as error:
                    self._store.roll_back()
                    self._added, self._retry_at = 0, time.monotonic() + RETRY_S
                    if not isinstance(error, DamagedError):  # the store has begun a new file, and says so itself
                        self._report(str(error))

    def _idle_s(self) -> float:
        """Give how long the thread may wait for the next reading."""
        if self._unsaved:
            return max(self._retry_at - time.monotonic(), self._commits.wait_s())
        return RETRY_S if self._store.disk_fault else SIGHTINGS_EVERY_S

    def _save(self, closing: bool) -> None:
        """Add the waiting readings to the store, and commit them if that is due. Only then are they forgotten."""
        store = self._store
        while self._added < len(self._unsaved):
            store.add(*self._unsaved[self._added])
            self._added += 1
            if store.uncommitted_bytes > store.log_bytes / 2:
                self._commit()
        sightings_are_due = closing or time.monotonic() >= self._sightings_due_at
        if (self._added and (closing or (self._jobs.empty() and self._commits.take()))) or (
            sightings_are_due and self._sightings != self._saved_sightings
        ):
            self._commit()
        if store.disk_fault:
            self._commit()
            store.resume()
            self._note_recovery()

    def _commit(self) -> None:
        sightings = self._sightings
        self._store.add_sightings(sightings)
        self._store.commit()
        del self._unsaved[: self._added]
        self._added, self._saved_sightings = 0, sightings
        self._sightings_due_at = time.monotonic() + SIGHTINGS_EVERY_S
        self._note_recovery()

    def _note_recovery(self) -> None:
        if self._failing and not self._store.disk_fault:
            self._failing, self._report_at = False, 0.0
            self._host.report("write_resumed", "readings are being stored again")

    def _report(self, cause: str) -> None:
        if (now := time.monotonic()) >= self._report_at:
            self._failing, self._report_at = True, now + _REPORT_EVERY_S
            self._host.report("write_failed", f"readings cannot be stored: {cause}")


def _stored(record: Event) -> StoredReading:
    fields = record.fields
    text = json.dumps({name: value.text for name, value in fields.items()}, ensure_ascii=False)
    confidence = min((value.confidence for value in fields.values()), default=None)
    reason = f"missing: {', '.join(record.missing)}" if record.missing else None
    return StoredReading(round(time.time(), 3), record.camera, None, "record", text, None, confidence, reason)


def open_output(config: Config, services: Services) -> HistoryWriter:
    """Open the history, and share it with the other outputs. With no file, the live page gets one in memory."""
    path = config.watch.history
    services.history = HistoryStore(path, round(config.watch.history_max_mb * 1e6) if path else IN_MEMORY_BYTES)
    return HistoryWriter(services.history)
