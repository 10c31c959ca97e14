"""Move the tracks with the camera, and with their own pixels where those went elsewhere."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from edge_ocr.stream.cells import cells_of
from edge_ocr.stream.change import rough_change
from edge_ocr.stream.moment import Moment
from edge_ocr.stream.motion import follow
from edge_ocr.stream.shape import Shape, as_points, carried, grown
from edge_ocr.stream.track import Track
from edge_ocr.stream.view import Relief

_MAX_FOLLOWED = 80


def carry(tracks: Sequence[Track], moment: Moment, before: Relief, noise: float) -> None:
    old_shapes = [track.shape for track in tracks]
    new_shapes = old_shapes if moment.motion is None else carried(old_shapes, moment.motion)
    any_change = moment.changed is not None and moment.changed.any()
    stirred = cache(lambda: rough_change(before, moment.view.relief, noise))
    touched = []
    for track, old, new in zip(tracks, old_shapes, new_shapes, strict=True):
        track.shape, track.guess = new, None
        if new is not old:
            track.carried = track.travelled = True
        if not any_change or not _touches(new, moment.changed):
            continue
        if new is not old and not track.gone and not stirred()[cells_of(old.box)].any():
            track.shape = old  # a caption or a watermark, which stays while the scene moves
            continue
        track.touched = True
        if not track.gone or track.free:
            touched.append((track, old))
    _guess(touched[:_MAX_FOLLOWED], before, moment)


def _touches(shape: Shape, changed: np.ndarray | None) -> bool:
    left, top, right, bottom = grown(shape.box, -0.1 * shape.height_px)
    x_px, y_px = abs(shape.direction.real) * shape.height_px, abs(shape.direction.imag) * shape.height_px
    return changed is not None and bool(changed[cells_of((left - x_px, top - y_px, right + x_px, bottom + y_px))].any())


def _shares(shape: Shape, size: tuple[int, int]) -> tuple[float, float, float]:
    """Three places along the part of a line that is in the frame."""
    first, last = 0.0, 1.0
    if shape.clearance(size) < 0:
        points = ((step / 16, shape.at(step / 16)) for step in range(17))
        inside = [share for share, point in points if 0 < point.real < size[0] and 0 < point.imag < size[1]]
        first, last = (inside[0], inside[-1]) if inside else (first, last)
    return first + 0.15 * (last - first), (first + last) / 2, last - 0.15 * (last - first)


def _guess(touched: Sequence[tuple[Track, Shape]], before: Relief, moment: Moment) -> None:
    if not touched:
        return
    pairs = [
        (old.at(share), track.shape.at(share)) for track, old in touched for share in _shares(old, moment.view.size)
    ]
    points, expected = np.array(pairs).T
    places, found = follow(before.medium, moment.view.relief.medium, as_points(points), as_points(expected))
    slips = np.where(found, places @ [1, 1j] - expected, np.nan).reshape(-1, 3).tolist()
    for (track, _), slip, where in zip(touched, slips, expected.reshape(-1, 3).tolist(), strict=True):
        track.guess = _own_move(track.shape, where, slip)


def _own_move(shape: Shape, where: list[complex], slips: list[complex]) -> Shape | None:
    """The shape after the move that its three points agree on, if they do. A point that was lost has a NaN slip."""
    first, middle, last = slips
    tolerance_px = max(1.0, 0.08 * shape.height_px)
    if shape.letters > 3 and abs(middle - (first + last) / 2) < tolerance_px:
        turn = (last - first) / (where[2] - where[0] or 1)
        if abs(turn) < 0.08 and max(abs(first), abs(last)) > 0.5:
            return shape.with_mesh(shape.mesh + (first + last) / 2 + turn * (shape.mesh - where[1]))
    for one, other in ((first, middle), (middle, last), (first, last)):
        if abs(one - other) < 1.5 * tolerance_px:
            return shape.with_mesh(shape.mesh + (one + other) / 2) if abs(one + other) > 1 else None
    return None
