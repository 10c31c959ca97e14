"""The font of the invisible text. Its character codes are UTF-16, and all of them share one glyph."""

from collections.abc import Callable
from pathlib import Path

from pydyf import Array, Dictionary, Object, Stream, String

FONT_FILE = Path(__file__).parents[1] / "data/blank.ttf"
ADVANCE, ASCENT, DESCENT = 500, 800, -200  # thousandths of the font size
_NAME = "/EdgeOcrBlank"


def _to_unicode() -> str:
    """Write the identity CMap. A range may vary only in its last byte, and a section holds at most 100 ranges."""
    ranges = [f"<{high:02x}00> <{high:02x}ff> <{high:02x}00>\n" for high in range(256)]
    sections = "".join(f"64 beginbfrange\n{''.join(ranges[i : i + 64])}endbfrange\n" for i in range(0, 256, 64))
    return (
        "/CIDInit /ProcSet findresource begin\n12 dict begin\nbegincmap\n"
        "/CIDSystemInfo << /Registry (Adobe) /Ordering (UCS) /Supplement 0 >> def\n"
        "/CMapName /Adobe-Identity-UCS def\n/CMapType 2 def\n"
        f"1 begincodespacerange\n<0000> <ffff>\nendcodespacerange\n{sections}"
        "endcmap\nCMapName currentdict /CMap defineresource pop\nend\nend"
    )


def add_font(add: Callable[[Object], bytes]) -> bytes:
    """Pass the font's objects to `add`, which returns a reference to each, and return the font's own reference."""
    program = FONT_FILE.read_bytes()
    descriptor = {
        "Type": "/FontDescriptor",
        "FontName": _NAME,
        "Flags": 5,  # fixed pitch, symbolic
        "FontBBox": Array([0, DESCENT, ADVANCE, ASCENT]),
        "ItalicAngle": 0,
        "Ascent": ASCENT,
        "Descent": DESCENT,
        "CapHeight": ASCENT,
        "StemV": 80,
        "FontFile2": add(Stream([program], {"Length1": len(program)}, compress=True)),
    }
    glyphs = {
        "Type": "/Font",
        "Subtype": "/CIDFontType2",
        "BaseFont": _NAME,
        "CIDSystemInfo": Dictionary({"Registry": String("Adobe"), "Ordering": String("Identity"), "Supplement": 0}),
        "CIDToGIDMap": add(Stream([b"\0\1" * 0x10000], compress=True)),
        "FontDescriptor": add(Dictionary(descriptor)),
        "DW": ADVANCE,
    }
    font = {
        "Type": "/Font",
        "Subtype": "/Type0",
        "BaseFont": _NAME,
        "Encoding": "/Identity-H",
        "DescendantFonts": Array([add(Dictionary(glyphs))]),
        "ToUnicode": add(Stream([_to_unicode()], compress=True)),
    }
    return add(Dictionary(font))
