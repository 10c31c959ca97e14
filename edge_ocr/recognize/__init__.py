"""Strips to per-character probabilities. Two engines, `neural` and `glyph`, share one interface."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from edge_ocr.common.scores import Scores
from edge_ocr.lines.ridge import Ridge


class Engine(Protocol):
    """Finds lines in a grey uint8 picture, and scores their characters."""

    def find(self, grey: np.ndarray, height_px: float | None = None) -> list[Ridge]:
        """The picture's lines. `height_px`, the expected height of capitals, saves the search over scales."""

    def score(self, picture: np.ndarray, ridges: Sequence[Ridge], *, vote: bool = True) -> list[Scores]:
        """Give one `Scores` for each ridge of a grey or BGR picture, read in the ridge's direction.

        Without `vote`, no work goes into a vote among several cuts of a doubtful line.
        """
