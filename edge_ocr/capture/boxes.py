"""The boxes that `Reader.read` is asked to read inside: checking them, cutting them out, and mapping lines back."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edge_ocr.capture.pictures.picture import Picture
from edge_ocr.common.errors import SettingsError
from edge_ocr.common.results import Box, Line, Polygon

MAX_BOXES = 10_000


class Cutout(NamedTuple):
    """A part of a picture. Its pixel (x, y) is at ((x + left) * zoom, (y + top) * zoom) in the user's picture."""

    pixels: np.ndarray
    left: int
    top: int
    zoom: float


def checked_boxes(boxes: Iterable[Box] | None) -> list[Box] | None:
    """Give the boxes in whole pixels, or raise `SettingsError`. One box need not be in a list."""
    if boxes is None:
        return None
    try:
        array = np.array(list(boxes), np.float64)
    except (TypeError, ValueError, OverflowError):
        array = np.array([math.nan])
    if not array.size:
        return []
    if array.ndim > 2 or array.shape[-1] != 4 or not (np.abs(array) < 1e9).all() or (array[..., 2:] <= 0).any():
        raise SettingsError("boxes must be a list of (x, y, width, height), with a width and height above 0")
    if array.size > 4 * MAX_BOXES:
        raise SettingsError(f"at most {MAX_BOXES:,} boxes are allowed")
    return [(round(x), round(y), math.ceil(w), math.ceil(h)) for x, y, w, h in array.reshape(-1, 4).tolist()]


def crop_box(picture: Picture, box: Box) -> Cutout:
    """Cut out the part of a box that lies inside the picture, which may have been decoded at a smaller size."""
    (x, y, width, height), zoom = box, picture.width / picture.pixels.shape[1]
    left, top = max(0, math.floor(x / zoom)), max(0, math.floor(y / zoom))
    right, bottom = max(0, math.ceil((x + width) / zoom)), max(0, math.ceil((y + height) / zoom))
    pixels = picture.pixels[top:bottom, left:right]
    if not pixels.size:
        raise SettingsError(f"the box {box} lies outside the picture, which is {picture.width}x{picture.height}")
    return Cutout(np.ascontiguousarray(pixels), left, top, zoom)


def uncropped(line: Line, cutout: Cutout) -> Line:
    """Move a line that was read in a cutout to its place in the user's picture."""
    _, left, top, zoom = cutout

    def moved(polygon: Polygon) -> Polygon:
        return tuple((round((x + left) * zoom, 1), round((y + top) * zoom, 1)) for x, y in polygon)

    words = tuple(replace(word, polygon=moved(word.polygon)) for word in line.words)
    return replace(line, polygon=moved(line.polygon), words=words)
