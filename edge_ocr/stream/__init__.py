"""Turn frames into events: what changed, what moved, and which readings to believe. It uses no I/O and no clock."""

from edge_ocr.stream.core import Stream

__all__ = ["Stream"]
