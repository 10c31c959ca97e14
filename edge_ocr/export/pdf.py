"""Searchable PDF: each page is a picture with invisible words over it.

pydyf makes the objects. They are serialised here, because pydyf would hold every page until the last one.
This way memory stays constant, and a file can be valid after each page.
"""

from collections.abc import Iterable, Iterator, Sequence

from pydyf import Array, Dictionary, Object, Stream, String

from edge_ocr import __version__
from edge_ocr.common.results import Page
from edge_ocr.export.page_size import PagePlacement, place_picture
from edge_ocr.export.pdf_font import ADVANCE, add_font
from edge_ocr.export.pdf_text import placed_words
from edge_ocr.export.sheet import EncodedImage, Sheet

_CATALOG, _ROOT, _INFO = 1, 2, 3


def _content(page: Page, place: PagePlacement, pictures: Iterable[str]) -> Stream:
    """Draw the named pictures over one another, and then the invisible words."""
    stream, scale = Stream(compress=True), place.scale
    stream.set_matrix(1, 0, 0, 1, place.left_pt, place.bottom_pt)
    stream.push_state()
    stream.set_matrix(page.width * scale, 0, 0, page.height * scale, 0, 0)
    for name in pictures:
        stream.draw_x_object(name)
    stream.pop_state()
    stream.begin_text()
    stream.set_text_rendering(3)  # neither filled nor stroked
    for word in (word for line in page.lines for word in placed_words(line) if word.text):
        codes = word.text.encode("utf-16-be")
        stretch = word.length_px / (len(codes) / 2 * ADVANCE / 1000 * word.size_px)
        cos, sin = round(word.along.real, 4), round(-word.along.imag, 4)
        x, y = word.start.real * scale, (page.height - word.start.imag) * scale
        # Written out, because pydyf's methods are several times slower.
        stream.stream.append(
            f"/Blank {word.size_px * scale:.2f} Tf {cos:g} {sin:g} {-sin:g} {cos:g} {x:.2f} {y:.2f} Tm "
            f"{100 * stretch:.2f} Tz <{codes.hex()}> Tj 20 Tz <0020> Tj".encode()
        )
    stream.end_text()
    return stream


def _picture(image: EncodedImage, **more: object) -> Stream:
    bits, decoder = {"bits": (1, "/FlateDecode"), "mask": (2, "/FlateDecode"), "jpeg": (8, "/DCTDecode")}[
        image.encoding
    ]
    entries = {
        "Type": "/XObject",
        "Subtype": "/Image",
        "Width": image.width,
        "Height": image.height,
        "ColorSpace": "/DeviceGray" if image.channels == 1 else "/DeviceRGB",
        "BitsPerComponent": bits,
        "Filter": decoder,
    }
    return Stream([image.data], entries | more)


class PdfBuilder:
    """Writes a PDF incrementally. The bytes so far are a valid file after each `end`, and more pages may follow."""

    def __init__(self) -> None:
        self.size = 0
        self._parts: list[bytes] = []
        self._offsets: dict[int, int] = {}  # of the objects made since the last `end`
        self._next_number, self._last_table = _INFO + 1, 0
        self._emit(b"%PDF-1.5\n%\xe2\xe3\xcf\xd3\n")
        self._add(Dictionary({"Type": "/Catalog", "Pages": f"{_ROOT} 0 R"}), _CATALOG)
        self._add(Dictionary({"Producer": String(f"edge-ocr {__version__}")}), _INFO)
        self._font = add_font(self._add)

    def add_page(self, sheet: Sheet) -> bytes:
        """Add a page, which has only text if the sheet has no image. Return the reference by which `end` knows it."""
        page, image, pictures = sheet.page, sheet.image, {}
        place = place_picture(page.width, page.height, image.dpi if image else None, sheet.paper)
        if image:
            pictures["Picture"] = self._add(_picture(image))
        if image and image.ink:
            pictures["Ink"] = self._add(_picture(image.ink.colour, SMask=self._add(_picture(image.ink.mask))))
        resources = Dictionary({"XObject": Dictionary(pictures), "Font": Dictionary({"Blank": self._font})})
        entries = {
            "Type": "/Page",
            "Parent": f"{_ROOT} 0 R",
            "MediaBox": Array([0, 0, round(place.width_pt, 3), round(place.height_pt, 3)]),
            "Resources": self._add(resources),
            "Contents": self._add(_content(page, place, pictures)),
        }
        return self._add(Dictionary(entries))

    def end(self, pages: Sequence[bytes]) -> None:
        """Write the page tree and the cross-reference table. Each call after the first is an incremental update."""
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

    def drain(self) -> bytes:
        """Return the bytes made since the last call."""
        parts, self._parts = self._parts, []
        return b"".join(parts)


def pdf_chunks(sheets: Iterable[Sheet]) -> Iterator[bytes]:
    """Yield a searchable PDF, a page at a time."""
    builder, pages = PdfBuilder(), []
    for sheet in sheets:
        pages.append(builder.add_page(sheet))
        yield builder.drain()
    builder.end(pages)
    yield builder.drain()
