"""The readings in the history, and each region's last value. docs/live-page.md describes the tables."""

import json
import sqlite3
import threading
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from edge_ocr.common.errors import Error
from edge_ocr.common.results import Polygon
from edge_ocr.publish.history.charts import last_value, series, used
from edge_ocr.publish.history.database import (
    PAGE_BYTES,
    DamagedError,
    StorageError,
    connect,
    error_for,
    pragma,
    set_aside,
)
from edge_ocr.publish.units import scale_of, standard_unit
from edge_ocr.publish.values import Sighting, Value
from edge_ocr.settings.region import Region

IN_MEMORY_BYTES = 4_000_000
# Shares of the size limit: what the tables may fill, the write-ahead log, and what one pruning frees.
_TABLES_SHARE, _LOG_SHARE, _PRUNED_SHARE = 0.7, 0.1, 0.05
_MAX_LOG_BYTES = 1 << 20
_STATE_TABLES = ("latest", "seen")  # each has one row for a region, whose name is its first column
COLUMNS = ("id", "time", "camera", "region", "type", "text", "value", "unit", "confidence", "reason")


@dataclass(frozen=True, slots=True)
class StoredReading:
    """One reading. `time` is Unix time.

    `type` is settled, rejected, set for a value that the owner gave, or record, whose `text` is JSON of its fields.
    """

    time: float
    camera: str | None
    region: Region | None
    type: str
    text: str
    value: str | None = None
    confidence: float | None = None
    reason: str | None = None


@dataclass(frozen=True, slots=True)
class StoredCrop:
    """The picture of a reading, and its line's outline in that picture."""

    jpeg: bytes
    polygon: Polygon


