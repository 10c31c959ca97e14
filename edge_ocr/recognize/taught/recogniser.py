"""Score lines with a corrected last layer, the labels' priors, and a vote among several cuts of a doubtful line."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edge_ocr.common.scores import Scores
from edge_ocr.lines.ridge import Ridge
from edge_ocr.lines.strips import Pyramid
from edge_ocr.recognize.neural.best_path import best_path
from edge_ocr.recognize.neural.ends import with_whole_numbers
from edge_ocr.recognize.neural.network import Network, Output
from edge_ocr.recognize.neural.refit import read_fitted
from edge_ocr.recognize.neural.vote import vote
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
        self, picture: np.ndarray | Pyramid, ridges: Sequence[Ridge], stretch: float | Sequence[float] = STRETCH
    ) -> list[Output]:
        return list(map(self._corrected, self._network.run(picture, ridges, stretch)))

    def _corrected(self, output: Output) -> Output:
        probabilities = corrected(output, self._weights, self._priors)
        return replace(
            output, scores=replace(output.scores, probabilities=probabilities), path=best_path(probabilities)
        )


class TaughtRecogniser:
    """A `Recognizer` made of the large `network`, the `weights` that were fitted for it, and the labels' `priors`."""

    def __init__(self, network: Network, weights: np.ndarray, priors: Priors) -> None:
        self.network, self._priors = _CorrectedNetwork(network, weights, priors), priors

    def score(self, picture: np.ndarray, ridges: Sequence[Ridge]) -> list[Scores]:
        pyramid = Pyramid(picture, ridges)
        first = with_whole_numbers(self.network, pyramid, read_fitted(self.network, pyramid, ridges))
        return [self._settled(pyramid, output) for output in first]

    def _settled(self, pyramid: Pyramid, first: Output) -> Scores:
        # Further cuts start from the refitted ridge. Round one that fits badly they would all be wrong together.
        ridge, start_px, whole = self._whole(pyramid, first.ridge, first)
        voted = self._voted(pyramid, ridge, whole)
        return replace(voted, along_px=voted.along_px + start_px, upside_down=first.scores.upside_down)

    def _whole(self, pyramid: Pyramid, ridge: Ridge, first: Output) -> tuple[Ridge, float, Output]:
        """Lengthen a ridge that stops short of faint characters. Give it, where it now starts, and its reading."""
        best = ridge, 0.0, first
        if not 0 < (length := length_of(first.text)) < self._priors.longest or first.scores.upside_down > 0.5:
            return best
        ridges = [recut(ridge, 1.0, 0.0, *reach) for reach in _REACHES]
        for (before, _), output in zip(_REACHES, self.network.run(pyramid, ridges), strict=True):
            if output.path.doubt < _MAX_LONGER_DOUBT and length < length_of(output.text) <= self._priors.longest:
                length, best = length_of(output.text), (output.ridge, -before * ridge.height_px, output)
        return best

    def _voted(self, pyramid: Pyramid, ridge: Ridge, first: Output) -> Scores:
        if self._priors.format_odds(first.text) > 1 and first.path.doubt < _SURE_DOUBT:
            return first.scores
        ridges = [recut(ridge, scale, drop, reach, reach) for scale, _, drop, reach in _CUTS]
        others = self.network.run(pyramid, ridges, [STRETCH * wider for _, wider, _, _ in _CUTS])
        cuts = [first.scores] + [
            replace(other.scores, along_px=other.scores.along_px - reach * ridge.height_px)
            for other, (*_, reach) in zip(others, _CUTS, strict=True)
        ]
        return self._vote(cuts)

    def _vote(self, cuts: list[Scores]) -> Scores:
        """Give the cut that most surely reads as the text which all the cuts together support best."""
        formatted = [replace(cut, probabilities=self._priors.with_formats(cut.probabilities)) for cut in cuts]
        paths = [best_path(cut.probabilities) for cut in formatted]
        odds = [self._priors.format_odds(path.text(cuts[0].classes)) for path in paths]
        return formatted[vote(cuts, [path.labels for path in paths], odds.__getitem__)[0]]
