"""Cheap measurements on frames: sharpness, and the tracking of a page's print from one frame to the next."""

from dataclasses import dataclass

import cv2
import numpy as np

from edge_ocr.capture.frames import Frame
from edge_ocr.enhance.colour import luma

_SHARPNESS_SIDE_PX, _TRACKING_SIDE_PX = 1600, 560  # frames are halved until they are no longer than these
_NOISE_LEVELS = 16  # the most by which noise changes a pixel of the small picture
_MAX_SPEED = 0.5  # in frame lengths a second; a held camera drifts at a fifth of this
_MIN_STEADY_SHARE = 0.7  # of the features, that must move as one sheet. A turning page bends, and an arm sweeps.
_MAX_FEATURES, MIN_FEATURES = 100, 4
_FEATURE_QUALITY, _FEATURE_SPACING_PX = 0.02, 7
_PATCH_PX, _MIN_CORRELATION = 15, 0.6  # optical flow settles somewhere even on other print, so its patches are compared
_MAX_FIT_ERROR_PX = 2.5  # between a feature and where the motion of the whole page puts it
_FLOW = {
    "winSize": (_PATCH_PX,) * 2,
    "maxLevel": 3,
    "criteria": (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 10, 0.03),
}


@dataclass(frozen=True, slots=True, eq=False)
class MeasuredFrame:
    """A frame with a small grey copy of it, and its sharpness, which is comparable only within one scene."""

    frame: Frame
    small: np.ndarray
    sharpness: float

    def is_same_as(self, other: "MeasuredFrame") -> bool:
        """Say whether two frames differ by nothing but noise."""
        return self.small.shape == other.small.shape and cv2.norm(self.small, other.small, cv2.NORM_INF) < _NOISE_LEVELS


@dataclass(frozen=True, slots=True, eq=False)
class Flow:
    """Where features have gone, which of them were `kept` since they moved as one sheet, and whether it lay still."""

    points: np.ndarray
    kept: np.ndarray
    is_steady: bool


def _halved(grey: np.ndarray, max_side_px: int) -> np.ndarray:
    while max(grey.shape) > max_side_px and min(grey.shape) > 3:
        grey = cv2.resize(grey, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    return grey


def measure_frame(frame: Frame) -> MeasuredFrame:
    """Measure a frame's sharpness, and shrink it for tracking."""
    grey = _halved(luma(frame.pixels), _SHARPNESS_SIDE_PX)
    # Blur in any one direction spoils a page, so the weaker direction counts.
    steps = (cv2.norm(grey[1:], grey[:-1]), cv2.norm(grey[:, 1:], grey[:, :-1])) if min(grey.shape) > 1 else (0, 0)
    sharpness = min(steps) / grey.size**0.5 / (cv2.mean(grey)[0] + 8)
    return MeasuredFrame(frame, _halved(grey, _TRACKING_SIDE_PX), sharpness)


def find_features(measured: MeasuredFrame, mask: np.ndarray | None = None) -> np.ndarray:
    """Choose (N, 1, 2) points of the small picture to track, within a `mask` of any size."""
    if mask is not None:
        mask = cv2.resize(mask, measured.small.shape[::-1], interpolation=cv2.INTER_NEAREST)
    points = cv2.goodFeaturesToTrack(measured.small, _MAX_FEATURES, _FEATURE_QUALITY, _FEATURE_SPACING_PX, mask=mask)
    return np.zeros((0, 1, 2), np.float32) if points is None else points


def _patches(picture: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Cut out each point's patch, less its rows' and columns' means: any two pages have the same rows of text."""
    offsets = np.arange(_PATCH_PX, dtype=np.float32) - _PATCH_PX // 2
    spots = points[:, None] + np.dstack(np.meshgrid(offsets, offsets))
    cut = cv2.remap(picture, spots.reshape(len(points), -1, 2), None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)  # type: ignore[call-overload]
    patches = cut.reshape(-1, _PATCH_PX, _PATCH_PX).astype(np.float32)
    patches -= patches.mean(axis=1, keepdims=True)
    patches -= patches.mean(axis=2, keepdims=True)
    return patches / (np.linalg.norm(patches, axis=(1, 2), keepdims=True) + 1e-6)


def track_features(before: MeasuredFrame, now: MeasuredFrame, points: np.ndarray) -> Flow:
    """Follow (N, 1, 2) points to the next frame."""
    kept = np.zeros(len(points), bool)
    if before.small.shape != now.small.shape or len(points) < MIN_FEATURES:
        return Flow(points, kept, False)
    if now.is_same_as(before):
        return Flow(points, ~kept, True)
    moved, found, _ = cv2.calcOpticalFlowPyrLK(before.small, now.small, points, None, **_FLOW)  # type: ignore[call-overload]
    correlation = (_patches(before.small, points) * _patches(now.small, moved)).sum(axis=(1, 2))
    sure = (found[:, 0] > 0) & (correlation > _MIN_CORRELATION)
    if sure.sum() < MIN_FEATURES:
        return Flow(points, kept, False)
    _, together = cv2.estimateAffine2D(points[sure], moved[sure], ransacReprojThreshold=_MAX_FIT_ERROR_PX, maxIters=100)
    kept[sure] = together is not None and together[:, 0] > 0
    travel = np.median(np.linalg.norm(moved - points, axis=2)[sure]) / max(now.small.shape)
    is_slow = travel <= _MAX_SPEED * (now.frame.time_s - before.frame.time_s)
    return Flow(moved, kept, bool(is_slow and kept.mean() >= _MIN_STEADY_SHARE))
