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
from edge_ocr.export.pdf_image import encode_image
from edge_ocr.export.pdf_layers import encode_smallest
from edge_ocr.export.sheet import Sheet

_MAX_SHAPE_ERROR = 0.1  # as a share of a paper's aspect ratio; a photo that cuts off a margin is this far out
# Letter's aspect ratio is 1.29 and A4's 1.41. Between these two limits lies 4:3, which is just the shape of a photo.
_MAX_LETTER_ASPECT, _MIN_A4_ASPECT = 1.32, 1.35


def encode_page(page: ScannedPage, quality: int, *, in_layers: bool = True) -> Sheet:
    """Compress a finished page. The result is small enough to keep, and goes into any number of PDFs as it is."""
    encode = encode_smallest if in_layers else encode_image
    return Sheet(page.text, image=encode(page.pixels, page.dpi, quality))


def _aspect(sheet: Sheet) -> float:
    return max(sheet.page.width, sheet.page.height) / min(sheet.page.width, sheet.page.height)


def _is_office_paper(sheet: Sheet) -> bool:
    """Say whether a page has about the shape of A4 or Letter, and no size of its own."""
    errors = (abs(math.log(_aspect(sheet) * width / height)) for width, height in PAPER_SIZES_PT.values())
    return not (sheet.image and sheet.image.dpi) and min(errors) <= _MAX_SHAPE_ERROR


def likeliest_paper(sheets: Iterable[Sheet]) -> str:
    """Choose a4 or letter for a whole document. Pages vote by their amount of text, so a receipt counts for little."""
    votes = {"a4": 0, "letter": 0}
    for sheet in filter(_is_office_paper, sheets):
        if not _MAX_LETTER_ASPECT <= (aspect := _aspect(sheet)) <= _MIN_A4_ASPECT:
            votes["a4" if aspect > _MIN_A4_ASPECT else "letter"] += 1 + len(sheet.page.text)
    return max(votes, key=votes.__getitem__)


def _on_paper(sheet: Sheet, paper: str, likeliest: str) -> Sheet:
    if paper != "auto":
        return replace(sheet, paper=paper)
    return replace(sheet, paper=likeliest) if _is_office_paper(sheet) else sheet


def scan_pdf_chunks(sheets: Iterable[Sheet], paper: str = "auto", likeliest: str = "a4") -> Iterator[bytes]:
    """Yield the PDF of pages from `encode_page`, in the order given, holding one at a time.

    `paper` is a4, letter or auto. With auto, the pages of about either shape are put on the `likeliest` paper, and
    the others keep their own size.
    """
    return pdf_chunks(_on_paper(sheet, paper, likeliest) for sheet in sheets)


@dataclass(frozen=True, slots=True)
class _StoredPage:
    reference: bytes
    spool_offset: int


class IncrementalPdf:
    """A PDF that grows by captures. Each gives one or two pages, which a better capture may replace.

    The file is only ever appended to, and is not touched before the first capture. `close` writes it anew, without
    the pages that were replaced, and with one choice of paper for the whole document.
    """

    def __init__(self, path: Path, paper: str = "auto") -> None:
        self._path, self._builder, self._paper = path, PdfBuilder(), paper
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
            stored = [self._store(sheet) for sheet in sheets]
            captures = [*self._captures[:index], stored, *self._captures[index + 1 :]]
            self._builder.end([page.reference for pages in captures for page in pages])
            self._append(self._builder.drain())
        except OSError as error:
            raise self._failure(error) from None
        self._captures, self._updates = captures, self._updates + 1
        return range(self.page_number(index), self.page_number(index + 1))

    def page_number(self, index: int) -> int:
        """Return the number, from 1, of the first page of the capture at `index`."""
        return 1 + sum(map(len, self._captures[:index]))

    def close(self) -> None:
        """Write the file anew. On a full disk that fails quietly, and the file stays as it is: larger, but whole."""
        with self._spool, suppress(Error):
            if self._updates > 1:
                likeliest = likeliest_paper(self._sheets())
                with atomic_output(self._path) as file:
                    file.writelines(scan_pdf_chunks(self._sheets(), self._paper, likeliest))

    def _store(self, sheet: Sheet) -> _StoredPage:
        offset = self._spool.seek(0, os.SEEK_END)
        with open(self._spool.fileno(), "wb", closefd=False) as spool:
            pickle.dump(sheet, spool)
        return _StoredPage(self._builder.add_page(_on_paper(sheet, self._paper, likeliest_paper([sheet]))), offset)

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
