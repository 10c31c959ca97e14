"""Which cells of the view changed, forgiving noise and light."""

import cv2
import numpy as np

from edge_ocr.stream.motion import in_units
from edge_ocr.stream.view import FLAT, Relief, View, edges, field_of

# Limits of the allowance for noise, in grey levels, and its size in mean differences between frames (5.6 sigma).
_MIN_NOISE, _MAX_NOISE, _NOISE_FACTOR = 8.0, 48.0, 7.0
# An allowance above the least is measured again after this many quiet frames, in case the camera has calmed down.
_QUIET_FRAMES = 12
# An edge may change by this share of its own strength: dividing by the light cancels exposure only roughly.
_EDGE_SHARE = 0.2
# The same for the glance, as a share of the whole step across the edge. It forgives a codec's ringing.
_GLANCE_EDGE_SHARE = 0.1
# Between frames of a moving camera, blur and the error of the motion take a larger share.
_MOVING_EDGE_SHARE = 0.55
_AROUND, _FARTHER = np.ones((3, 3), np.uint8), np.ones((5, 5), np.uint8)


def _above(picture: np.ndarray, limit: np.ndarray | float) -> np.ndarray:
    return cv2.compare(picture, limit, cv2.CMP_GT)  # type: ignore[arg-type]


def _slack(detail: np.ndarray) -> np.ndarray:
    return cv2.convertScaleAbs(cv2.dilate(edges(detail), _AROUND), alpha=_EDGE_SHARE)


def _brightness(picture: np.ndarray) -> float:
    return cv2.mean(picture[::4])[0] + 1


class _Glance:
    """The one comparison that a quiet frame costs: is it this half-size frame again, at any exposure?

    Even and odd rows take turns, so a change that is two pixels high or less may be seen one frame late.
    """

    def __init__(self, half: np.ndarray, noise: float) -> None:
        steps = cv2.morphologyEx(half, cv2.MORPH_GRADIENT, _FARTHER)
        self._half, self._allowed = half, cv2.convertScaleAbs(steps, steps, _GLANCE_EDGE_SHARE, noise)
        self._means = [_brightness(field_of(half, odd)) for odd in (0, 1)]
        self._odd = 0

    def matches(self, view: View) -> bool:
        odd = self._odd = 1 - self._odd
        rows = view.field(odd)
        gain = self._means[odd] / _brightness(rows)
        if abs(gain - 1) > 0.004:
            rows = cv2.convertScaleAbs(rows, alpha=gain)
        excess = cv2.absdiff(rows, field_of(self._half, odd))
        return not cv2.countNonZero(cv2.subtract(excess, field_of(self._allowed, odd), excess))


class ChangeGate:
    """Tells quiet frames from changed ones.

    Each cell is compared with itself as it was when it last changed, so a slow fade adds up and is seen too.
    """

    def __init__(self, view: View) -> None:
        self.noise = _MAX_NOISE
        self.restart(view.relief)
        # With no frame before it, the first is compared with itself, one pixel along.
        self._last_sample = self._known[1::4, ::4].copy()
        self._measure_noise(view.relief)
        self._quiet_frames = self._changes = 0

    def restart(self, relief: Relief) -> None:
        """Compare with this frame from now on."""
        self._known, self._slack = relief.detail.copy(), _slack(relief.detail)
        self._last_sample = self._known[1::4, 1::4].copy()
        self._glance: _Glance | None = None

    def changed_cells(self, view: View) -> np.ndarray | None:
        """A boolean for each cell, or None if none changed."""
        self._quiet_frames += self.noise > _MIN_NOISE
        if self._glance and self._quiet_frames < _QUIET_FRAMES and self._glance.matches(view):
            return None
        relief, self._quiet_frames = view.relief, 0
        self._measure_noise(relief)
        excess = cv2.subtract(cv2.absdiff(relief.detail, self._known), self._slack)
        mask = _above(cv2.multiply(excess, relief.light, scale=1 / FLAT), self.noise)
        self._changes = self._changes + 1 if cv2.countNonZero(mask) else 0
        # A view that keeps changing is not worth a glance.
        self._glance = _Glance(view.level(1), self.noise) if self._changes < 3 else None
        if not self._changes:
            return None
        cells = relief.to_cells(mask)
        around = cv2.resize(
            cv2.dilate(cells.view(np.uint8), _AROUND), mask.shape[::-1], interpolation=cv2.INTER_NEAREST
        )
        cv2.copyTo(relief.detail, around, self._known)
        self._slack = _slack(self._known)
        return cells

    def _measure_noise(self, relief: Relief) -> None:
        sample = relief.detail[1::4, 1::4].copy()
        steps = cv2.multiply(cv2.absdiff(sample, self._last_sample), relief.light[1::4, 1::4], dtype=cv2.CV_32F)
        self._last_sample = sample
        patches = np.sort(cv2.blur(steps, (6, 6))[::6, ::6], axis=None)
        measured = _NOISE_FACTOR * float(patches[len(patches) // 2]) / FLAT
        # Movement looks like noise, so the estimate rises slowly.
        self.noise = min(max(min(measured, 1.08 * self.noise), _MIN_NOISE), _MAX_NOISE)

    def inked_cells(self, relief: Relief) -> np.ndarray:
        """The cells with an edge that stands out from the noise. The others hold no text."""
        picture, shrink = relief.thumbnail
        light = cv2.resize(relief.light, picture.shape[::-1], interpolation=cv2.INTER_NEAREST)
        strength = cv2.multiply(edges(picture), light, scale=1 / FLAT)
        return relief.to_cells(_above(strength, max(4.0, min(self.noise, 24) / shrink)))


def rough_change(before: Relief, after: Relief, noise: float) -> np.ndarray:
    """The cells that differ between two thumbnails: enough to tell what stays put under a moving camera."""
    (old, shrink), (new, _) = before.thumbnail, after.thumbnail
    allowed = cv2.convertScaleAbs(edges(old), alpha=_EDGE_SHARE, beta=max(4.0, 2 * noise / shrink))
    return after.to_cells(_above(cv2.absdiff(old, new), allowed))


def unexplained_cells(before: Relief, after: Relief, motion: np.ndarray, noise: float) -> np.ndarray:
    """The cells whose change the camera's `motion`, a 3x3 map of frame pixels, does not account for."""
    (old, shrink), (new, _) = before.thumbnail, after.thumbnail
    expected = cv2.warpPerspective(
        old, in_units(motion, shrink), new.shape[::-1], new.copy(), borderMode=cv2.BORDER_TRANSPARENT
    )
    strength = cv2.dilate(cv2.max(edges(expected), edges(new)), _AROUND)
    allowed = cv2.convertScaleAbs(strength, alpha=_MOVING_EDGE_SHARE, beta=max(8.0, noise / 2))
    return after.to_cells(_above(cv2.absdiff(expected, new), allowed))
