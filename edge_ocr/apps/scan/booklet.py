"""The PDF of a scan in progress, which is whole and on disk after every page."""

import os
import pickle
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from edge_ocr.common.errors import Error
from edge_ocr.common.files import atomic_output
from edge_ocr.export.pdf import PdfBuilder, pdf_chunks
from edge_ocr.export.sheet import Sheet


@dataclass(frozen=True, slots=True)
class _Stored:
    reference: bytes
    spool_offset: int


class Booklet:
    """Pages come in takes: one view gives one or two pages, and a better view of the same paper replaces them.

    The file is only ever appended to, and is not touched before the first take. `close` writes it anew, without the
    pages that were replaced.
    """

    def __init__(self, path: Path) -> None:
        self._path, self._builder = path, PdfBuilder()
        self._takes: list[list[_Stored]] = []
        self._written = 0
        try:  # beside the output, because /tmp is often memory
            self._spool = tempfile.TemporaryFile(dir=path.resolve().parent, buffering=0)  # noqa: SIM115
        except OSError as error:
            raise self._failure(error) from None

    def __len__(self) -> int:
        return sum(map(len, self._takes))

    @property
    def take_count(self) -> int:
        return len(self._takes)

    def numbers(self, take: int) -> range:
        """The page numbers of a take."""
        first = 1 + sum(map(len, self._takes[:take]))
        return range(first, first + len(self._takes[take]))

    def put(self, sheets: Sequence[Sheet], take: int | None = None) -> int:
        """Add a take, or replace the one given. Returns its index."""
        take = len(self._takes) if take is None else take
        try:
            takes = [*self._takes[:take], [self._store(sheet) for sheet in sheets], *self._takes[take + 1 :]]
            self._builder.end([stored.reference for pages in takes for stored in pages])
            self._append(self._builder.drain())
        except OSError as error:
            raise self._failure(error) from None
        self._takes = takes
        return take

    def close(self) -> None:
        # On a full disk this fails, and the file stays as it is: larger, but whole.
        with self._spool, suppress(Error):
            if self._takes:
                with atomic_output(self._path) as file:
                    file.writelines(pdf_chunks(self._sheets()))

    def _store(self, sheet: Sheet) -> _Stored:
        assert sheet.image is not None
        offset = self._spool.seek(0, os.SEEK_END)
        with open(self._spool.fileno(), "wb", closefd=False) as spool:
            pickle.dump(sheet, spool)
        return _Stored(self._builder.add_page(sheet), offset)

    def _sheets(self) -> Iterator[Sheet]:
        with open(self._spool.fileno(), "rb", closefd=False) as spool:
            for stored in (stored for pages in self._takes for stored in pages):
                spool.seek(stored.spool_offset)
                yield pickle.load(spool)

    def _append(self, data: bytes) -> None:
        if not self._written:
            with atomic_output(self._path) as first:
                first.write(data)
        else:
            try:
                with open(self._path, "ab") as file:
                    file.write(data)
                    file.flush()
                    os.fsync(file.fileno())
            except OSError:
                os.truncate(self._path, self._written)
                raise
        self._written += len(data)

    def _failure(self, error: OSError) -> Error:
        return Error(f"{self._path}: cannot write: {error.strerror or error}")
