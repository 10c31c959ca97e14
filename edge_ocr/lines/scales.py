"""Combine the lines that were found in one picture at several scales."""

from collections.abc import Callable, Sequence

import numpy as np

from edge_ocr.lines.ridge import Ridge

# A band with this score says nothing either way.
_CHANCE = 0.5
# Small lines with this many times the evidence of a tall one over them are a paragraph that was taken for one line.
_PARAGRAPH = 1.2
# A line of at least this share of another's height competes with it if it lies on it, and if it runs through it.
_RIVAL_HEIGHT, _CROSSING_HEIGHT = 0.4, 0.6
# A line under these shares of another's height and length may lie within it and be text of its own.
_SMALL_PRINT, _SHORT_PRINT = 0.3, 0.6
# Two ridges that differ by less than this in height, and in length, both as shares of their height, cut the same strip.
_SAME_HEIGHT, _SAME_LENGTH = 0.12, 0.5
# A guess says little of where the text is, so it must read this many characters better than the lines that were found.
_GUESS_LEAD = 0.3
# A line's letters reach this many capital heights from its ridge.
_HALF_HEIGHT = 0.55


def _inside(points: np.ndarray, ridge: Ridge) -> np.ndarray:
    """Tell which of the points, as x + yj, lie among the ridge's letters."""
    corners = np.array(ridge.corners)
    steps, offsets = corners[1:] - corners[:-1] + 1e-6, points[:, None] - corners[:-1]
    nearest = np.minimum(np.maximum((offsets / steps).real, 0), 1) * steps
    return np.abs(offsets - nearest).min(axis=1) < _HALF_HEIGHT * ridge.height_px


def _holds(ridge: Ridge, point: complex) -> bool:
    """Tell whether one point lies among the ridge's letters. Most are too far from its start to need measuring."""
    is_near = abs(point - ridge.corners[0]) < ridge.length_px + _HALF_HEIGHT * ridge.height_px
    return is_near and bool(_inside(np.array([point]), ridge)[0])


def _middle(ridge: Ridge) -> complex:
    """Give a point halfway along a ridge. The centre of an arc would lie beside it."""
    return sum(ridge.corners) / 2 if len(ridge.corners) == 2 else ridge.corners[len(ridge.corners) // 2]


def _middles(ridges: list[Ridge]) -> np.ndarray:
    return np.array(list(map(_middle, ridges)))


def smaller_height_px(ridges: list[Ridge]) -> float:
    """Find the capital height that a quarter of the text is below; infinite when there is too little text to say."""
    ridges = sorted(ridges, key=lambda ridge: ridge.height_px)
    letters = np.cumsum([0] + [ridge.length_px * ridge.score / ridge.height_px for ridge in ridges])
    return ridges[np.searchsorted(letters, letters[-1] / 4) - 1].height_px if letters[-1] > 8 else np.inf


def _alike(one: Ridge, other: Ridge) -> bool:
    height, length = abs(one.height_px - other.height_px), abs(one.length_px - other.length_px)
    return height < _SAME_HEIGHT * one.height_px and length < _SAME_LENGTH * one.height_px


def merge_by_reading(
    ridges: list[Ridge],
    rivals: Sequence[Ridge],
    legibility: Callable[[list[Ridge]], list[float]],
    guesses: Sequence[Ridge] = (),
) -> list[Ridge]:
    """Add each rival to the ridges. Where it lies on some of them, keep whichever reads better.

    A band says little about which scale is right: a coarse search takes a whole number plate for one tall line, as
    surely as a fine one breaks large letters into pieces.

    Parameters
    ----------
    ridges, rivals : sequence of Ridge
        The lines of two searches of one picture.
    legibility : callable
        Gives about how many characters can be read with confidence along each of some ridges.
    guesses : sequence of Ridge
        Further rivals that no band supports, so that they are added only if they can be read.
    """
    known: dict[Ridge, float] = {}
    for rival in (*rivals, *guesses):
        inside = _inside(_middles(ridges), rival).tolist() if ridges else []
        tall = _CROSSING_HEIGHT * rival.height_px
        under = [
            r for r, on in zip(ridges, inside, strict=True) if on or (r.height_px > tall and _holds(r, _middle(rival)))
        ]
        small = [ridge for ridge in under if ridge.height_px <= _SMALL_PRINT * rival.height_px]
        if sum(map(_evidence, small)) > _PARAGRAPH * _evidence(rival):
            continue
        contested = [ridge for ridge in under if ridge not in small or ridge.length_px > _SHORT_PRINT * rival.length_px]
        if not contested and rival not in guesses:
            better = True
        elif len(contested) == 1 and _alike(rival, contested[0]):
            better = rival.score > contested[0].score
        else:
            unread = [ridge for ridge in (rival, *contested) if ridge not in known]
            known |= zip(unread, legibility(unread), strict=True)
            worths = [known[ridge] for ridge in contested]
            legible = sum(worth for worth in worths if worth > 0)
            if rival in guesses:
                better = known[rival] > legible + _GUESS_LEAD * bool(legible)
            else:
                better = known[rival] > (legible or max(worths))
        if better:
            ridges = [ridge for ridge in ridges if ridge not in contested] + [rival]
    return ridges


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
    middles = _middles(fine)
    heights = np.array([ridge.height_px for ridge in fine])
    evidence = np.array([_evidence(ridge) for ridge in fine])
    kept, added = np.ones(len(fine), bool), []
    for ridge in coarse:
        inside = _inside(middles, ridge)
        rivals = inside & (heights > _RIVAL_HEIGHT * ridge.height_px)
        own = _evidence(ridge)
        if evidence[inside & ~rivals].sum() > _PARAGRAPH * own:
            continue
        if evidence[rivals].sum() < own * (0.9 if ridge.height_px < 1.4 * floor_px else 1.1):
            kept &= ~rivals
            added.append(ridge)
    return [ridge for ridge, keep in zip(fine, kept, strict=True) if keep] + added
