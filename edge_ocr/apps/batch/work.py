"""Reading the pages of one file. The same code runs in this process, in a worker process and on a cluster."""

import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from edge_ocr.apps.batch.inputs import ALL_PAGES, Input, PageRanges, chosen_pages
from edge_ocr.apps.batch.own_text import (
    has_ink_without_text,
    is_nonsense,
    looks_like_words,
    with_own_text,
    without_own_text,
)
from edge_ocr.capture.pictures import Document, DocumentPage, load_picture
from edge_ocr.capture.pictures.pdf import EmbeddedText, PdfDecoder, pdf_decoder_of
from edge_ocr.common.errors import Error, InputError
from edge_ocr.common.results import Page
from edge_ocr.enhance.colour import to_grey
from edge_ocr.export import FORMATS
from edge_ocr.export.pdf_image import pdf_image
from edge_ocr.export.sheet import Sheet
from edge_ocr.reader import Reader
from edge_ocr.settings.reader import ReaderSettings

Item = TypeVar("Item")
Started = TypeVar("Started")

_NONSENSE = "its own text is not what its pages show; add --force-ocr to replace it with a reading"


@dataclass(frozen=True, slots=True)
class Job:
    """What is to be done with every file. With `force_ocr`, a PDF page's own text is replaced by a reading."""

    settings: ReaderSettings
    format: str = "text"
    pages: PageRanges = ALL_PAGES
    force_ocr: bool = False


@dataclass(frozen=True, slots=True)
class Outcome:
    """A page of the input at `position`, or why it could not be read. `share` is its fraction of that input's pages."""

    position: int
    result: Sheet | Error
    share: float = 1.0


def settings_files(settings: ReaderSettings) -> list[Path]:
    """List every file of the user's that a reader opens."""
    folders = [folder for folder in (settings.model, settings.second_reader) if isinstance(folder, Path)]
    model = sorted(path for folder in folders for path in folder.iterdir() if path.is_file())
    return [*settings.word_files, *([settings.face] if settings.face else []), *model]


def open_pages(item: Input, job: Job) -> tuple[Document, list[int]]:
    """Open an input, and return it with the indices of the pages to read."""
    document = item.open()
    try:
        pages = chosen_pages(job.pages, len(document), document.name)
        if len(pages) > 1 and FORMATS[job.format].single_page:
            raise InputError(f"{document.name}: an annotated picture holds one page; choose it with --pages")
    except Error:
        document.close()
        raise
    return document, pages


def _own_text(source: DocumentPage, pdf: PdfDecoder) -> EmbeddedText:
    with source.naming_failures():
        return pdf.embedded_text(source.index)


def _text_layer(reader: Reader, source: DocumentPage, pdf: PdfDecoder, name: str, job: Job) -> Sheet:
    """Read what a PDF page needs to be searchable. The sheet has a picture only if it is to replace the page."""
    pdf.annotations = False  # they stay in the output, with their own text
    own, number = _own_text(source, pdf), source.index + 1
    if job.force_ocr:
        image = pdf_image(source) if own.visible else None
        return Sheet(reader.read(source), name, number, image)
    picture = load_picture(source)
    needs_text = not own.areas or has_ink_without_text(to_grey(picture.pixels), own)
    if not needs_text and looks_like_words(own, job.settings.languages):
        return Sheet(Page(), name, number)
    page = reader.read(picture)
    warning = _NONSENSE if is_nonsense(own, page) else ""
    return Sheet(without_own_text(page, own) if needs_text else Page(), name, number, warning=warning)


def _text(reader: Reader, source: DocumentPage, job: Job) -> tuple[Page, str]:
    """Read a page, and give any warning. A PDF's own text is preferred, unless the settings constrain the text."""
    page, pdf, settings = reader.read(source), pdf_decoder_of(source.document), job.settings
    if pdf is None or job.force_ocr or settings.charset or settings.pattern or settings.preset:
        return page, ""
    warning = _NONSENSE if is_nonsense(_own_text(source, pdf), page) else ""
    return with_own_text(page, pdf.embedded_lines(source.index, page.width, page.height)), warning


def _sheet(reader: Reader, source: DocumentPage, name: str, job: Job) -> Sheet:
    if job.format != "pdf":
        (page, warning), format = _text(reader, source, job), FORMATS[job.format]
        image = format.image and format.image(source, page)
        page = page if format.needs_layout else page.with_ink(None)
        return Sheet(page, name, source.index + 1, image, warning=warning)
    if pdf := pdf_decoder_of(source.document):
        return _text_layer(reader, source, pdf, name, job)
    image = pdf_image(source)  # first, so that the decoder's peak of memory does not come on top of the networks'
    return Sheet(reader.read(source), name, source.index + 1, image)


def read_page(reader: Reader, source: DocumentPage, name: str, job: Job) -> Sheet | Error:
    """Read one page of the file `name`. A failure is returned, not raised."""
    try:
        return _sheet(reader, source, name, job)
    except Error as error:
        return error
    except Exception as error:  # even our own bug on one page must not cost the rest of an archive
        return InputError(f"{source.name}: could not be read: {type(error).__name__}: {error}")


def read_input(reader: Reader, item: Input, position: int, job: Job) -> Iterator[Outcome]:
    """Read the chosen pages of one input."""
    try:
        document, pages = open_pages(item, job)
    except Error as error:
        yield Outcome(position, error)
        return
    with document:
        for index in pages:
            yield Outcome(position, read_page(reader, document[index], item.name, job), 1 / len(pages))


def read_here(reader: Reader, inputs: Sequence[Input], job: Job) -> Iterator[Outcome]:
    """Read all inputs in this process."""
    for position, item in enumerate(inputs):
        yield from read_input(reader, item, position, job)


def started_ahead(
    items: Iterable[Item], start: Callable[[Item], Started], room: Callable[[int], int]
) -> Iterator[tuple[Item, Started]]:
    """Yield each item with what `start` made of it, in order. `room(running)` says how many more may start now."""
    waiting = iter(items)
    running: deque[tuple[Item, Started]] = deque()
    while True:
        running.extend((item, start(item)) for item in itertools.islice(waiting, max(room(len(running)), not running)))
        if not running:
            return
        yield running.popleft()
