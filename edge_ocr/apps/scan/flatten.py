"""From a view to finished pages."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from edge_ocr.apps.scan import light
from edge_ocr.apps.scan.leaves import Leaf, find_leaves
from edge_ocr.apps.scan.paper import Paper
from edge_ocr.apps.scan.text_layer import best_lines, in_order, moved, was_flat
from edge_ocr.apps.scan.view import View, as_pairs, read_lines
from edge_ocr.common.results import Line, Page, Polygon
from edge_ocr.reader import Reader
from edge_ocr.settings.scan import ScanSettings

MAX_PIXELS = 13_000_000
_MAX_SIDE_PX = 16_000
# Smaller letters are enlarged, up to twice, or resampling and JPEG would cost them their shapes.
_MIN_LETTER_PX = 16
_CELL_PX, _BAND_CELLS = 8, 32


@dataclass(frozen=True, slots=True, eq=False)
class Scan:
    """A finished page: its pixels, and its text in those pixels."""

    pixels: np.ndarray
    page: Page


def _grid(view: View, leaf: Leaf, width: int, height: int) -> np.ndarray:
    """Where in the photo the middle of each cell of the page lies, with one more cell on every side."""
    size = leaf.high - leaf.low
    across, down = (
        start + (np.arange(-1, -(-count // _CELL_PX) + 1) + 0.5) * _CELL_PX / count * length
        for start, length, count in ((leaf.low.real, size.real, width), (leaf.low.imag, size.imag, height))
    )
    return view.in_photo(leaf.surface.grid(across, down))


def _resampled(pixels: np.ndarray, grid: np.ndarray, width: int, height: int, how: int) -> np.ndarray:
    """In bands, since a whole map would take eight bytes a pixel."""
    page, pairs = np.empty((height, width, *pixels.shape[2:]), np.uint8), as_pairs(grid)
    for top in range(0, height, _BAND_CELLS * _CELL_PX):
        band = page[top : top + _BAND_CELLS * _CELL_PX]
        spots = cv2.resize(pairs[top // _CELL_PX :][: _BAND_CELLS + 2], None, fx=_CELL_PX, fy=_CELL_PX)
        spots = spots[_CELL_PX : _CELL_PX + len(band), _CELL_PX : _CELL_PX + width]
        band[:] = cv2.remap(pixels, spots, None, how, borderMode=cv2.BORDER_REPLICATE)  # type: ignore[call-overload]
    return page


def _flat_pixels(view: View, paper: Paper, leaf: Leaf, size: tuple[int, int], settings: ScanSettings) -> np.ndarray:
    """The leaf with even light; dark ink on white, whichever way it was printed."""
    grid = _grid(view, leaf, *size)
    pixels = _resampled(view.pixels, grid, *size, cv2.INTER_CUBIC)
    if paper.dark:
        cv2.bitwise_not(pixels, pixels)
    colour, spots = light.paper_colour(paper), as_pairs(paper.small(grid))
    cells = spots[1:-1, 1:-1]
    pixels = light.evened(pixels, cv2.remap(colour, cells, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE))  # type: ignore[call-overload]
    wiped = light.clutter(paper, leaf.mask, colour) if settings.crop else np.zeros_like(leaf.mask)
    wiped = cv2.copyMakeBorder(wiped, 1, 1, 1, 1, cv2.BORDER_CONSTANT, value=(255,))
    wiped = _resampled(wiped, paper.small(grid) + (1 + 1j), *size, cv2.INTER_LINEAR)
    return cv2.bitwise_or(pixels, (255, 255, 255, 0), pixels, cv2.compare(wiped, 160, cv2.CMP_GT))  # type: ignore[call-overload]


def _scan(reader: Reader, view: View, paper: Paper, leaf: Leaf, size: tuple[int, int], settings: ScanSettings) -> Scan:
    pixels = _flat_pixels(view, paper, leaf, size, settings)
    extent = leaf.high - leaf.low

    def on_page(points_px: np.ndarray) -> np.ndarray:
        flat = leaf.surface.flat(view.level(points_px)) - leaf.low
        return flat.real * size[0] / extent.real + 1j * flat.imag * size[1] / extent.imag

    lines = [moved(found, on_page) for found in leaf.lines]
    if not was_flat(view, leaf.lines):
        lines = best_lines(lines, read_lines(reader, pixels))
    if settings.mode == "bw":
        pixels = light.black_and_white(pixels, view.letter_px / view.long_px * size[1] / extent.imag)
    else:
        if settings.mode == "grey" and pixels.ndim == 3:
            pixels = cv2.cvtColor(pixels, cv2.COLOR_BGR2GRAY)
        pixels = light.with_contrast(pixels)
        if paper.dark:
            cv2.bitwise_not(pixels, pixels)
    return Scan(pixels, Page(in_order(lines), *size))


def _sizes(view: View, leaves: list[Leaf]) -> list[tuple[int, int]]:
    """The width and height of each leaf in pixels. Facing pages are equally tall."""
    extents = [leaf.high - leaf.low for leaf in leaves]
    aspects = [max(extent.real, 1e-3) / max(extent.imag, 1e-3) for extent in extents]
    height = max(extent.imag for extent in extents) * view.long_px * np.clip(_MIN_LETTER_PX / view.letter_px, 1, 2)
    height = min(height, (MAX_PIXELS / sum(aspects)) ** 0.5, _MAX_SIDE_PX / max(1, sum(aspects)))
    return [(max(1, round(height * aspect)), max(1, round(height))) for aspect in aspects]


def _shifted(line: Line, right_px: int) -> Line:
    def shift(polygon: Polygon) -> Polygon:
        return tuple((x + right_px, y) for x, y in polygon)

    words = tuple(replace(word, polygon=shift(word.polygon)) for word in line.words)
    return replace(line, polygon=shift(line.polygon), words=words)


def _side_by_side(left: Scan, right: Scan) -> Scan:
    lines = (*left.page.lines, *(_shifted(line, left.page.width) for line in right.page.lines))
    return Scan(
        np.hstack([left.pixels, right.pixels]), Page(lines, left.page.width + right.page.width, left.page.height)
    )


def flatten(reader: Reader, view: View, paper: Paper, settings: ScanSettings) -> list[Scan]:
    """One page, or with `settings.split` two for an open book."""
    leaves = find_leaves(view, paper, settings.crop)
    scans = [
        _scan(reader, view, paper, leaf, size, settings)
        for leaf, size in zip(leaves, _sizes(view, leaves), strict=True)
    ]
    return scans if settings.split or len(scans) == 1 else [_side_by_side(*scans)]