class HistoryStore:
    """Readings and their crops, within `max_bytes`. With no `path` they are kept in memory. Any thread may use it.

    What `add` wrote can be read at once, and is on disk after `commit`. A process that is killed in between loses
    only that. A damaged file is set aside, and a new one begun.

    Attributes
    ----------
    disk_fault : str
        Why the file cannot be opened. While this is not empty, readings are kept in memory until `resume` succeeds.
    news : deque of str
        A line for the owner about each file that was set aside.
    changes : int
        Counts up, so that a page knows when to ask again.
    """

    def __init__(self, path: Path | None, max_bytes: int) -> None:
        self.path, self._max_bytes = path, max_bytes
        self.changes = self.uncommitted_bytes = 0
        self.log_bytes = min(round(_LOG_SHARE * max_bytes), _MAX_LOG_BYTES)
        self.news: deque[str] = deque(maxlen=4)
        self.disk_fault = ""
        self._lock = threading.RLock()
        self._database = connect(None, self.log_bytes)
        if path is not None:
            self.resume()

    def resume(self) -> None:
        """Open the file and move what is in memory into it, or else say in `disk_fault` why that cannot be done."""
        assert self.path is not None
        with self._lock:
            try:
                try:
                    file = self._open_with_memory(self.path)
                except DamagedError:
                    self._set_aside(self.path)
                    file = self._open_with_memory(self.path)
            except StorageError as error:
                self.disk_fault = str(error)
            else:
                self._database.close()
                self.changes += bool(self.disk_fault)  # the file's own readings have come into view
                self._database, self.disk_fault = file, ""

    def add(self, record: StoredReading, crop: StoredCrop | None) -> None:
        region = record.region
        name, unit, decimals = (region.name, region.unit, region.decimals) if region else (None, None, None)
        row = record.time, record.camera, name, record.type, record.text, record.value, unit, decimals
        with self._using() as database:
            picture = (json.dumps(crop.polygon), crop.jpeg) if crop else None
            _add_reading(database, (*row, record.confidence, record.reason), picture)
            if region and record.type != "rejected":
                _put(database, "latest", [(name, record.time, record.text, record.value, unit, decimals)])
            _prune(database, min(self._max_bytes, IN_MEMORY_BYTES) if self.disk_fault else self._max_bytes)
            self.changes += 1
            self.uncommitted_bytes += len(record.text) + 100 + (len(crop.jpeg) if crop else 0)

    def add_sightings(self, sightings: Mapping[str, Sighting]) -> None:
        """Note when the values of these regions were last seen."""
        with self._using() as database:
            _put(database, "seen", [(name, one.time, json.dumps(dict(one.learnt))) for name, one in sightings.items()])

    def rename(self, names: Mapping[str, str | None]) -> None:
        """Give regions their new names. One that maps to None was removed: its readings stay, and its value goes."""
        with self._using() as database:
            for table in _STATE_TABLES:
                rows = [row for row in database.execute(f"SELECT * FROM {table}") if row[0] in names]
                database.executemany(f"DELETE FROM {table} WHERE region = ?", [(name,) for name in names])
                _put(database, table, [(names[name], *rest) for name, *rest in rows if names[name]])
            # In two steps, by names that no region can have, because two regions may have swapped theirs.
            renamed = [(new, old) for old, new in names.items() if new]
            database.executemany("UPDATE reading SET region = ' ' || ? WHERE region = ?", renamed)
            database.execute("UPDATE reading SET region = ltrim(region) WHERE region >= ' ' AND region < '!'")
            self.changes += 1
            self.commit()

    def withdraw(self, reading: int, withdrawn: bool) -> tuple[str, str] | None:
        """Take a meter's accepted reading out of the chart and the figures, or put it back.

        If that changes which of the region's good readings is the last, returns the region and that one's value.
        """
        with self._using() as database:
            found = database.execute(
                "SELECT region, confidence FROM reading WHERE id = ? AND value IS NOT NULL AND type != 'rejected'",
                (reading,),
            ).fetchone()
            if found is None:
                raise Error("only a meter's accepted reading can be taken out, while the history still has it")
            region, confidence = found
            before = last_value(database, region)
            kind = "withdrawn" if withdrawn else "set" if confidence is None else "settled"
            database.execute("UPDATE reading SET type = ? WHERE id = ?", (kind, reading))
            after = last_value(database, region)
            self.changes += 1
            self.commit()
            return (region, after) if after not in (None, before) else None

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
        named = {region.name: region for region in regions}
        return [
            Value(name, text, value, named[name].unit, time)
            for name, time, text, value, unit, decimals in self._ask("SELECT * FROM latest")
            if name in named and scale_of(named[name]) == (value is not None, standard_unit(unit), decimals)
        ]

    def sightings(self) -> dict[str, Sighting]:
        """Give when each meter's last good value was last seen."""
        found = {}
        for name, time, learnt in self._ask("SELECT * FROM seen"):
            with suppress(ValueError, TypeError):  # SQLite does not notice damage within a row
                found[name] = Sighting(float(time), dict(json.loads(learnt)))
        return found

    def readings(
        self,
        region: str | None = None,
        *,
        after: int | None = None,
        before: int | None = None,
        limit: int = 50,
        leaving_out: Sequence[str] = (),
    ) -> list[dict[str, Any]]:
        """Give readings, of one region or of all: the oldest with ids above `after`, or else the newest below `before`.

        Each has the keys in `COLUMNS`, and `crop`, which says whether its picture is still kept. `leaving_out` names
        cameras and regions whose readings are not wanted.
        """
        values = {"region": region, "after": after, "before": before or 2**62, "limit": limit}
        others = ", ".join(f":other{index}" for index in range(len(leaving_out)))
        values |= {f"other{index}": name for index, name in enumerate(leaving_out)}
        wanted = f"coalesce(region, camera, '') NOT IN ({others})" + " AND region = :region" * (region is not None)
        part = "id > :after ORDER BY id" if after is not None else "id < :before ORDER BY id DESC"
        has_crop = "EXISTS (SELECT 1 FROM crop WHERE reading = id)"
        query = f"SELECT {', '.join(COLUMNS)}, {has_crop} FROM reading WHERE {wanted} AND {part} LIMIT :limit"
        return [dict(zip(COLUMNS, row, strict=False), crop=bool(row[-1])) for row in self._ask(query, values)]

    def crop(self, reading: int) -> StoredCrop | None:
        for polygon, jpeg in self._ask("SELECT polygon, jpeg FROM crop WHERE reading = ?", (reading,)):
            with suppress(ValueError, TypeError):  # a damaged row
                return StoredCrop(jpeg, tuple((x, y) for x, y in json.loads(polygon)))
        return None

    def last_crop(self, region: str) -> StoredCrop | None:
        """Give the picture of a region's last settled reading."""
        found = self._ask("SELECT max(id) FROM reading WHERE region = ? AND type = 'settled'", (region,))
        return self.crop(found[0][0])

    def series(
        self, region: str, since: float, until: float, points: int, *, increasing: bool = False
    ) -> list[tuple[float, str]]:
        """Give (Unix time, value) of a region's good values: one to start from, and about `points` after `since`."""
        with self._using() as database:
            return series(database, region, since, until, points, increasing)

    def used(self, region: str, since: float) -> float:
        """Give how far a counter has run since a Unix time, without the jumps that corrections made."""
        with self._using() as database:
            return used(database, region, since)

    def _open_with_memory(self, path: Path) -> sqlite3.Connection:
        """Open the file, and copy the rows that are in memory into it."""
        file, memory = connect(path, self.log_bytes), self._database
        try:
            for table in _STATE_TABLES:
                file.execute(f"SELECT * FROM {table}").fetchall()  # every start needs these, so find damage now
                _put(file, table, memory.execute(f"SELECT * FROM {table}").fetchall())
            joined = "SELECT reading.*, polygon, jpeg FROM reading LEFT JOIN crop ON reading = id ORDER BY id"
            for _, *row, polygon, jpeg in memory.execute(joined):
                _add_reading(file, row, jpeg and (polygon, jpeg))
            file.commit()
            if pragma(file, "page_count") * PAGE_BYTES > (1 - 2 * _LOG_SHARE) * self._max_bytes:  # a lowered limit
                _prune(file, self._max_bytes)
                file.executescript("PRAGMA incremental_vacuum; PRAGMA wal_checkpoint(TRUNCATE);")
        except sqlite3.Error as error:
            file.close()
            raise error_for(path, error) from None
        return file

    def _set_aside(self, path: Path) -> None:
        self.news.append(f"the history was damaged, so a new one was begun; the old one is {set_aside(path)}")

    def _begin_anew(self, path: Path) -> None:
        """Leave a file that proved damaged while in use for a new one, with the last values that can still be read."""
        damaged, self._database = self._database, connect(None, self.log_bytes)
        for table in _STATE_TABLES:
            with suppress(sqlite3.Error):
                _put(self._database, table, damaged.execute(f"SELECT * FROM {table}").fetchall())
        self._database.commit()
        damaged.close()
        with suppress(StorageError):  # `resume` meets the same fault
            self._set_aside(path)
        self.resume()

    def _ask(self, query: str, values: Any = ()) -> list[Any]:
        with self._using() as database:
            return database.execute(query, values).fetchall()

    @contextmanager
    def _using(self) -> Iterator[sqlite3.Connection]:
        with self._lock:
            try:
                yield self._database
            except sqlite3.ProgrammingError:
                raise Error("the history is closed") from None
            except sqlite3.Error as cause:
                error = error_for(self.path, cause)
                if self.path and isinstance(error, DamagedError) and not self.disk_fault:
                    self._begin_anew(self.path)
                raise error from None


