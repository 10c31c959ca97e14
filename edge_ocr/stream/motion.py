"""Estimate how the camera moved between two frames. Maps are 3x3, in frame pixels."""

from functools import cache

import cv2
import numpy as np

from edge_ocr.enhance.normalise import halve
from edge_ocr.stream.frames import Thumbnail, edges
from edge_ocr.stream.geometry import CELL_PX, spread

MIN_CORNERS = 6
_MAX_CORNERS = 36
# No corner is chosen where the picture is darker than this grey level.
_DARK_LEVEL = 8
# Corners are chosen afresh after this many frames of change.
_CORNER_FRAMES = 8
# The flow of a line's points is sought this far around them, in pixels of the half-size frame.
_REACH_PX = 40
# The patch by which a point is recognised, as offsets in those pixels, and the step in grey levels that is texture.
_PATCH_COLUMNS, _TEXTURE_LEVELS = 18, 4
_PATCH = (np.mgrid[-3:4, :_PATCH_COLUMNS][::-1].reshape(2, -1).T - [_PATCH_COLUMNS / 2, 0]).astype(np.float32)
# Patches that correlate this well show the same letters.
_SAME_LIKENESS = 0.65
_STOP = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 12, 0.03)
# A corner within this many thumbnail pixels of where a motion puts it agrees with that motion.
_AGREEMENT_PX = 0.8
# A corner is found if its patch differs there by less than this share of what it would from a blank one.
_MATCH_SHARE = 0.85
# Less than this, in frame pixels, is no motion.
_STILL_PX = 0.2


def in_units(motion: np.ndarray, shrink: int) -> np.ndarray:
    """Convert a map for a picture `shrink` times smaller."""
    enlarge, reduce = _scalings(shrink)
    return reduce @ motion @ enlarge


@cache
def _scalings(shrink: int) -> tuple[np.ndarray, np.ndarray]:
    offset = (shrink - 1) / 2
    enlarge = np.array([[shrink, 0, offset], [0, shrink, offset], [0, 0, 1]])
    return enlarge, np.linalg.inv(enlarge)


def moved(points: np.ndarray, motion: np.ndarray) -> np.ndarray:
    """Apply a map to (N, 2) float32 points."""
    return cv2.perspectiveTransform(points[None], motion)[0]


def travel_px(points: np.ndarray, motion: np.ndarray) -> float:
    """Measure the farthest that a map takes any of the points along either axis."""
    return float(np.abs(moved(points, motion) - points).max())


def then(first: np.ndarray | None, second: np.ndarray) -> np.ndarray:
    """Compose two maps, of which the first may be None for no motion."""
    return second if first is None else second @ first


def _flow(before: Thumbnail, after: Thumbnail, points: np.ndarray, guesses: np.ndarray) -> tuple[np.ndarray, ...]:
    """Follow (N, 2) points by Lucas-Kanade flow from `guesses`. Returns their places, and which were found."""
    shrink, offset = before.shrink, np.float32((before.shrink - 1) / 2)
    places, found, errors = cv2.calcOpticalFlowPyrLK(
        before.pixels,
        after.pixels,
        old := (points - offset) / shrink,
        (guesses - offset) / shrink,
        winSize=(16, 16),
        maxLevel=3,
        criteria=_STOP,
        flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
    )
    # In a dark or blank frame, flow stays at any guess. Its error there is as large as the edges that have gone.
    strengths = cv2.remap(before.edge_strength, old[None], None, cv2.INTER_NEAREST, borderMode=cv2.BORDER_REPLICATE)  # type: ignore[call-overload]
    errors[found == 0] = np.inf  # OpenCV leaves these unset
    return places * shrink + offset, errors.ravel() < _MATCH_SHARE * strengths.ravel()


