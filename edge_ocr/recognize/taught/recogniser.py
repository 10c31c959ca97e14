"""Read lines with the large network's last layer corrected, and with the priors of the taught labels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from edge_ocr.common.ridge import Ridge
from edge_ocr.lines.strips import Pyramid
from edge_ocr.recognize.best_path import best_path, space_class
from edge_ocr.recognize.candidates import Output, Recognisers
from edge_ocr.recognize.neural.network import Network
from edge_ocr.recognize.taught.head import corrected
from edge_ocr.recognize.taught.priors import Priors


@dataclass(frozen=True, eq=False)
class TaughtNetwork:
    """The large `network`, the `weights` of the correction that was fitted for it, and the labels' `priors`."""

    network: Network
    weights: np.ndarray
    priors: Priors

    @property
    def recognisers(self) -> Recognisers:
        return Recognisers(self.run, format_odds=self.priors.format_odds)

    def run(self, pyramid: Pyramid, ridges: Sequence[Ridge], stretches: Sequence[float]) -> list[Output]:
        """Read as `Network.run` does."""
        return list(map(self._corrected, self.network.run(pyramid, ridges, stretches)))

    def _corrected(self, output: Output) -> Output:
        probabilities = corrected(output, self.weights, self.priors)
        path = best_path(probabilities, space := space_class(output.scores.classes))
        if self.priors.format_odds(path.text(output.scores.classes)) <= 1:
            probabilities = self.priors.with_formats(probabilities)
            path = best_path(probabilities, space)
        return replace(output, scores=replace(output.scores, probabilities=probabilities), path=path)
