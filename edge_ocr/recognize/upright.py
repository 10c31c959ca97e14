"""Settle which way up each line is, reading as few of them twice as possible."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from edge_ocr.common.scores import BLANK, Scores
from edge_ocr.lines.ridge import Ridge

Scorer = Callable[[Sequence[Ridge]], Iterator[Scores]]

_PROBES = 4
# The rest are in units of `_uprightness`. Above this, a line is not worth trying the other way.
_PLAINLY_UPRIGHT = 2.0
# What a line must gain to be turned against its neighbours, and to be turned from level when it has none.
_AGAINST_PAGE, _AGAINST_LEVEL = 4.0, 1.5


def _uprightness(scores: Scores) -> float:
    """Estimate the log odds of being upright, from the engine's own belief and from how crisply the line reads."""
    belief = min(max(scores.upside_down, 0.02), 0.98)
    best = scores.probabilities.argmax(axis=1)
    marked = np.flatnonzero(best != BLANK)
    crispness = float(scores.probabilities[marked, best[marked]].mean()) if len(marked) else 0.6
    # One or two characters say little: 6 and 9, n and u.
    return (0.6 * math.log((1 - belief) / belief) + 20 * (crispness - 0.88)) * min(1.0, (len(marked) + 1) / 8)


def score_upright(score: Scorer, ridges: Sequence[Ridge]) -> Iterator[tuple[int, Ridge, Scores]]:
    """Yield each ridge's index, the ridge turned if need be, and its scores, in no set order.

    The longest lines vote on the way up of all lines that run with them; any line can still overrule the vote.
    """
    if not ridges:
        return
    lengths = np.array([ridge.length_px / ridge.height_px * ridge.score for ridge in ridges])
    directions = np.exp(1j * np.angle([ridge.chord for ridge in ridges]))
    axis = np.exp(0.5j * np.angle(lengths @ directions**2))
    agreement = (directions / axis).real
    with_page = np.abs(agreement) > 0.7
    ridges = [ridge.reversed() if share < -0.7 else ridge for ridge, share in zip(ridges, agreement, strict=True)]

    probes = [index for index in np.argsort(-lengths, kind="stable").tolist() if with_page[index]][:_PROBES]
    others = [index for index in range(len(ridges)) if index not in probes]
    # Most pages are upright, so the rest follow in the same batches before the vote is in.
    scored = score([ridges[index] for index in probes + others])
    known, turned = dict(zip(probes, scored, strict=False)), {}
    as_found = sum(map(_uprightness, known.values()))
    if as_found < _PLAINLY_UPRIGHT * len(probes):
        turned = dict(zip(probes, score([ridges[index].reversed() for index in probes]), strict=True))
        if sum(map(_uprightness, turned.values())) > as_found + _AGAINST_LEVEL * abs(axis.real) * len(probes) ** 0.5:
            ridges = [ridge.reversed() if turn else ridge for ridge, turn in zip(ridges, with_page, strict=True)]
            known, turned, scored = turned, known, score([ridges[index] for index in others])

    doubted = []
    for index, ridge in enumerate(ridges):
        scores = known[index] if index in known else next(scored)
        if with_page[index] and scores.upside_down < 0.5:
            yield index, ridge, scores
        else:
            doubted.append((index, ridge, scores))
    opposite = score([ridge.reversed() for index, ridge, _ in doubted if index not in turned])
    for index, ridge, scores in doubted:
        other = turned[index] if index in turned else next(opposite)
        bar = _AGAINST_PAGE if with_page[index] else _AGAINST_LEVEL * abs(directions[index].real)
        yield (
            (index, ridge.reversed(), other)
            if _uprightness(other) > _uprightness(scores) + bar
            else (index, ridge, scores)
        )
