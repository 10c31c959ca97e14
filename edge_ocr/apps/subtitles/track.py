"""Follows one line of text from frame to frame, for as long as it stays in its place.

Two tests are made on each frame. The line is *gone* if most of its edges are. A *jump* is a sudden change in a part of
it, which may be a new character or only something in the scene: the frames before and after it are read separately.
"""

from collections import deque

import cv2
import numpy as np

from edge_ocr.apps.subtitles.place import LinePlace
from edge_ocr.capture.frames import Frame

SHORTEST_S = 0.2  # no subtitle is shown for less
_WORKING_PX = 16  # a crop is halved for as long as its capitals stay this tall
_MARGINS = (3.0, 1.4)  # of the crop, in capital heights: past the line's ends, and from its middle up and down
_HALF_HEIGHT = 0.65  # of the letters, in capital heights
# The line's edges are the gradients with this share of the strength of its strongest, which are the top 3%.
_EDGE_SHARE, _STRONGEST = 0.55, 0.97
# An edge is still there if it points the same way, within 45 degrees, and keeps this share of its strength.
_FADED = 0.15
_LEAST_KEPT = 0.55  # of the edges; by chance, another text keeps about a third
# A pixel flips if it changes by _FLIP of the line's contrast. A jump is _JUMP_AREA of a character's square flipping
# at once, and _JUMP_RATIO times as much as the scene's motion has flipped there in the last _MOTION_FRAMES.
_FLIP, _JUMP_AREA, _JUMP_RATIO, _MOTION_FRAMES = 0.35, 0.025, 2.0, 6
_EARLY_JUMP_AREA = 0.2  # used instead within SHORTEST_S of the last jump


def _gradients(picture: np.ndarray) -> np.ndarray:
    """Give each pixel's gradient as x + yj, row after row."""
    return cv2.merge(cv2.spatialGradient(picture)).astype(np.float32).view(np.complex64).ravel()


class TrackStretch:
    """The frames of a track between two jumps. In their mean the text stays sharp, and a moving scene is blurred."""

    def __init__(self, crop: np.ndarray, time_s: float, letters: np.ndarray) -> None:
        self.start_s = self.end_s = time_s
        self._first, self._letters = crop, letters
        self._sum, self._count = np.zeros(crop.shape, np.float32), 0
        self.add(crop)

    def add(self, crop: np.ndarray) -> None:
        cv2.accumulate(crop, self._sum)
        self.last, self._count = crop, self._count + 1
        if self._count.bit_count() == 1:  # the mean changes ever more slowly, so its edges are found ever more rarely
            gradients = _gradients(self.mean())[self._letters]
            strengths = np.abs(gradients)
            strongest = float(np.partition(strengths, rank := int(_STRONGEST * len(strengths)))[rank])
            is_edge = strengths > _EDGE_SHARE * strongest
            self._pixels, self._edges = self._letters[is_edge], gradients[is_edge]
            self.contrast = strongest / 4  # Sobel's gain

    def mean(self) -> np.ndarray:
        return cv2.convertScaleAbs(self._sum, alpha=1 / self._count)

    def is_in(self, crop: np.ndarray) -> bool:
        """Tell whether a crop still has most of the line's edges."""
        ratios = _gradients(crop)[self._pixels] / self._edges
        return bool(np.count_nonzero(ratios.real > np.maximum(abs(ratios.imag), _FADED)) > _LEAST_KEPT * len(ratios))

    def drifts(self) -> bool:
        """Tell whether the text crept along, as a sign does in a slow pan: it began and ended on opposite sides."""
        shifts = (np.array([0, -1, 1])[:, None] * self.last.shape[1] + [0, -1, 1]).ravel()

        def best_shift(crop: np.ndarray) -> int:
            shifted = _gradients(crop).take(self._pixels + shifts[:, None], mode="clip")
            return int(shifts[np.argmax((shifted * self._edges.conj()).real.sum(axis=1))])

        first, last = best_shift(self._first), best_shift(self.last)
        return bool(first and last) and first != last


class StillTrack:
    """The line at `place`, from `frame` on. Frames may be fed forwards or backwards in time.

    Attributes
    ----------
    finished : list of TrackStretch
        The stretches that have ended, for the caller to take.
    has_rested : bool
        Whether they lasted `SHORTEST_S` together. Moving text loses its edges sooner.
    origin, zoom
        The point (x, y) of a crop is at `origin + zoom * (x, y)` in the frame.
    """

    def __init__(self, place: LinePlace, frame: Frame) -> None:
        self.place, self.has_rested, self._start_s = place, False, frame.time_s
        self.zoom = 1 << max(0, int(place.height / _WORKING_PX).bit_length() - 1)
        across, down = (margin * place.height for margin in _MARGINS)
        self.origin = left, top = max(0, round(place.left - across)), max(0, round(place.y - down))
        self._window = np.s_[top : round(place.y + down), left : round(place.right + across)]
        crop, half = self._crop(frame), _HALF_HEIGHT * place.height
        self._rows = self._span(place.y - half - top, place.y + half - top)
        columns = self._span(place.left - left, place.right - left)
        self._letters = np.arange(crop.size).reshape(crop.shape)[self._rows, columns].ravel()
        self._flips: deque[np.ndarray] = deque(maxlen=_MOTION_FRAMES)
        self._stretch = TrackStretch(crop, frame.time_s, self._letters)
        self.finished: list[TrackStretch] = []

    def feed(self, frame: Frame) -> bool:
        """Take the next frame, and tell whether the line is still there. If not, the track has ended."""
        crop = self._crop(frame)
        if not self._stretch.is_in(crop):
            self.end(frame.time_s)
            return False
        if self._jumps(
            crop, _JUMP_AREA if abs(frame.time_s - self._stretch.start_s) > SHORTEST_S else _EARLY_JUMP_AREA
        ):
            self.end(frame.time_s)
            self._stretch = TrackStretch(crop, frame.time_s, self._letters)
        else:
            self._stretch.add(crop)
        return True

    def end(self, time_s: float) -> None:
        """Finish the present stretch."""
        self._stretch.end_s = time_s
        self.has_rested |= time_s - self._start_s >= SHORTEST_S
        self.finished.append(self._stretch)

    def _span(self, low: float, high: float) -> slice:
        return slice(max(0, int(low / self.zoom) - 1), int(high / self.zoom) + 1)

    def _crop(self, frame: Frame) -> np.ndarray:
        crop = frame.pixels[self._window]
        return cv2.resize(crop, None, fx=1 / self.zoom, fy=1 / self.zoom, interpolation=cv2.INTER_AREA)

    def _jumps(self, crop: np.ndarray, least_area: float) -> bool:
        side = max(1, round(self.place.height / self.zoom))
        flipped = cv2.absdiff(crop[self._rows], self._stretch.last[self._rows]) > _FLIP * self._stretch.contrast
        flips = cv2.blur(flipped.sum(axis=0, dtype=np.float32, keepdims=True), (side, 1)) / side
        is_jump = flips.max() > least_area
        if is_jump and len(self._flips) > 1:
            # The second largest, so that one earlier jump does not count as motion.
            motion = cv2.dilate(np.sort(self._flips, axis=0)[-2], np.ones((1, side), np.uint8))
            is_jump = (flips > np.maximum(_JUMP_RATIO * motion, least_area)).any()
        self._flips.append(flips)
        return bool(is_jump)
