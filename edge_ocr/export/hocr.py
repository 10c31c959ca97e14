"""hOCR 1.2, with the classes and properties that Tesseract writes."""

import cmath
import math
from collections.abc import Iterable, Iterator, Sequence

from edge_ocr import __version__
from edge_ocr.common.results import Line, Page
from edge_ocr.export.sheet import Bounds, Sheet, baseline_of, box_of, escaped

_HEAD = f"""<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE html>
<html xmlns="http://www.w3.org/1999/xhtml">
 <head>
  <title>edge-ocr</title>
  <meta http-equiv="Content-Type" content="text/html;charset=utf-8"/>
  <meta name="ocr-system" content="edge-ocr {__version__}"/>
  <meta name="ocr-capabilities" content="ocr_page ocr_carea ocr_par ocr_line ocrx_word ocrp_wconf"/>
 </head>
 <body>
"""


def _bbox(box: Bounds) -> str:
    return "bbox " + " ".join(map(str, box))


def _line_properties(line: Line, box: Bounds) -> str:
    start, end = baseline_of(line.polygon)
    angle = cmath.phase(end - start)
    if abs(angle) < math.pi / 4:
        offset = start.imag + math.tan(angle) * (box[0] - start.real) - box[3]
        lie = f"baseline {math.tan(angle):.3f} {round(offset)}"
    else:
        lie = f"textangle {round(-math.degrees(angle)) % 360}"
    return f"{_bbox(box)}; {lie}"


def _paragraph(lines: Sequence[Line], page: Page, place: str) -> Iterator[str]:
    yield f'    <p class="ocr_par" id="par_{place}" title="{_bbox(box_of(lines, page))}">\n'
    for row, line in enumerate(lines, 1):
        title = _line_properties(line, box_of([line], page))
        yield f'     <span class="ocr_line" id="line_{place}_{row}" title="{title}">\n'
        for column, word in enumerate(line.words_or_whole, 1):
            title = f"{_bbox(box_of([word], page))}; x_wconf {round(100 * word.confidence)}"
            yield f'      <span class="ocrx_word" id="word_{place}_{row}_{column}" title="{title}">'
            yield f"{escaped(word.text)}</span>\n"
        yield "     </span>\n"
    yield "    </p>\n"


def _page(sheet: Sheet, number: int) -> Iterator[str]:
    page = sheet.page
    # Consumers split a title at semicolons and end the name at a quote, with no way to escape either.
    image = sheet.name.replace('"', "%22").replace(";", "%3B")
    title = escaped(f'image "{image}"; {_bbox((0, 0, page.width, page.height))}; ppageno {number - 1}')
    yield f'  <div class="ocr_page" id="page_{number}" title="{title}">\n'
    for block, area in enumerate(page.layout.areas, 1):
        around = _bbox(box_of((line for lines in area for line in lines), page))
        yield f'   <div class="ocr_carea" id="block_{number}_{block}" title="{around}">\n'
        for paragraph, lines in enumerate(area, 1):
            yield from _paragraph(lines, page, f"{number}_{block}_{paragraph}")
        yield "   </div>\n"
    yield "  </div>\n"


def hocr_chunks(sheets: Iterable[Sheet]) -> Iterator[bytes]:
    """Yield one hOCR document, a page at a time."""
    yield _HEAD.encode()
    for number, sheet in enumerate(sheets, 1):
        yield "".join(_page(sheet, number)).encode()
    yield b" </body>\n</html>\n"
