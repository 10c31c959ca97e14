"""ALTO 3, with the elements that Tesseract writes and no others: programs made for its files refuse the rest."""

from collections.abc import Iterable, Iterator

from edge_ocr import __version__
from edge_ocr.common.results import Line, Page
from edge_ocr.export.sheet import Bounds, Sheet, box_of, escaped

_HEAD = """<?xml version="1.0" encoding="UTF-8"?>
<alto xmlns="http://www.loc.gov/standards/alto/ns-v3#" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
  xsi:schemaLocation="http://www.loc.gov/standards/alto/ns-v3# http://www.loc.gov/standards/alto/v3/alto-3-0.xsd">
 <Description>
  <MeasurementUnit>pixel</MeasurementUnit>
  <sourceImageInformation><fileName>{name}</fileName></sourceImageInformation>
  <OCRProcessing ID="OCR_0"><ocrProcessingStep><processingSoftware>
   <softwareName>edge-ocr</softwareName><softwareVersion>{version}</softwareVersion>
  </processingSoftware></ocrProcessingStep></OCRProcessing>
 </Description>
 <Layout>
"""


def _place(box: Bounds) -> str:
    left, top, right, bottom = box
    return f'HPOS="{left}" VPOS="{top}" WIDTH="{right - left}" HEIGHT="{bottom - top}"'


def _line(line: Line, page: Page, place: str) -> Iterator[str]:
    yield f'     <TextLine ID="line_{place}" {_place(box_of([line], page))}>\n'
    words = line.words_or_whole
    boxes = [box_of([word], page) for word in words]
    for column, (word, box, before) in enumerate(zip(words, boxes, [None, *boxes], strict=False), 1):
        yield "      "
        if before:
            yield f'<SP WIDTH="{max(0, box[0] - before[2])}" VPOS="{before[1]}" HPOS="{before[2]}"/>'
        yield f'<String ID="string_{place}_{column}" {_place(box)} '
        yield f'WC="{word.confidence:.2f}" CONTENT="{escaped(word.text)}"/>\n'
    yield "     </TextLine>\n"


def _page(page: Page, number: int) -> Iterator[str]:
    yield f'  <Page ID="page_{number}" PHYSICAL_IMG_NR="{number}" WIDTH="{page.width}" HEIGHT="{page.height}">\n'
    yield f"   <PrintSpace {_place((0, 0, page.width, page.height))}>\n"
    for block, area in enumerate(page.layout.areas, 1):
        around = box_of((line for lines in area for line in lines), page)
        yield f'    <ComposedBlock ID="cblock_{number}_{block}" {_place(around)}>\n'
        for paragraph, lines in enumerate(area, 1):
            place = f"{number}_{block}_{paragraph}"
            yield f'    <TextBlock ID="block_{place}" {_place(box_of(lines, page))}>\n'
            for row, line in enumerate(lines, 1):
                yield from _line(line, page, f"{place}_{row}")
            yield "    </TextBlock>\n"
        yield "    </ComposedBlock>\n"
    yield "   </PrintSpace>\n  </Page>\n"


def alto_chunks(sheets: Iterable[Sheet]) -> Iterator[bytes]:
    """Yield one ALTO document, a page at a time."""
    for number, sheet in enumerate(sheets, 1):
        if number == 1:
            yield _HEAD.format(name=escaped(sheet.name), version=__version__).encode()
        yield "".join(_page(sheet.page, number)).encode()
    yield b" </Layout>\n</alto>\n"
