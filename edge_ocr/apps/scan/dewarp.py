"""Resampling one page of a photo through its surface, so that it lies flat, evenly lit and clear of clutter."""

import cv2
import numpy as np

from edge_ocr.apps.scan.illumination import divide_by_paper, paper_colour
from edge_ocr.apps.scan.occlusion import clutter_mask
from edge_ocr.apps.scan.page_regions import PageRegion
from edge_ocr.apps.scan.photo import Photo, TextLine, as_pairs
from edge_ocr.apps.scan.segmentation import Segmentation
from edge_ocr.apps.scan.text_layer import move_lines

MAX_PIXELS = 13_000_000
_MAX_SIDE_PX = 16_000
# Smaller letters are enlarged, up to twice, or resampling and compression would cost them their shapes.
_MIN_LETTER_PX, _MAX_ENLARGEMENT = 16, 2
_CELL_PX, _BAND_CELLS = 8, 32  # the map is computed for each cell, and enlarged for a band of cells at a time
_WIPE_LEVEL = 160  # of the enlarged clutter mask


def page_sizes(photo: Photo, regions: list[PageRegion]) -> list[tuple[int, int]]:
    """Return the width and height of each page in pixels. Facing pages are equally tall."""
    extents = [region.high - region.low for region in regions]
    aspects = [max(extent.real, 1e-3) / max(extent.imag, 1e-3) for extent in extents]
    enlargement = np.clip(_MIN_LETTER_PX / photo.letter_px, 1, _MAX_ENLARGEMENT)
    height = max(extent.imag for extent in extents) * photo.long_px * enlargement
    height = min(height, (MAX_PIXELS / sum(aspects)) ** 0.5, _MAX_SIDE_PX / max(1, sum(aspects)))
    return [(max(1, round(height * aspect)), max(1, round(height))) for aspect in aspects]


def page_grid(photo: Photo, region: PageRegion, width: int, height: int) -> np.ndarray:
    """Return where in the photo the middle of each cell of the page lies, with one more cell on every side."""
    size = region.high - region.low
    across, down = (
        start + (np.arange(-1, -(-count // _CELL_PX) + 1) + 0.5) * _CELL_PX / count * length
        for start, length, count in ((region.low.real, size.real, width), (region.low.imag, size.imag, height))
    )
    return photo.to_pixels(region.surface.grid(across, down))


def resample(pixels: np.ndarray, grid: np.ndarray, width: int, height: int, interpolation: int) -> np.ndarray:
    """Remap `pixels` in bands, since a whole map would take eight bytes a pixel."""
    page, pairs = np.empty((height, width, *pixels.shape[2:]), np.uint8), as_pairs(grid)
    for top in range(0, height, _BAND_CELLS * _CELL_PX):
        band = page[top : top + _BAND_CELLS * _CELL_PX]
        spots = cv2.resize(pairs[top // _CELL_PX :][: _BAND_CELLS + 2], None, fx=_CELL_PX, fy=_CELL_PX)
        spots = spots[_CELL_PX : _CELL_PX + len(band), _CELL_PX : _CELL_PX + width]
        band[:] = cv2.remap(pixels, spots, None, interpolation, borderMode=cv2.BORDER_REPLICATE)  # type: ignore[call-overload]
    return page


def _bounds(paper: Segmentation, cells: np.ndarray) -> np.ndarray:
    """Return the mask of what the flat page shows, given where each of its cells lies in the segmentation."""
    outline = np.concatenate([cells[0], cells[:, -1], cells[-1, ::-1], cells[::-1, 0]])
    return cv2.fillPoly(np.zeros_like(paper.whole), [np.rint(outline).astype(np.int32)], 255)


def dewarp(
    photo: Photo, paper: Segmentation, region: PageRegion, size: tuple[int, int], crop: bool
) -> tuple[np.ndarray, list[TextLine]]:
    """Return a page's flat pixels, of `size` (width, height), and its lines in those pixels.

    With `crop`, the desk and fingers are wiped white.
    """
    grid, colour = page_grid(photo, region, *size), paper_colour(paper)
    cells = as_pairs(paper.to_mask(grid))[1:-1, 1:-1]
    pixels = divide_by_paper(
        resample(photo.pixels, grid, *size, cv2.INTER_CUBIC),
        cv2.remap(colour, cells, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE),  # type: ignore[call-overload]
    )
    wiped = clutter_mask(paper, region.mask, _bounds(paper, cells), colour) if crop else np.zeros_like(region.mask)
    wiped = cv2.copyMakeBorder(wiped, 1, 1, 1, 1, cv2.BORDER_CONSTANT, value=(255,))
    wiped = resample(wiped, paper.to_mask(grid) + (1 + 1j), *size, cv2.INTER_LINEAR)
    cv2.bitwise_or(pixels, (255, 255, 255, 0), pixels, cv2.compare(wiped, _WIPE_LEVEL, cv2.CMP_GT))  # type: ignore[call-overload]
    extent = region.high - region.low

    def on_page(points_px: np.ndarray) -> np.ndarray:
        flat = region.surface.flat(photo.to_text_axes(points_px)) - region.low
        return flat.real * size[0] / extent.real + 1j * flat.imag * size[1] / extent.imag

    return pixels, move_lines(region.lines, on_page)
