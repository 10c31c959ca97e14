"""Streaming camera OCR: `Reader` reads one picture, `Stream` turns frames into events, and `watch` runs a camera."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from edge_ocr.common.errors import Error, InputError, SettingsError
from edge_ocr.common.results import Cell, FieldValue, Line, Page, Paragraph, Table, Word

if TYPE_CHECKING:
    from edge_ocr.apps.watch.api import Watch, watch, watch_async
    from edge_ocr.common.events import Event, ItemState, TrackedLine
    from edge_ocr.common.ridge import Ridge
    from edge_ocr.common.scores import Recognizer, Scores
    from edge_ocr.reader import Reader
    from edge_ocr.settings.field import Field
    from edge_ocr.settings.region import Region
    from edge_ocr.settings.stream import StreamSettings
    from edge_ocr.stream import Stream

__version__ = "0.2.0"
__all__ = [
    "Cell",
    "Error",
    "Event",
    "Field",
    "FieldValue",
    "InputError",
    "ItemState",
    "Line",
    "Page",
    "Paragraph",
    "Reader",
    "Recognizer",
    "Region",
    "Ridge",
    "Scores",
    "SettingsError",
    "Stream",
    "StreamSettings",
    "Table",
    "TrackedLine",
    "Watch",
    "Word",
    "watch",
    "watch_async",
]

# Loaded on first use, so that a program which only listens to the socket never pays for OpenCV.
_HOMES = {
    "Event": "common.events",
    "Field": "settings.field",
    "ItemState": "common.events",
    "Reader": "reader",
    "Recognizer": "common.scores",
    "Region": "settings.region",
    "Ridge": "common.ridge",
    "Scores": "common.scores",
    "Stream": "stream",
    "StreamSettings": "settings.stream",
    "TrackedLine": "common.events",
    "Watch": "apps.watch.api",
    "watch": "apps.watch.api",
    "watch_async": "apps.watch.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'edge_ocr' has no attribute {name!r}")
    return _load(_HOMES[name], name)


def _load(module: str, name: str) -> Any:
    return getattr(import_module(f"edge_ocr.{module}"), name)


# Every stage uses `Page`, so it cannot import the two stages that it offers as methods. They too load on first use.
Page._analyse = lambda page: _load("layout.analysis", "analyse")(page)
Page._draw = lambda page, picture: _load("export.annotated", "draw_page")(page, picture)
