"""What every step needs to know about the present frame."""

from dataclasses import dataclass

import numpy as np

from edge_ocr.stream.view import View


@dataclass(frozen=True, slots=True, eq=False)
class Moment:
    """`now_s` is the stream's own time, which never jumps.

    `motion` is the camera's since the last frame, and `changed` marks the cells that changed beyond that; each is
    None if there is none. `crisp` is false for a frame that is more blurred than those just before it.
    """

    view: View
    now_s: float
    motion: np.ndarray | None
    changed: np.ndarray | None
    crisp: bool
