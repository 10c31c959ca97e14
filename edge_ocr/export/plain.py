"""Plain text, and JSON with one page a line."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

from edge_ocr.common.results import Line, Word
from edge_ocr.export.sheet import Sheet, printable

JSON_VERSION = 1


def text_chunks(sheets: Iterable[Sheet], *, titles: bool = False) -> Iterator[bytes]:
    """A line that holds a form feed parts the pages. With `titles`, each file starts with its name, as in `head`."""
    last = None
    for sheet in sheets:
        if titles and (last is None or last.name != sheet.name or last.number >= sheet.number):
            lead = ("\n" if last else "") + f"==> {printable(sheet.name)} <==\n"
        else:
            lead = "\f\n" if last else ""
        yield (lead + "".join(line.text + "\n" for line in sheet.page.lines)).encode()
        last = sheet


def _fields(part: Line | Word) -> dict[str, Any]:
    return {"text": part.text, "confidence": round(float(part.confidence), 4), "polygon": part.polygon}


def json_chunks(sheets: Iterable[Sheet]) -> Iterator[bytes]:
    for sheet in sheets:
        page = sheet.page
        record = {
            "version": JSON_VERSION,
            "file": sheet.name.encode(errors="surrogateescape").decode(errors="replace"),
            "page": sheet.number,
            "width": page.width,
            "height": page.height,
            "text": page.text,
            "lines": [_fields(line) | {"words": [_fields(word) for word in line.words]} for line in page.lines],
        }
        yield (json.dumps(record, ensure_ascii=False) + "\n").encode()
