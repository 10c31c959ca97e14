"""From ridges to the likeliest reading of each line. Two engines, `neural` and `glyph`, share one interface."""

from typing import TYPE_CHECKING, Protocol

import numpy as np

from edge_ocr.common.ridge import Ridge

if TYPE_CHECKING:
    from edge_ocr.recognize.candidates import Recognisers
    from edge_ocr.recognize.score import ScoreModel


class Engine(Protocol):
    """Detects lines in a grey uint8 picture, and holds what reads them and what scores those readings."""

    recognisers: "Recognisers"
    score_model: "ScoreModel"

    def detect(self, grey: np.ndarray, height_px: float | None = None) -> tuple[list[Ridge], list[Ridge]]:
        """Give the lines at the scale that suits most of the text, and further ridges that may be better ones.

        `height_px`, the expected height of capitals, saves the search over scales.
        """
