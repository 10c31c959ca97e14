"""Read a number again with wide margins, in case its sign or an end digit lies beyond its ridge."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from edge_ocr.lines.ridge import Ridge
from edge_ocr.lines.strips import Pyramid
from edge_ocr.recognize.neural.network import Network, Output

# In capital heights, beside the usual margin. A display's sign may stand a blank cell or two before its digits.
_BEFORE, _AFTER = 1.5, 0.9
NUMBER = re.compile(r"-?\d[\d.,:]{0,11}")
# A wider reading that is more doubtful than this has met a frame or a neighbour.
_MOST_DOUBT = 0.12


def _extended(ridge: Ridge) -> Ridge:
    ends = ridge.at(np.array([-_BEFORE * ridge.height_px, ridge.length_px + _AFTER * ridge.height_px]))[0]
    middle = ridge.points if len(ridge.points) > 2 else ridge.points[:0]
    return replace(ridge, points=np.vstack([ends[:1], middle, ends[1:]]).astype(np.float32))


def _lengthens(wide: Output, first: Output) -> bool:
    longer = first.text in wide.text and wide.text != first.text
    return longer and bool(NUMBER.fullmatch(wide.text)) and wide.path.doubt < _MOST_DOUBT


def with_whole_numbers(
    network: Network, pyramid: Pyramid, outputs: list[Output], voted: Callable[[list[Output]], list[Output]] = list
) -> list[Output]:
    """Return the outputs, with that of a number replaced where wider margins show it to be part of a longer one.

    `voted` puts the longer readings to the same vote as the first ones, so that they too say how far cuts agree.
    """
    numbers = [i for i, one in enumerate(outputs) if NUMBER.fullmatch(one.text) and one.scores.upside_down < 0.5]
    wides = zip(numbers, network.run(pyramid, [_extended(outputs[i].ridge) for i in numbers]), strict=True)
    longer = {index: wide for index, wide in wides if _lengthens(wide, outputs[index])}
    results = list(outputs)
    for index, wide in zip(longer, voted(list(longer.values())), strict=True):
        if _lengthens(wide, outputs[index]):
            ridge = outputs[index].ridge
            scores = replace(wide.scores, along_px=wide.scores.along_px - _BEFORE * ridge.height_px)
            results[index] = replace(wide, ridge=ridge, scores=scores)
    return results
