"""From a crest to a `Ridge`: where its letters start and end, how tall they are, and which crests are one line."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from edge_ocr.common.ridge import Ridge
from edge_ocr.lines.crests import CELL, SEEDED, Crests
from edge_ocr.lines.smoothing import smooth

# Lengths are in capital heights.
_PARTING_GAP, _JOINED_GAP = 1.9, 1.5
_STRAIGHT = 0.07
# Of a line's edges, 92% lie within this much height, whether it is set in capitals or in mixed case.
_BULK = 0.86
# Lines are filed by rows of this height, so that each is compared with few others.
_ROW_PX = 16


@dataclass(frozen=True, slots=True, eq=False)
class Piece:
    """Points along the middle of a stretch of letters, from their left end to their right, in the picture's pixels."""

    x: np.ndarray
    y: np.ndarray
    weight: np.ndarray
    height_px: float
    strength: float

    @property
    def length_px(self) -> float:
        return float(self.x[-1] - self.x[0])


def _extent(profile: np.ndarray, band: float) -> tuple[float, float]:
    """Measure the middle of a line, from the middle of its profile, and its capital height."""
    middle, core = len(profile) // 2, int(0.35 * band)
    bounds = []
    for side in (profile[middle::-1].tolist(), profile[middle:].tolist()):
        low, end = 0.4 * max(side[: core + 1]), core
        lowest = core
        # Down to the valley, and no further: beyond it lies the next line.
        while end + 1 < len(side) and (side[lowest] > low or side[end + 1] < side[lowest] + 0.15 * low):
            end += 1
            lowest = end if side[end] < side[lowest] else lowest
        bounds.append(lowest)
    own = profile[middle - bounds[0] : middle + bounds[1] + 1]
    running = np.cumsum(np.maximum(own - 0.7 * max(own[0], own[-1]), 1e-6))
    top, bottom = np.interp([0.04, 0.96], running / running[-1], np.arange(len(own)) + 0.5 - bounds[0])
    return (top + bottom) / 2, min(max((bottom - top) / _BULK, 0.7 * band), 2.2 * band)


def measure_pieces(run: Crests) -> Iterator[Piece]:
    """Yield the stretches of letters along one chain, parted at gaps wider than any space."""
    rows, cells = run.density.shape
    x = np.arange(max(run.x[0] - 1, 0), min(run.x[-1] + 2, cells))
    y, strength = np.interp(x, run.x, run.y), np.interp(x, run.x, run.strength)
    reach, core, centres = int(1.4 * run.band), int(0.4 * run.band), np.rint(y).astype(int)
    across = centres + np.arange(-reach, reach + 1)[:, None]
    patch = run.density.take(across * cells + x, mode="clip") * ((across >= 0) & (across < rows))
    energy = patch[reach - core : reach + core + 1].sum(axis=0)
    inked = np.flatnonzero(energy > 0.35 * (energy @ energy) / (energy.sum() + 1e-9))
    gaps = np.flatnonzero(np.diff(inked) * CELL > _PARTING_GAP * 1.2 * run.band) + 1
    for part in np.split(inked, gaps) if len(inked) else ():
        own = slice(part[0], part[-1] + 1)
        if strength[own].max() < SEEDED:
            continue
        shift, height = _extent(patch[:, own].sum(axis=1), run.band)
        at = np.concatenate([part[:1], part, part[-1:]])
        columns = (x[at] + 0.5) * CELL + 0.5
        columns[0], columns[-1] = columns[0] - CELL / 2, columns[-1] + CELL / 2
        middles = y[at] + shift + (centres[own] - y[own]).mean() + 0.5
        yield Piece(
            columns * run.shrink - 0.5,
            middles * run.shrink - 0.5,
            strength[at],
            height * run.shrink,
            float(strength[part].mean()),
        )


