"""Tesseract's TSV: a row for each page, block, paragraph, line and word."""

from collections.abc import Iterable, Iterator

from edge_ocr.common.results import Page
from edge_ocr.export.sheet import Bounds, Sheet, box_of, spreadsheet_cell

_COLUMNS = "level page_num block_num par_num line_num word_num left top width height conf text".split()


def _row(place: tuple[int, ...], box: Bounds, confidence: str = "-1", text: str = "") -> str:
    left, top, right, bottom = box
    cells = (len(place), *(*place, 0, 0, 0, 0)[:5], left, top, right - left, bottom - top, confidence, text)
    return "\t".join(map(str, cells)) + "\n"


def _rows(page: Page, number: int) -> Iterator[str]:
    yield _row((number,), (0, 0, page.width, page.height))
    for block, area in enumerate(page.layout.areas, 1):
        yield _row((number, block), box_of((line for lines in area for line in lines), page))
        for paragraph, lines in enumerate(area, 1):
            yield _row((number, block, paragraph), box_of(lines, page))
            for row, line in enumerate(lines, 1):
                yield _row(place := (number, block, paragraph, row), box_of([line], page))
                for column, word in enumerate(line.words_or_whole, 1):
                    confidence = f"{100 * word.confidence:.6f}"
                    yield _row((*place, column), box_of([word], page), confidence, spreadsheet_cell(word.text))


def tsv_chunks(sheets: Iterable[Sheet]) -> Iterator[bytes]:
    """Yield the header and then each page's rows."""
    yield ("\t".join(_COLUMNS) + "\n").encode()
    for number, sheet in enumerate(sheets, 1):
        yield "".join(_rows(sheet.page, number)).encode()
