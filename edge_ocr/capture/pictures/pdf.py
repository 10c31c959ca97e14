"""PDF pages, drawn by PDFium."""

import ctypes
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Any, BinaryIO

import cv2
import numpy as np

from edge_ocr.capture.pictures.pdf_text import embedded_lines
from edge_ocr.capture.pictures.picture import (
    MAX_PIXELS,
    MAX_SIDE_PX,
    MIN_PIXELS,
    Picture,
    PictureDecoder,
    RefusedError,
    check_size,
)
from edge_ocr.common.errors import MissingExtraError
from edge_ocr.common.results import Line

DPI = 200
# A poster is drawn at less than `DPI`, and a scan finer than `DPI` at its own resolution, up to this many pixels.
_MAX_DRAWN_PIXELS = 16_000_000
# PDFium keeps every object that it has parsed until the document is closed.
_PAGES_BETWEEN_REOPENING = 16
_LOCK = threading.RLock()  # PDFium serves one thread at a time, even for different documents
_MIN_SCAN_COVER = 0.9  # a picture that covers this share of a page is its scan
_MAX_FORM_DEPTH = 15
_MAX_PICTURE_BITS, _MAX_BILEVEL_PIXELS = 24 * MAX_PIXELS, 600_000_000  # the second is A0 at 600 dpi

Area = tuple[float, float, float, float]  # left, top, right, bottom, as shares of the upright page


@dataclass(frozen=True, slots=True)
class EmbeddedText:
    """The text that a PDF page already has.

    `areas` are the boxes round its runs. `visible` is False for the hidden text of an earlier OCR.
    """

    text: str
    areas: tuple[Area, ...]
    visible: bool


