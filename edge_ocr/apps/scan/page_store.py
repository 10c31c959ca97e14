"""The pages of a scan that is under review, in an SQLite file, so that they outlive the process.

The format is in `PRAGMA user_version`. Format 1 is `_SCHEMA`, and `_TO_FORMAT_2` brings it up to date. The pictures and
the user's edits are the record. `results` only caches the finished pages: a row that cannot be read is made again.
"""

import base64
import json
import os
import sqlite3
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from edge_ocr.apps.scan.corners import Corners
from edge_ocr.capture.pictures.picture import MAX_PAGES
from edge_ocr.common.errors import Error, InputError
from edge_ocr.common.results import Line, Page, Word
from edge_ocr.export.sheet import EncodedImage, InkLayer, Sheet

FORMAT = 2
_APPLICATION_ID = int.from_bytes(b"eoSc")
# The large values have tables of their own, because SQLite writes a whole row again when any of it changes.
_SCHEMA = f"""
BEGIN;
CREATE TABLE captures (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    position INTEGER NOT NULL,
    revision INTEGER NOT NULL DEFAULT 0,  -- counts the changes of its picture, corners and rotation
    corners TEXT,                         -- JSON: four [x, y] in pixels of the picture, if the user chose them
    rotation INTEGER NOT NULL DEFAULT 0,  -- degrees clockwise
    deleted INTEGER NOT NULL DEFAULT 0    -- the last one to be deleted stays, for Undo
);
CREATE TABLE pictures (id INTEGER PRIMARY KEY REFERENCES captures ON DELETE CASCADE, dpi REAL, jpeg BLOB NOT NULL);
CREATE TABLE results (
    id INTEGER PRIMARY KEY REFERENCES captures ON DELETE CASCADE,
    revision INTEGER NOT NULL, settings TEXT NOT NULL, pages INTEGER NOT NULL, words INTEGER NOT NULL,
    sheets TEXT NOT NULL
);
CREATE TABLE previews (id INTEGER PRIMARY KEY REFERENCES captures ON DELETE CASCADE, jpeg BLOB NOT NULL);
CREATE TABLE imported (digest TEXT PRIMARY KEY, id INTEGER NOT NULL);  -- pictures that must not be added again
CREATE TABLE notes (name TEXT PRIMARY KEY, value TEXT NOT NULL);
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = 1;
COMMIT;
"""
_TO_FORMAT_2 = """
BEGIN;
ALTER TABLE captures ADD original INTEGER NOT NULL DEFAULT 0;  -- the user wants the picture with no clean-up
ALTER TABLE captures ADD saved INTEGER NOT NULL DEFAULT 0;     -- of the document saved last, kept for its download
PRAGMA user_version = 2;
COMMIT;
"""
_ENTRIES = """
SELECT saved, id, captures.revision, corners, rotation, coalesce(pages, 0), coalesce(words, 0),
       results.revision IS captures.revision AND settings IS ?, original
FROM captures LEFT JOIN results USING (id) WHERE NOT deleted ORDER BY position, id
"""


@dataclass(frozen=True, slots=True)
class Entry:
    """One capture in the list. It gives one page, or two of a split book. `is_ready` once they are up to date."""

    id: int
    revision: int
    corners: Corners | None
    rotation: int
    pages: int
    words: int
    is_ready: bool
    is_original: bool = False


