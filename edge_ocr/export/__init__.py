"""Pages as files: text, Markdown, CSV, JSON, Tesseract's TSV, hOCR, ALTO, searchable PDF, or an annotated picture."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from edge_ocr.common.errors import SettingsError
from edge_ocr.common.results import Page
from edge_ocr.export.alto import alto_chunks
from edge_ocr.export.annotated import annotated_image, picture_chunks
from edge_ocr.export.hocr import hocr_chunks
from edge_ocr.export.pdf import pdf_chunks
from edge_ocr.export.pdf_image import pdf_image
from edge_ocr.export.plain import json_chunks, layout_chunks, text_chunks
from edge_ocr.export.sheet import EncodedImage, Sheet
from edge_ocr.export.structured import csv_chunks, markdown_chunks
from edge_ocr.export.tsv import tsv_chunks

__all__ = ["FORMATS", "export_page"]


@dataclass(frozen=True, slots=True)
class Format:
    """An output format.

    `chunks` yields the file piece by piece, holding one page at a time. `image` makes the picture that it needs.
    With `has_titles`, `chunks` takes `titles=True` to name each file. `needs_layout` says whether it uses a page's ink.
    """

    suffixes: tuple[str, ...]
    chunks: Callable[..., Iterator[bytes]]
    image: Callable[[Any, Page], EncodedImage] | None = None
    single_page: bool = False
    has_titles: bool = False
    needs_layout: bool = False


FORMATS = {
    "text": Format((".txt",), text_chunks, has_titles=True),
    "layout": Format((".layout.txt", ".layout"), layout_chunks, has_titles=True, needs_layout=True),
    "markdown": Format((".md", ".markdown"), markdown_chunks, has_titles=True, needs_layout=True),
    "csv": Format((".csv",), csv_chunks, needs_layout=True),
    "json": Format((".json", ".jsonl"), json_chunks),
    "tsv": Format((".tsv",), tsv_chunks, needs_layout=True),
    "hocr": Format((".hocr", ".html"), hocr_chunks, needs_layout=True),
    "alto": Format((".xml", ".alto"), alto_chunks, needs_layout=True),
    "pdf": Format((".pdf",), pdf_chunks, lambda picture, page: pdf_image(picture)),
    "png": Format((".png",), picture_chunks, lambda picture, page: annotated_image(picture, page, "png"), True),
    "jpeg": Format(
        (".jpg", ".jpeg"), picture_chunks, lambda picture, page: annotated_image(picture, page, "jpeg"), True
    ),
}


def export_page(page: Page, format: str, *, picture: Any = None, name: str = "") -> bytes:
    """Encode a page as a whole file.

    Parameters
    ----------
    page : Page
        What `Reader.read` returned.
    format : str
        One of text, layout, markdown, csv, json, tsv, hocr, alto, pdf, png and jpeg. The last two are annotated.
    picture : path, bytes, PIL image or uint8 array, optional
        The picture that the page was read from. Only pdf, png and jpeg need it.
    name : str, optional
        The file name to record in json, hocr and alto.

    Examples
    --------
    >>> from edge_ocr import Line, Page
    >>> line = Line("Gate 4", 0.99, ((0, 0), (90, 0), (90, 20), (0, 20)))
    >>> export_page(Page((line,), 100, 30), "text").decode().splitlines()
    ['Gate 4']
    """
    if not isinstance(format, str) or format not in FORMATS:
        raise SettingsError(f"format must be one of {', '.join(FORMATS)}; got {format!r:.40}")
    chosen = FORMATS[format]
    return b"".join(chosen.chunks([Sheet(page, name, image=chosen.image and chosen.image(picture, page))]))
