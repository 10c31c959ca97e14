"""What the stream remembers of the view as a whole: where it changed, how the camera moves, how sharp it is."""

import cv2
import numpy as np

from edge_ocr.stream.change import ChangeDetector
from edge_ocr.stream.frames import StreamFrame
from edge_ocr.stream.motion import CameraMotion
from edge_ocr.stream.search import SearchPlanner

# A view keeps changing once this many frames in a row have.
_BUSY_FRAMES = 3
# The best recent sharpness fades to this share in a second, since the scene changes as well as the focus.
_SHARPNESS_FADE = 0.72
# A moving camera's frame counts as blurred below this share of the best recent sharpness.
_SHARP_SHARE = 0.88
# A view is searched again when its sharpness has grown by this factor since the last search.
_SHARPER = 1.25


def _sharpness(frame: StreamFrame) -> float:
    """Measure what is higher for a sharper frame of one scene. It says nothing across scenes."""
    return cv2.norm(cv2.Laplacian(frame.thumbnail.pixels, cv2.CV_16S))


class Scene:
    """Follows an unbroken run of frames of one size."""

    def __init__(self, frame: StreamFrame, effort: float) -> None:
        self.change, self.camera = ChangeDetector(frame), CameraMotion()
        self.planner = SearchPlanner(frame, self.change.shape, effort)
        # That of the last frame in which anything changed.
        self.thumbnail = frame.thumbnail
        self.examined_s = frame.time_s
        self._sharp_s = frame.time_s
        self._sharpest = self._searched_sharpness = _sharpness(frame)
        # How many examined frames in a row have changed.
        self._changes = 0
        # The camera's motion between the last two frames that were examined, if it moved.
        self.motion: np.ndarray | None = None
        # Whether the camera was at rest before that motion, which may thus be a bump that is already over.
        self.jolted = False

    @property
    def blurred_s(self) -> float:
        """For how long the moving camera's frames have been blurred. It is 0 if the last one is not."""
        return self.examined_s - self._sharp_s

    def follow(self, frame: StreamFrame) -> np.ndarray | None:
        """Take in a frame. Returns the cells that changed, or None if none did."""
        was_at_rest, (changed, self.motion) = self.motion is None, self._compare(frame)
        self.jolted = was_at_rest and self.motion is not None
        self._changes = 0 if changed is None else self._changes + 1
        if self.motion is None or self._judge_focus(frame):
            self._sharp_s = frame.time_s
        self.examined_s = frame.time_s
        return changed

    def _compare(self, frame: StreamFrame) -> tuple[np.ndarray | None, np.ndarray | None]:
        before, changed = self.thumbnail, None
        motion = self.camera.update(before, frame.thumbnail, None) if self.camera.moving else None
        if motion is None:
            if (changed := self.change.update(frame)) is None:
                return None, None
            # A view that goes on changing under a camera at rest is tested for camera motion only now and then.
            if self._changes < _BUSY_FRAMES or self._changes % _BUSY_FRAMES == 0:
                motion = self.camera.update(before, frame.thumbnail, changed)
        self.thumbnail = frame.thumbnail
        if motion is None:
            return changed, None
        self.change.mark_all(frame)
        self.planner.carry(motion)
        return np.ones(self.change.shape, bool), motion

    def _judge_focus(self, frame: StreamFrame) -> bool:
        """Tell whether a frame is about as sharp as those before it, and have a much sharper one searched."""
        sharpness, faded = _sharpness(frame), _SHARPNESS_FADE ** (frame.time_s - self.examined_s)
        self._sharpest = max(sharpness, self._sharpest * faded)
        self._searched_sharpness *= faded**0.15
        if sharpness > _SHARPER * self._searched_sharpness:
            self._searched_sharpness = sharpness
            self.planner.refresh()
        return sharpness >= _SHARP_SHARE * self._sharpest
