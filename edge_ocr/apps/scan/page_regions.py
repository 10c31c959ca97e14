"""The one or two pages in a photo, each with its surface and its bounds."""

from dataclasses import dataclass

import cv2
import numpy as np

from edge_ocr.apps.scan.gutter import find_gutter
from edge_ocr.apps.scan.line_fit import VerticalLine, fit_margins, fit_paper_edge
from edge_ocr.apps.scan.masks import hull_of, outline_of
from edge_ocr.apps.scan.photo import Photo, TextLine, as_complex, sample
from edge_ocr.apps.scan.segmentation import Segmentation
from edge_ocr.apps.scan.surface import Surface

# In lengths of the photo's longer side: how far a straight edge may stray, and how much is trimmed inside it.
_EDGE_TOLERANCE, _TRIM = 0.004, 0.003
_RIDGE_ERROR = 0.15  # in capital heights
_EDGE_ERROR = 0.004
_MAX_END_SLOPE = 0.3  # of the top and the bottom edge
# These describe the narrower side of a gutter. It is dropped if it is blank, and is either a sliver or cut off.
_MIN_FACING_AREA = 0.45  # with this share of the wider side's area, it is a page of its own
_MAX_SLIVER_AREA = 0.12  # with less than this share, it is a sliver
_MAX_BLANK_TEXT = 0.03  # with less than this share of the wider side's text, it is blank
_MIN_CUT_OFF_OUTLINE = 0.2  # with this share of its outline on the picture's border, it is cut off


@dataclass(frozen=True, slots=True, eq=False)
class PageRegion:
    """One page of a photo.

    `low` and `high` are its corners, as flat points of its `surface`. `mask` is its part of `Segmentation.whole`.
    """

    surface: Surface
    low: complex
    high: complex
    lines: list[TextLine]
    mask: np.ndarray


def _swapped(points: np.ndarray) -> np.ndarray:
    return points.imag + 1j * points.real


def _bounds(flat: np.ndarray, edges: list[VerticalLine | None], text: np.ndarray) -> tuple[float, float]:
    """Return a page's extent: from edge to edge, or as far as paper is seen, and never through the text."""
    low, high = flat.min(), flat.max()
    if edges[0]:
        low = np.percentile(flat[edges[0].members], 30) + _TRIM
    if edges[1]:
        high = np.percentile(flat[edges[1].members], 70) - _TRIM
    return float(text.min(initial=low)), float(text.max(initial=high))


def _fit_region(photo: Photo, paper: Segmentation, mask: np.ndarray, lines: list[TextLine], crop: bool) -> PageRegion:
    """Fit a surface to the lines and edges of the paper in `mask`."""
    points, normals = outline_of(mask)
    outline = photo.to_text_axes(paper.to_photo(points))
    normals = (photo.to_text_axes(normals) - photo.to_text_axes(np.zeros(1))) * photo.long_px
    horizontal = [found for found in lines if photo.is_horizontal(found)]
    curves = [photo.centre_curve(found) for found in horizontal]
    errors = [
        _RIDGE_ERROR * found.ridge.height_px / photo.long_px / (0.1 + found.line.confidence) for found in horizontal
    ]
    sides = [fit_paper_edge(outline, normals, outward, _EDGE_TOLERANCE) for outward in (-1, 1)]
    verticals = [side for side in sides if side] + fit_margins(curves, photo.letter_px / photo.long_px)
    text = photo.to_text_axes(as_complex(np.array([p for found in lines for p in found.line.polygon]).reshape(-1, 2)))
    height, width = photo.pixels.shape[:2]
    frame = photo.to_text_axes(np.array([0, width - 1, complex(width - 1, height - 1), 1j * (height - 1)]))
    extent = np.concatenate([outline if crop else frame, text])
    surface = Surface(curves, errors, verticals, extent)
    # The top and bottom edges are curves, which are found as straight lines once the page is nearly flat.
    for _ in range(3):
        flat = surface.flat(outline)
        ends = [
            fit_paper_edge(_swapped(flat), _swapped(normals), out, 1.5 * _EDGE_TOLERANCE, _MAX_END_SLOPE)
            for out in (-1, 1)
        ]
        rims = [outline[end.members][::6] for end in ends if end]
        if not rims:
            break
        surface = Surface(curves + rims, errors + [_EDGE_ERROR] * len(rims), verticals, extent)
    if not crop:
        outline, sides, ends = frame, [None, None], [None, None]
    flat, flat_text = surface.flat(outline), surface.flat(text) if len(text) else text
    left, right = _bounds(flat.real, sides, flat_text.real)
    top, bottom = _bounds(flat.imag, ends, flat_text.imag)
    return PageRegion(surface, complex(left, top), complex(right, bottom), lines, mask)


def _on_paper(photo: Photo, paper: Segmentation) -> list[TextLine]:
    middles = as_complex(np.array([found.ridge.centre for found in photo.lines]).reshape(-1, 2))
    return [
        found for found, inside in zip(photo.lines, sample(paper.whole, middles * paper.zoom), strict=True) if inside
    ]


def _split_at_gutter(
    photo: Photo, paper: Segmentation, lines: list[TextLine]
) -> list[tuple[np.ndarray, list[TextLine]]]:
    """Return the mask and the lines of each page: two for an open book, and otherwise one."""
    curves = [photo.centre_curve(found) for found in lines]
    if not lines or (gutter := find_gutter(photo, paper, curves)) is None:
        return [(paper.whole, lines)]
    y, x = np.indices(paper.whole.shape)
    beyond = gutter.beyond(photo.to_text_axes(paper.to_photo(np.add(x, 1j * y)))) > 0
    right = [bool(gutter.beyond(curve.mean()) > 0) for curve in curves]
    halves = [
        (paper.whole * (beyond == side), [found for found, own in zip(lines, right, strict=True) if own == side])
        for side in (False, True)
    ]
    (narrow, few), (wide, many) = sorted(halves, key=lambda half: cv2.countNonZero(hull_of(half[0])))
    share = cv2.countNonZero(hull_of(narrow)) / cv2.countNonZero(hull_of(wide))
    if share > _MIN_FACING_AREA:
        return halves
    # A whole strip, or one with much to read on it, may be the page's own side column.
    cut_off = (outline_of(narrow)[1] == 0).mean() > _MIN_CUT_OFF_OUTLINE or share <= _MAX_SLIVER_AREA
    blank = sum(found.legible_characters for found in few) < _MAX_BLANK_TEXT * sum(
        found.legible_characters for found in many
    )
    return [(wide, many)] if cut_off and blank else [(paper.whole, lines)]


def find_page_regions(photo: Photo, paper: Segmentation, crop: bool) -> list[PageRegion]:
    """Find the pages from left to right. Without `crop`, one page holds the whole photo."""
    if not crop:
        return [_fit_region(photo, paper, paper.whole, photo.lines, crop)]
    return [
        _fit_region(photo, paper, mask, lines, crop)
        for mask, lines in _split_at_gutter(photo, paper, _on_paper(photo, paper))
    ]
