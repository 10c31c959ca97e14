"""Pages as files: text, JSON, Tesseract's TSV, hOCR, ALTO, searchable PDF, or an annotated picture."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from edge_ocr.common.results import Page
from edge_ocr.export.alto import alto_chunks
from edge_ocr.export.annotated import annotated_image, picture_chunks
from edge_ocr.export.hocr import hocr_chunks
from edge_ocr.export.pdf import pdf_chunks
from edge_ocr.export.pdf_image import pdf_image
from edge_ocr.export.plain import json_chunks, text_chunks
from edge_ocr.export.sheet import EncodedImage, Sheet
from edge_ocr.export.tsv import tsv_chunks
from edge_ocr.settings.reader import check_choice

__all__ = ["FORMATS", "export_page"]


@dataclass(frozen=True, slots=True)
class Format:
    """`chunks` gives the file piece by piece, holding one sheet at a time. `image` makes the picture that it needs."""

    suffixes: tuple[str, ...]
    chunks: Callable[[Iterable[Sheet]], Iterator[bytes]]
    image: Callable[[Any, Page], EncodedImage] | None = None
    single_page: bool = False


FORMATS = {
    "text": Format((".txt",), text_chunks),
    "json": Format((".json", ".jsonl"), json_chunks),
    "tsv": Format((".tsv",), tsv_chunks),
    "hocr": Format((".hocr", ".html"), hocr_chunks),
    "alto": Format((".xml", ".alto"), alto_chunks),
    "pdf": Format((".pdf",), pdf_chunks, pdf_image),
    "png": Format((".png",), picture_chunks, lambda picture, page: annotated_image(picture, page, "png"), True),
    "jpeg": Format(
        (".jpg", ".jpeg"), picture_chunks, lambda picture, page: annotated_image(picture, page, "jpeg"), True
    ),
}


def export_page(page: Page, format: str, *, picture: Any = None, name: str = "") -> bytes:
    """A page as a whole file. `pdf`, `png` and `jpeg` need the `picture` that it was read from."""
    check_choice("format", format, tuple(FORMATS))
    chosen = FORMATS[format]
    return b"".join(chosen.chunks([Sheet(page, name, image=chosen.image and chosen.image(picture, page))]))
