"""A scene that needs no camera: a pickup counter's board, seen by a swaying camera, whose order number changes."""

import math
from collections.abc import Iterator

import cv2
import numpy as np

WIDTH, HEIGHT = 960, 540
FRAME_RATE = 30
ORDER_NUMBERS = ("4217", "4218", "4225", "4231")
SECONDS_PER_ORDER = 3

_MARGIN = 90
_PANEL = (slice(250, 420), slice(170, 630))
# Colours are blue, green, red.
_BOARD, _PANEL_FILL, _PAPER = (62, 44, 30), (36, 26, 20), (236, 243, 246)
_WHITE, _AMBER, _INK = (245, 242, 238), (90, 205, 255), (52, 44, 40)


def demo_frames() -> Iterator[tuple[np.ndarray, float]]:
    """Twelve seconds of (BGR frame, timestamp in seconds)."""
    scene = _scene()
    frames_per_order = SECONDS_PER_ORDER * FRAME_RATE
    for order, number in enumerate(ORDER_NUMBERS):
        scene[_PANEL] = _PANEL_FILL
        _write(scene, number, (232, 378), 84, _AMBER)
        for index in range(order * frames_per_order, (order + 1) * frames_per_order):
            time_s = index / FRAME_RATE
            yield cv2.warpAffine(scene, _camera(time_s), (WIDTH, HEIGHT), borderMode=cv2.BORDER_REPLICATE), time_s


def _camera(time_s: float) -> np.ndarray:
    """Scene to frame. The sway ends where it began, so that the clip loops without a jump."""
    phase = 2 * math.pi * time_s / (len(ORDER_NUMBERS) * SECONDS_PER_ORDER)
    centre = (WIDTH / 2 + _MARGIN, HEIGHT / 2 + _MARGIN)
    matrix = cv2.getRotationMatrix2D(centre, 2.5 * math.sin(2 * phase), 1 + 0.04 * math.sin(phase))
    matrix[:, 2] += np.array([30 * math.sin(3 * phase), 16 * math.sin(2 * phase)]) - _MARGIN
    return matrix


def _scene() -> np.ndarray:
    height, width = HEIGHT + 2 * _MARGIN, WIDTH + 2 * _MARGIN
    corners = np.array([[(196, 208, 218), (178, 190, 204)], [(150, 166, 186), (128, 144, 168)]], np.uint8)
    scene = cv2.resize(corners, (width, height), interpolation=cv2.INTER_LINEAR)
    _card(scene, (140, 150), (660, 560), _BOARD)
    _write(scene, "Now serving", (172, 220), 36, _WHITE)
    _write(scene, "Please collect your order", (172, 474), 21, _WHITE)
    _write(scene, "at the counter", (172, 520), 21, _WHITE)
    _card(scene, (700, 190), (1000, 520), _PAPER)
    _write(scene, "Corner Cafe", (724, 250), 25, (40, 62, 150))
    for row, item in enumerate(("Espresso 2.40", "Green tea 2.10", "Apple pie 3.75", "Open until nine")):
        _write(scene, item, (724, 320 + 54 * row), 19, _INK)
    return cv2.blur(scene, (2, 2))


def _card(scene: np.ndarray, start: tuple[int, int], end: tuple[int, int], colour: tuple[int, int, int]) -> None:
    shadow = scene[start[1] + 8 : end[1] + 8, start[0] + 6 : end[0] + 6]
    shadow -= shadow // 4
    cv2.rectangle(scene, start, end, colour, cv2.FILLED)


def _write(scene: np.ndarray, text: str, origin: tuple[int, int], height_px: int, colour: tuple[int, int, int]) -> None:
    """Draw text in OpenCV's built-in face, which needs no font file.

    Its size differs between versions, and is measured.
    """
    face, thickness = cv2.FONT_HERSHEY_SIMPLEX, max(2, round(height_px / 10))
    probe = np.zeros((120, 120), np.uint8)
    cv2.putText(probe, "H", (10, 100), face, 2, (255,), 1)
    scale = 2 * height_px / np.count_nonzero(probe.any(axis=1))
    cv2.putText(scene, text, origin, face, scale, colour, thickness, cv2.LINE_AA)
