"""Make edge_ocr/data/blank.ttf, the font of a PDF's invisible text: one box that stands for every character."""

from pathlib import Path

from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen

from edge_ocr.export.pdf_font import ADVANCE, ASCENT, DESCENT, FONT_FILE


def build(path: Path) -> None:
    # The box is never painted, but Chrome takes the area that it highlights from a glyph's outline.
    pen = TTGlyphPen(None)
    pen.moveTo((0, DESCENT))
    for corner in ((0, ASCENT), (ADVANCE, ASCENT), (ADVANCE, DESCENT)):
        pen.lineTo(corner)
    pen.closePath()
    glyphs = {".notdef": TTGlyphPen(None).glyph(), "box": pen.glyph()}
    builder = FontBuilder(1000, isTTF=True)
    builder.font.recalcTimestamp = False
    builder.updateHead(created=3_900_000_000, modified=3_900_000_000)
    builder.setupGlyphOrder(list(glyphs))
    builder.setupCharacterMap({ord(" "): "box"})
    builder.setupGlyf(glyphs)
    builder.setupHorizontalMetrics(dict.fromkeys(glyphs, (ADVANCE, 0)))
    builder.setupHorizontalHeader(ascent=ASCENT, descent=DESCENT)
    builder.setupNameTable({"familyName": "EdgeOcrBlank", "styleName": "Regular"})
    builder.setupOS2(sTypoAscender=ASCENT, sTypoDescender=DESCENT, usWinAscent=ASCENT, usWinDescent=-DESCENT, fsType=0)
    builder.setupPost()
    builder.save(path)


if __name__ == "__main__":
    build(FONT_FILE)