class PdfDecoder(PictureDecoder):
    """Draws the pages of a PDF. Comments and form fields are drawn too, unless `annotations` is set to False."""

    annotations = True

    def __init__(self, file: BinaryIO) -> None:
        try:
            import pypdfium2
        except ImportError:
            raise MissingExtraError("reading PDF", "pdf") from None
        self._pdfium, self._file = pypdfium2, file
        with _LOCK:
            self._open()
            self.page_count = len(self._document)

    def _open(self) -> None:
        try:
            self._document = self._pdfium.PdfDocument(self._file)
        except self._pdfium.PdfiumError as error:
            locked = "password" in str(error).lower()
            raise RefusedError("the PDF needs a password" if locked else "the PDF is damaged or cut short") from None
        self._document.init_forms()  # or what was typed into a form is not drawn
        self._loaded = 0

    def _scan_dpi(self, page: Any) -> tuple[float, float]:
        """Return the resolution and pixel count of the picture that fills this page, or zeros if none does."""
        width, height = page.get_size()
        scans = []
        for item in page.get_objects(filter=[self._pdfium.raw.FPDF_PAGEOBJ_IMAGE], max_depth=_MAX_FORM_DEPTH):
            columns, rows = item.get_px_size()
            # PDFium decodes a picture whole, however small it is drawn, so its depth sets the limit.
            check_size(max(columns, 1), max(rows, 1), _MAX_BILEVEL_PIXELS)
            if columns * rows > MAX_PIXELS:
                check_size(columns, rows, _MAX_PICTURE_BITS // (item.get_metadata().bits_per_pixel or 24))
            left, bottom, right, top = item.get_bounds()
            if not item.level and (area := (right - left) * (top - bottom)) > _MIN_SCAN_COVER * width * height:
                scans.append((72 * (columns * rows / area) ** 0.5, columns * rows))
        return scans[0] if scans else (0, 0)

    def _dpi(self, page: Any) -> float:
        width, height = page.get_size()
        scan_dpi, scan_pixels = self._scan_dpi(page)
        # A photo is often laid on a huge page at 72 dpi; a coarse ground under sharp text is told by its few pixels.
        dpi = scan_dpi if scan_pixels > MIN_PIXELS / 2 else max(DPI, scan_dpi)
        if scan_dpi and dpi > scan_dpi:
            dpi = scan_dpi * round(dpi / scan_dpi)
        return min(dpi, 72 * (_MAX_DRAWN_PIXELS / (width * height)) ** 0.5, 72 * (MAX_SIDE_PX - 1) / max(width, height))

    @contextmanager
    def _page(self, index: int) -> Iterator[Any]:
        with _LOCK:
            if self._loaded >= _PAGES_BETWEEN_REOPENING:
                self.close()
                self._open()
            self._loaded += 1
            with closing(self._document[index]) as page:
                yield page

    def decode(self, index: int, colour: bool, min_pixels: int) -> Picture:
        with self._page(index) as page:
            dpi = self._dpi(page)
            # The size is rounded up, and a scan that comes out one pixel larger is blurred by resampling.
            bitmap = page.render(
                scale=dpi / 72 * (1 - 1e-5),
                grayscale=not colour,
                draw_annots=self.annotations,
                may_draw_forms=self.annotations,
            )
            drawn = bitmap.to_numpy().reshape(bitmap.height, bitmap.width, -1)
            pixels = np.array(drawn[..., :3]) if colour and _has_colour(drawn) else cv2.extractChannel(drawn, 0)
            bitmap.close()
        return Picture(pixels, pixels.shape[1], pixels.shape[0], dpi)

    def embedded_text(self, index: int) -> EmbeddedText:
        """Describe the text that the page at `index`, from 0, already has."""
        raw = self._pdfium.raw
        with self._page(index) as page, closing(page.get_textpage()) as text:
            areas = tuple(self._upright_area(page, text.get_rect(run)) for run in range(text.count_rects()))
            runs = page.get_objects(filter=[raw.FPDF_PAGEOBJ_TEXT], max_depth=_MAX_FORM_DEPTH)
            visible = any(raw.FPDFTextObj_GetTextRenderMode(run) != raw.FPDF_TEXTRENDERMODE_INVISIBLE for run in runs)
            return EmbeddedText(text.get_text_range(), areas, visible)

    def embedded_lines(self, index: int, width: int, height: int) -> list[Line]:
        """Give the text that the page at `index` already has, in pixels of its picture of `width` by `height`."""
        with self._page(index) as page, closing(page.get_textpage()) as text:
            span = max(page.get_size())
            shares = (self._upright_area(page, (x, y, x, y)) for x, y in ((0, 0), (span, 0), (0, span)))
            origin, right, up = (complex(x * width, y * height) for x, y, _, _ in shares)

            def to_pixels(x: float, y: float) -> complex:
                return origin + ((right - origin) * x + (up - origin) * y) / span

            return embedded_lines(self._pdfium.raw, text, to_pixels, complex(width, height))

    def _upright_area(self, page: Any, box: tuple[float, float, float, float]) -> Area:
        """Map a box in the page's own coordinates through its crop box and rotation."""
        steps, x, y, corners = 100_000, ctypes.c_int(), ctypes.c_int(), []
        for corner in (box[:2], box[2:]):
            self._pdfium.raw.FPDF_PageToDevice(page, 0, 0, steps, steps, 0, *corner, x, y)
            corners.append((x.value / steps, y.value / steps))
        (left, right), (top, bottom) = (sorted(pair) for pair in zip(*corners, strict=True))
        return left, top, right, bottom

    def close(self) -> None:
        with _LOCK:
            self._document.close()


def pdf_decoder_of(document: Any) -> PdfDecoder | None:
    """Return the decoder of an open `Document`, or None if it is no PDF."""
    return document._decoder if isinstance(document._decoder, PdfDecoder) else None


def _has_colour(bgr: np.ndarray) -> bool:
    sample = bgr[::3, ::3]
    return bool((sample[..., 0] != sample[..., 1]).any() or (sample[..., 1] != sample[..., 2]).any())
