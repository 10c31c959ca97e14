"""The formats that show a page's layout: Markdown and CSV."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence

from edge_ocr.common.results import Page, Paragraph, Table
from edge_ocr.export.sheet import Sheet, printable, spreadsheet_cell, with_titles

# What Markdown, or a common extension of it, would take for markup anywhere in a line, and at a line's start.
_INLINE_MARKUP = re.compile(r"[\\`*\[\]|~]|<(?=\S)|(?<![^\W_])_|_(?![^\W_])|&(?=#?\w+;)|(?<!\S)#(?=#*$)")
_LEADING_MARKUP = re.compile(r"^(?:\d{1,9}(?=[.)](?: |$))|(?=>|#+(?: |$)|[-+](?: |$)|[-=:][-=: ]*$))")
_NUMBERED = re.compile(r"\d+[.)]")


def _inline(text: str) -> str:
    return _INLINE_MARKUP.sub(lambda match: "\\" + match[0], printable(text).strip())


def _escaped_lines(text: str) -> list[str]:
    return [_LEADING_MARKUP.sub(lambda match: match[0] + "\\", _inline(line), count=1) for line in text.split("\n")]


def _markdown_paragraph(paragraph: Paragraph) -> str:
    if paragraph.kind == "heading":
        return f"{'#' * paragraph.level} {_inline(paragraph.text)}"
    if paragraph.kind != "item":
        return "  \n".join(_escaped_lines(paragraph.text))
    marker, text = paragraph.marker, paragraph.text
    if not _NUMBERED.fullmatch(marker):  # Markdown cannot count in letters or in brackets
        marker, text = "-", text if marker == "•" else f"{marker} {text}"
    return f"{'    ' * (paragraph.level - 1)}{marker} {' '.join(_escaped_lines(text))}"


def _markdown_table(table: Table) -> str:
    header, *body = ([_inline(cell) for cell in row] for row in table.rows)
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *body))


def _markdown(page: Page) -> str:
    parts: list[str] = []
    was_item = False
    for block in page.blocks:
        is_item = isinstance(block, Paragraph) and block.kind == "item"
        if isinstance(block, Table) or block.kind != "line numbers":
            text = _markdown_table(block) if isinstance(block, Table) else _markdown_paragraph(block)
            parts.append(("\n" if parts and not (is_item and was_item) else "") + text + "\n")
            was_item = is_item
    return "".join(parts)


def markdown_chunks(sheets: Iterable[Sheet], *, titles: bool = False) -> Iterator[bytes]:
    """Yield GitHub's Markdown, with a rule between pages. With `titles`, each file starts with its name."""
    for index, (sheet, title) in enumerate(with_titles(sheets, titles)):
        lead = ("\n---\n\n" if index else "") + (f"# {_inline(title)}\n\n" if title else "")
        yield (lead + _markdown(sheet.page)).encode()


def _csv_cell(text: str) -> str:
    """Make text safe for a cell, also in the many countries where a spreadsheet splits cells at semicolons."""
    return ";".join(map(spreadsheet_cell, text.split(";")))


def _csv_rows(rows: Iterable[Iterable[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([map(_csv_cell, row) for row in rows])
    return text.getvalue().encode()


def field_csv_chunks(sheets: Iterable[Sheet], names: Sequence[str]) -> Iterator[bytes]:
    """Yield CSV with a row for each file: its name, and then each of the named fields.

    A cell is empty if the field is missing, or if the file's pages give it different values.
    """
    yield _csv_rows([["file", *names]])
    for file, pages in itertools.groupby(sheets, lambda sheet: sheet.name):
        found = {(name, value.text) for sheet in pages for name, value in sheet.page.fields.items()}
        texts = ([text for field, text in found if field == name] for name in names)
        yield _csv_rows([[file, *(some[0] if len(some) == 1 else "" for some in texts)]])


def csv_chunks(sheets: Iterable[Sheet]) -> Iterator[bytes]:
    """Yield every table as CSV, with an empty line between two tables."""
    lead = b""
    for table in (table for sheet in sheets for table in sheet.page.tables):
        yield lead + _csv_rows(table.rows)
        lead = b"\r\n"
