"""Saving the pages under review: as the command's output file, or as one document after another in a folder."""

import json
import os
import secrets
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path

from edge_ocr.apps.scan.folder import add_pdf, dated_name, safe_name
from edge_ocr.apps.scan.review import Review
from edge_ocr.common.errors import InputError
from edge_ocr.common.files import atomic_output


class NotReadyError(Exception):
    """A page has changed and has not been made again yet. The same call will work once it has."""


class OtherDocumentError(InputError):
    """A request was meant for a document that is no longer the current one."""


@dataclass(frozen=True, slots=True)
class SavedDocument:
    """The document that was saved last: the id that it had, the name of its file, and its number of pages."""

    id: str
    name: str
    pages: int


class Documents:
    """Decides where the pages of a review go. Any thread may call it, and its state is kept with the pages.

    Parameters
    ----------
    review : Review
    folder : Path
        Takes the documents that are named on the page.
    output : Path, optional
        The file for the first document. It is written at every download, and no more once it has been saved.
    say : callable
        Is told of each document that is saved.
    """

    def __init__(self, review: Review, folder: Path, output: Path | None, say: Callable[[object], None]) -> None:
        self._review, self._store, self._say = review, review.store, say
        self._folder, self._output = folder, output
        if "document" not in self._store.notes:
            self._store.set_note("document", secrets.token_hex(8))

    @property
    def id(self) -> str:
        """Return a random name for the current document, by which a late request is known to belong to it."""
        return self._store.notes["document"]

    @property
    def saved(self) -> SavedDocument | None:
        """Return the document that was saved last, if there is one."""
        note = self._store.notes.get("saved")
        return SavedDocument(**json.loads(note)) if note else None

    @property
    def output(self) -> Path | None:
        """Return the file of the current document, or None if the user is to name it."""
        return None if self.saved else self._output

    @property
    def name(self) -> str:
        """Return the file name that the current document gets unless the user gives another."""
        return self.output.name if self.output else dated_name()

    @property
    def can_finish(self) -> bool:
        """Tell whether the page may end the command. One that fills a folder is meant to keep running."""
        return self._output is not None

    def check(self, id: str | None) -> None:
        """Raise `OtherDocumentError` if `id` names a document other than the current one."""
        if id not in (None, self.id):
            raise OtherDocumentError("that document is no longer open")

    def write_output(self) -> int:
        """Write the current document to `output`, if it has one, and return its number of pages."""
        with self._store.lock:
            if not self._review.is_ready:
                raise NotReadyError
            if self.output:
                chunks = self._review.pdf_chunks(self._store.entries)
                with atomic_output(self.output) as file:
                    file.writelines(chunks)
                self.claim_output()
            return sum(entry.pages for entry in self._store.entries)

    def save(self, id: str, typed_name: str = "") -> None:
        """Save the document `id`, and start an empty one. Nothing happens if it has just been saved."""
        with self._store.lock:
            if self.saved and self.saved.id == id:
                return
            self.check(id)
            pages = self.write_output()
            path = self.output or add_pdf(
                self._folder, safe_name(typed_name), self._review.pdf_chunks(self._store.entries)
            )
            saved = json.dumps(asdict(SavedDocument(id, path.name, pages)))
            self._store.mark_saved({"saved": saved, "document": secrets.token_hex(8)})
        self._say(f"{path}: {pages} page{'s' * (pages != 1)}")

    def finish(self) -> None:
        """Make sure that every page is in a PDF, before the command ends."""
        if self.output:
            self.write_output()
        elif self._store.entries:
            raise InputError("save the current document first")

    def claim_output(self) -> None:
        """Note that the file now at `output` may be replaced by a later run."""
        self._store.set_note("output", self._output_fingerprint())

    def owns_output(self) -> bool:
        """Tell whether the file at `output` is the one that an earlier run left there."""
        return self._store.notes.get("output") == self._output_fingerprint()

    def _output_fingerprint(self) -> str:
        if self.output is None or not os.path.exists(self.output):
            return ""
        return f"{(stat := self.output.stat()).st_size} {stat.st_mtime_ns}"
