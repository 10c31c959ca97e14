"""Turns direct readings of a region into the events of one line.

Counters and dials bypass the line tracker, because they stand in a known place and need more than text. So does a
region with `when`, which must be read in the very frame in which its condition holds. One reading is a *look*.
"""

import re
from collections import deque
from collections.abc import Callable
from dataclasses import replace

import cv2
import numpy as np

from edge_ocr.common.events import Event, TrackedLine
from edge_ocr.common.results import Polygon
from edge_ocr.settings.region import Region
from edge_ocr.settings.stream import StreamSettings
from edge_ocr.stream.meter.displays import Display, Pose
from edge_ocr.stream.meter.ledger import Ledger
from edge_ocr.stream.meter.look import Look

# The least time between two looks at a region, and the most while its picture does not change.
_SHORTEST_PAUSE_S, _LONGEST_PAUSE_S = 0.15, 10.0
# A display may change a register's code and its value at slightly different times.
_WHEN_SETTLE_S = 0.45
# A running counter's value is published at most this long after it was seen.
_RECENT_S = 5.0
# A change of this many grey levels, in a thumbnail of about this many pixels, calls for a look.
_CHANGE_LEVELS, _THUMBNAIL_PIXELS = 12, 1500


def _thumbnail(picture: np.ndarray, outline: Polygon) -> np.ndarray:
    corners = np.array(outline)
    (left, top), (right, bottom) = np.maximum([corners.min(axis=0), corners.max(axis=0) + 1], 0).astype(int)
    crop = picture[top:bottom, left:right]
    shrink = max(1, min(round((crop.shape[0] * crop.shape[1] / _THUMBNAIL_PIXELS) ** 0.5), *crop.shape[:2]))
    crop = crop[: len(crop) // shrink * shrink, : crop.shape[1] // shrink * shrink]
    return cv2.resize(crop, None, fx=1 / shrink, fy=1 / shrink, interpolation=cv2.INTER_AREA) if crop.size else crop


def _confirms(later: Look, earlier: Look) -> bool:
    """Tell whether a look shows the same as an earlier one, or a counter that has run on a little."""
    if later.text == earlier.text or not (earlier.drift and later.drift):
        return later.text == earlier.text
    return 0 <= int(later.text.replace(".", "")) - int(earlier.text.replace(".", "")) <= earlier.drift


class DirectRegion:
    """Decides when to look at one region, and when what it shows has settled.

    Attributes
    ----------
    line : TrackedLine or None
        The region's line, from its `added` event to its `removed`.
    waiting : bool
        Whether the display shows another register, so that the line is not in view.
    pose : Pose
        How the camera has moved since the region was placed.
    """

    def __init__(self, region: Region, display: Display, settings: StreamSettings, new_id: Callable[[], int]) -> None:
        self.region, self.display, self._settings, self._new_id = region, display, settings, new_id
        self.line: TrackedLine | None = None
        self.pose, self.waiting = Pose(), False
        self._settled: str | None = None
        self._thumbnails: list[np.ndarray] = []
        self._checked_s = self._due_s = self._legible_s = -np.inf
        # The latest looks of a view that has not changed, and the sure looks in a row, with their times.
        self._repeats: deque[Look] = deque(maxlen=6)
        self._sure: deque[tuple[float, Look]] = deque(maxlen=512)

    def wants_look(self, picture: np.ndarray, now_s: float, others: list[Polygon], *, after_gap: bool) -> bool:
        """Tell whether to look at this frame. A change inside one of the outlines `others` counts too."""
        if not after_gap and now_s - self._checked_s < _SHORTEST_PAUSE_S:
            return False
        self._checked_s = now_s
        outlines = [*map(self.pose.polygon, self.display.watched()), *others]
        thumbnails = [_thumbnail(picture, outline) for outline in outlines]
        changed = len(thumbnails) != len(self._thumbnails) or any(
            new.shape != old.shape or (new.size and cv2.norm(new, old, cv2.NORM_INF) > _CHANGE_LEVELS)
            for new, old in zip(thumbnails, self._thumbnails, strict=True)
        )
        if changed or after_gap:
            self._thumbnails = thumbnails
            self.forget_view()
        return changed or after_gap or now_s >= self._due_s

    def forget_view(self) -> None:
        """Note that the picture has changed, so that earlier looks say nothing of the next."""
        self._repeats.clear()

    def look(
        self, picture: np.ndarray, ledger: Ledger | None, now_s: float, clock_s: float, timestamp: float
    ) -> tuple[list[Event], str | None]:
        """Read the frame. Returns its events, and its outcome as `MeterRules.filter` takes it.

        `now_s` is on the view's clock, and `clock_s` on the ledger's.
        """
        look, self.waiting = self.display.look(picture, self.pose, ledger, clock_s), False
        if look.text and self.region.pattern and not re.fullmatch(self.region.pattern, look.text):
            look = replace(look, confidence=0.0, reason=f"{look.text!r} does not match the pattern")
        self._repeats.append(look)
        # Frames of a still camera repeat each other's mistakes, so one lucky frame must not outweigh the rest.
        alike = [other.confidence for other in self._repeats if _confirms(other, look) or _confirms(look, other)]
        look = replace(look, confidence=min(look.confidence, sum(alike) / len(self._repeats)))
        if not look.sure:
            self._sure.clear()
            self._due_s = now_s + min(_SHORTEST_PAUSE_S * 3 ** len(self._repeats), _LONGEST_PAUSE_S)
            return self._show(look, now_s, timestamp) if look.text else self._miss(now_s, timestamp), look.reason
        self._sure.append((now_s, look))
        confirmed = look if look.text == self._settled else self._confirmed(now_s)
        self._due_s = now_s + (_LONGEST_PAUSE_S if confirmed and confirmed.text == look.text else 0)
        events = self._show(confirmed or look, now_s, timestamp)
        if confirmed and confirmed.text != self._settled and self.line:
            self._settled, self.line = confirmed.text, replace(self.line, settled=True, phase="settled")
            events.append(replace(self._event("settled", timestamp), reason=confirmed.objection or None))
        return events, "" if confirmed else None

    def wait(self, now_s: float, timestamp: float) -> list[Event]:
        """Take a frame in which the region's `when` does not hold. A meter keeps its line, and so settles only once."""
        self._sure.clear()
        self._due_s, self._legible_s, self.waiting = now_s + 1, now_s, True
        return [] if self.region.is_meter else self.remove(timestamp)

    def remove(self, timestamp: float) -> list[Event]:
        """Forget the line, and give its `removed` event."""
        events = [self._event("removed", timestamp)] if self.line else []
        self.line = None
        self.unsettle()
        return events

    def unsettle(self) -> None:
        """Have whatever is in view settle again."""
        self._settled, self._due_s = None, -np.inf
        self._sure.clear()
        self._repeats.clear()

    def _confirmed(self, now_s: float) -> Look | None:
        """Find the latest look that enough later ones agree with, over a long enough time."""
        settle_s = max(self._settings.settle_s, _WHEN_SETTLE_S if self.region.when else 0)
        count = self._settings.settle_readings
        looks = list(self._sure)
        for index in reversed(range(len(looks) - count + 1)):
            time_s, look = looks[index]
            if now_s - time_s > settle_s + _RECENT_S:
                look = replace(look, drift=0)  # a value from an earlier burst is no news, unless it is still shown
            if now_s - time_s >= settle_s or (count == 1 and not self.region.when):
                return look if all(_confirms(later, look) for _, later in looks[index:]) else None
        return None

    def _show(self, look: Look, now_s: float, timestamp: float) -> list[Event]:
        before, self._legible_s = self.line, now_s
        settled = look.text == self._settled
        phase = "settled" if settled else "tentative" if self._settled is None else "changing"
        polygon, number = self.pose.polygon(self.display.outline), before.id if before else self._new_id()
        line = TrackedLine(
            number, look.text, round(look.confidence, 3), polygon, settled, self.region.name, phase=phase
        )
        same = before is not None and before.text == look.text
        self.line = replace(line, confidence=before.confidence) if before and same and settled else line
        return [] if same else [self._event("changed" if before else "added", timestamp)]

    def _miss(self, now_s: float, timestamp: float) -> list[Event]:
        if self.line is None:
            return []
        if now_s - self._legible_s > self._settings.hold_s and self.line.phase == "missing":
            return self.remove(timestamp)
        if self.line.phase != "missing":
            self.line, self._legible_s = replace(self.line, phase="missing"), now_s
        self._due_s = min(self._due_s, self._legible_s + self._settings.hold_s + 0.01)
        return []

    def _event(self, kind: str, timestamp: float) -> Event:
        assert self.line is not None
        line = self.line
        return Event(kind, timestamp, line.id, line.text, line.confidence, line.polygon, line.region)