def _joined(one: Piece, other: Piece) -> Piece:
    shares = np.array([one.length_px, other.length_px]) / (one.length_px + other.length_px)
    order = np.argsort(np.append(one.x, other.x), kind="stable")
    x, y, weight = (np.append(getattr(one, name), getattr(other, name))[order] for name in ("x", "y", "weight"))
    return Piece(x, y, weight, shares @ [one.height_px, other.height_px], shares @ [one.strength, other.strength])


def _rows(top: float, bottom: float) -> range:
    return range(int(top) // _ROW_PX, int(bottom) // _ROW_PX + 1)


def _join(pieces: Sequence[Piece]) -> list[Piece]:
    """Join pieces that continue one another. A line's halves may have been strongest at different scales."""
    lines: list[Piece] = []
    ending_in: dict[int, set[int]] = defaultdict(set)
    for piece in sorted(pieces, key=lambda piece: piece.x[0]):
        x, y, height = piece.x[0], piece.y[0], piece.height_px
        for index in sorted(set().union(*(ending_in[row] for row in _rows(y - height, y + height)))):
            line = lines[index]
            lower, taller = sorted((height, line.height_px))
            near = x - line.x[-1] < _JOINED_GAP * lower and taller < 1.6 * lower
            if near and abs(np.interp(x, line.x, line.y) - y) < 0.4 * taller:
                lines[index] = _joined(line, piece)
                break
        else:
            index = len(lines)
            lines.append(piece)
        ending_in[int(lines[index].y[-1]) // _ROW_PX].add(index)
    return lines


def _without_parts(lines: Sequence[Piece]) -> list[Piece]:
    """Give the lines less those that lie among the letters of a longer one: dots, accents and tails."""
    kept: list[Piece] = []
    crossing: dict[int, list[Piece]] = defaultdict(list)
    for line in sorted(lines, key=lambda line: -line.length_px):
        x, y = (line.x[0] + line.x[-1]) / 2, (line.y[0] + line.y[-1]) / 2
        if not any(
            other.x[0] - 0.6 * other.height_px < x < other.x[-1] + 0.6 * other.height_px
            and abs(np.interp(x, other.x, other.y) - y) < other.height_px - 0.45 * min(line.height_px, other.height_px)
            for other in crossing[int(y) // _ROW_PX]
        ):
            kept.append(line)
            for row in _rows(line.y.min() - line.height_px, line.y.max() + line.height_px):
                crossing[row].append(line)
    return kept


def to_ridges(pieces: Sequence[Piece]) -> list[Ridge]:
    """Fit smooth centre curves. A short line, whose own slope means little, takes that of the long lines near it."""
    lines = _without_parts(_join(pieces))
    guides = sorted(lines, key=lambda line: -line.length_px / line.height_px)[:48]
    places = np.array([complex(line.x.mean(), line.y.mean()) for line in guides])
    slopes = np.array([np.polyfit(line.x, line.y, 1, w=line.weight)[0] for line in guides])
    trust = np.array([min(line.length_px / line.height_px, 15) ** 3 * line.strength**2 for line in guides])
    ridges = []
    for line in lines:
        x, height = line.x, line.height_px
        weights = trust / (1 + np.abs(places - complex(x.mean(), line.y.mean())) / (8 * height)) ** 2
        slope = weights @ slopes / (weights.sum() + 0.02)
        at = np.linspace(x[0], x[-1], 2 + min(int(line.length_px / (3 * height)), 60))
        y = slope * at + smooth(
            x, line.y - slope * x, line.weight, at, reach=3 * height, tolerance=0.15 * height, stiffness=0.04
        )
        points = np.column_stack([at, y])
        if len(at) > 2:
            chord = np.polyval(np.polyfit(at, y, 1), at)
            if np.abs(chord - y).max() < _STRAIGHT * height:
                points = np.column_stack([at, chord])[[0, -1]]
        ridges.append(Ridge(points.astype(np.float32), float(height), min(0.55 + 4 * line.strength, 0.95)))
    return ridges
