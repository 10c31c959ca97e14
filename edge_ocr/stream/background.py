"""Run a long search in a second thread, while the stream goes on with the next frames."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from edge_ocr.common.ridge import Ridge
from edge_ocr.stream.frames import StreamFrame
from edge_ocr.stream.geometry import warped
from edge_ocr.stream.motion import then
from edge_ocr.stream.search import Search

# The time that a search is given. Longer holds up fewer frames on a slow machine, and delays new lines.
_ALLOWED_S = 0.15


class BackgroundSearch:
    """A search of a copy of one frame.

    Its lines are due at a set time on the stream's clock, however long the work takes, so the events never depend on
    the machine's speed.
    """

    def __init__(self, frame: StreamFrame, search: Search) -> None:
        self.search, self.due_s = search, frame.time_s + _ALLOWED_S
        self._zone = replace(search.zone)  # the stream moves its own meanwhile
        self._motion: np.ndarray | None = None
        pool = ThreadPoolExecutor(1)
        self._found = pool.submit(self._zone.search, StreamFrame(frame.pixels.copy(), frame.time_s), search.box, None)
        pool.shutdown(wait=False)

    def carry(self, motion: np.ndarray) -> None:
        """Note a motion of the camera since the frame."""
        self._motion = then(self._motion, motion)

    def finish(self) -> list[Ridge]:
        """Wait for the lines, and give them where the camera has taken them since."""
        found = self._found.result()
        self.search.zone.noisy = self._zone.noisy
        return found if self._motion is None else [warped(ridge, self._motion) for ridge in found]
