"""Read lines, and read again those whose strips fitted them badly, cut afresh."""

import math
from collections.abc import Sequence

import numpy as np

from edge_ocr.common.scores import Scores
from edge_ocr.lines.ridge import Ridge
from edge_ocr.lines.strips import MARGIN, Pyramid
from edge_ocr.recognize.neural.network import Network, Output
from edge_ocr.recognize.strip_input import CAPITAL_PX, STEP_PX, STRETCH

# Characters a step at which the reader does best: in narrower print thin letters merge, and wider print splits.
_BEST_DENSITY = 0.31
_WIDENING = (0.8, 1.5)
_MARGIN_STEPS = round(2 * MARGIN * CAPITAL_PX * STRETCH / STEP_PX) - 1
# The reader hedges its estimate towards a good fit, which a doubted line is less likely to have.
_BOLDNESS = 1.5
# Doubt times misfit, below which a second reading seldom changes the text.
_WORTHWHILE = 0.003
# Beyond this doubt a line is seldom text, and is not worth another cut.
HOPELESS_DOUBT = 0.35


def better_cut(
    ridge: Ridge, log_scale: float, drop: float, doubt: float, count: int, steps: int
) -> tuple[Ridge, float] | None:
    """Give the ridge refitted to the letters and the stretch for its strip; None if that is not worth a second reading.

    The reader found the letters `log_scale` too large and `drop` capital heights too low, and `count` of them in
    `steps`.
    """
    widening = min(max((count + 0.5) / max(steps - _MARGIN_STEPS, 1) / _BEST_DENSITY, _WIDENING[0]), _WIDENING[1])
    misfit = abs(log_scale) + abs(drop) + abs(math.log(widening))
    if not count or doubt > HOPELESS_DOUBT or doubt * misfit < _WORTHWHILE:
        return None
    scale, (x, y) = math.exp(_BOLDNESS * log_scale), ridge.direction.tolist()
    shift = np.array([-y, x], np.float32) * np.float32(drop * scale * ridge.height_px)
    return Ridge(ridge.points + shift, ridge.height_px * scale, ridge.score), STRETCH * scale * widening


def with_crisper(outputs: Sequence[Output], indices: Sequence[int], others: Sequence[Output]) -> list[Output]:
    """Return the outputs, with those at `indices` replaced by `others` where these are less in doubt."""
    results = list(outputs)
    for index, other in zip(indices, others, strict=True):
        if other.path.doubt < results[index].path.doubt:
            results[index] = other
    return results


def read_fitted(network: Network, pyramid: Pyramid, ridges: Sequence[Ridge]) -> list[Output]:
    """Read each line. One that reads badly and fits its strip badly is cut afresh, and the crisper reading is kept."""
    outputs, again = network.run(pyramid, ridges), []
    for index, one in enumerate(outputs):
        labels, doubt = one.path
        cut = better_cut(one.ridge, one.log_scale, one.drop, doubt, len(labels), len(one.scores.along_px))
        if cut and one.scores.upside_down < 0.5:
            again.append((index, *cut))
    if again:
        indices, refitted, stretches = zip(*again, strict=True)
        return with_crisper(outputs, indices, network.run(pyramid, refitted, stretches))
    return outputs


def score_fitted(network: Network, pyramid: Pyramid, ridges: Sequence[Ridge]) -> list[Scores]:
    """Give only the scores of `read_fitted`."""
    return [output.scores for output in read_fitted(network, pyramid, ridges)]
