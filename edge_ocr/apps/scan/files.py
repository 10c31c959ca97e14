"""From photos, PDFs and TIFFs to captures."""

import threading
from collections.abc import Callable, Iterable, Iterator

from edge_ocr.apps.batch.inputs import Input
from edge_ocr.apps.scan.render import Capture
from edge_ocr.capture.pictures import DocumentPage, load_picture
from edge_ocr.common.errors import Error
from edge_ocr.common.results import Page
from edge_ocr.export.pdf_image import KEPT_PIXELS


def file_pages(inputs: Iterable[Input], stop: threading.Event, fail: Callable[[Error], None]) -> Iterator[DocumentPage]:
    """Yield each page of each file until `stop` is set. A file that cannot be opened is reported to `fail`."""
    for item in inputs:
        try:
            with item.open() as document:
                for page in document:
                    yield page
                    if stop.is_set():
                        return
        except Error as error:
            fail(error)


def as_capture(page: DocumentPage, text: Page | None = None) -> Capture:
    """Decode a photo, or a page of a document, at the size that a scan keeps. `text` is its reading, if it has one."""
    picture = load_picture(page, min_pixels=KEPT_PIXELS)
    return Capture(picture.pixels, dpi=picture.dpi and picture.dpi * picture.pixels.shape[1] / picture.width, text=text)
