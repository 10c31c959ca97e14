"""Streaming camera OCR: `Reader` reads one picture, `Stream` turns frames into steady events."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from edge_ocr.errors import Error, InputError, SettingsError

if TYPE_CHECKING:
    from edge_ocr.events import Event, TrackedLine
    from edge_ocr.reader import Reader
    from edge_ocr.results import Line, Page, Word
    from edge_ocr.settings.stream import Region, StreamSettings
    from edge_ocr.stream import Stream

__version__ = "0.1.0"
__all__ = [
    "Error",
    "Event",
    "InputError",
    "Line",
    "Page",
    "Reader",
    "Region",
    "SettingsError",
    "Stream",
    "StreamSettings",
    "TrackedLine",
    "Word",
]

# Loaded on first use, so that a program which only listens to the socket never pays for OpenCV.
_HOMES = {
    "Event": "events",
    "Line": "results",
    "Page": "results",
    "Reader": "reader",
    "Region": "settings.stream",
    "Stream": "stream",
    "StreamSettings": "settings.stream",
    "TrackedLine": "events",
    "Word": "results",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'edge_ocr' has no attribute {name!r}")
    return getattr(import_module(f"edge_ocr.{_HOMES[name]}"), name)
