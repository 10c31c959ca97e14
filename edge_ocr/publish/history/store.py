"""The history's SQLite file. docs/meters.md describes its tables."""

import json
import sqlite3
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from edge_ocr.common.errors import Error
from edge_ocr.common.results import Polygon
from edge_ocr.publish.sink import Value
from edge_ocr.settings.region import Region

VERSION = 1
_APPLICATION_ID = 0x654F4352  # "eOCR"
_PAGE_BYTES = 4096
# Shares of the size limit: what the tables may fill, the write-ahead log, and what one pruning frees.
_TABLES_SHARE, _LOG_SHARE, _PRUNED_SHARE = 0.7, 0.1, 0.05
_MAX_LOG_BYTES = 1 << 20
_SCHEMA = f"""
BEGIN;
CREATE TABLE reading (
    id INTEGER PRIMARY KEY AUTOINCREMENT, time REAL NOT NULL, camera TEXT, region TEXT, type TEXT NOT NULL,
    text TEXT NOT NULL, value TEXT, unit TEXT, decimals INTEGER, confidence REAL, reason TEXT);
CREATE INDEX reading_of_region ON reading (region, id);
CREATE TABLE crop (reading INTEGER PRIMARY KEY, polygon TEXT NOT NULL, jpeg BLOB NOT NULL);
CREATE TABLE latest (
    region TEXT PRIMARY KEY, time REAL NOT NULL, text TEXT NOT NULL, value TEXT, unit TEXT, decimals INTEGER);
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {VERSION};
COMMIT;
"""
COLUMNS = ("id", "time", "camera", "region", "type", "text", "value", "unit", "confidence", "reason")


class StorageError(Error):
    """The disk is full or failing, or the file is damaged. Unlike a wrong path, it is no reason to stop reading."""


@dataclass(frozen=True, slots=True)
class Record:
    """One reading. `type` is settled, rejected, or set for a value that the owner gave. `time` is Unix time."""

    time: float
    camera: str | None
    region: Region | None
    type: str
    text: str
    value: str | None = None
    confidence: float | None = None
    reason: str | None = None


@dataclass(frozen=True, slots=True)
class Crop:
    """The picture of a reading, and its line's outline in that picture."""

    jpeg: bytes
    polygon: Polygon


