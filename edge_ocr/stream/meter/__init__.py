"""Meters: from a tap on a display to values that can be trusted.

`tap` and `fit` find a display. `direct` reads it by way of `displays`, `look` and `counter`, without the line
tracker. `rules` then judges every meter's readings, whoever made them, against the region's `ledger`.
"""

from edge_ocr.stream.meter.ledger import RECOVER_AFTER_S
from edge_ocr.stream.meter.rules import MeterRules, MeterState
from edge_ocr.stream.meter.tap import TappedDisplay, fit_display, snap_to_dial

__all__ = ["RECOVER_AFTER_S", "MeterRules", "MeterState", "TappedDisplay", "fit_display", "snap_to_dial"]
