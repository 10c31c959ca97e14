"""Still pictures and documents, known by their content and not by their name."""

from edge_ocr.capture.pictures.document import Document, DocumentPage, load_picture, open_document, rereadable
from edge_ocr.capture.pictures.folders import picture_files
from edge_ocr.capture.pictures.picture import MIN_PIXELS, Picture

__all__ = [
    "MIN_PIXELS",
    "Document",
    "DocumentPage",
    "Picture",
    "load_picture",
    "open_document",
    "picture_files",
    "rereadable",
]
