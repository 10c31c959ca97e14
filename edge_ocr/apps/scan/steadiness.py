"""Cheap looks at every frame: whether the paper lies still, and how sharp it is."""

from dataclasses import dataclass

import cv2
import numpy as np

from edge_ocr.capture.frames import Frame

_SIDE_PX = 400
_MAX_SPEED = 0.5  # in frame lengths a second; a held camera drifts at a fifth of this
_MIN_TOGETHER = 0.7  # the share of corners that must move as one sheet


@dataclass(frozen=True, slots=True, eq=False)
class Glance:
    frame: Frame
    small: np.ndarray
    sharpness: float

    def looks_like(self, other: "Glance") -> bool:
        """Whether nothing but noise parts two frames."""
        return self.small.shape == other.small.shape and cv2.norm(self.small, other.small, cv2.NORM_INF) < 16


def glance_at(frame: Frame) -> Glance:
    grey = frame.pixels if frame.pixels.ndim == 2 else cv2.cvtColor(frame.pixels, cv2.COLOR_BGR2GRAY)
    while max(grey.shape) > 4 * _SIDE_PX and min(grey.shape) > 3:
        grey = cv2.pyrDown(grey)
    # Blur in any one direction spoils a page, so the weaker direction counts.
    steps = (cv2.norm(grey[1:], grey[:-1]), cv2.norm(grey[:, 1:], grey[:, :-1])) if min(grey.shape) > 1 else (0, 0)
    sharpness = min(steps) / grey.size**0.5 / (cv2.mean(grey)[0] + 8)
    while max(grey.shape) > 1.4 * _SIDE_PX and min(grey.shape) > 3:
        grey = cv2.pyrDown(grey)
    return Glance(frame, grey, sharpness)


def is_steady(before: Glance, now: Glance) -> bool:
    """Whether the print moved slowly and all together. A turning page bends, and an arm sweeps across it."""
    if before.small.shape != now.small.shape:
        return False
    if now.looks_like(before):
        return True
    corners = cv2.goodFeaturesToTrack(before.small, 80, 0.02, 10)
    if corners is None or len(corners) < 4:
        return False
    moved, tracked, _ = cv2.calcOpticalFlowPyrLK(before.small, now.small, corners, None, winSize=(15, 15))  # type: ignore[call-overload]
    matrix, together = cv2.estimateAffine2D(corners, moved, ransacReprojThreshold=1.5, maxIters=100)
    if matrix is None or np.logical_and(together, tracked).mean() < _MIN_TOGETHER:
        return False
    travel = np.median(np.linalg.norm(moved - corners, axis=2)) / max(now.small.shape)
    return bool(travel <= _MAX_SPEED * (now.frame.time_s - before.frame.time_s))