def _add_reading(database: sqlite3.Connection, row: Sequence[Any], crop: tuple[str, bytes] | None) -> None:
    number = database.execute("INSERT INTO reading VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", row).lastrowid
    if crop:
        database.execute("INSERT INTO crop VALUES (?, ?, ?)", (number, *crop))


def _put(database: sqlite3.Connection, table: str, rows: Sequence[Sequence[Any]]) -> None:
    for row in rows:
        database.execute(f"INSERT OR REPLACE INTO {table} VALUES ({', '.join('?' * len(row))})", row)


def _prune(database: sqlite3.Connection, max_bytes: int) -> None:
    """Delete the oldest crops, and the oldest readings once they fill half of the room. `latest` always stays."""
    room = _TABLES_SHARE * max_bytes
    while (pragma(database, "page_count") - pragma(database, "freelist_count")) * PAGE_BYTES > room:
        count, crop_bytes = database.execute("SELECT count(*), total(length(jpeg)) FROM crop").fetchone()
        table, key = ("reading", "id") if crop_bytes < room / 2 else ("crop", "reading")
        if table == "reading":
            count = database.execute("SELECT count(*) FROM reading").fetchone()[0]
        if not count:
            return
        oldest = f"SELECT {key} FROM {table} ORDER BY {key} LIMIT {1 + int(_PRUNED_SHARE * count)}"
        database.execute(f"DELETE FROM crop WHERE reading IN ({oldest})")
        if table == "reading":
            database.execute(f"DELETE FROM reading WHERE id IN ({oldest})")
