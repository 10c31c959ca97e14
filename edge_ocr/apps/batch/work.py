"""The unit of work, which is the same wherever it runs."""

import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from edge_ocr.apps.batch.inputs import ALL_PAGES, Input, PageRanges, chosen_pages
from edge_ocr.capture.pictures import Document, DocumentPage, open_document
from edge_ocr.common.errors import Error, InputError
from edge_ocr.export import FORMATS
from edge_ocr.export.sheet import Sheet
from edge_ocr.reader import Reader
from edge_ocr.settings.reader import ReaderSettings

Item = TypeVar("Item")
Started = TypeVar("Started")


@dataclass(frozen=True, slots=True)
class Job:
    """What is to be done with every file."""

    settings: ReaderSettings
    format: str = "text"
    pages: PageRanges = ALL_PAGES


@dataclass(frozen=True, slots=True)
class Outcome:
    """A page of the input at `position`, or why it could not be read. `share` is its part of that input's work."""

    position: int
    result: Sheet | Error
    share: float = 1.0


def settings_files(settings: ReaderSettings) -> list[Path]:
    """Every file of the user's that a reader opens."""
    model = sorted(path for path in settings.model.iterdir() if path.is_file()) if settings.model else []
    return [*settings.words, *([settings.face] if settings.face else []), *model]


def open_pages(item: Input, job: Job) -> tuple[Document, list[int]]:
    document = open_document(item.source, name="standard input" if item.name == "-" else item.name)
    try:
        pages = chosen_pages(job.pages, len(document), document.name)
        if len(pages) > 1 and FORMATS[job.format].single_page:
            raise InputError(f"{document.name}: an annotated picture holds one page; choose it with --pages")
    except Error:
        document.close()
        raise
    return document, pages


def read_page(reader: Reader, source: DocumentPage, name: str, format: str) -> Sheet | Error:
    make_image = FORMATS[format].image
    try:
        page = reader.read(source)
        return Sheet(page, name, source.index + 1, make_image and make_image(source, page))
    except Error as error:
        return error
    except Exception as error:  # even our own bug on one page must not cost the rest of an archive
        return InputError(f"{source.name}: could not be read: {type(error).__name__}: {error}")


def read_input(reader: Reader, item: Input, position: int, job: Job) -> Iterator[Outcome]:
    try:
        document, pages = open_pages(item, job)
    except Error as error:
        yield Outcome(position, error)
        return
    with document:
        for index in pages:
            yield Outcome(position, read_page(reader, document[index], item.name, job.format), 1 / len(pages))


def read_here(reader: Reader, inputs: Sequence[Input], job: Job) -> Iterator[Outcome]:
    for position, item in enumerate(inputs):
        yield from read_input(reader, item, position, job)


def started_ahead(
    items: Iterable[Item], start: Callable[[Item], Started], room: Callable[[int], int]
) -> Iterator[tuple[Item, Started]]:
    """Each item with what `start` made of it, in order. `room(running)` says how many more may start now."""
    waiting = iter(items)
    running: deque[tuple[Item, Started]] = deque()
    while True:
        running.extend((item, start(item)) for item in itertools.islice(waiting, max(room(len(running)), not running)))
        if not running:
            return
        yield running.popleft()
