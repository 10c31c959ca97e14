"""The picture of one reading, as the history and Home Assistant show it."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from edge_ocr.common.events import Event
from edge_ocr.common.results import Polygon, bounding_box
from edge_ocr.publish.sink import View

# The recognisers see a line at a third of this height, so a stored crop can be read or taught from again.
_MAX_LINE_HEIGHT_PX = 96
_MAX_SIDE_PX = 1600
_JPEG_QUALITY = 92
_MAX_RECORD_SIDE_PX, _RECORD_JPEG_QUALITY = 1280, 80


@dataclass(frozen=True, slots=True)
class Snapshot:
    """Grey or BGR uint8 pixels of their own around a line, and the line's outline in them."""

    pixels: np.ndarray
    polygon: Polygon
    quality: int = _JPEG_QUALITY

    def jpeg(self) -> bytes:
        return cv2.imencode(".jpg", self.pixels, (cv2.IMWRITE_JPEG_QUALITY, self.quality))[1].tobytes()


def record_snapshot(event: Event) -> Snapshot | None:
    """Give a record's best frame, with the outline round all of its fields."""
    if (frame := event.picture) is None:
        return None
    scale = min(1.0, _MAX_RECORD_SIDE_PX / max(frame.shape))
    points = [(x * scale, y * scale) for value in event.fields.values() for x, y in value.polygon]
    x, y, width, height = bounding_box(tuple(points) or ((0, 0),))
    pixels = frame if scale == 1 else cv2.resize(frame, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    return Snapshot(pixels, ((x, y), (x + width, y), (x + width, y + height), (x, y + height)), _RECORD_JPEG_QUALITY)


def snapshot_of(event: Event, view: View) -> Snapshot | None:
    """Cut out an event's line with a margin, and as wide as its region, so that a digit that was missed shows too."""
    if view.frame is None or not event.polygon:
        return None
    outline = np.array(event.polygon, np.float64)
    height_px = max(math.dist(event.polygon[0], event.polygon[-1]), 1.0)
    low, high = outline.min(axis=0) - height_px / 2, outline.max(axis=0) + height_px / 2
    if region := view.region_polygons.get(event.region or ""):
        low[0], high[0] = min(low[0], *(x for x, _ in region)), max(high[0], *(x for x, _ in region))
    if (settings := view.region(event.region)) and settings.dials:  # the needles gave the value's last digits
        low = np.minimum(low, np.min(settings.dials, axis=0) - 1.2 * height_px)
        high = np.maximum(high, np.max(settings.dials, axis=0) + 1.2 * height_px)
    (left, top), (right, bottom) = (np.maximum(corner, 0).round().astype(int) for corner in (low, high))
    pixels = view.frame[top:bottom, left:right]
    if not pixels.size:
        return None
    scale = min(1.0, _MAX_LINE_HEIGHT_PX / height_px, _MAX_SIDE_PX / max(pixels.shape))
    size = max(1, round(pixels.shape[1] * scale)), max(1, round(pixels.shape[0] * scale))
    polygon = tuple((x, y) for x, y in ((outline - (left, top)) * scale).round(1).tolist())
    return Snapshot(cv2.resize(pixels, size, interpolation=cv2.INTER_AREA), polygon)
