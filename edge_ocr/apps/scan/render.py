"""From a capture to its finished pages."""

from dataclasses import dataclass

import cv2
import numpy as np

from edge_ocr.apps.scan.corners import Corners, corners_of, rectify
from edge_ocr.apps.scan.dewarp import MAX_PIXELS, dewarp, page_sizes
from edge_ocr.apps.scan.illumination import binarise, divide_by_paper, paper_colour, stretch_contrast
from edge_ocr.apps.scan.masks import grow, share_of
from edge_ocr.apps.scan.page_regions import PageRegion, find_page_regions
from edge_ocr.apps.scan.photo import Photo
from edge_ocr.apps.scan.picture_kind import MAX_SQUARE_RADIANS, PictureKind, classify
from edge_ocr.apps.scan.segmentation import Segmentation, segment_paper
from edge_ocr.apps.scan.text_layer import best_lines, in_reading_order, lines_of, move_lines
from edge_ocr.common.errors import InputError
from edge_ocr.common.results import Page
from edge_ocr.enhance.colour import luma
from edge_ocr.reader import Reader
from edge_ocr.settings.scan import ScanSettings

_MIN_READ_SHARE = 0.8  # of the print on a bent page; with less read, it is read again once it is flat
_MAX_SIDE_PX = 32_000  # OpenCV cannot resample from more


@dataclass(frozen=True, slots=True, eq=False)
class Capture:
    """A picture of a page, with what the user has said about it.

    Parameters
    ----------
    pixels : (H, W) or (H, W, 3) uint8 array
        The grey or BGR picture. It is never written to.
    corners : four (x, y) pairs, optional
        The page's corners in pixels, clockwise. The page is then cut out along them, and taken to be flat. Without
        them its outline, its bend and an open book's fold are found.
    rotation : int
        Degrees clockwise, a multiple of 90, by which to turn the page after its text has been set upright.
    dpi : float, optional
        The picture's resolution, if its file gives one. It counts only for a flat scan.
    text : Page, optional
        What `Reader.read` gave for this picture, at any scale, to save reading it again.
    is_original : bool
        Keep the picture as it was taken. It is only cut out along `corners`, if there are any, and turned upright.
    """

    pixels: np.ndarray
    corners: Corners | None = None
    rotation: int = 0
    dpi: float | None = None
    text: Page | None = None
    is_original: bool = False


@dataclass(frozen=True, slots=True, eq=False)
class ScannedPage:
    """A finished page: its grey or BGR pixels, its text in those pixels, and its resolution if that is known."""

    pixels: np.ndarray
    text: Page
    dpi: float | None = None


def _within_limits(pixels: np.ndarray) -> np.ndarray:
    height, width = pixels.shape[:2]
    zoom = min((MAX_PIXELS / (height * width)) ** 0.5, _MAX_SIDE_PX / max(height, width))
    size = (max(1, int(width * zoom)), max(1, int(height * zoom)))
    return pixels if zoom >= 1 else cv2.resize(pixels, size, interpolation=cv2.INTER_AREA)


def _read(reader: Reader, pixels: np.ndarray, text: Page | None = None) -> Photo:
    return Photo(pixels, lines_of(text or reader.read(pixels), pixels.shape[1]))


def _rotate(page: Photo, turn: complex) -> Photo:
    """Rotate a page clockwise by the unit vector `turn`, on white paper large enough to hold all of it."""
    if turn == 1:
        return page
    height, width = page.pixels.shape[:2]
    cos, sin = abs(turn.real), abs(turn.imag)
    size = round(width * cos + height * sin), round(width * sin + height * cos)
    shift = (complex(*size) - (1 + 1j) - complex(width - 1, height - 1) * turn) / 2
    matrix = np.array([[turn.real, -turn.imag, shift.real], [turn.imag, turn.real, shift.imag]])
    flags = cv2.INTER_CUBIC if cos and sin else cv2.INTER_NEAREST
    pixels = cv2.warpAffine(page.pixels, matrix, size, flags=flags, borderValue=(255, 255, 255))
    return Photo(pixels, move_lines(page.lines, lambda points: points * turn + shift))


def _quarter_turns(count: int) -> complex:
    return (1, 1j, -1, -1j)[count % 4]


def _upright_turn(photo: Photo) -> complex:
    """Return the quarter turns that bring a picture's text nearest to upright."""
    return _quarter_turns(-round(np.angle(photo.direction) / (np.pi / 2)))


def _in_mode(pixels: np.ndarray, mode: str, letter_px: float) -> np.ndarray:
    """Give an evenly lit page its final tones."""
    if mode == "bw":
        return binarise(pixels, letter_px)
    return stretch_contrast(luma(pixels) if mode == "grey" else pixels)


def _without_dewarping(photo: Photo, paper: Segmentation, kind: PictureKind, mode: str) -> Photo:
    """Turn a picture upright. Its light is evened out only if it shows paper, or must become black and white."""
    pixels = luma(photo.pixels) if mode != "colour" else photo.pixels
    if kind is PictureKind.PAPER or mode == "bw":
        pixels = cv2.bitwise_not(pixels) if paper.light_text else pixels.copy()
        pixels = stretch_contrast(divide_by_paper(pixels, paper_colour(paper)))
    turn = _upright_turn(photo)
    if kind is PictureKind.FLAT_SCAN and abs(photo.skew_radians) > MAX_SQUARE_RADIANS:
        turn = photo.direction.conjugate()
    page = _rotate(Photo(pixels, photo.lines), turn)
    return Photo(binarise(page.pixels, page.letter_px), page.lines) if mode == "bw" else page


