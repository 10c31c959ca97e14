"""Meters: from a tap on a display to values that can be trusted.

| Step | Modules |
|---|---|
| Find the display, and a counter's wheels | `tap`, `fit` |
| Decide which regions are read directly, and when | `regions`, `direct` |
| Read one frame | `displays`, `between`, `dials` |
| Weigh a counter's values, with no pixels and no state | `counter`, `look` |
| Accept or reject any meter's readings | `rules`, `monitor`, `ledger`, `pace` |
"""

from edge_ocr.stream.meter.ledger import RECOVER_AFTER_S
from edge_ocr.stream.meter.monitor import MeterState
from edge_ocr.stream.meter.rules import MeterRules
from edge_ocr.stream.meter.tap import TappedDisplay, fit_display, snap_to_dial

__all__ = ["RECOVER_AFTER_S", "MeterRules", "MeterState", "TappedDisplay", "fit_display", "snap_to_dial"]
