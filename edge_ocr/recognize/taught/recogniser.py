"""Score lines with a corrected last layer, the labels' priors, and a vote among several cuts of a doubtful line."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edge_ocr.common.scores import Scores
from edge_ocr.lines.ridge import Ridge
from edge_ocr.recognize.neural.ends import with_whole_numbers
from edge_ocr.recognize.neural.line_reader import LineReader, read_fitted
from edge_ocr.recognize.neural.network import Network, Output
from edge_ocr.recognize.neural.refit import best_text, doubt_and_count
from edge_ocr.recognize.neural.vote import best_labels, vote
from edge_ocr.recognize.strip_input import STRETCH
from edge_ocr.recognize.taught.head import corrected
from edge_ocr.recognize.taught.priors import Priors, length_of

# A line of a known format whose characters' mean doubt is below this is read once. Lower costs more CPU.
_SURE_DOUBT = 0.01
# A line that is shorter than the longest label is also read this many capital heights past its start and its end.
_REACHES = ((1.0, 0.0), (2.2, 0.0), (0.0, 1.0), (0.0, 2.2))
# A longer reading is believed up to this mean doubt. Higher takes frames and units for digits.
_MAX_LONGER_DOUBT = 0.15
# The other cuts: the factors of the height and the width, then the drop and the reach past both ends, in heights.
_CUTS = (
    (0.85, 1.0, 0.0, 0.3),
    (1.18, 1.2, 0.0, 0.3),
    (1.0, 1.15, -0.12, 0.3),
    (1.0, 1.15, 0.12, 0.3),
    (1.35, 1.5, 0.0, 0.6),
    (1.0, 1.45, 0.0, 0.3),
    (1.0, 0.8, 0.0, 0.3),
)


def recut(ridge: Ridge, scale: float, drop: float, before: float, after: float) -> Ridge:
    """Give the ridge `scale` times as high, moved down by `drop` and lengthened at each end, in capital heights."""
    along_px = np.linspace(-before * ridge.height_px, ridge.length_px + after * ridge.height_px, len(ridge.points))
    points, normals = ridge.at(along_px)
    moved = (points + drop * ridge.height_px * normals).astype(np.float32)
    return replace(ridge, points=moved, height_px=ridge.height_px * scale)


class _CorrectedNetwork(Network):
    """A network whose outputs pass through `corrected`."""

    def __init__(self, network: Network, weights: np.ndarray, priors: Priors) -> None:
        self._network, self._weights, self._priors = network, weights, priors

    def run(
        self, picture: np.ndarray, ridges: Sequence[Ridge], stretch: float | Sequence[float] = STRETCH
    ) -> list[Output]:
        return [
            replace(one, scores=replace(one.scores, probabilities=corrected(one, self._weights, self._priors)))
            for one in self._network.run(picture, ridges, stretch)
        ]


class TaughtRecogniser:
    """A `Recognizer` made of the large `network`, the `weights` that were fitted for it, and the labels' `priors`.

    `single_cut` is a cheaper recogniser, with neither the formats nor the vote, for choosing among ridges.
    """

    def __init__(self, network: Network, weights: np.ndarray, priors: Priors) -> None:
        self._network, self._priors = _CorrectedNetwork(network, weights, priors), priors
        self.single_cut = LineReader(self._network)

    def score(self, picture: np.ndarray, ridges: Sequence[Ridge]) -> list[Scores]:
        first, fitted, _ = read_fitted(self._network, picture, ridges)
        first = with_whole_numbers(self._network, picture, fitted, first)
        return [self._settled(picture, ridge, scores) for ridge, scores in zip(ridges, first, strict=True)]

    def _settled(self, picture: np.ndarray, ridge: Ridge, first: Scores) -> Scores:
        ridge, start_px, first = self._whole(picture, ridge, first)
        voted = self._voted(picture, ridge, first)
        return replace(voted, along_px=voted.along_px + start_px)

    def _whole(self, picture: np.ndarray, ridge: Ridge, first: Scores) -> tuple[Ridge, float, Scores]:
        """Lengthen a ridge that stops short of faint characters. Give it, where it now starts, and its scores."""
        best = ridge, 0.0, first
        if not 0 < (length := length_of(best_text(first))) < self._priors.longest or first.upside_down > 0.5:
            return best
        ridges = [recut(ridge, 1.0, 0.0, *reach) for reach in _REACHES]
        for longer, (before, _), output in zip(ridges, _REACHES, self._network.run(picture, ridges), strict=True):
            more = length_of(best_text(output.scores))
            is_sure = doubt_and_count(output.scores.probabilities)[0] < _MAX_LONGER_DOUBT
            if is_sure and length < more <= self._priors.longest:
                scores = replace(output.scores, upside_down=first.upside_down)
                length, best = more, (longer, -before * ridge.height_px, scores)
        return best

    def _voted(self, picture: np.ndarray, ridge: Ridge, first: Scores) -> Scores:
        is_known = self._priors.format_odds(best_text(first)) > 1
        if is_known and doubt_and_count(first.probabilities)[0] < _SURE_DOUBT:
            return first
        ridges = [recut(ridge, scale, drop, reach, reach) for scale, _, drop, reach in _CUTS]
        others = self._network.run(picture, ridges, [STRETCH * wider for _, wider, _, _ in _CUTS])
        cuts = [first] + [
            replace(other.scores, along_px=other.scores.along_px - reach * ridge.height_px)
            for other, (*_, reach) in zip(others, _CUTS, strict=True)
        ]
        return replace(self._vote(cuts), upside_down=first.upside_down)

    def _vote(self, cuts: list[Scores]) -> Scores:
        """Give the cut that most surely reads as the text which all the cuts together support best."""
        formatted = [replace(cut, probabilities=self._priors.with_formats(cut.probabilities)) for cut in cuts]
        labels = [best_labels(cut) for cut in formatted]
        return formatted[vote(cuts, labels, lambda index: self._priors.format_odds(best_text(formatted[index])))]
