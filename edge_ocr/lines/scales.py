"""Combine the lines that were found in one picture at two scales."""

import numpy as np

from edge_ocr.lines.ridge import Ridge

# A band with this score says nothing either way.
_CHANCE = 0.5


def _inside(points: np.ndarray, ridge: Ridge) -> np.ndarray:
    """Which of the (N, 2) points lie among the ridge's letters."""
    corners = _complex(ridge.points)
    steps, offsets = corners[1:] - corners[:-1] + 1e-6, _complex(points)[:, None] - corners[:-1]
    nearest = np.minimum(np.maximum((offsets / steps).real, 0), 1) * steps
    return np.abs(offsets - nearest).min(axis=1) < 0.55 * ridge.height_px


def _complex(points: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(points, np.float32).view(np.complex64)[:, 0]


def _middles(ridges: list[Ridge]) -> np.ndarray:
    """A point halfway along each ridge. The centre of an arc would lie beside it."""
    return np.array([r.centre if len(r.points) == 2 else r.points[len(r.points) // 2] for r in ridges])


def smaller_height_px(ridges: list[Ridge]) -> float:
    """The capital height that a quarter of the text is below; infinite when there is too little text to say."""
    ridges = sorted(ridges, key=lambda ridge: ridge.height_px)
    letters = np.cumsum([0] + [ridge.length_px * ridge.score / ridge.height_px for ridge in ridges])
    return ridges[np.searchsorted(letters, letters[-1] / 4) - 1].height_px if letters[-1] > 8 else np.inf


def merge_rivals(ridges: list[Ridge], rivals: list[Ridge]) -> list[Ridge]:
    """The lines of two looks at one place. A rival replaces the lines that it lies on, if it is the surer.

    It never replaces more than its own length of far smaller lines: then it is a paragraph, taken for one tall line.
    """
    for rival in rivals:
        under = _inside(_middles(ridges), rival).tolist() if ridges else []
        lost = [r for r, inside in zip(ridges, under, strict=True) if inside or _inside(rival.centre[None], r)[0]]
        small = sum(r.length_px * r.score for r in lost if r.height_px < 0.4 * rival.height_px)
        surest = max((r.score for r in lost if r.length_px > 0.5 * rival.length_px), default=0.0)
        if small < 0.8 * rival.length_px * rival.score and rival.score > surest - 0.03:
            ridges = [ridge for ridge in ridges if ridge not in lost] + [rival]
    return ridges


def _evidence(ridge: Ridge) -> float:
    return ridge.length_px * (ridge.score - _CHANCE)


def merge_scales(fine: list[Ridge], coarse: list[Ridge], floor_px: float) -> list[Ridge]:
    """The fine lines, and the coarse ones whose capitals are about `floor_px` or taller.

    A fine look sees large letters in pieces or not at all; a coarse one can take a paragraph for a line. Where both
    found letters of one size, the look that covers more of them, more surely, wins.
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
        rivals = inside & (heights > 0.4 * ridge.height_px)
        own = _evidence(ridge)
        if evidence[inside & ~rivals].sum() > 1.2 * own:
            continue
        around = np.flatnonzero(~inside & (heights > 0.6 * ridge.height_px) & (evidence > own))
        if any(_inside(ridge.centre[None], fine[index])[0] for index in around):
            continue
        if evidence[rivals].sum() < own * (0.9 if ridge.height_px < 1.4 * floor_px else 1.1):
            kept &= ~rivals
            added.append(ridge)
    return [ridge for ridge, keep in zip(fine, kept, strict=True) if keep] + added
