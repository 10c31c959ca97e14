"""The text of a flattened page: for each line, the better of its readings before and after flattening."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import islice

import numpy as np

from edge_ocr.apps.scan.photo import TextLine, as_complex
from edge_ocr.common.results import Page
from edge_ocr.common.ridge import BOTTOM, TOP, Ridge
from edge_ocr.lines.order import reading_order

_MIN_LONE_CONFIDENCE = 0.6  # for a line that only one of the two readings found
_MIN_OVERLAP = 0.2, 0.5  # of the smaller line's width and height, for two lines to be readings of one


def _outlines(found: TextLine) -> list[np.ndarray]:
    """Return a line's ridge, its polygon and those of its words, each as (N, 2) points."""
    return [found.ridge.points, np.array(found.line.polygon), *(np.array(word.polygon) for word in found.line.words)]


def move_lines(lines: list[TextLine], move: Callable[[np.ndarray], np.ndarray]) -> list[TextLine]:
    """Return lines after `move`, which maps points as x + iy. It is called once, since a call may be costly."""
    parts = [part for found in lines for part in _outlines(found)]
    if not parts:
        return []
    points = move(as_complex(np.concatenate(parts)))
    pairs = zip(points.real.round(1).tolist(), points.imag.round(1).tolist(), strict=True)
    polygons = (tuple(islice(pairs, len(part))) for part in parts)
    moved = []
    for found in lines:
        curve, polygon = next(polygons), next(polygons)
        words = tuple(replace(word, polygon=next(polygons)) for word in found.line.words)
        zoom = math.dist(polygon[0], polygon[-1]) / max(math.dist(found.line.polygon[0], found.line.polygon[-1]), 1e-6)
        ridge = replace(found.ridge, points=np.array(curve, np.float32), height_px=found.ridge.height_px * zoom)
        moved.append(TextLine(ridge, replace(found.line, polygon=polygon, words=words)))
    return moved


def lines_of(page: Page, width_px: int) -> list[TextLine]:
    """Restore a page's ridges from its polygons, in its picture scaled to `width_px`. Bar codes are left out."""
    lines = []
    for line in page.lines:
        if line.symbology:
            continue
        outline = np.array(line.polygon, np.float32)
        tops, bottoms = outline[: len(outline) // 2], outline[: len(outline) // 2 - 1 : -1]
        capitals = (bottoms - tops) / (TOP + BOTTOM)
        ridge = Ridge(tops + TOP * capitals, float(np.hypot(*capitals.T).mean()))
        lines.append(TextLine(ridge, line))
    return lines if width_px == page.width else move_lines(lines, lambda points: points * width_px / page.width)


def _score(lines: list[TextLine]) -> float:
    """Count the characters that are likely right, less those that are likely wrong."""
    return sum(len(word.text) * (word.confidence - 0.5) for found in lines for word in found.line.words)


def _overlapping(lines: list[TextLine], first_count: int) -> list[list[int]]:
    """Group the lines that lie on one another, taking the first `first_count` against the rest."""
    boxes = np.array([[*np.min(f.line.polygon, axis=0), *np.max(f.line.polygon, axis=0)] for f in lines])
    ones, others = boxes[:first_count, None], boxes[None, first_count:]
    shared = np.minimum(ones[..., 2:], others[..., 2:]) - np.maximum(ones[..., :2], others[..., :2])
    smaller = np.minimum(ones[..., 2:] - ones[..., :2], others[..., 2:] - others[..., :2])
    groups = np.arange(len(lines))
    for one, other in np.argwhere((shared > _MIN_OVERLAP * smaller).all(axis=2)):
        groups[groups == groups[first_count + other]] = groups[one]
    return [np.flatnonzero(groups == name).tolist() for name in np.unique(groups)]


def best_lines(before: list[TextLine], after: list[TextLine]) -> list[TextLine]:
    """Choose the surer reading of each line. Both lists are in the flat page's pixels."""
    lines, chosen = before + after, []
    for group in _overlapping(lines, len(before)) if lines else ():
        sides = [[lines[index] for index in group if (index < len(before)) == old] for old in (False, True)]
        if all(sides):
            chosen += max(sides, key=_score)
        elif lines[group[0]].line.confidence > _MIN_LONE_CONFIDENCE:
            chosen.append(lines[group[0]])
    return chosen


def in_reading_order(lines: list[TextLine]) -> list[TextLine]:
    """Sort lines as a person would read them."""
    return [lines[index] for index in reading_order([found.ridge for found in lines])]
