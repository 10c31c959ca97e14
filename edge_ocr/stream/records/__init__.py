"""One record for each item that is presented.

`recorder` reads whole frames, so that the fields of one reading always belong together. `sights` says how far each
value of such a reading can be used, and `items` is the state machine that tells one item from the next.
"""

from edge_ocr.stream.records.recorder import Recorder

__all__ = ["Recorder"]
