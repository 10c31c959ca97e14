"""Choose among the lines that different scales find in one place, by how well each of them reads."""

from collections.abc import Callable, Sequence

import numpy as np

from edge_ocr.common.scores import Scores
from edge_ocr.lines.ridge import Ridge
from edge_ocr.lines.strips import Pyramid
from edge_ocr.recognize.neural.best_path import best_path

Scorer = Callable[[Pyramid, Sequence[Ridge]], list[Scores]]

# A character counts for nothing at this mean doubt. Every line costs a little, so a whole one beats its pieces.
_WORTHLESS_DOUBT, _LINE_COST = 0.25, 0.4
# A picture with fewer pixels than this, or this many times as wide as high, may be a crop of one line.
_CROP_PIXELS, _CROP_ASPECT = 100_000, 2.0
_CROP_ROWS = 8  # the fewest in which a line can be read
# How much of such a crop's height its capitals may fill, and how much like text the guess is taken to look.
_CROP_SHARES, _CROP_SCORE = (0.85, 0.6), 0.72


def legibility(score: Scorer, picture: Pyramid, ridges: Sequence[Ridge]) -> list[float]:
    """Return about how many characters can be read with confidence along each ridge, from its better end."""

    def worth(probabilities: np.ndarray) -> float:
        labels, doubt = best_path(probabilities)
        return len(labels) * (1 - doubt / _WORTHLESS_DOUBT) - _LINE_COST

    scores = score(picture, ridges)
    worths = [worth(line.probabilities) for line in scores]
    turned = [index for index, line in enumerate(scores) if line.upside_down > 0.5]
    for index, line in zip(turned, score(picture, [ridges[i].reversed() for i in turned]), strict=True):
        worths[index] = max(worths[index], worth(line.probabilities))
    return worths


def whole_crop(shape: tuple[int, ...]) -> list[Ridge]:
    """Return the ridges that a picture would have if it were one line cut out tightly, which the map sees badly."""
    rows, columns = shape[:2]
    if (
        min(rows, columns) < _CROP_ROWS
        or columns < 0.6 * rows
        or (rows * columns > _CROP_PIXELS and columns < _CROP_ASPECT * rows)
    ):
        return []
    ends = [min(rows * (1 - share) / 2, columns / 3) for share in _CROP_SHARES]
    return [
        Ridge(np.array([(end, rows / 2), (columns - end, rows / 2)], np.float32) - 0.5, rows * share, _CROP_SCORE)
        for share, end in zip(_CROP_SHARES, ends, strict=True)
    ]
