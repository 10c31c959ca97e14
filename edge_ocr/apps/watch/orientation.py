"""From a camera's picture as one `rotation` and `mirror` give it to the picture as others would give it."""

from dataclasses import replace

import cv2
import numpy as np

from edge_ocr.capture.frames import shape_frame
from edge_ocr.common.results import Point
from edge_ocr.settings.camera import CameraSettings
from edge_ocr.settings.region import Region


def same_orientation(these: CameraSettings, those: CameraSettings) -> bool:
    return (these.rotation, these.mirror) == (those.rotation, those.mirror)


def turn_frame(pixels: np.ndarray, before: CameraSettings, after: CameraSettings) -> np.ndarray:
    """Give a frame that was taken with the settings `before` as `after` would have oriented it."""
    turn = CameraSettings(rotation=(after.rotation - before.rotation) % 360, mirror=after.mirror)
    return shape_frame(cv2.flip(pixels, 1) if before.mirror else pixels, turn)


def _turn_point(point: Point, size: tuple[float, float], before: CameraSettings, after: CameraSettings) -> Point:
    (x, y), (width, height) = point, size
    if before.mirror:
        x = width - x
    for _ in range((after.rotation - before.rotation) % 360 // 90):
        x, y, width, height = height - y, x, height, width
    return round(width - x if after.mirror else x, 6), round(y, 6)


def _turn_bounds(
    bounds: tuple[float, ...], size: tuple[float, float], before: CameraSettings, after: CameraSettings
) -> tuple[float, float, float, float]:
    """Turn a rectangle that is given as left, top, right and bottom."""
    (x0, y0), (x1, y1) = (_turn_point((x, y), size, before, after) for x, y in (bounds[:2], bounds[2:]))
    return min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1)


def with_turned_crop(before: CameraSettings, after: CameraSettings) -> CameraSettings:
    """Give `after` with a crop that shows the same part of the scene as that of `before`."""
    return replace(after, crop=before.crop and _turn_bounds(before.crop, (1, 1), before, after))


def turn_region(region: Region, size: tuple[int, int], before: CameraSettings, after: CameraSettings) -> Region:
    """Give a region on the same part of the scene. `size` is the frame's width and height before the turn."""

    def turned(point: Point) -> Point:
        return _turn_point(point, size, before, after)

    region = replace(region, dials=tuple(map(turned, region.dials)))
    if region.at is not None:
        return replace(region, at=turned(region.at))
    if region.box is not None:
        left, top, right, bottom = _turn_bounds((*region.corners[0], *region.corners[2]), size, before, after)
        return replace(region, box=(left, top, right - left, bottom - top))
    corners = [turned(corner) for corner in region.corners]
    if before.mirror != after.mirror:  # so that the outline still runs clockwise, with its top edge first
        corners = corners[1::-1] + corners[:1:-1]
    return replace(region, polygon=tuple(corners))
