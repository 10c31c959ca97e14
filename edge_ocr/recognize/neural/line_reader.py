"""Ridges to class probabilities. A page goes through a small network first; a few lines go straight to a large one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

import numpy as np

from edge_ocr.common.scores import Scores
from edge_ocr.lines.ridge import Ridge
from edge_ocr.lines.strips import Pyramid
from edge_ocr.recognize.neural.ends import NUMBER, with_whole_numbers
from edge_ocr.recognize.neural.network import Network, Output
from edge_ocr.recognize.neural.refit import HOPELESS_DOUBT, read_fitted, with_crisper
from edge_ocr.recognize.neural.vote import vote
from edge_ocr.recognize.strip_input import STRETCH

# Lines of fewer capital heights than this in all, a sign's or a meter's worth, are worth more work than a page's.
_FEW_LINES_LENGTH = 100
# The mean doubt of a line's characters above which it is worth more work. Lower costs more CPU.
_DOUBT = 0.03
# The further cuts that vote on a line in doubt: the factors of their height and of their width.
_CUTS = ((0.87, 1.0), (1.0, 1.3))


def _needs_vote(output: Output) -> bool:
    """Tell whether a line is in doubt, or is a number, which no word list can check."""
    is_text = output.path.doubt < HOPELESS_DOUBT and output.scores.upside_down < 0.5
    return is_text and (output.path.doubt > _DOUBT or bool(NUMBER.fullmatch(output.text)))


@dataclass(frozen=True, slots=True)
class LineReader:
    """Scores lines with the `large` network. The `small` one reads first if they are `on_page`.

    Without a `large` network the small one reads everything.
    With `votes`, a line that is not on a page and is a number or stays in doubt is cut in several ways that vote.
    """

    small: Network
    large: Network | None = None
    votes: bool = True
    on_page: bool = False

    def for_lines(self, ridges: Sequence[Ridge], vote: bool) -> "LineReader":
        """Give the reader that suits a picture with all of these lines."""
        length = sum([ridge.length_px / ridge.height_px + 2 for ridge in ridges])
        return LineReader(self.small, self.large, vote, length >= _FEW_LINES_LENGTH)

    def score(self, picture: np.ndarray, ridges: Sequence[Ridge]) -> list[Scores]:
        pyramid = Pyramid(picture, ridges)
        if self.large is None or self.on_page:
            outputs = self._small_first(pyramid, ridges)
        else:
            voted = partial(self._voted, self.large, pyramid)
            outputs = with_whole_numbers(self.large, pyramid, voted(read_fitted(self.large, pyramid, ridges)), voted)
        return [output.scores for output in outputs]

    def _small_first(self, pyramid: Pyramid, ridges: Sequence[Ridge]) -> list[Output]:
        outputs = read_fitted(self.small, pyramid, ridges)
        if self.large is None:
            return outputs
        doubted = [index for index, output in enumerate(outputs) if output.path.doubt > _DOUBT]
        return with_crisper(outputs, doubted, self.large.run(pyramid, [outputs[index].ridge for index in doubted]))

    def _voted(self, large: Network, pyramid: Pyramid, outputs: list[Output]) -> list[Output]:
        """Replace each output that needs a vote by the winner among it, further cuts, and the small network's."""
        doubted = [index for index, output in enumerate(outputs) if self.votes and _needs_vote(output)]
        ridges = [outputs[index].ridge for index in doubted]
        cuts = [Ridge(ridge.points, higher * ridge.height_px, ridge.score) for ridge in ridges for higher, _ in _CUTS]
        further = iter(large.run(pyramid, cuts, [STRETCH * wider for _, wider in _CUTS] * len(ridges)))
        results = list(outputs)
        for index, small in zip(doubted, self.small.run(pyramid, ridges), strict=True):
            first = outputs[index]
            readings = [first, *islice(further, len(_CUTS))] + [small] * (self.small.classes == large.classes)
            winner, agreement = vote([one.scores for one in readings], [one.path.labels for one in readings])
            scores = replace(readings[winner].scores, upside_down=first.scores.upside_down, agreement=agreement)
            results[index] = replace(readings[winner], ridge=first.ridge, scores=scores)
        return results
