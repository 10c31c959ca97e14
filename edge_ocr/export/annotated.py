"""A picture with its words outlined, and beside it the same words as they were read."""

import unicodedata
from collections.abc import Iterable, Iterator
from typing import Any

import cv2
import numpy as np

from edge_ocr.capture.pictures import load_picture
from edge_ocr.capture.pictures.picture import MAX_PIXELS
from edge_ocr.common.results import Page
from edge_ocr.export.sheet import EncodedImage, Sheet, height_of, printable

_MIN_SIDE_PX, _MAX_SIDE_PX = 900, 2400
_LABEL_SHARE, _LABEL_PX = 0.4, (9, 48)  # the height of a label's letters: as a share of its line's, and its limits
_FONT = cv2.FONT_HERSHEY_COMPLEX  # the only font of OpenCV 4 that has Cyrillic
_LOOKALIKES = str.maketrans("Ёё«»“”„‘’–—", 'Ее"""""\'\'--')
# (minimum confidence, BGR colour). Colour-blind users can tell blue, orange and purple apart.
_COLOURS = ((0.9, (178, 90, 0)), (0.6, (0, 130, 230)), (0.0, (150, 20, 200)))


def _drawable(text: str) -> str:
    """Replace the characters that this OpenCV cannot draw with ones that look alike."""
    if hasattr(cv2, "FontFace"):  # OpenCV 5 draws Unicode
        return text
    return "".join(c if "А" <= c <= "я" else unicodedata.normalize("NFKD", c)[0] for c in text.translate(_LOOKALIKES))


def _write(canvas: np.ndarray, text: str, corners: np.ndarray, colour: tuple[int, int, int]) -> None:
    """Draw `text` so that it fills the word's four corners."""
    (_, unit_height), _ = cv2.getTextSize("H", _FONT, 1, 1)
    rows = int(np.clip(height_of(corners.tolist()), 8, 200))
    scale, thickness = 0.74 * rows / unit_height, max(1, rows // 22)
    (columns, _), _ = cv2.getTextSize(text, _FONT, scale, thickness)
    columns = max(columns + 2, round(0.6 * float(np.hypot(*(corners[1] - corners[0])))))
    patch = np.full((rows, columns, 3), 255, np.uint8)
    cv2.putText(patch, text, (1, round(0.78 * rows)), _FONT, scale, colour, thickness, cv2.LINE_AA)
    left, top = np.maximum(corners.min(axis=0).astype(int), 0)
    right, bottom = np.maximum(corners.max(axis=0).astype(int) + 1, 0)
    area = canvas[top:bottom, left:right]
    if area.size:
        source = np.array([(0, 0), (columns, 0), (0, rows)], np.float32)
        matrix = cv2.getAffineTransform(source, (corners[[0, 1, 3]] - (left, top)).astype(np.float32))
        np.minimum(area, cv2.warpAffine(patch, matrix, area.shape[1::-1], borderValue=(255, 255, 255)), out=area)


def _colour(confidence: float) -> tuple[int, int, int]:
    return next(colour for least, colour in _COLOURS if confidence >= least)


def draw_page(page: Page, picture: Any) -> np.ndarray:
    """Return a BGR copy of a picture at its full size, with each line outlined and its text on a label above it."""
    pixels = load_picture(picture, min_pixels=MAX_PIXELS).pixels
    canvas = cv2.cvtColor(pixels, cv2.COLOR_GRAY2BGR) if pixels.ndim == 2 else pixels.copy()
    for line in page.lines:
        outline = np.array(line.polygon) * canvas.shape[1] / (page.width or canvas.shape[1])
        colour, height_px = _colour(line.confidence), height_of(outline.tolist())
        cv2.polylines(canvas, [outline.round().astype(np.int32)], True, colour, 1 + (height_px >= 24), cv2.LINE_AA)
        text, label_px = _drawable(printable(line.text)), int(np.clip(_LABEL_SHARE * height_px, *_LABEL_PX))
        scale = cv2.getFontScaleFromHeight(_FONT, label_px)
        (width, rise), drop = cv2.getTextSize(text, _FONT, scale, 1)
        x = max(0, min(round(outline[0, 0]), canvas.shape[1] - width))
        y = max(round(outline[0, 1]), rise + drop)
        cv2.rectangle(canvas, (x, y - rise - drop), (x + width, y), colour, cv2.FILLED)
        cv2.putText(canvas, text, (x, y - drop), _FONT, scale, (255, 255, 255), 1, cv2.LINE_AA)
    return canvas


def annotate(pixels: np.ndarray, page: Page) -> np.ndarray:
    """Draw a BGR picture of two panels: side by side, or one above the other if the picture is wide."""
    longest = max(pixels.shape[:2])
    zoom = min(max(longest, _MIN_SIDE_PX), _MAX_SIDE_PX) / longest
    size = (max(1, round(pixels.shape[1] * zoom)), max(1, round(pixels.shape[0] * zoom)))
    outlined = cv2.resize(pixels, size, interpolation=cv2.INTER_AREA if zoom < 1 else cv2.INTER_CUBIC)
    if outlined.ndim == 2:
        outlined = cv2.cvtColor(outlined, cv2.COLOR_GRAY2BGR)
    written = np.full_like(outlined, 255)
    for word in (word for line in page.lines for word in line.words_or_whole):
        corners = np.array(word.polygon) * size[0] / page.width
        colour = _colour(word.confidence)
        thickness = 1 if height_of(corners.tolist()) < 24 else 2
        cv2.polylines(outlined, [corners.round().astype(np.int32)], True, colour, thickness, cv2.LINE_AA)
        _write(written, _drawable(printable(word.text)), corners, colour)
    return np.concatenate([outlined, written], axis=0 if size[0] > 1.5 * size[1] else 1)


def annotated_image(picture: Any, page: Page, encoding: str) -> EncodedImage:
    """Annotate anything that `Reader.read` takes, and encode it as png or jpeg."""
    pixels = annotate(load_picture(picture).pixels, page)
    return EncodedImage(cv2.imencode(f".{encoding}", pixels)[1].tobytes(), encoding, pixels.shape[1], len(pixels), 3)


def picture_chunks(sheets: Iterable[Sheet]) -> Iterator[bytes]:
    """Yield each page's encoded picture."""
    return (sheet.image.data for sheet in sheets if sheet.image)
