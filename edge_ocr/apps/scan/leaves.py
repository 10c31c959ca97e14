"""The one or two leaves of paper in a view, each with its shape and its bounds."""

from dataclasses import dataclass

import cv2
import numpy as np

from edge_ocr.apps.scan.gutter import find_gutter
from edge_ocr.apps.scan.paper import Paper, hull_of, outline_of
from edge_ocr.apps.scan.straight import Upright, margins, paper_edge
from edge_ocr.apps.scan.surface import Surface
from edge_ocr.apps.scan.view import FoundLine, View, as_complex

# In lengths of the photo's longer side: how far a straight edge may stray, and how much is trimmed inside it.
_EDGE_TOLERANCE, _TRIM = 0.004, 0.003
_RIDGE_ERROR = 0.15  # in capital heights
_EDGE_ERROR = 0.004
# A leaf narrower than this share of its neighbour is a glimpse of the facing page.
_GLIMPSE = 0.45


@dataclass(frozen=True, slots=True, eq=False)
class Leaf:
    """`low` and `high` are its corners, as flat points of its surface. `mask` is its part of `Paper.whole`."""

    surface: Surface
    low: complex
    high: complex
    lines: list[FoundLine]
    mask: np.ndarray


def _swapped(points: np.ndarray) -> np.ndarray:
    return points.imag + 1j * points.real


def _bounds(flat: np.ndarray, edges: list[Upright | None], text: np.ndarray) -> tuple[float, float]:
    """From edge to edge, or as far as the paper is seen where it has none, and never through the text."""
    low, high = flat.min(), flat.max()
    if edges[0]:
        low = np.percentile(flat[edges[0].members], 30) + _TRIM
    if edges[1]:
        high = np.percentile(flat[edges[1].members], 70) - _TRIM
    return float(text.min(initial=low)), float(text.max(initial=high))


def _leaf(view: View, paper: Paper, mask: np.ndarray, lines: list[FoundLine], crop: bool) -> Leaf:
    points, normals = outline_of(mask)
    outline = view.level(paper.large(points))
    normals = (view.level(normals) - view.level(np.zeros(1))) * view.long_px
    level = [found for found in lines if view.runs_level(found)]
    courses = [view.course(found) for found in level]
    errors = [_RIDGE_ERROR * found.ridge.height_px / view.long_px / (0.1 + found.line.confidence) for found in level]
    sides = [paper_edge(outline, normals, outward, _EDGE_TOLERANCE) for outward in (-1, 1)]
    uprights = [side for side in sides if side] + margins(courses, view.letter_px / view.long_px)
    text = view.level(as_complex(np.array([p for found in lines for p in found.line.polygon]).reshape(-1, 2)))
    height, width = view.pixels.shape[:2]
    frame = view.level(np.array([0, width - 1, complex(width - 1, height - 1), 1j * (height - 1)]))
    extent = np.concatenate([outline if crop else frame, text])
    surface = Surface(courses, errors, uprights, extent)
    # The top and bottom edges are curves, which are found as straight lines once the page is nearly flat.
    for _ in range(3):
        flat = surface.flat(outline)
        ends = [paper_edge(_swapped(flat), _swapped(normals), out, 1.5 * _EDGE_TOLERANCE, 0.3) for out in (-1, 1)]
        rims = [outline[end.members][::6] for end in ends if end]
        if not rims:
            break
        surface = Surface(courses + rims, errors + [_EDGE_ERROR] * len(rims), uprights, extent)
    if not crop:
        outline, sides, ends = frame, [None, None], [None, None]
    flat, flat_text = surface.flat(outline), surface.flat(text) if len(text) else text
    left, right = _bounds(flat.real, sides, flat_text.real)
    top, bottom = _bounds(flat.imag, ends, flat_text.imag)
    return Leaf(surface, complex(left, top), complex(right, bottom), lines, mask)


def _on_paper(view: View, paper: Paper) -> list[FoundLine]:
    middles = np.rint(np.array([found.ridge.centre for found in view.lines]).reshape(-1, 2) * paper.zoom).astype(int)
    x, y = np.clip(middles, 0, np.array(paper.whole.shape[::-1]) - 1).T
    return [found for found, inside in zip(view.lines, paper.whole[y, x], strict=True) if inside]


def _halves(view: View, paper: Paper, lines: list[FoundLine]) -> list[tuple[np.ndarray, list[FoundLine]]]:
    courses = [view.course(found) for found in lines]
    if not lines or (gutter := find_gutter(view, paper, courses)) is None:
        return [(paper.whole, lines)]
    y, x = np.indices(paper.whole.shape)
    beyond = gutter.beyond(view.level(paper.large(np.add(x, 1j * y)))) > 0
    right = [bool(gutter.beyond(course.mean()) > 0) for course in courses]
    halves = [
        (paper.whole * (beyond == side), [found for found, own in zip(lines, right, strict=True) if own == side])
        for side in (False, True)
    ]
    (narrow, few), (wide, many) = sorted(halves, key=lambda half: cv2.countNonZero(hull_of(half[0])))
    share = cv2.countNonZero(hull_of(narrow)) / cv2.countNonZero(hull_of(wide))
    if share > _GLIMPSE:
        return halves
    # A whole strip, or one with much to read on it, may be the page's own side column.
    cut_off = (outline_of(narrow)[1] == 0).mean() > 0.2 if share > 0.12 else True
    blank = sum(found.letters for found in few) < 0.03 * sum(found.letters for found in many)
    return [(wide, many)] if cut_off and blank else [(paper.whole, lines)]


def find_leaves(view: View, paper: Paper, crop: bool) -> list[Leaf]:
    """Left to right. Without `crop`, one leaf holds the whole photo."""
    if not crop:
        return [_leaf(view, paper, paper.whole, view.lines, crop)]
    return [_leaf(view, paper, mask, lines, crop) for mask, lines in _halves(view, paper, _on_paper(view, paper))]
