"""Plain text, and JSON with one page a line."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from edge_ocr.common.results import Line, Page, Word
from edge_ocr.common.terminal import json_line
from edge_ocr.export.sheet import Sheet, printable, with_titles

JSON_VERSION = 1


def text_chunks(sheets: Iterable[Sheet], *, titles: bool = False) -> Iterator[bytes]:
    """Give each page as UTF-8 text, with a line that holds a form feed between pages.

    With `titles`, each file starts with its name, as in `head`. A code that failed its check is followed by a tab and
    the reason, so that no script takes it for a good one.
    """
    return _text_pages(sheets, lambda page: map(_text_row, page.lines), titles)


def layout_chunks(sheets: Iterable[Sheet], *, titles: bool = False) -> Iterator[bytes]:
    """Give each page as `text_chunks` does, but with spaces that keep everything in its place."""
    from edge_ocr.layout.monospaced import monospaced_lines

    return _text_pages(sheets, lambda page: map(printable, monospaced_lines(page)), titles)


def _text_pages(sheets: Iterable[Sheet], rows: Callable[[Page], Iterable[str]], titles: bool) -> Iterator[bytes]:
    for index, (sheet, title) in enumerate(with_titles(sheets, titles)):
        lead = f"==> {title} <==\n" if title else ""
        if index:
            lead = "\n" + lead if title else "\f\n"
        yield (lead + "".join(row + "\n" for row in rows(sheet.page))).encode()


def _text_row(line: Line) -> str:
    text = printable(line.text)
    return f"{text}\tINVALID: {printable(line.reason)}" if line.valid is False else text


def _fields(part: Line | Word) -> dict[str, Any]:
    return {"text": part.text, "confidence": round(float(part.confidence), 4), "polygon": part.polygon}


def _line_fields(line: Line) -> dict[str, Any]:
    optional = {"symbology": line.symbology, "valid": line.valid, "reason": line.reason or None}
    given = {name: value for name, value in optional.items() if value is not None}
    return _fields(line) | given | {"words": [_fields(word) for word in line.words]}


def json_chunks(sheets: Iterable[Sheet]) -> Iterator[bytes]:
    """Give each page as one line of JSON."""
    for sheet in sheets:
        page = sheet.page
        record = {
            "version": JSON_VERSION,
            "file": sheet.name.encode(errors="surrogateescape").decode(errors="replace"),
            "page": sheet.number,
            "width": page.width,
            "height": page.height,
            "text": page.text,
            "lines": [_line_fields(line) for line in page.lines],
        }
        if page.mrz:
            record["mrz"] = page.mrz
        if page.fields:
            record["fields"] = {name: value.to_dict() for name, value in page.fields.items()}
        yield (json_line(record) + "\n").encode()
