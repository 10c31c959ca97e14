"""Read a number again with wide margins, in case its sign or an end digit lies beyond its ridge."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edge_ocr.common.scores import Scores
from edge_ocr.lines.ridge import Ridge
from edge_ocr.recognize.neural.network import Network
from edge_ocr.recognize.neural.refit import best_text, doubt_and_count

# In capital heights, beside the usual margin. A display's sign may stand a blank cell or two before its digits.
_BEFORE, _AFTER = 1.5, 0.9
_NUMBER = re.compile(r"-?\d[\d.,:]{0,11}")
# A wider reading that is more doubtful than this has met a frame or a neighbour.
_MOST_DOUBT = 0.12


def _extended(ridge: Ridge) -> Ridge:
    ends = ridge.at(np.array([-_BEFORE * ridge.height_px, ridge.length_px + _AFTER * ridge.height_px]))[0]
    middle = ridge.points if len(ridge.points) > 2 else ridge.points[:0]
    return replace(ridge, points=np.vstack([ends[:1], middle, ends[1:]]).astype(np.float32))


def with_whole_numbers(
    network: Network, picture: np.ndarray, ridges: Sequence[Ridge], scores: list[Scores]
) -> list[Scores]:
    """Return the scores, with those of a number replaced where wider margins show it to be part of a longer one."""
    texts = [best_text(line) for line in scores]
    numbers = [index for index, text in enumerate(texts) if _NUMBER.fullmatch(text) and scores[index].upside_down < 0.5]
    results = list(scores)
    for index, output in zip(numbers, network.run(picture, [_extended(ridges[i]) for i in numbers]), strict=True):
        wide, text = output.scores, best_text(output.scores)
        longer = texts[index] in text and text != texts[index] and _NUMBER.fullmatch(text)
        if longer and doubt_and_count(wide.probabilities)[0] < _MOST_DOUBT:
            results[index] = replace(wide, along_px=wide.along_px - _BEFORE * ridges[index].height_px)
    return results
