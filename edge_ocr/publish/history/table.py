"""The history as CSV that a spreadsheet opens safely."""

import csv
import io
import re
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from edge_ocr.publish.history.store import COLUMNS, HistoryStore

_ROWS_AT_ONCE = 1000
# What a spreadsheet would take for a formula, the full-width signs included. A plain signed number is none.
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠](?!(?<=[+-])[\d.,]+\Z)")


def csv_chunks(store: HistoryStore, region: str | None = None) -> Iterator[bytes]:
    """Give every reading, oldest first, in UTF-8 with the mark by which Excel knows it. Times are local."""
    yield f"{','.join(COLUMNS)}\r\n".encode("utf-8-sig")
    last = 0
    while readings := store.readings(region, after=last, limit=_ROWS_AT_ONCE):
        text = io.StringIO()
        # Every cell is quoted, so that a spreadsheet that splits at ";" cannot start a cell inside one.
        csv.writer(text, quoting=csv.QUOTE_ALL).writerows(map(_row, readings))
        yield text.getvalue().encode()
        last = readings[-1]["id"]


def _row(reading: dict[str, Any]) -> list[Any]:
    time = datetime.fromtimestamp(reading["time"]).astimezone().isoformat(timespec="seconds")
    cells = (time if name == "time" else reading[name] for name in COLUMNS)
    return [f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in cells]
