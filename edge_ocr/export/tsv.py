"""Tesseract's TSV: a row for each page, block, paragraph, line and word."""

import re
from collections.abc import Iterable, Iterator

from edge_ocr.common.results import Page
from edge_ocr.export.sheet import Box, Sheet, box_of, paragraphs, printable, words_of

_COLUMNS = "level page_num block_num par_num line_num word_num left top width height conf text".split()
# A spreadsheet drops the quotes round a cell before it looks for a formula. A signed number or a lone sign is none.
_FORMULA = re.compile(r'[" ]*[=+\-@]')
_HARMLESS = re.compile(r"[=+\-@]|[+-][\d.,]+%?")


def _cell(text: str) -> str:
    """Make text safe for a cell, with an apostrophe before what a spreadsheet would take for a formula."""
    text = printable(text)
    return "'" + text if _FORMULA.match(text) and not _HARMLESS.fullmatch(text) else text


def _row(place: tuple[int, ...], box: Box, confidence: str = "-1", text: str = "") -> str:
    left, top, right, bottom = box
    cells = (len(place), *(*place, 0, 0, 0, 0)[:5], left, top, right - left, bottom - top, confidence, text)
    return "\t".join(map(str, cells)) + "\n"


def _rows(page: Page, number: int) -> Iterator[str]:
    yield _row((number,), (0, 0, page.width, page.height))
    for block, lines in enumerate(paragraphs(page), 1):
        yield _row((number, block), box := box_of(lines, page))
        yield _row((number, block, 1), box)
        for row, line in enumerate(lines, 1):
            yield _row((number, block, 1, row), box_of([line], page))
            for column, word in enumerate(words_of(line), 1):
                place = (number, block, 1, row, column)
                yield _row(place, box_of([word], page), f"{100 * word.confidence:.6f}", _cell(word.text))


def tsv_chunks(sheets: Iterable[Sheet]) -> Iterator[bytes]:
    """Yield the header and then each page's rows."""
    yield ("\t".join(_COLUMNS) + "\n").encode()
    for number, sheet in enumerate(sheets, 1):
        yield "".join(_rows(sheet.page, number)).encode()
