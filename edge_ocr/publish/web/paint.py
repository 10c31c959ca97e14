"""The colours of each line's ink and ground, with which a page draws the line as if it were printed there."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from edge_ocr.common.events import TrackedLine
from edge_ocr.common.results import Polygon

_ROWS, _MAX_COLUMNS = 24, 720  # of the strip that is sampled
_MAX_STOPS = 5  # ground colours along a line, so that its plate follows a shadow or a gradient
_MIN_CONTRAST = 70  # grey levels; fainter ink is strengthened to this
_BOLD_STROKE = 0.138  # of the line's height; regular type measures up to 0.13, and bold from 0.15
# Light changes slowly, and a page of text must not be measured again for every frame.
_REFRESH_S, _REFRESHES_PER_UPDATE = 0.5, 8


@dataclass(frozen=True, slots=True)
class Paint:
    """How a line looks. Colours are CSS's, and `ground` has several, evenly spaced from the line's start to its end."""

    ink: str
    ground: tuple[str, ...]
    bold: bool


def measure_paint(frame: np.ndarray, polygon: Polygon) -> Paint:
    """Measure the line with this polygon in a grey or BGR frame."""
    strip = _strip(frame, polygon)
    stops = int(np.clip(strip.shape[1] // (2 * _ROWS), 1, _MAX_STOPS))
    parts = np.array_split(strip, stops, axis=1)
    # The first and last rows are nearly all ground, whichever of ink and ground is the darker.
    contrast = np.hstack([part - np.median(part[[0, -1]], axis=(0, 1)) for part in parts])
    distance = np.abs(contrast).mean(axis=2).astype(np.uint8)
    is_ink = distance > cv2.threshold(distance, 0, 1, cv2.THRESH_OTSU)[0]
    is_clear = cv2.dilate(is_ink.view(np.uint8), np.ones((3, 3), np.uint8)) == 0
    is_clear[[0, -1]] = True
    masks = np.array_split(is_clear, stops, axis=1)
    grounds = np.array([np.median(part[mask], axis=0) for part, mask in zip(parts, masks, strict=True)])
    ground = grounds.mean(axis=0)
    if not is_ink.any():
        return Paint("#000000" if ground.mean() > 127 else "#ffffff", tuple(map(_css, grounds)), False)
    # The edges of strokes are mixed with the ground, so only their cores count.
    ink = strip[distance >= np.percentile(distance[is_ink], 70)].mean(axis=0)
    ink = ground + (ink - ground) * max(1, _MIN_CONTRAST / max(np.abs(ink - ground).max(), 1))
    stroke = is_ink.sum() / max(np.count_nonzero(is_ink[:, 1:] > is_ink[:, :-1]), 1) / 1.5 / _ROWS
    return Paint(_css(ink), tuple(map(_css, grounds)), bool(stroke > _BOLD_STROKE))


def _strip(frame: np.ndarray, polygon: Polygon) -> np.ndarray:
    """Straighten a line into a float32 array of (_ROWS, columns, 3)."""
    points = np.array(polygon, np.float32)
    edges = np.stack([points[: len(points) // 2], points[::-1][: len(points) // 2]])  # the top, and the bottom
    length, height = np.linalg.norm(edges[0, -1] - edges[0, 0]), np.linalg.norm(edges[1, 0] - edges[0, 0])
    columns = int(np.clip(_ROWS * length / max(height, 1), 4, _MAX_COLUMNS))
    along = np.linspace(0, edges.shape[1] - 1, columns)
    top, bottom = (np.stack([np.interp(along, range(len(edge)), axis) for axis in edge.T], 1) for edge in edges)
    x, y = np.moveaxis(np.linspace(top, bottom, _ROWS, dtype=np.float32), 2, 0)
    strip = cv2.remap(frame, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return (strip if strip.ndim == 3 else cv2.cvtColor(strip, cv2.COLOR_GRAY2BGR)).astype(np.float32)


def _css(bgr: np.ndarray) -> str:
    return "#" + np.clip(bgr[::-1].round(), 0, 255).astype(np.uint8).tobytes().hex()


class Painter:
    """Describes the lines of one camera for a page. It measures a new line at once, and the others now and then."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[float, Paint]] = {}  # by id, with the time of the frame that was measured

    def describe(self, lines: Sequence[TrackedLine], frame: np.ndarray | None, time_s: float) -> list[dict[str, Any]]:
        """Give each line as events list it, with its `ink`, `ground` and `bold` once they are known."""
        known = self._known = {line.id: self._known[line.id] for line in lines if line.id in self._known}
        if frame is not None:
            seen = [line for line in lines if line.phase != "missing" and not line.symbology]
            due = [line for line in seen if line.id in known and abs(time_s - known[line.id][0]) >= _REFRESH_S]
            due = sorted(due, key=lambda line: known[line.id][0])[:_REFRESHES_PER_UPDATE]
            for line in [*due, *(line for line in seen if line.id not in known)]:
                known[line.id] = time_s, measure_paint(frame, line.polygon)
        return [line.to_dict() | (_table(known[line.id][1]) if line.id in known else {}) for line in lines]


def _table(paint: Paint) -> dict[str, Any]:
    return {"ink": paint.ink, "ground": paint.ground, "bold": paint.bold}