def _cut_out(reader: Reader, pixels: np.ndarray, corners: Corners, mode: str) -> Photo:
    """Make a page of what lies between four corners."""
    photo = _read(reader, rectify(pixels, corners, MAX_PIXELS))
    paper = segment_paper(photo)
    is_paper = classify(photo, paper) is PictureKind.PAPER
    return _without_dewarping(photo, paper, PictureKind.PAPER if is_paper else PictureKind.SCENE, mode)


def _original(reader: Reader, capture: Capture) -> ScannedPage:
    """Make a page of a capture with no clean-up."""
    if capture.corners is None:
        photo = _read(reader, _within_limits(capture.pixels), capture.text)
        dpi = capture.dpi and capture.dpi * photo.pixels.shape[1] / capture.pixels.shape[1]
    else:
        photo, dpi = _read(reader, rectify(capture.pixels, capture.corners, MAX_PIXELS)), None
    # The resolution in a photo's file is a placeholder, and would give a page of any size.
    if dpi and classify(photo, segment_paper(photo)) is not PictureKind.FLAT_SCAN:
        dpi = None
    return _finish(reader, _ordered(_rotate(photo, _upright_turn(photo))), capture.rotation, dpi)


def _side_by_side(left: Photo, right: Photo) -> Photo:
    moved = move_lines(right.lines, lambda points: points + left.pixels.shape[1])
    return Photo(np.hstack([left.pixels, right.pixels]), left.lines + moved)


def _ordered(page: Photo) -> Photo:
    return Photo(page.pixels, in_reading_order(page.lines))


def _needs_rereading(photo: Photo, paper: Segmentation, region: PageRegion) -> bool:
    """Say whether a page was bent and much of it unread. A flat page gains nothing: resampling only blurs it."""
    if photo.has_straight_lines(region.lines):
        return False
    characters = sum(len(word.text) for found in region.lines for word in found.line.words)
    legible = sum(found.legible_characters for found in region.lines) / max(characters, 1)
    return legible * share_of(paper.strokes & paper.bare & region.mask, grow(paper.text, 3)) < _MIN_READ_SHARE


def _flatten(reader: Reader, photo: Photo, paper: Segmentation, settings: ScanSettings) -> list[Photo]:
    """Make a page of a sheet, or of each side of an open book."""
    regions, pages = find_page_regions(photo, paper, settings.crop), []
    for region, size in zip(regions, page_sizes(photo, regions), strict=True):
        pixels, lines = dewarp(photo, paper, region, size, settings.crop)
        if _needs_rereading(photo, paper, region):
            lines = best_lines(lines, _read(reader, pixels).lines)
        pages.append(_ordered(Photo(_in_mode(pixels, settings.mode, Photo(pixels, lines).letter_px), lines)))
    return pages if settings.split or len(pages) == 1 else [_side_by_side(*pages)]


def _finish(reader: Reader, page: Photo, rotation: int, dpi: float | None) -> ScannedPage:
    page = _rotate(page, _quarter_turns(rotation // 90))
    codes = reader.read_barcodes(page.pixels)
    lines = (*(found.line for found in page.lines), *(code.line for code in codes if code.line))
    return ScannedPage(page.pixels, Page(lines, page.pixels.shape[1], len(page.pixels)), dpi)


def render_capture(reader: Reader, capture: Capture, settings: ScanSettings) -> list[ScannedPage]:
    """Make a capture's finished page, or with `settings.split` the two pages of an open book.

    Parameters
    ----------
    reader : Reader
        Reads the text, unless the capture brings it.
    capture : Capture
        The picture, and its corners and rotation if the user chose them.
    settings : ScanSettings
        The mode, and whether to crop and split.

    Raises
    ------
    InputError
        If the corners enclose no page, or the rotation is no multiple of 90.
    """
    if capture.rotation % 90:
        raise InputError(f"a page's rotation must be a multiple of 90 degrees; got {capture.rotation}")
    if capture.is_original:
        return [_original(reader, capture)]
    if capture.corners is not None:
        page = _cut_out(reader, capture.pixels, capture.corners, settings.mode)
        return [_finish(reader, _ordered(page), capture.rotation, None)]
    photo = _read(reader, _within_limits(capture.pixels), capture.text)
    paper, dpi = segment_paper(photo), None
    kind = classify(photo, paper)
    if kind is PictureKind.FLAT_SCAN and settings.split and len(find_page_regions(photo, paper, settings.crop)) > 1:
        kind = PictureKind.PAPER
    if kind is PictureKind.PAPER:
        pages = _flatten(reader, photo, paper, settings)
    elif kind is PictureKind.COVER and settings.crop and (corners := corners_of(paper)):
        pages = [_ordered(_cut_out(reader, photo.pixels, corners, settings.mode))]
    else:
        pages = [_ordered(_without_dewarping(photo, paper, kind, settings.mode))]
        if kind is PictureKind.FLAT_SCAN and capture.dpi:
            dpi = capture.dpi * photo.pixels.shape[1] / capture.pixels.shape[1]
    return [_finish(reader, page, capture.rotation, dpi) for page in pages]