def _likeness(before: np.ndarray, after: np.ndarray, old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Correlate the patches around pairs of points, without what all lines of text have in common: their rows."""
    patches = []
    for picture, points in ((before, old), (after, new)):
        grid = points[:, None] + _PATCH
        patch = cv2.remap(picture, grid, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)  # type: ignore[call-overload]
        patch = patch.astype(np.float32).reshape(len(points), -1, _PATCH_COLUMNS)
        patches.append((patch[:, :, 2:] - patch[:, :, :-2]).reshape(len(points), -1))
    first, second = patches
    # One strong edge, such as a finger's, is not the texture of letters.
    textured = np.count_nonzero(np.abs(first) > _TEXTURE_LEVELS, axis=1) > first.shape[1] / 4
    energy = np.einsum("ij,ij->i", first, first) * np.einsum("ij,ij->i", second, second)
    return textured * np.einsum("ij,ij->i", first, second) / np.sqrt(energy + 1)


def flow_of_text(before: np.ndarray, after: np.ndarray, points: np.ndarray, guesses: np.ndarray) -> np.ndarray:
    """Follow complex points on text between two half-size frames, from `guesses`. All are in pixels of the frame.

    A point's place is NaN unless the same letters are seen there, so a hand that passes does not drag it along.
    """
    both = np.concatenate([points, guesses]).astype(np.complex64).view(np.float32).reshape(-1, 2) / 2
    left, top = np.maximum(both.min(axis=0) - _REACH_PX, 0).astype(int).tolist()
    right, bottom = np.maximum(both.max(axis=0) + _REACH_PX, 0).astype(int).tolist()
    first, second = (np.ascontiguousarray(picture[top:bottom, left:right]) for picture in (before, after))
    if min(first.shape) < _PATCH_COLUMNS:
        return np.full_like(points, np.nan)
    corner = np.array((left, top), np.float32)
    old, guessed = np.split(both - corner, 2)
    new, lost = guessed.copy(), np.arange(len(old))
    # Coarse levels reach farther, but are misled by the edges of pages and hands, so they are tried second.
    for levels in (0, 2):
        if len(lost):
            options = {"winSize": (16, 12), "maxLevel": levels, "flags": cv2.OPTFLOW_USE_INITIAL_FLOW}
            new[lost] = cv2.calcOpticalFlowPyrLK(first, second, old[lost], guessed[lost], criteria=_STOP, **options)[0]  # type: ignore[call-overload]
            lost = lost[_likeness(first, second, old[lost], new[lost]) < _SAME_LIKENESS]
    new[lost] = np.nan
    return 2 * (new + corner) @ np.array([1, 1j])


def find_corners(thumbnail: Thumbnail, allowed: np.ndarray | None = None) -> np.ndarray:
    """Choose (N, 2) points that are easy to follow, spread over the frame or over its `allowed` cells."""
    picture, shrink = thumbnail.pixels, thumbnail.shrink
    # Without its light, the noise of a dark frame has corners as strong as any.
    mask = (cv2.blur(thumbnail.grey, (5, 5)) > _DARK_LEVEL).view(np.uint8)
    if allowed is not None:
        mask[cv2.resize(allowed.view(np.uint8), picture.shape[::-1], interpolation=cv2.INTER_NEAREST) == 0] = 0
    corners = cv2.goodFeaturesToTrack(picture, _MAX_CORNERS, 0.02, max(picture.shape) / 26, mask=mask)
    return np.empty((0, 2), np.float32) if corners is None else corners[:, 0] * shrink + np.float32((shrink - 1) / 2)


def near_change(corners: np.ndarray, changed: np.ndarray) -> np.ndarray:
    """Tell which corners lie in or beside a changed cell."""
    columns, rows = np.clip(corners // CELL_PX, 0, np.array(changed.shape[::-1]) - 1).astype(int).T
    return spread(changed, 1)[rows, columns]


def _perspective(points: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Fit a map by least squares. It is nearly affine, so it needs none of `findHomography`'s refinement."""
    rows = np.zeros((len(points), 2, 8))
    rows[:, 0, :2] = rows[:, 1, 3:5] = points
    rows[:, 0, 2] = rows[:, 1, 5] = 1
    rows[:, :, 6:] = -places[:, :, None] * points[:, None].astype(np.float64)
    solution = cv2.solve(rows.reshape(-1, 8), places.reshape(-1, 1).astype(np.float64), flags=cv2.DECOMP_QR)[1]
    return np.append(solution, 1).reshape(3, 3)


def _fit(points: np.ndarray, places: np.ndarray, tolerance_px: float) -> tuple[np.ndarray, np.ndarray] | None:
    """Find the map that most points agree with, and which do. It has perspective only if they bear that out."""
    if len(points) < MIN_CORNERS:
        return None
    rigid, inliers = cv2.estimateAffinePartial2D(
        points, places, ransacReprojThreshold=tolerance_px, maxIters=150, refineIters=3
    )
    if rigid is None or inliers.sum() < MIN_CORNERS or not 0.5 < np.hypot(*rigid[0, :2]) < 2:
        return None
    motion, agree = np.vstack([rigid, (0, 0, 1)]), inliers.ravel() > 0
    if agree.sum() >= 16:
        tilted = _perspective(points[agree], places[agree])
        low, high = points.min(axis=0), points.max(axis=0)
        around = np.array([low, high, (low[0], high[1]), (high[0], low[1])], np.float32)
        if np.abs(moved(around, tilted) - moved(around, motion)).max() < 3 * tolerance_px:
            motion = tilted
    return motion, agree


def register(
    before: Thumbnail, after: Thumbnail, corners: np.ndarray, guess: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray] | None:
    """Find the map from one frame to the other and the corners that agree with it, or None if too few do."""
    if len(corners) < MIN_CORNERS:
        return None
    guesses = corners if guess is None else moved(corners, guess)
    places, found = _flow(before, after, corners, guesses)
    fitted = _fit(corners[found], places[found], _AGREEMENT_PX * before.shrink)
    if fitted is None or fitted[1].sum() < 0.35 * len(corners):
        return None
    return fitted[0], corners[found][fitted[1]]


def jump_between(before: Thumbnail, after: Thumbnail) -> np.ndarray:
    """Guess at a shift too large for flow to follow, of up to a quarter of the frame, from where the edges are."""
    old, new = (halve(halve(edges(thumbnail.pixels))) for thumbnail in (before, after))
    top, left, shrink = old.shape[0] // 4, old.shape[1] // 4, 4 * before.shrink
    around = cv2.copyMakeBorder(new, top, top, left, left, cv2.BORDER_CONSTANT, value=cv2.mean(new))
    x, y = cv2.minMaxLoc(cv2.matchTemplate(around, old, cv2.TM_CCOEFF_NORMED))[3]
    return np.array([[1.0, 0, (x - left) * shrink], [0, 1, (y - top) * shrink], [0, 0, 1]])


class CameraMotion:
    """Follows the camera from one changed frame to the next."""

    def __init__(self) -> None:
        self._corners = np.empty((0, 2), np.float32)
        self._age = _CORNER_FRAMES
        self._last: np.ndarray | None = None

    @property
    def moving(self) -> bool:
        return self._last is not None

    def update(self, before: Thumbnail, after: Thumbnail, changed: np.ndarray | None) -> np.ndarray | None:
        """Return the motion of the view as a whole, or None if it stood still or was replaced.

        The `changed` cells are needed only to tell whether a camera at rest has begun to move.
        """
        last, self._last = self._last, None
        self._age += 1
        if self._age >= _CORNER_FRAMES:
            self._corners, self._age = find_corners(before), 0
        if len(self._corners) < MIN_CORNERS:
            self._age += _CORNER_FRAMES // 2
            return None
        changing = None if changed is None else near_change(self._corners, changed)
        if changing is not None and changing.mean() < 0.4:
            return None
        found = register(before, after, self._corners, last)
        if found is None and last is None:
            found = register(before, after, self._corners, jump_between(before, after))
        if found is None:
            self._age = _CORNER_FRAMES
            return None
        motion, agreeing = found
        if len(agreeing) < 0.6 * len(self._corners):
            self._age += 3
        if cv2.norm(moved(agreeing, motion), agreeing) < _STILL_PX * len(agreeing) ** 0.5:
            return None
        corners = moved(self._corners, motion)
        # Had the camera moved, it would have left no corners untouched: this was something in front of it.
        if changing is not None and (~changing & (np.abs(corners - self._corners).max(axis=1) > 3)).mean() > 0.3:
            return None
        self._corners, self._last = corners, motion
        return motion
