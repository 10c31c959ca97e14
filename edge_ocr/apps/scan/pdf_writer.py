"""Finished pages to a PDF: all at once, or as a file that is whole and on disk after every page."""

import math
import os
import pickle
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from edge_ocr.apps.scan.render import ScannedPage
from edge_ocr.common.errors import Error
from edge_ocr.common.files import atomic_output
from edge_ocr.export.page_size import PAPER_SIZES_PT
from edge_ocr.export.pdf import PdfBuilder, pdf_chunks
from edge_ocr.export.pdf_layers import encode_smallest
from edge_ocr.export.sheet import Sheet

_MAX_SHAPE_ERROR = 0.1  # as a share of a paper's aspect ratio; a photo that cuts off a margin is this far out


def encode_page(page: ScannedPage, quality: int) -> Sheet:
    """Compress a finished page. The result is small enough to keep, and goes into any number of PDFs as it is."""
    return Sheet(page.text, image=encode_smallest(page.pixels, page.dpi, quality))


class PaperChooser:
    """Gives the pages of one PDF their paper, by the setting a4, letter or auto.

    With auto, the first page that has about the shape of A4 or Letter chooses the nearer, for itself and all later
    ones. A page of another shape, or of known resolution, keeps its own size.
    """

    def __init__(self, setting: str) -> None:
        self._is_auto = setting == "auto"
        self._paper = None if self._is_auto else setting

    def __call__(self, sheet: Sheet) -> Sheet:
        if self._is_auto:
            short, long = sorted((sheet.page.width, sheet.page.height))
            errors = {name: abs(math.log(long / short * w / h)) for name, (w, h) in PAPER_SIZES_PT.items()}
            if (sheet.image and sheet.image.dpi) or min(errors.values()) > _MAX_SHAPE_ERROR:
                return sheet
            self._paper = self._paper or min(errors, key=errors.__getitem__)
        return replace(sheet, paper=self._paper)


def scan_pdf_chunks(sheets: Iterable[Sheet], paper: str = "auto") -> Iterator[bytes]:
    """Yield the PDF of pages from `encode_page`, in the order given, holding one at a time."""
    return pdf_chunks(map(PaperChooser(paper), sheets))


@dataclass(frozen=True, slots=True)
class _StoredPage:
    reference: bytes
    spool_offset: int


class IncrementalPdf:
    """A PDF that grows by captures. Each gives one or two pages, which a better capture may replace.

    The file is only ever appended to, and is not touched before the first capture. `close` writes it anew, without
    the pages that were replaced.
    """

    def __init__(self, path: Path, paper: str = "auto") -> None:
        self._path, self._builder, self._on_paper = path, PdfBuilder(), PaperChooser(paper)
        self._captures: list[list[_StoredPage]] = []
        self._written = self._updates = 0
        try:  # beside the output, because /tmp is often memory
            self._spool = tempfile.TemporaryFile(dir=path.resolve().parent, buffering=0)  # noqa: SIM115
        except OSError as error:
            raise self._failure(error) from None

    def __len__(self) -> int:
        return sum(map(len, self._captures))

    @property
    def capture_count(self) -> int:
        """Count the captures, which may be fewer than the pages."""
        return len(self._captures)

    def put(self, sheets: Sequence[Sheet], index: int | None = None) -> range:
        """Add a capture's pages, or replace those of the capture at `index`. Return their page numbers, from 1."""
        index = len(self._captures) if index is None else index
        try:
            stored = [self._store(self._on_paper(sheet)) for sheet in sheets]
            captures = [*self._captures[:index], stored, *self._captures[index + 1 :]]
            self._builder.end([page.reference for pages in captures for page in pages])
            self._append(self._builder.drain())
        except OSError as error:
            raise self._failure(error) from None
        self._captures, self._updates = captures, self._updates + 1
        first = 1 + sum(map(len, captures[:index]))
        return range(first, first + len(sheets))

    def close(self) -> None:
        """Write the file anew. On a full disk that fails quietly, and the file stays as it is: larger, but whole."""
        with self._spool, suppress(Error):
            if self._updates > 1:
                with atomic_output(self._path) as file:
                    file.writelines(pdf_chunks(self._sheets()))

    def _store(self, sheet: Sheet) -> _StoredPage:
        offset = self._spool.seek(0, os.SEEK_END)
        with open(self._spool.fileno(), "wb", closefd=False) as spool:
            pickle.dump(sheet, spool)
        return _StoredPage(self._builder.add_page(sheet), offset)

    def _sheets(self) -> Iterator[Sheet]:
        with open(self._spool.fileno(), "rb", closefd=False) as spool:
            for stored in (stored for pages in self._captures for stored in pages):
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
