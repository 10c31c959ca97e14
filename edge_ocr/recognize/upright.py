"""Settle which way up each line is, reading as few of them twice as possible."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from edge_ocr.lines.ridge import Ridge
from edge_ocr.scores import Scores

Scorer = Callable[[Sequence[Ridge]], Iterator[Scores]]

_PROBES = 5
# Log odds by which a line must look upside down to be turned against its neighbours, or when it has none.
_AGAINST_PAGE, _ALONE = 2.5, 0.7


def _evidence(ridge: Ridge, scores: Scores) -> float:
    """Log odds that the line is upside down. One or two characters say little: 6 and 9, n and u."""
    belief = min(max(scores.upside_down, 1e-3), 1 - 1e-3)
    return math.log(belief / (1 - belief)) * min(1.0, ridge.length_px / ridge.height_px / 5)


def score_upright(score: Scorer, ridges: Sequence[Ridge]) -> Iterator[tuple[int, Ridge, Scores]]:
    """Each ridge's index, the ridge turned if need be, and its scores, in no set order.

    The longest lines vote on the way up of all lines that run with them; any line can still overrule the vote.
    """
    if not ridges:
        return
    lengths = np.array([ridge.length_px / ridge.height_px * ridge.score for ridge in ridges])
    directions = np.array([ridge.direction for ridge in ridges]) @ np.array([1, 1j])
    agreement = (directions * np.exp(-0.5j * np.angle(lengths @ directions**2))).real
    with_page = np.abs(agreement) > 0.7
    ridges = [ridge.reversed() if share < -0.7 else ridge for ridge, share in zip(ridges, agreement, strict=True)]
    probes = [index for index in np.argsort(-lengths, kind="stable").tolist() if with_page[index]][:_PROBES]
    known = dict(zip(probes, score([ridges[index] for index in probes]), strict=True))
    vote = sum(_evidence(ridges[index], scores) for index, scores in known.items())
    # Level text is far more often upright than not; text that runs up or down is as likely either way.
    if vote > 2 * _ALONE * max((abs(directions[index].real) for index in probes), default=0):
        ridges, known = [r.reversed() if turn else r for r, turn in zip(ridges, with_page, strict=True)], {}
    rest = score([ridge for index, ridge in enumerate(ridges) if index not in known])
    doubted = []
    for index, ridge in enumerate(ridges):
        scores = known[index] if index in known else next(rest)
        bar = _AGAINST_PAGE if with_page[index] and len(probes) > 1 else _ALONE * abs(directions[index].real)
        if _evidence(ridge, scores) > bar:
            doubted.append((index, ridge, scores))
        else:
            yield index, ridge, scores
    turned = [ridge.reversed() for _, ridge, _ in doubted]
    for (index, ridge, scores), other, other_scores in zip(doubted, turned, score(turned), strict=True):
        yield (index, other, other_scores) if other_scores.upside_down < scores.upside_down else (index, ridge, scores)
