"""Searchable PDF: each page is a picture with invisible words over it.

pydyf makes the objects. They are laid end to end here, not by pydyf, which would hold every page until the last:
this way memory is flat, and a file can be valid after each page.
"""

from collections.abc import Iterable, Iterator, Sequence

from pydyf import Array, Dictionary, Object, Stream, String

from edge_ocr import __version__
from edge_ocr.common.results import Page
from edge_ocr.export.pdf_font import ADVANCE, add_font
from edge_ocr.export.pdf_text import placed_words
from edge_ocr.export.sheet import EncodedImage, Sheet

_A4_INCHES, _MIN_DPI, _MAX_SIDE_PT = 11.69, 150, 14_400
_CATALOG, _ROOT, _INFO = 1, 2, 3


def _points_per_pixel(page: Page, dpi: float | None) -> float:
    """A picture of unknown resolution is as long as A4, unless it is small."""
    longest = max(page.width, page.height)
    return min(72 / (dpi or max(_MIN_DPI, longest / _A4_INCHES)), _MAX_SIDE_PT / longest)


def _content(page: Page, scale: float) -> Stream:
    stream = Stream(compress=True)
    stream.push_state()
    stream.set_matrix(page.width * scale, 0, 0, page.height * scale, 0, 0)
    stream.draw_x_object("Picture")
    stream.pop_state()
    stream.begin_text()
    stream.set_text_rendering(3)  # neither filled nor stroked
    for word in (word for line in page.lines for word in placed_words(line) if word.text):
        codes = word.text.encode("utf-16-be")
        stretch = word.length_px / (len(codes) / 2 * ADVANCE / 1000 * word.size_px)
        cos, sin = round(word.along.real, 4), round(-word.along.imag, 4)
        x, y = round(word.start.real * scale, 2), round((page.height - word.start.imag) * scale, 2)
        stream.set_font_size("Blank", round(word.size_px * scale, 2))
        stream.set_text_matrix(cos, sin, -sin, cos, x, y)
        stream.stream.append(f"{100 * stretch:.2f} Tz <{codes.hex()}> Tj 20 Tz <0020> Tj")
    stream.end_text()
    return stream


def _picture(image: EncodedImage) -> Stream:
    bits, decoder = (1, "/FlateDecode") if image.encoding == "bits" else (8, "/DCTDecode")
    entries = {
        "Type": "/XObject",
        "Subtype": "/Image",
        "Width": image.width,
        "Height": image.height,
        "ColorSpace": "/DeviceGray" if image.channels == 1 else "/DeviceRGB",
        "BitsPerComponent": bits,
        "Filter": decoder,
    }
    return Stream([image.data], entries)


class PdfBuilder:
    """Makes a PDF's bytes in order. They are a whole file after every `end`, and more pages may follow one."""

    def __init__(self) -> None:
        self.size = 0
        self._parts: list[bytes] = []
        self._offsets: dict[int, int] = {}  # of the objects made since the last ending
        self._next_number, self._last_table = _INFO + 1, 0
        self._emit(b"%PDF-1.5\n%\xe2\xe3\xcf\xd3\n")
        self._add(Dictionary({"Type": "/Catalog", "Pages": f"{_ROOT} 0 R"}), _CATALOG)
        self._add(Dictionary({"Producer": String(f"edge-ocr {__version__}")}), _INFO)
        self._font = add_font(self._add)

    def add_page(self, page: Page, image: EncodedImage) -> bytes:
        """Returns the reference by which `end` knows the page."""
        scale = _points_per_pixel(page, image.dpi)
        pictures = Dictionary({"Picture": self._add(_picture(image))})
        entries = {
            "Type": "/Page",
            "Parent": f"{_ROOT} 0 R",
            "MediaBox": Array([0, 0, round(page.width * scale, 3), round(page.height * scale, 3)]),
            "Resources": Dictionary({"XObject": pictures, "Font": Dictionary({"Blank": self._font})}),
            "Contents": self._add(_content(page, scale)),
        }
        return self._add(Dictionary(entries))

    def end(self, pages: Sequence[bytes]) -> None:
        """List the pages to show, and the objects that are new: after the first time, an incremental update."""
        self._add(Dictionary({"Type": "/Pages", "Kids": Array(pages), "Count": len(pages)}), _ROOT)
        trailer = Dictionary({"Size": self._next_number, "Root": f"{_CATALOG} 0 R", "Info": f"{_INFO} 0 R"})
        entries = [b"%010d 00000 n \n" % offset for _, offset in sorted(self._offsets.items())]
        if self._last_table:
            trailer["Prev"] = self._last_table
            sections = (b"%d 1\n%s" % pair for pair in zip(sorted(self._offsets), entries, strict=True))
            table = b"0 1\n0000000000 65535 f \n" + b"".join(sections)
        else:  # the first table must be one section
            table = b"0 %d\n0000000000 65535 f \n" % self._next_number + b"".join(entries)
        self._last_table, self._offsets = self.size, {}
        self._emit(b"xref\n%strailer\n%s\nstartxref\n%d\n%%%%EOF\n" % (table, trailer.data, self._last_table))

    def _new_number(self) -> int:
        self._next_number += 1
        return self._next_number - 1

    def _add(self, item: Object, number: int = 0) -> bytes:
        item.number = number or self._new_number()
        self._offsets[item.number] = self.size
        self._emit(item.indirect + b"\n")
        return item.reference

    def _emit(self, data: bytes) -> None:
        self._parts.append(data)
        self.size += len(data)

    def take(self) -> bytes:
        """The bytes made since the last call."""
        parts, self._parts = self._parts, []
        return b"".join(parts)


def pdf_chunks(sheets: Iterable[Sheet]) -> Iterator[bytes]:
    builder, pages = PdfBuilder(), []
    for sheet in sheets:
        assert sheet.image is not None
        pages.append(builder.add_page(sheet.page, sheet.image))
        yield builder.take()
    builder.end(pages)
    yield builder.take()
