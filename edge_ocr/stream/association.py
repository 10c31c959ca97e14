"""Pair the lines that a search found with the lines that are known."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from edge_ocr.common.ridge import Ridge
from edge_ocr.stream.geometry import bend, centre_of, ends_of, extended, joined, span_along, straight

# Two ridges are of one row if their heights are within this ratio, their centres within this many heights of each
# other's chord, and the cosine of their angle above this. The angle of a short one says nothing.
_HEIGHT_RATIO, _ACROSS, _PARALLEL, _SHORT = 1.8, 0.55, 0.85, 1.5
# An end that moves by more than this many heights has gained or lost a character.
END_SLACK = 0.5


def _overlap_px(a: Ridge, b: Ridge) -> float | None:
    """Measure the length that two ridges of one row share, which is negative for a gap. None if they are not."""
    (start, end), (other_start, other_end) = ends_of(a), ends_of(b)
    if abs(other_end - other_start) > abs(end - start):
        return _overlap_px(b, a)
    low, high = sorted((a.height_px, b.height_px))
    direction = (end - start) / abs(end - start)
    first, last = (other_start - start) / direction, (other_end - start) / direction
    middle, across_px = (first + last) / 2, (first + last).imag / 2
    if len(a.points) > 2:
        across_px -= float(bend(a, middle.real / abs(end - start))) * abs(end - start)
    crosses = abs(last - first) > _SHORT * high and abs((last - first).real) < _PARALLEL * abs(last - first)
    if high > _HEIGHT_RATIO * low or abs(across_px) > _ACROSS * high or crosses:
        return None
    return min(max(first.real, last.real), abs(end - start)) - max(min(first.real, last.real), 0)


def in_one_row(a: Ridge, b: Ridge, gap: float = 0.0) -> bool:
    """Tell whether two ridges lie in one row, at most `gap` heights apart."""
    overlap_px = _overlap_px(a, b)
    return overlap_px is not None and overlap_px > -gap * a.height_px


def _holds(ridge: Ridge, point: complex) -> bool:
    """Tell whether a point lies among the letters of a ridge."""
    start, end = ends_of(ridge)
    place = (point - start) / (end - start)
    if not 0 <= place.real <= 1:
        return False
    aside = place.imag - (float(bend(ridge, place.real)) if len(ridge.points) > 2 else 0)
    return abs(aside * (end - start)) < 0.5 * ridge.height_px


def covers(ridge: Ridge, other: Ridge) -> bool:
    """Tell whether most of `other` lies among the letters of `ridge`, whatever its size and angle."""
    return _holds(ridge, centre_of(other)) and other.length_px < ridge.length_px + ridge.height_px


def reaches_into(ridge: Ridge, other: Ridge) -> bool:
    """Tell whether a ridge runs into the letters of another, by a character or more."""
    start, end = ends_of(ridge)
    inward = (end - start) * min(END_SLACK * ridge.height_px / abs(end - start), 0.5)
    return _holds(other, start + inward) or _holds(other, end - inward)


def reaches_past(ridge: Ridge, known: Sequence[Ridge]) -> bool:
    """Tell whether a ridge runs on, by a character or more, past the ends of all the known ones."""
    first, last = span_along(ridge, [point for other in known for point in ends_of(other)])
    return max(first, ridge.length_px - last) > END_SLACK * ridge.height_px


def _near_pairs(found: Sequence[Ridge], known: Sequence[Ridge]) -> list[list[int]]:
    """List, for each found ridge, the known ones whose boxes meet its own."""

    def boxes(ridges: Sequence[Ridge]) -> np.ndarray:
        return np.array(
            [(r.points.min(axis=0) - r.height_px / 2, r.points.max(axis=0) + r.height_px / 2) for r in ridges]
        )

    if not found or not known:
        return [[] for _ in found]
    a, b = boxes(found)[:, None], boxes(known)[None]
    meet: np.ndarray = np.asarray(((a[:, :, 0] < b[:, :, 1]) & (b[:, :, 0] < a[:, :, 1])).all(axis=2))
    return [np.flatnonzero(row).tolist() for row in meet]


def associate(
    found: Sequence[Ridge], known: Sequence[Ridge], intact: Sequence[bool], rank: Sequence[int]
) -> tuple[dict[int, Ridge], list[Ridge]]:
    """Give each found ridge to the known line that it lies on. Pieces on one line are joined.

    Returns what was found on each known line, by its index, and the ridges that lie on none.

    Parameters
    ----------
    found, known : sequence of Ridge
    intact : sequence of bool
        For each known line, whether it is settled and looks as it did. What lies within such lines is no news.
    rank : sequence of int
        For each known line, its claim on a ridge that lies on several. The highest wins, and then the longest overlap.
    """
    pieces: dict[int, list[Ridge]] = {}
    new = []
    for ridge, near in zip(found, _near_pairs(found, known), strict=True):
        shared = {index: px for index in near if (px := _overlap_px(ridge, known[index]) or 0) > 0}
        shared = {i: px for i, px in shared.items() if px > 0.3 * min(ridge.length_px, known[i].length_px)}
        settled = [known[index] for index in shared if intact[index]]
        # Lines that touch are pieces of one, however settled they are.
        in_pieces = any(in_one_row(a, b, END_SLACK) for a, b in combinations(settled, 2))
        if settled and not in_pieces and not reaches_past(ridge, settled):
            continue
        if shared:
            owner = max(shared, key=lambda index: (rank[index], shared[index]))
            pieces.setdefault(owner, []).append(
                ridge.reversed() if ridge.direction @ known[owner].direction < 0 else ridge
            )
        elif not any(intact[index] and covers(known[index], ridge) for index in near):
            new.append(ridge)
    return {index: joined(ridges) for index, ridges in pieces.items()}, new


def refound(found: Sequence[Ridge], known: Ridge, *, keep_ends: bool) -> Ridge:
    """Pick out a known line among those found around it. If it is not among them, it is taken to be as it was.

    With `keep_ends`, for pixels that have not changed, it does not come out shorter than it was.
    """
    ridge = associate(found, [known], [False], [0])[0].get(0, known)
    if ridge.length_px < _SHORT * ridge.height_px:  # too short for its own angle to be trusted
        (start, end), centre = ends_of(known), centre_of(ridge)
        half = (end - start) / abs(end - start) * ridge.length_px / 2
        ridge = straight(centre - half, centre + half, ridge.height_px, ridge.score)
    if keep_ends:
        ridge = extended(ridge, ends_of(known))
    # The detector's heights scatter, and a line's own changes little, so the mean of the two is the better guess.
    return replace(ridge, height_px=math.sqrt(ridge.height_px * known.height_px))
