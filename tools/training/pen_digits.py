"""Handwritten digits drawn as pen strokes, in the forms that different schools teach: the real writers are few."""

import cv2
import numpy as np

from tools.training.dice import Dice

# Each form is strokes parted by "/". A stroke is a smooth curve through points "xy", in ninths of the digit's box from
# its top left. A doubled point is a corner.
FORMS = {
    "0": [
        "50 12 06 39 77 93 60 31",
        "60 21 05 28 59 87 93 70 42 93",
        "40 03 17 49 87 82 40",
        "71 30 04 29 78 93 50 21",
        "50 13 07 39 87 82 50 32 53 92",
        "30 04 18 59 95 81 50",
        "61 22 06 39 76 71 40 02",
    ],
    "1": ["40 49", "04 60 60 69", "07 34 60 60 64 79", "22 50 50 59/19 89", "31 50 50 49", "60 39", "06 70 70 59"],
    "2": [
        "12 40 81 74 09 09 99",
        "22 50 82 66 29 07 26 58 99",
        "11 40 71 64 18 18 48 98",
        "10 80 80 09 09 99",
        "23 21 50 72 57 19 08 27 69 98",
        "11 50 72 46 09 09 38 69 98",
        "21 50 62 37 19 19 58 97",
        "13 01 40 62 47 19 07 36 59 88",
    ],
    "3": [
        "11 50 81 63 34 34 75 87 49 08",
        "10 80 80 34 34 75 87 49 08",
        "21 60 72 44 44 86 68 29",
        "12 40 71 44 44 95 78 39 17",
        "20 61 53 34 34 65 67 09",
        "11 70 70 43 43 75 68 29 18",
    ],
    "4": [
        "20 05 05 95/71 79",
        "60 06 06 96/60 69",
        "10 04 25 74/80 69",
        "40 06 06 95/63 69",
        "20 14 35 63 70 70 69",
        "69 60 60 06 06 96",
        "30 06 06 46 74 74 69",
    ],
    "5": [
        "80 20 20 14 14 53 86 68 39 08",
        "20 14 14 54 86 59 18/20 90",
        "90 40 12 44 76 58 09",
        "21 24 24 64 77 49 17/31 90",
        "30 23 65 67 39 08/41 90",
        "90 30 30 23 56 58 29 07",
        "31 34 66 48 19 06/31 31 90",
        "20 13 13 53 75 68 29/10 80",
    ],
    "6": [
        "70 31 05 18 49 87 75 45 17",
        "60 23 07 39 78 75 36 29",
        "50 14 17 49 87 64 26",
        "80 41 15 28 68 76 46 06",
        "70 23 07 29 68 66 36 38",
        "40 13 07 39 88 85 56 49",
        "90 42 16 29 57 45 26",
    ],
    "7": [
        "00 90 90 39",
        "00 80 80 49/25 95",
        "02 00 00 80 80 49",
        "01 30 70 70 65 59/16 94",
        "12 21 51 80 80 39/15 85",
        "10 70 70 69/35 95",
        "01 61 60 60 59/15 94",
        "11 40 70 70 49 49 25 25 95",
    ],
    "8": [
        "71 40 11 33 76 68 39 17 44 81",
        "40 12 44 72 40/44 16 39 78 75 44",
        "60 21 33 66 59 18 35 90",
        "44 12 40 72 44 17 49 87 44",
        "70 30 13 55 78 39 17 53 70",
        "50 21 34 67 49 17 44 81 60",
        "81 50 22 45 58 29 17 54 92",
        "20 13 55 77 49 27 44 72 50 20",
    ],
    "9": [
        "81 40 02 24 63 81 81 79",
        "81 40 02 24 63 81 81 86 59 18",
        "70 21 13 44 80 80 49",
        "71 40 12 34 72 72 77 49 08",
        "60 20 03 34 71 71 75 89",
        "72 50 11 13 44 72 86 59 29",
        "70 31 13 34 62 70 70 66 39 08",
        "80 30 12 34 72 72 56 39",
        "64 24 02 30 71 74 69",
    ],
}
_ROWS_PX, _FINE = 40, 16
# Catmull-Rom weights of four neighbouring points, at six places between the middle two.
_SPLINE = (
    np.vander(np.linspace(0, 1, 6), 4) @ np.array([[-1, 3, -3, 1], [2, -5, 4, -1], [-1, 0, 1, 0], [0, 2, 0, 0]]) / 2
)


def _curve(points: np.ndarray) -> np.ndarray:
    padded = np.vstack([points[0], points, points[-1]])
    return np.vstack([_SPLINE @ padded[first : first + 4] for first in range(len(points) - 1)])


def draw_digit(dice: Dice, digit: str, writer: int) -> np.ndarray:
    """Draw a digit as a mask that is cropped to its ink. One `writer`, any number, keeps to one form and one pen."""
    pen = Dice(writer)
    width, thickness, care = pen.uniform(0.42, 0.85), pen.randint(2, 4), pen.uniform(0.15, 0.5)
    form = Dice(f"{writer}/{digit}").choice(FORMS[digit])
    places = {name: np.array([int(name[0]), int(name[1])], float) for name in form.replace("/", " ").split()}
    moved = {name: place + care * np.clip(dice.noise((1, 2))[0], -2, 2) for name, place in places.items()}
    scale = np.array([width, 1]) * _ROWS_PX / 9
    curves = [_curve(np.array([moved[name] for name in stroke.split()]) * scale) for stroke in form.split("/")]
    mask = np.zeros((2 * _ROWS_PX, 2 * _ROWS_PX), np.uint8)
    corners = [((curve + _ROWS_PX / 2) * _FINE).astype(np.int32) for curve in curves]
    cv2.polylines(mask, corners, False, 255, thickness, cv2.LINE_AA, 4)
    left, top, columns, rows = cv2.boundingRect(mask)
    return mask[top : top + rows, left : left + columns]
