"""Plain text, and JSON with one page a line."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

from edge_ocr.common.results import Line, Word
from edge_ocr.export.sheet import Sheet, printable

JSON_VERSION = 1


def text_chunks(sheets: Iterable[Sheet], *, titles: bool = False) -> Iterator[bytes]:
    """Give each page as UTF-8 text, with a line that holds a form feed between pages.

    With `titles`, each file starts with its name, as in `head`. A code that failed its check is followed by a tab and
    the reason, so that no script takes it for a good one.
    """
    last = None
    for sheet in sheets:
        if titles and (last is None or last.name != sheet.name or last.number >= sheet.number):
            lead = ("\n" if last else "") + f"==> {printable(sheet.name)} <==\n"
        else:
            lead = "\f\n" if last else ""
        yield (lead + "".join(map(_text_row, sheet.page.lines))).encode()
        last = sheet


def _text_row(line: Line) -> str:
    return f"{line.text}\tINVALID: {line.reason}\n" if line.valid is False else line.text + "\n"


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
        yield (json.dumps(record, ensure_ascii=False) + "\n").encode()