class PageStore:
    """Captures in order, each change on disk when its call returns. Any thread may call it, but only one process.

    Parameters
    ----------
    path : Path
        The file, which is made if it does not exist.
    settings : str
        A fingerprint of the settings. Pages that were made with other settings are not ready.

    Attributes
    ----------
    entries, saved : tuple of Entry
        The captures of the current document, and of the one that was saved last.
    notes : dict
        Strings that `set_note` has kept, by name.
    """

    def __init__(self, path: Path, settings: str) -> None:
        self.path, self._settings = path, settings
        self.entries: tuple[Entry, ...] = ()
        self.saved: tuple[Entry, ...] = ()
        self.notes: dict[str, str] = {}
        self.lock = threading.RLock()
        try:
            if not os.path.lexists(path):
                path.touch(0o600)  # it holds photographs of the user's papers
            self._db = sqlite3.connect(path, timeout=0, check_same_thread=False)
        except (OSError, sqlite3.Error) as error:
            raise Error(f"{path}: cannot write: {getattr(error, 'strerror', error)}") from None
        try:
            self._prepare()
        except Error:
            self._db.close()
            raise

    def _prepare(self) -> None:
        with self._using() as db:
            db.executescript("PRAGMA foreign_keys = ON; PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT;")
            if not db.execute("SELECT 1 FROM sqlite_master").fetchone():
                db.executescript(_SCHEMA)
            if db.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
                raise InputError(f"{self.path}: not the pages of a scan; move it away")
            if (found := db.execute("PRAGMA user_version").fetchone()[0]) > FORMAT:
                raise InputError(f"{self.path}: has format {found}, from a later edge_ocr; this one reads {FORMAT}")
            if found == 1:
                db.executescript(_TO_FORMAT_2)
        with self._changing():
            pass

    @contextmanager
    def _using(self) -> Iterator[sqlite3.Connection]:
        try:
            with self.lock, self._db:
                yield self._db
        except sqlite3.Error as error:
            is_busy = getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY
            raise Error(f"{self.path}: {'another scan is using it' if is_busy else error}") from None

    @contextmanager
    def _changing(self) -> Iterator[sqlite3.Connection]:
        """Run one transaction, and then bring the attributes up to date."""
        with self.lock:
            with self._using() as db:
                yield db
                rows = db.execute(_ENTRIES, (self._settings,)).fetchall()
                notes = dict(db.execute("SELECT name, value FROM notes"))
            self.entries = tuple(_entry(*row) for is_saved, *row in rows if not is_saved)
            self.saved = tuple(_entry(*row) for is_saved, *row in rows if is_saved)
            self.notes = notes

    def find(self, id: int | None) -> Entry | None:
        """Return a capture's entry, or None if there is none."""
        return next((entry for entry in self.entries if entry.id == id), None)

    def entry(self, id: int) -> Entry:
        """Return a capture's entry, or raise `InputError`."""
        if (entry := self.find(id)) is None:
            raise InputError("that page has been deleted")
        return entry

    def put(self, jpeg: bytes, preview: bytes, dpi: float | None, id: int | None = None, digest: str = "") -> int:
        """Add a picture at the end, or give it to capture `id`, which loses its edits. Return the id.

        A `digest` is any string that identifies this picture. `imported` finds the capture by it from then on.
        """
        with self._changing() as db:
            if id is not None:
                change = "UPDATE captures SET revision = revision + 1, corners = NULL, rotation = 0, original = 0"
                db.execute(f"{change} WHERE id = ?", (self.entry(id).id,))
            elif len(self.entries) >= MAX_PAGES:
                raise InputError(f"too many pages; the limit is {MAX_PAGES}")
            else:
                added = db.execute(
                    "INSERT INTO captures (position) SELECT coalesce(max(position), 0) + 1 FROM captures"
                )
                id = added.lastrowid or 0
            db.execute("REPLACE INTO pictures VALUES (?, ?, ?)", (id, dpi, jpeg))
            db.execute("REPLACE INTO previews VALUES (?, ?)", (id, preview))
            if digest:
                db.execute("REPLACE INTO imported VALUES (?, ?)", (digest, id))
        return id

    def edit(self, edited: Entry, preview: bytes | None = None) -> None:
        """Store an entry's corners, rotation and `is_original`, and a preview to show until its pages are made."""
        with self._changing() as db:
            change = "UPDATE captures SET revision = revision + 1, corners = ?, rotation = ?, original = ? WHERE id = ?"
            corners, id = edited.corners and json.dumps(edited.corners), self.entry(edited.id).id
            db.execute(change, (corners, edited.rotation, edited.is_original, id))
            if preview:
                db.execute("REPLACE INTO previews VALUES (?, ?)", (id, preview))

    def move(self, id: int, index: int) -> None:
        """Put a capture at `index` of the list, counted from 0."""
        with self._changing() as db:
            order = [entry.id for entry in self.entries if entry.id != id]
            order.insert(min(max(index, 0), len(order)), self.entry(id).id)
            db.executemany("UPDATE captures SET position = ? WHERE id = ?", enumerate(order))

    def delete(self, id: int) -> None:
        """Take a capture off the list, if it is on it. It can be restored until another is deleted."""
        with self._changing() as db:
            if self.find(id):
                db.execute("DELETE FROM captures WHERE deleted")
                db.execute("UPDATE captures SET deleted = 1 WHERE id = ?", (id,))

    def merge(self, kept: int, dropped: int) -> Entry:
        """Replace two captures of one page by a new capture with the content and position of `kept`.

        The new capture has an id of its own, so a late request to delete either duplicate cannot delete the page.
        """
        columns = "position, revision, corners, rotation, original"
        with self.lock:
            with self._changing() as db:
                copy = f"INSERT INTO captures ({columns}) SELECT {columns} FROM captures WHERE id = ?"
                id = db.execute(copy, (kept,)).lastrowid or 0
                for table in ("pictures", "results", "previews"):
                    db.execute(f"UPDATE {table} SET id = ? WHERE id = ?", (id, kept))
                db.execute("DELETE FROM captures WHERE id IN (?, ?)", (kept, dropped))
            return self.entry(id)

    def mark_saved(self, notes: Mapping[str, str]) -> None:
        """Turn `entries` into `saved`, forget the document saved before, and set `notes`, all in one transaction."""
        with self._changing() as db:
            db.execute("DELETE FROM captures WHERE saved OR deleted")
            db.execute("UPDATE captures SET saved = 1")
            db.executemany("REPLACE INTO notes VALUES (?, ?)", notes.items())

    def restore(self, id: int) -> None:
        """Bring back the capture that was deleted last."""
        with self._changing() as db:
            if not db.execute("UPDATE captures SET deleted = 0 WHERE id = ?", (id,)).rowcount:
                raise InputError("that page can no longer be restored")

    def set_result(self, entry: Entry, sheets: Sequence[Sheet], preview: bytes) -> None:
        """Keep the pages that were made from `entry`, unless it has changed meanwhile."""
        text = json.dumps([asdict(sheet) for sheet in sheets], default=lambda data: base64.b64encode(data).decode())
        words = sum(len(sheet.page.text.split()) for sheet in sheets)
        with self._changing() as db:
            if (now := self.find(entry.id)) and now.revision == entry.revision:
                row = entry.id, entry.revision, self._settings, len(sheets), words, text
                db.execute("REPLACE INTO results VALUES (?, ?, ?, ?, ?, ?)", row)
                db.execute("REPLACE INTO previews VALUES (?, ?)", (entry.id, preview))

    def sheets(self, id: int) -> list[Sheet]:
        """Return the pages last made from a capture. If they cannot be read there are none, and it is not ready."""
        with self._using() as db:
            row = db.execute("SELECT sheets FROM results WHERE id = ?", (id,)).fetchone()
        with suppress(ValueError, TypeError, KeyError):
            return [_sheet(item) for item in json.loads(row[0])] if row else []
        with self._changing() as db:
            db.execute("DELETE FROM results WHERE id = ?", (id,))
        return []

    def picture(self, id: int) -> tuple[bytes, float | None]:
        """Return a capture's picture as JPEG, and its resolution if that is known."""
        with self._using() as db:
            return db.execute("SELECT jpeg, dpi FROM pictures WHERE id = ?", (self.entry(id).id,)).fetchone()

    def preview(self, id: int) -> bytes:
        """Return a JPEG of a capture's pages, or of its picture until they are made."""
        with self._using() as db:
            return db.execute("SELECT jpeg FROM previews WHERE id = ?", (self.entry(id).id,)).fetchone()[0]

    def imported(self) -> dict[str, int]:
        """Return the capture that each picture with a digest went to, by that digest. The capture may be gone."""
        with self._using() as db:
            return dict(db.execute("SELECT digest, id FROM imported"))

    def has_imported(self, digest: str) -> bool:
        """Tell whether `imported` has a digest."""
        with self._using() as db:
            return db.execute("SELECT 1 FROM imported WHERE digest = ?", (digest,)).fetchone() is not None

    def set_note(self, name: str, value: str) -> None:
        """Keep a string under a name."""
        with self._changing() as db:
            db.execute("REPLACE INTO notes VALUES (?, ?)", (name, value))

    def close(self, *, remove: bool = False) -> None:
        """Close the file. It is removed if `remove` is set or it holds no unsaved capture."""
        with self.lock:
            self._db.close()
            if remove or not self.entries:
                self.path.unlink(missing_ok=True)


def _entry(
    id: int, revision: int, corners: str | None, rotation: int, pages: int, words: int, ready: int, original: int
) -> Entry:
    polygon = _polygon(json.loads(corners)) if corners else None
    return Entry(id, revision, polygon, rotation, pages, words, bool(ready), bool(original))


def _polygon(points: Sequence[Sequence[float]]) -> Any:
    return tuple((x, y) for x, y in points)


def _image(item: dict[str, Any]) -> EncodedImage:
    ink = item["ink"] and InkLayer(_image(item["ink"]["colour"]), _image(item["ink"]["mask"]))
    return replace(EncodedImage(**item), data=base64.b64decode(item["data"]), ink=ink)


def _line(item: dict[str, Any]) -> Line:
    words = tuple(Word(word["text"], word["confidence"], _polygon(word["polygon"])) for word in item["words"])
    return replace(Line(**item), polygon=_polygon(item["polygon"]), words=words)


def _sheet(item: dict[str, Any]) -> Sheet:
    page = replace(Page(**item["page"]), lines=tuple(map(_line, item["page"]["lines"])))
    return Sheet(page, image=_image(item["image"]))
