"""The text of a flattened page: for each line, the better of its readings before and after flattening."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from edge_ocr.apps.scan.view import FoundLine, View, as_complex, as_pairs
from edge_ocr.common.results import Line, Page, Polygon
from edge_ocr.lines.order import reading_order
from edge_ocr.lines.ridge import BOTTOM, TOP, Ridge

_FLAT_RADIANS = np.radians(3)


def was_flat(view: View, lines: list[FoundLine]) -> bool:
    """Whether the lines were straight and parallel in the photo. Reading them again would then only add blur."""
    steps = [np.diff(course) for found in lines if view.runs_level(found) and len(course := view.course(found)) > 2]
    return bool(steps) and bool(np.percentile(np.abs(np.angle(np.concatenate(steps))), 90) < _FLAT_RADIANS)


def moved(found: FoundLine, move: Callable[[np.ndarray], np.ndarray]) -> FoundLine:
    """The line after a map of points as x + iy."""
    line, ridge = found.line, found.ridge
    parts = [ridge.points, np.array(line.polygon), *(np.array(word.polygon) for word in line.words)]
    ends = np.cumsum([len(part) for part in parts])[:-1]
    course, *outlines = np.split(as_pairs(move(as_complex(np.concatenate(parts)))), ends)
    before, after = (np.hypot(*(outline[0] - outline[-1])) for outline in (parts[1], outlines[0]))
    polygons: list[Polygon] = [tuple((round(x, 1), round(y, 1)) for x, y in each.tolist()) for each in outlines]
    words = tuple(replace(word, polygon=polygon) for word, polygon in zip(line.words, polygons[1:], strict=True))
    return FoundLine(
        replace(ridge, points=course, height_px=ridge.height_px * float(after / max(before, 1e-6))),
        replace(line, polygon=polygons[0], words=words),
    )


def lines_of(page: Page, width_px: int) -> list[FoundLine]:
    """A page's lines with their ridges restored from their polygons, in its picture scaled to `width_px`."""
    lines = []
    for line in page.lines:
        outline = np.array(line.polygon, np.float32)
        tops, bottoms = outline[: len(outline) // 2], outline[: len(outline) // 2 - 1 : -1]
        capitals = (bottoms - tops) / (TOP + BOTTOM)
        ridge = Ridge(tops + TOP * capitals, float(np.hypot(*capitals.T).mean()))
        lines.append(moved(FoundLine(ridge, line), lambda points: points * width_px / page.width))
    return lines


def _worth(lines: list[FoundLine]) -> float:
    """Characters that are likely right, less those that are likely wrong."""
    return sum(len(word.text) * (word.confidence - 0.5) for found in lines for word in found.line.words)


def _rivals(lines: list[FoundLine], first_count: int) -> list[list[int]]:
    """Groups of lines that lie on one another, taking the first `first_count` against the rest."""
    boxes = np.array([[*np.min(f.line.polygon, axis=0), *np.max(f.line.polygon, axis=0)] for f in lines])
    ones, others = boxes[:first_count, None], boxes[None, first_count:]
    shared = np.minimum(ones[..., 2:], others[..., 2:]) - np.maximum(ones[..., :2], others[..., :2])
    smaller = np.minimum(ones[..., 2:] - ones[..., :2], others[..., 2:] - others[..., :2])
    groups = np.arange(len(lines))
    for one, other in np.argwhere((shared > (0.2, 0.5) * smaller).all(axis=2)):
        groups[groups == groups[first_count + other]] = groups[one]
    return [np.flatnonzero(groups == name).tolist() for name in np.unique(groups)]


def best_lines(before: list[FoundLine], after: list[FoundLine]) -> list[FoundLine]:
    """Both lists are in the flat page's pixels."""
    lines, chosen = before + after, []
    for group in _rivals(lines, len(before)) if lines else ():
        sides = [[lines[index] for index in group if (index < len(before)) == old] for old in (False, True)]
        if all(sides):
            chosen += max(sides, key=_worth)
        elif lines[group[0]].line.confidence > 0.6:  # only one of the two looks saw it
            chosen.append(lines[group[0]])
    return chosen


def in_order(lines: list[FoundLine]) -> tuple[Line, ...]:
    return tuple(lines[index].line for index in reading_order([found.ridge for found in lines]))