class HistoryStore:
    """Readings and their crops, within `max_bytes`. With no `path` they are kept in memory. Any thread may use it.

    What `add` wrote can be read at once, and is on disk after `commit`. A process that is killed in between loses
    only that.
    """

    def __init__(self, path: Path | None, max_bytes: int) -> None:
        self.path, self._max_bytes = path, max_bytes
        self.changes = 0  # counts up, so that a page knows when to ask again
        self.uncommitted_bytes = 0
        self.log_bytes = min(round(_LOG_SHARE * max_bytes), _MAX_LOG_BYTES)
        self._lock = threading.Lock()
        try:
            self._database = sqlite3.connect(path.absolute() if path else ":memory:", 2.0, check_same_thread=False)
        except sqlite3.Error as error:
            raise self._error(error) from None
        try:
            self._prepare()
        except Error:
            self._database.close()
            raise

    def add(self, record: Record, crop: Crop | None) -> None:
        region = record.region
        name, unit, decimals = (region.name, region.unit, region.decimals) if region else (None, None, None)
        row = record.time, record.camera, name, record.type, record.text, record.value, unit, decimals
        with self._using() as database:
            insert = "INSERT INTO reading VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)"
            number = database.execute(insert, (*row, record.confidence, record.reason)).lastrowid
            if crop is not None:
                database.execute("INSERT INTO crop VALUES (?, ?, ?)", (number, json.dumps(crop.polygon), crop.jpeg))
            if region and record.type != "rejected":
                latest = name, record.time, record.text, record.value, unit, decimals
                database.execute("INSERT OR REPLACE INTO latest VALUES (?, ?, ?, ?, ?, ?)", latest)
            self._prune()
            self.changes += 1
            self.uncommitted_bytes += len(record.text) + 100 + (len(crop.jpeg) if crop else 0)

    def commit(self) -> None:
        with self._using() as database:
            self.uncommitted_bytes = 0
            database.commit()

    def roll_back(self) -> None:
        """Drop what was added since the last commit. After a failure, SQLite may or may not have done so itself."""
        with self._lock, suppress(sqlite3.Error):
            self.uncommitted_bytes = 0
            self._database.rollback()

    def close(self) -> None:
        with self._lock, suppress(sqlite3.Error):
            self._database.close()

    def last_values(self, regions: Sequence[Region]) -> list[Value]:
        """Give the last good value of each region, unless its unit or decimals have changed since."""
        scales = {region.name: region.scale for region in regions}
        return [
            Value(name, text, value, unit, time)
            for name, time, text, value, unit, decimals in self._ask("SELECT * FROM latest")
            if scales.get(name) == (value is not None, unit, decimals)
        ]

    def readings(
        self, region: str | None = None, *, after: int | None = None, before: int | None = None, limit: int = 50
    ) -> list[dict[str, Any]]:
        """Give readings, of one region or of all: the oldest with ids above `after`, or else the newest below `before`.

        Each has the keys in `COLUMNS`, and `crop`, which says whether its picture is still kept.
        """
        of_region = "region = :region AND" if region is not None else ""
        part = "id > :after ORDER BY id" if after is not None else "id < :before ORDER BY id DESC"
        has_crop = "EXISTS (SELECT 1 FROM crop WHERE reading = id)"
        query = f"SELECT {', '.join(COLUMNS)}, {has_crop} FROM reading WHERE {of_region} {part} LIMIT :limit"
        rows = self._ask(query, {"region": region, "after": after, "before": before or 2**62, "limit": limit})
        return [dict(zip(COLUMNS, row, strict=False), crop=bool(row[-1])) for row in rows]

    def crop(self, reading: int) -> Crop | None:
        for polygon, jpeg in self._ask("SELECT polygon, jpeg FROM crop WHERE reading = ?", (reading,)):
            return Crop(jpeg, tuple((x, y) for x, y in json.loads(polygon)))
        return None

    def last_crop(self, region: str) -> Crop | None:
        """Give the picture of a region's last settled reading."""
        found = self._ask("SELECT max(id) FROM reading WHERE region = ? AND type = 'settled'", (region,))
        return self.crop(found[0][0])

    def series(self, region: str, since: float, until: float, points: int) -> list[tuple[float, str]]:
        """Give (Unix time, value) of a region's good values: one to start from, and about `points` after `since`.

        Values from before the region's unit or decimals were changed are left out.
        """
        good = """
            FROM reading JOIN latest USING (region) WHERE region = :region AND reading.value IS NOT NULL
            AND reading.unit IS latest.unit AND reading.decimals IS latest.decimals
        """
        first = self._ask(f"SELECT id, reading.time {good} ORDER BY id LIMIT 1", {"region": region})
        for first_id, first_time in first:
            interval = "CAST((reading.time - :since) / :step AS INTEGER)"
            step = f"CASE WHEN id = :first OR reading.time < :since THEN -1 ELSE {interval} END"
            query = f"SELECT reading.time, reading.value, max(id) {good} GROUP BY {step} ORDER BY 1"
            step_s = max(until - max(since, first_time), 1.0) / points
            values = {"region": region, "first": first_id, "since": since, "step": step_s}
            return [row[:2] for row in self._ask(query, values)]
        return []

    def _prepare(self) -> None:
        with self._using() as database:
            owner, version = self._pragma("application_id"), self._pragma("user_version")
            is_empty = not database.execute("SELECT 1 FROM sqlite_master").fetchall()
            if not is_empty and owner != _APPLICATION_ID:
                raise Error(f"{self.path}: this database is not an edge-ocr history")
            if not is_empty and version != VERSION:
                raise Error(f"{self.path}: history version {version} is unknown to this release, which reads {VERSION}")
            if is_empty:
                database.executescript(f"PRAGMA page_size = {_PAGE_BYTES}; PRAGMA auto_vacuum = INCREMENTAL;")
            # The log is only appended to, and is flushed when it is full: few writes, and whole after a power cut.
            database.executescript(f"""
                PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA temp_store = MEMORY;
                PRAGMA wal_autocheckpoint = {self.log_bytes // _PAGE_BYTES};
                PRAGMA journal_size_limit = {self.log_bytes};
            """)
            if is_empty:
                database.executescript(_SCHEMA)
            if self._pragma("page_count") * _PAGE_BYTES > (1 - 2 * _LOG_SHARE) * self._max_bytes:  # a lowered limit
                self._prune()
                database.executescript("PRAGMA incremental_vacuum; PRAGMA wal_checkpoint(TRUNCATE);")

    def _prune(self) -> None:
        """Delete the oldest crops, and the oldest readings once they fill half of the room. `latest` always stays."""
        room = _TABLES_SHARE * self._max_bytes
        while (self._pragma("page_count") - self._pragma("freelist_count")) * _PAGE_BYTES > room:
            crops, crop_bytes = self._database.execute("SELECT count(*), total(length(jpeg)) FROM crop").fetchone()
            table, key, count = "crop", "reading", crops
            if crop_bytes < room / 2:
                table, key, count = (
                    "reading",
                    "id",
                    self._database.execute("SELECT count(*) FROM reading").fetchone()[0],
                )
            if not count:
                return
            oldest = f"SELECT {key} FROM {table} ORDER BY {key} LIMIT {1 + int(_PRUNED_SHARE * count)}"
            self._database.execute(f"DELETE FROM crop WHERE reading IN ({oldest})")
            if table == "reading":
                self._database.execute(f"DELETE FROM reading WHERE id IN ({oldest})")

    def _pragma(self, name: str) -> int:
        return self._database.execute(f"PRAGMA {name}").fetchone()[0]

    def _ask(self, query: str, values: Any = ()) -> list[Any]:
        with self._using() as database:
            return database.execute(query, values).fetchall()

    @contextmanager
    def _using(self) -> Iterator[sqlite3.Connection]:
        with self._lock:
            try:
                yield self._database
            except sqlite3.Error as error:
                raise self._error(error) from None

    def _error(self, error: sqlite3.Error) -> Error:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        passing = code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CORRUPT)
        return (StorageError if passing else Error)(f"{self.path}: cannot keep the history there: {error}")
