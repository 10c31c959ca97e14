"""Ridges to class probabilities, by a cascade: a small network for every line, and a large one for those in doubt."""

from collections.abc import Sequence

import numpy as np

from edge_ocr.common.scores import Scores
from edge_ocr.lines.ridge import Ridge
from edge_ocr.recognize.neural.ends import with_whole_numbers
from edge_ocr.recognize.neural.network import Network
from edge_ocr.recognize.neural.refit import better_cut, doubt_and_count

# Lines of this many capital heights in all, a sign's or a meter's worth, go straight to the large network.
_FEW_LINES_LENGTH = 100
# The mean doubt of a line's characters above which the large network reads it too. Lower costs more CPU.
_DOUBT = 0.03


def _read(
    network: Network, picture: np.ndarray, ridges: Sequence[Ridge]
) -> tuple[list[Scores], list[Ridge], list[float]]:
    """Return each line's scores, the ridge that they were read along, and their doubt.

    A line that reads badly, from a strip that fitted it badly, is cut afresh, and the crisper reading is kept.
    """
    outputs, fitted = network.run(picture, ridges), list(ridges)
    results, doubts, again = [output.scores for output in outputs], [], []
    for index, (ridge, output) in enumerate(zip(ridges, outputs, strict=True)):
        doubt, count = doubt_and_count(output.scores.probabilities)
        doubts.append(doubt)
        cut = better_cut(ridge, output.log_scale, output.drop, doubt, count, len(output.scores.along_px))
        if cut and output.scores.upside_down < 0.5:
            again.append((index, *cut))
    if again:
        indices, refitted, stretches = zip(*again, strict=True)
        for index, ridge, output in zip(indices, refitted, network.run(picture, refitted, stretches), strict=True):
            if (doubt := doubt_and_count(output.scores.probabilities)[0]) < doubts[index]:
                results[index], fitted[index], doubts[index] = output.scores, ridge, doubt
    return results, fitted, doubts


class LineReader:
    """Scores lines with the `small` network, and with the `large` one, if there is one, where that pays."""

    def __init__(self, small: Network, large: Network | None = None) -> None:
        self._small, self.large = small, large

    def score(self, picture: np.ndarray, ridges: Sequence[Ridge]) -> list[Scores]:
        if self.large is None:
            return _read(self._small, picture, ridges)[0]
        if sum(ridge.length_px / ridge.height_px + 2 for ridge in ridges) < _FEW_LINES_LENGTH:
            results, fitted, _ = _read(self.large, picture, ridges)
            return with_whole_numbers(self.large, picture, fitted, results)
        results, fitted, doubts = _read(self._small, picture, ridges)
        doubted = [index for index, doubt in enumerate(doubts) if doubt > _DOUBT]
        second, _, second_doubts = _read(self.large, picture, [fitted[index] for index in doubted])
        for index, scores, doubt in zip(doubted, second, second_doubts, strict=True):
            if doubt < doubts[index]:
                results[index] = scores
        return results
