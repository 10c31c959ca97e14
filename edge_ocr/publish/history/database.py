"""Opening the history's SQLite file, and telling a damaged history from a file that never was one."""

import os
import sqlite3
from contextlib import suppress
from pathlib import Path

from edge_ocr.common.errors import Error
from edge_ocr.publish.units import standard_unit

VERSION = 1
PAGE_BYTES = 4096
_APPLICATION_ID = 0x654F4352  # "eOCR"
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
# Files of an earlier release gain this table when they are opened. That release ignores it, so the version stays.
_SEEN_TABLE = "CREATE TABLE IF NOT EXISTS seen (region TEXT PRIMARY KEY, time REAL NOT NULL, learnt TEXT NOT NULL)"


class StorageError(Error):
    """The disk is full, read-only or failing. Unlike a wrong path, that is no reason to stop reading."""


class DamagedError(StorageError):
    """The file is a history, but SQLite cannot make sense of some part of it."""


def connect(path: Path | None, log_bytes: int) -> sqlite3.Connection:
    """Open a history, or make one. With no `path` it is in memory. `log_bytes` bounds its write-ahead log."""
    database = None
    try:
        database = sqlite3.connect(path.absolute() if path else ":memory:", 2.0, check_same_thread=False)
        _prepare(database, path, log_bytes)
    except (sqlite3.Error, Error) as error:
        if database is not None:
            database.close()
        raise (error_for(path, error) if isinstance(error, sqlite3.Error) else error) from None
    return database


def pragma(database: sqlite3.Connection, name: str) -> int:
    return database.execute(f"PRAGMA {name}").fetchone()[0]


def _prepare(database: sqlite3.Connection, path: Path | None, log_bytes: int) -> None:
    owner, version = pragma(database, "application_id"), pragma(database, "user_version")
    is_empty = not database.execute("SELECT 1 FROM sqlite_master").fetchall()
    if not is_empty and owner != _APPLICATION_ID:
        raise Error(f"{path}: this database is not an edge-ocr history")
    if not is_empty and version != VERSION:
        raise Error(f"{path}: history version {version} is unknown to this release, which reads {VERSION}")
    if is_empty:
        database.executescript(f"PRAGMA page_size = {PAGE_BYTES}; PRAGMA auto_vacuum = INCREMENTAL;")
    # The log is only appended to, and is flushed when it is full: few writes, and whole after a power cut.
    database.executescript(f"""
        PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA temp_store = MEMORY;
        PRAGMA wal_autocheckpoint = {log_bytes // PAGE_BYTES};
        PRAGMA journal_size_limit = {log_bytes};
    """)
    if is_empty:
        database.executescript(_SCHEMA)
    database.execute(_SEEN_TABLE)
    database.create_function("standard_unit", 1, standard_unit, deterministic=True)


def error_for(path: Path | None, error: sqlite3.Error) -> Error:
    """Sort SQLite's error into damage, a bad disk, and a wrong path."""
    code, message = getattr(error, "sqlite_errorcode", 0) & 0xFF, f"{path}: cannot keep the history there: {error}"
    if path is None or os.path.isdir(path) or not os.path.isdir(path.parent):
        return Error(message)
    if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB) or "decode" in str(error):  # text that is not UTF-8
        return DamagedError(message) if _was_a_history(path) else Error(message)
    return StorageError(message)


def _was_a_history(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            header, pointer_map = file.read(PAGE_BYTES), file.read(10)
    except OSError:
        return False
    if int.from_bytes(header[68:72]) == _APPLICATION_ID or set(header) in ({0}, {255}):  # as a failing card gives
        return True
    # The second page of a file with auto-vacuum lists the root pages of its tables.
    return pointer_map == b"\1\0\0\0\0" * 2 and not header.startswith(b"SQLite format 3")


def set_aside(path: Path) -> Path:
    """Rename a damaged history and its log, in place of any that was set aside before. Returns the new name."""
    aside = path.with_name(f"{path.name}.damaged")
    try:
        for suffix in ("-wal", "-shm", ""):
            Path(f"{aside}{suffix}").unlink(missing_ok=True)
            with suppress(FileNotFoundError):
                os.replace(f"{path}{suffix}", f"{aside}{suffix}")
    except OSError as error:
        raise StorageError(f"{path}: the history is damaged, and cannot be set aside: {error.strerror}") from None
    return aside
