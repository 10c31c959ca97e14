"""A plugin that makes edge_ocr the OCR engine of OCRmyPDF: `ocrmypdf --plugin edge_ocr.ocrmypdf in.pdf out.pdf`."""

import cmath
import math
import threading
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from edge_ocr import __version__
from edge_ocr.capture.pictures import load_picture
from edge_ocr.common.errors import Error, MissingExtraError
from edge_ocr.common.results import Page, Table
from edge_ocr.common.ridge import Ridge
from edge_ocr.export import export_page
from edge_ocr.reader import Reader
from edge_ocr.settings.languages import LANGUAGES
from edge_ocr.settings.reader import ReaderSettings

try:
    from ocrmypdf import OcrEngine, OrientationConfidence, hookimpl
    from ocrmypdf.exceptions import BadArgsError
except ImportError:
    raise MissingExtraError("the OCRmyPDF plugin", "ocrmypdf") from None

_TESSERACT = "ocrmypdf.builtin_plugins.tesseract_ocr"
_NO_SANDWICH = "edge-ocr works with the default --pdf-renderer, and not with sandwich"
_SAMPLE_LINES = 16  # the longest, which show how the page lies
_SURE_WORD = 0.9
_CONFIDENCE_PER_WORD = 2.0  # OCRmyPDF turns a page at a confidence of 14, and so after seven words
_MIN_SKEW_DEGREES = 0.1  # turning a page blurs it, which a smaller angle is not worth

_workers = threading.local()  # OCRmyPDF reads pages in threads, and a reader serves only one


def _settings(options: Any) -> ReaderSettings:
    words = (Path(options.user_words),) if getattr(options, "user_words", None) else ()
    return ReaderSettings(languages=tuple(options.languages or ("eng",)), words=words)


def _reader(options: Any) -> Reader:
    settings = _settings(options)
    if getattr(_workers, "reader", None) is None or _workers.reader.settings != settings:
        _workers.reader = Reader.from_settings(settings)
    return _workers.reader


def _longest_lines(image: Path, options: Any) -> tuple[np.ndarray, list[Ridge]]:
    grey = load_picture(image, colour=False).pixels
    return grey, sorted(_reader(options).find_lines(grey), key=lambda ridge: -ridge.length_px)[:_SAMPLE_LINES]


def _read(image: Path, sidecar: Path, options: Any) -> Page:
    """Read a page, and write its text for `--sidecar`: a paragraph, or a table's row, to a line."""
    page = _reader(options).read(image)
    texts = ("\n".join(map("\t".join, each.rows)) if isinstance(each, Table) else each.text for each in page.blocks)
    sidecar.write_text("".join(text + "\n\n" for text in texts), encoding="utf-8")
    return page


class EdgeOcrEngine(OcrEngine):
    """Reads OCRmyPDF's page images. Its base class documents the methods."""

    @staticmethod
    def version() -> str:
        return __version__

    @staticmethod
    def creator_tag(options: Any) -> str:
        return f"edge-ocr {__version__}"

    def __str__(self) -> str:
        return f"edge-ocr {__version__}"

    @staticmethod
    def languages(options: Any) -> set[str]:
        return {name for language in LANGUAGES.values() for name in (language.code, *language.names)}

    @staticmethod
    def get_orientation(input_file: Path, options: Any) -> OrientationConfidence:
        votes = [0, 0, 0, 0]
        readings = _reader(options).read_lines(*_longest_lines(input_file, options))
        for word in (word for reading in readings if reading.line for word in reading.line.words):
            direction = complex(*word.polygon[1]) - complex(*word.polygon[0])
            votes[round(cmath.phase(direction) / (math.pi / 2)) % 4] += word.confidence >= _SURE_WORD
        lead = max(2 * max(votes) - sum(votes), 0)
        return OrientationConfidence(90 * votes.index(max(votes)), _CONFIDENCE_PER_WORD * lead)

    @staticmethod
    def get_deskew(input_file: Path, options: Any) -> float:
        # A fourth power gives one angle for lines that run along either axis, and either way.
        angles = [math.degrees(cmath.phase(ridge.chord**4)) / 4 for ridge in _longest_lines(input_file, options)[1]]
        angle = float(np.median(angles)) if angles else 0.0
        return angle if abs(angle) >= _MIN_SKEW_DEGREES else 0.0

    @staticmethod
    def generate_hocr(input_file: Path, output_hocr: Path, output_text: Path, options: Any) -> None:
        output_hocr.write_bytes(export_page(_read(input_file, output_text, options), "hocr", name=input_file.name))

    @staticmethod
    def generate_pdf(input_file: Path, output_pdf: Path, output_text: Path, options: Any) -> None:
        raise BadArgsError(_NO_SANDWICH)


@hookimpl
def initialize(plugin_manager: Any) -> None:
    """Keep only the options of OCRmyPDF's own Tesseract plugin, so that Tesseract need not be installed."""
    tesseract = plugin_manager.get_plugin(_TESSERACT)
    if hasattr(tesseract, "register_options"):  # before OCRmyPDF 17, that plugin also chooses the renderer
        plugin_manager.unregister(tesseract)
        options = ModuleType(f"{__name__}.tesseract_options")
        hooks = ("add_options", "register_options")
        vars(options).update({name: hook for name, hook in vars(tesseract).items() if name in hooks})
        plugin_manager.register(options)


@hookimpl
def check_options(options: Any) -> None:
    """Refuse the sandwich renderer, an unknown language or a bad word list before any page is read."""
    if options.pdf_renderer == "sandwich":
        raise BadArgsError(_NO_SANDWICH)
    try:
        _reader(options)
    except Error as error:
        raise BadArgsError(str(error)) from None
    finally:
        _workers.reader = None  # this thread reads no pages


@hookimpl
def get_ocr_engine() -> EdgeOcrEngine:
    """Give the engine."""
    return EdgeOcrEngine()
