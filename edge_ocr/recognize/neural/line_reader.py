"""Ridges to class probabilities, by a cascade: a small network for every line, and a large one for those in doubt."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from edge_ocr.common.scores import Scores
from edge_ocr.lines.ridge import Ridge
from edge_ocr.recognize.neural.ends import with_whole_numbers
from edge_ocr.recognize.neural.network import Network
from edge_ocr.recognize.neural.refit import best_text, better_cut, doubt_and_count
from edge_ocr.recognize.neural.vote import best_labels, vote
from edge_ocr.recognize.strip_input import STRETCH

# Lines of fewer capital heights than this in all, a sign's or a meter's worth, are worth more work than a page's.
_FEW_LINES_LENGTH = 100
# The mean doubt of a line's characters above which the large network reads it too. Lower costs more CPU.
_DOUBT = 0.03
# Beyond this doubt a line is seldom text, and is not worth a vote.
_HOPELESS_DOUBT = 0.35
# The further cuts that vote on a line in doubt: the factors of their height and of their width.
_CUTS = ((0.87, 1.0), (1.0, 1.3))


def read_fitted(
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


@dataclass(frozen=True, slots=True)
class LineReader:
    """Scores lines with the `small` network, and with the `large` one, if there is one, where that pays.

    With `votes`, a line that is one of a few and stays in doubt is cut in several ways that vote.
    """

    small: Network
    large: Network | None = None
    votes: bool = True

    def score(self, picture: np.ndarray, ridges: Sequence[Ridge]) -> list[Scores]:
        results, fitted, doubts = read_fitted(self.small, picture, ridges)
        if self.large is None:
            return results
        if sum(ridge.length_px / ridge.height_px + 2 for ridge in ridges) < _FEW_LINES_LENGTH:
            return self._few_lines(self.large, picture, results, fitted, doubts)
        doubted = [index for index, doubt in enumerate(doubts) if doubt > _DOUBT]
        for index, output in zip(doubted, self.large.run(picture, [fitted[index] for index in doubted]), strict=True):
            if doubt_and_count(output.scores.probabilities)[0] < doubts[index]:
                results[index] = output.scores
        return results

    def _few_lines(
        self, large: Network, picture: np.ndarray, first: list[Scores], ridges: list[Ridge], doubts: list[float]
    ) -> list[Scores]:
        """Read again the lines in doubt, and those with digits, which no word list can check."""
        has_digits = [any(map(str.isdigit, best_text(scores))) for scores in first]
        again = [index for index, doubt in enumerate(doubts) if doubt > _DOUBT or has_digits[index]]
        results, ridges = list(first), list(ridges)
        second = read_fitted(large, picture, [ridges[index] for index in again])
        for index, scores, ridge, doubt in zip(again, *second, strict=True):
            if self.votes and doubt > _DOUBT and min(doubt, doubts[index]) < _HOPELESS_DOUBT:
                scores = _voted(large, picture, ridge, scores, first[index])
            results[index], ridges[index] = scores, ridge
        return with_whole_numbers(large, picture, ridges, results)


def _voted(large: Network, picture: np.ndarray, ridge: Ridge, scores: Scores, small_scores: Scores) -> Scores:
    """Choose among both networks' scores of a line and those of further cuts."""
    if scores.upside_down > 0.5:
        return scores
    cuts = [replace(ridge, height_px=higher * ridge.height_px) for higher, _ in _CUTS]
    readings = [scores, *(one.scores for one in large.run(picture, cuts, [STRETCH * wider for _, wider in _CUTS]))]
    readings += [small_scores] if small_scores.classes == scores.classes else []
    return replace(readings[vote(readings, list(map(best_labels, readings)))], upside_down=scores.upside_down)
