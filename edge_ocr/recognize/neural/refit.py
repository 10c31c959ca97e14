"""Decide which lines are worth reading again, and how their strips should then be cut."""

import math
from dataclasses import replace

import numpy as np

from edge_ocr.common.scores import BLANK, Scores
from edge_ocr.lines.ridge import Ridge
from edge_ocr.lines.strips import MARGIN
from edge_ocr.recognize.neural.vote import best_labels
from edge_ocr.recognize.strip_input import CAPITAL_PX, STEP_PX, STRETCH

# Characters a step at which the reader does best: in narrower print thin letters merge, and wider print splits.
_BEST_DENSITY = 0.31
_WIDENING = (0.8, 1.5)
_MARGIN_STEPS = round(2 * MARGIN * CAPITAL_PX * STRETCH / STEP_PX) - 1
# The reader hedges its estimate towards a good fit, which a doubted line is less likely to have.
_BOLDNESS = 1.5
# Doubt times misfit, below which a second look seldom changes the text.
_WORTHWHILE = 0.003


def best_text(scores: Scores) -> str:
    """Return the text of the best path, with no help from the lexicon."""
    return "".join(scores.classes[label][:1] for label in best_labels(scores)).strip()


def doubt_and_count(probabilities: np.ndarray) -> tuple[float, int]:
    """The mean doubt of the characters on the best path, and how many they are.

    A character may linger over several steps, so only its surest one counts. A step that nearly held one adds its own
    doubt, unless it lies beside a character and so may be only that one's edge.
    """
    best = probabilities.argmax(axis=1)
    doubts, marked = 1 - probabilities[np.arange(len(best)), best], best != BLANK
    starts = np.flatnonzero(best[1:] != best[:-1]) + 1
    if not len(starts):
        return 1.0, 0
    characters = np.minimum.reduceat(doubts, starts)[marked[starts]]
    blanks = doubts[1:-1] - probabilities[np.arange(1, len(best) - 1), best[:-2]] * marked[:-2]
    blanks -= probabilities[np.arange(1, len(best) - 1), best[2:]] * marked[2:]
    return float(characters.sum() + np.maximum(blanks, 0) @ ~marked[1:-1]) / (len(characters) + 1), len(characters)


def better_cut(
    ridge: Ridge, log_scale: float, drop: float, doubt: float, count: int, steps: int
) -> tuple[Ridge, float] | None:
    """The ridge refitted to the letters and the stretch for its strip; None if that is not worth a second reading.

    The reader found the letters `log_scale` too large and `drop` capital heights too low, and `count` of them in
    `steps`.
    """
    widening = min(max((count + 0.5) / max(steps - _MARGIN_STEPS, 1) / _BEST_DENSITY, _WIDENING[0]), _WIDENING[1])
    if not count or doubt * (abs(log_scale) + abs(drop) + abs(math.log(widening))) < _WORTHWHILE:
        return None
    scale, (x, y) = math.exp(_BOLDNESS * log_scale), ridge.direction.tolist()
    shift = np.array([-y, x], np.float32) * np.float32(drop * scale * ridge.height_px)
    return replace(ridge, points=ridge.points + shift, height_px=ridge.height_px * scale), STRETCH * scale * widening
