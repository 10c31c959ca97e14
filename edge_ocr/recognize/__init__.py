"""Strips to per-character probabilities. Two engines, `neural` and `glyph`, share one interface."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from edge_ocr.common.scores import Recognizer, Scores
from edge_ocr.lines.ridge import Ridge


class Engine(Protocol):
    """Finds lines in a grey uint8 picture, and scores their characters."""

    def find(self, grey: np.ndarray, height_px: float | None = None) -> list[Ridge]:
        """Find the picture's lines. `height_px`, the expected height of capitals, saves the search over scales."""

    def recogniser(self, ridges: Sequence[Ridge], *, vote: bool = True) -> Recognizer:
        """Give what scores a picture with all of these lines, which it may then be handed a few at a time.

        Without `vote`, no work goes into a vote among several cuts of a doubtful line.
        """

    def score(self, picture: np.ndarray, ridges: Sequence[Ridge]) -> list[Scores]:
        """Read each ridge once, as it is, with the most accurate recogniser."""
