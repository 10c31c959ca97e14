"""Frames to events: what changed, what moved, and which readings to believe. No I/O, no clock, no thread."""

from edge_ocr.stream.core import Stream

__all__ = ["Stream"]
