"""Combine the lines that were found in one picture at several scales."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from edge_ocr.common.ridge import Ridge

# A band with this score says nothing either way.
_CHANCE = 0.5
# Small lines with this many times the evidence of a tall one over them are a paragraph that was taken for one line.
_PARAGRAPH = 1.2
# A line of at least this share of another's height competes with it if it lies on it, and if it runs through it.
_COMPETING_HEIGHT, _CROSSING_HEIGHT = 0.4, 0.6
# A line under these shares of another's height and length may lie within it and be text of its own.
_SMALL_PRINT, _SHORT_PRINT = 0.3, 0.6
# A picture with fewer pixels than this, or this many times as wide as high, may be a crop of one line.
_CROP_PIXELS, _CROP_ASPECT = 100_000, 2.0
_CROP_ROWS = 8  # the fewest in which a line can be read
# How much of such a crop's height its capitals may fill, and the score that marks a ridge as such a guess.
_CROP_SHARES, _GUESS_SCORE = (0.85, 0.6), 0.72
# A line's letters reach this many capital heights from its ridge.
_HALF_HEIGHT = 0.55


def _holds(ridge: Ridge, point: complex) -> bool:
    """Tell whether one point lies among the ridge's letters. Most are too far from its start to need measuring."""
    reach_px = _HALF_HEIGHT * ridge.height_px
    if abs(point - ridge.corners[0]) >= ridge.length_px + reach_px:
        return False
    for start, end in pairwise(ridge.corners):
        step = end - start + 1e-6
        if abs(point - start - min(max(((point - start) / step).real, 0), 1) * step) < reach_px:
            return True
    return False


def smaller_height_px(ridges: list[Ridge]) -> float:
    """Find the capital height that a quarter of the text is below; infinite when there is too little text to say."""
    ridges = sorted(ridges, key=lambda ridge: ridge.height_px)
    letters = list(accumulate([ridge.length_px * ridge.score / ridge.height_px for ridge in ridges], initial=0))
    return ridges[bisect_left(letters, letters[-1] / 4) - 1].height_px if letters[-1] > 8 else math.inf


def whole_crop(shape: tuple[int, ...]) -> list[Ridge]:
    """Guess the ridges that a picture would have if it were one line cut out tightly, which is hard to detect."""
    rows, columns = shape[:2]
    if (
        min(rows, columns) < _CROP_ROWS
        or columns < 0.6 * rows
        or (rows * columns > _CROP_PIXELS and columns < _CROP_ASPECT * rows)
    ):
        return []
    ends = [min(rows * (1 - share) / 2, columns / 3) for share in _CROP_SHARES]
    return [
        Ridge(np.array([(end, rows / 2), (columns - end, rows / 2)], np.float32) - 0.5, rows * share, _GUESS_SCORE)
        for share, end in zip(_CROP_SHARES, ends, strict=True)
    ]


def is_guess(ridge: Ridge) -> bool:
    """Tell whether a ridge comes from `whole_crop`, so that no band of the detector supports it."""
    return ridge.score == _GUESS_SCORE


def contested(new: Ridge, ridges: Sequence[Ridge]) -> list[int] | None:
    """Give the indices of the ridges that cannot be lines as well as `new`; None if it is a paragraph of them."""
    tall = _CROSSING_HEIGHT * new.height_px
    # A line that shares only its first or last letter with `new` competes too, or that letter would be read twice.
    inset = new.chord * min(_HALF_HEIGHT * new.height_px / (abs(new.chord) or 1), 0.5)
    letters = new.middle, new.ends[0] + inset, new.ends[1] - inset
    under = {
        index: ridge
        for index, ridge in enumerate(ridges)
        if _holds(new, ridge.middle) or (ridge.height_px > tall and any(_holds(ridge, point) for point in letters))
    }
    small = [ridge for ridge in under.values() if ridge.height_px <= _SMALL_PRINT * new.height_px]
    if sum(map(_evidence, small)) > _PARAGRAPH * _evidence(new):
        return None
    return [i for i, ridge in under.items() if ridge not in small or ridge.length_px > _SHORT_PRINT * new.length_px]


def is_clear_of(new: Ridge, ridges: Sequence[Ridge]) -> bool:
    """Tell whether a ridge lies on none of the detected `ridges`."""
    return not any(_holds(ridge, new.middle) for ridge in ridges if not is_guess(ridge))


def _evidence(ridge: Ridge) -> float:
    return ridge.length_px * (ridge.score - _CHANCE)


def merge_scales(fine: list[Ridge], coarse: list[Ridge], floor_px: float) -> list[Ridge]:
    """Give the fine lines, and the coarse ones whose capitals are about `floor_px` or taller.

    A fine search sees large letters in pieces or not at all; a coarse one can take a paragraph for a line. Where
    both found letters of one size, the search that covers more of them, more surely, wins.
    """
    coarse = [ridge for ridge in coarse if ridge.height_px > 0.85 * floor_px]
    if not fine or not coarse:
        return fine + coarse
    heights = np.array([ridge.height_px for ridge in fine])
    evidence = np.array([_evidence(ridge) for ridge in fine])
    kept, added = np.ones(len(fine), bool), []
    for ridge in coarse:
        inside = np.array([_holds(ridge, one.middle) for one in fine])
        competing = inside & (heights > _COMPETING_HEIGHT * ridge.height_px)
        own = _evidence(ridge)
        if evidence[inside & ~competing].sum() > _PARAGRAPH * own:
            continue
        if evidence[competing].sum() < own * (0.9 if ridge.height_px < 1.4 * floor_px else 1.1):
            kept &= ~competing
            added.append(ridge)
    return [ridge for ridge, keep in zip(fine, kept, strict=True) if keep] + added
