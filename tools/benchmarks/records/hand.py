"""A hand that brings items before a fixed camera: with tremor, tilt, motion blur, uneven light and sensor noise."""

import math
import random
from collections.abc import Iterator

import cv2
import numpy as np

SIZE, FPS = (960, 540), 15
_EXPOSURE_S = 1 / 60
_SKIN = (120, 150, 205)


class Backdrop:
    """What the camera sees while there is no item, and its noise."""

    def __init__(self, seed: int) -> None:
        random_state = np.random.default_rng(seed)
        self._ground = cv2.resize(
            random_state.uniform(50, 150, (6, 10, 3)).astype(np.uint8), SIZE, None, 0, 0, cv2.INTER_CUBIC
        )
        self._noise = random_state.normal(8, 2.5, (SIZE[1] + 64, SIZE[0], 1)).clip(0, 16).astype(np.uint8).repeat(3, 2)
        self._dice = random.Random(seed)

    def frame(self, layers: list[tuple[np.ndarray, np.ndarray, complex]]) -> np.ndarray:
        """Draw BGRA pictures, each with its four corners in the frame and its speed in pixels a second."""
        frame = self._ground.copy()
        for picture, corners, speed in layers:
            left, top = np.maximum(corners.min(axis=0) - 20, 0).astype(int)
            right, bottom = np.minimum(corners.max(axis=0) + 20, SIZE).astype(int)
            if right - left < 2 or bottom - top < 2:
                continue
            rows, columns = picture.shape[:2]
            flat = np.array([(0, 0), (columns, 0), (columns, rows), (0, rows)], np.float32)
            warp = cv2.getPerspectiveTransform(flat, (corners - (left, top)).astype(np.float32))
            seen = cv2.warpPerspective(picture, warp, (right - left, bottom - top))
            seen = cv2.blur(seen, tuple(max(1, round(abs(part) * _EXPOSURE_S)) for part in (speed.real, speed.imag)))
            ground = frame[top:bottom, left:right]
            clear = cv2.cvtColor(255 - seen[:, :, 3], cv2.COLOR_GRAY2BGR)
            ground[:] = cv2.add(cv2.cvtColor(seen, cv2.COLOR_BGRA2BGR), cv2.multiply(ground, clear, scale=1 / 255))
        shift = self._dice.randrange(64)
        return cv2.add(frame, self._noise[shift : shift + SIZE[1]])


class Presentation:
    """One item's way in, its time in the hand, and its way out.

    A `waved` item swings about, and leaves the frame once for under a second. `duration_s` is the whole time.
    """

    def __init__(self, flat: np.ndarray, dice: random.Random, *, waved: bool) -> None:
        rows, columns = flat.shape[:2]
        self._scale = min(dice.uniform(0.7, 1.05), 0.8 * SIZE[0] / columns, 0.72 * SIZE[1] / rows)
        self._picture = _in_the_hand(flat, dice, self._scale)
        self._half = complex(columns, rows) * self._scale / 2
        self._angle = math.radians(dice.uniform(-9, 9) + 180 * (dice.random() < 0.08))
        self._taper = dice.uniform(-0.06, 0.06), dice.uniform(-0.06, 0.06)
        self._rest = complex(SIZE[0] / 2 + dice.uniform(-30, 30), SIZE[1] / 2 + dice.uniform(-12, 12))
        reach = SIZE[0] / 2 + self._half.real + 90, SIZE[1] / 2 + self._half.imag + 120
        ways = (reach[0], -reach[0], 1j * reach[1], 1j * reach[1])
        self._from, self._to = dice.choice(ways), dice.choice(ways)
        self._in_s, self._out_s = dice.uniform(0.3, 0.7), dice.uniform(0.25, 0.5)
        self._hold_s, self._away_s = dice.uniform(0.9, 1.3), dice.uniform(0.8, 1.3) * waved
        self._sway_px, self._phases = (
            (dice.uniform(15, 30) if waved else dice.uniform(2, 8)),
            [dice.uniform(0, 7) for _ in range(3)],
        )
        self.duration_s = self._in_s + self._hold_s + (self._away_s + 0.6) * waved + self._out_s

    def _centre(self, time_s: float) -> complex:
        def eased(share: float) -> float:
            share = min(max(share, 0), 1)
            return share * share * (3 - 2 * share)

        sway = complex(math.sin(5.1 * time_s + self._phases[0]), 0.5 * math.sin(6.7 * time_s + self._phases[1]))
        way = self._from * (1 - eased(time_s / self._in_s)) + self._to * eased(
            1 - (self.duration_s - time_s) / self._out_s
        )
        if 0 < (gone_s := time_s - self._in_s - self._hold_s) < self._away_s:
            way += self._to * eased(min(gone_s, self._away_s - gone_s) / 0.3)
        return self._rest + way + self._sway_px * sway

    def layer(self, time_s: float) -> tuple[np.ndarray, np.ndarray, complex]:
        """Give the item at a time from its start, as `Backdrop.frame` takes it."""
        turn = np.exp(1j * (self._angle + 0.02 * math.sin(3.3 * time_s + self._phases[2])))
        signs = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
        nearer = 1 + signs @ self._taper
        points = (signs[:, 0] * self._half.real + 1j * signs[:, 1] * self._half.imag) * nearer * turn + self._centre(
            time_s
        )
        speed = (self._centre(time_s + 0.01) - self._centre(time_s)) * 100
        return self._picture, np.column_stack([points.real, points.imag]), speed

    def is_whole(self, time_s: float) -> bool:
        """Tell whether all of the item is in the frame."""
        corners = self.layer(time_s)[1]
        return bool((corners >= 0).all() and (corners <= SIZE).all())


def _in_the_hand(flat: np.ndarray, dice: random.Random, scale: float) -> np.ndarray:
    """Give an item a thumb on its margin, uneven light and the lens's blur, as BGRA at its size in the frame."""
    picture, (rows, columns) = flat.copy(), flat.shape[:2]
    cv2.ellipse(picture, (dice.choice((-18, columns + 18)), dice.randint(0, rows)), (46, 30), 0, 0, 360, _SKIN, -1)
    picture = cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    light = np.array([[dice.uniform(0.6, 1) for _ in range(3)] for _ in range(2)], np.float32)
    lit = (picture * cv2.resize(light, picture.shape[1::-1])[:, :, None]).astype(np.uint8)
    return cv2.cvtColor(cv2.GaussianBlur(lit, (0, 0), dice.uniform(0.4, 1.0)), cv2.COLOR_BGR2BGRA)


def frames(
    backdrop: Backdrop, shown: list[tuple[float, Presentation]], after_s: float = 2.0
) -> Iterator[tuple[float, np.ndarray]]:
    """Yield the time and the pixels of each frame, for presentations that each have a start time."""
    for number in range(round((shown[-1][0] + shown[-1][1].duration_s + after_s) * FPS)):
        time_s = number / FPS
        now = [one.layer(time_s - start_s) for start_s, one in shown if 0 <= time_s - start_s < one.duration_s]
        yield time_s, backdrop.frame(now)
