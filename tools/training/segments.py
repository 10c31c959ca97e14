"""Seven-segment digits of any build, drawn from polygons: fonts hold only a few."""

import cv2
import numpy as np

from tools.training.dice import Dice

_LIT = dict(
    zip(
        "0123456789-",
        ["abcdef", "bc", "abdeg", "abcdg", "bcfg", "acdfg", "acdefg", "abc", "abcdefg", "abcdfg", "g"],
        strict=True,
    )
)
# Ends of each segment, as fractions of the digit's width and height.
_ENDS = {
    "a": (0, 0, 1, 0), "b": (1, 0, 1, 0.5), "c": (1, 0.5, 1, 1), "d": (0, 1, 1, 1),
    "e": (0, 0.5, 0, 1), "f": (0, 0, 0, 0.5), "g": (0, 0.5, 1, 0.5),
}  # fmt: skip
_FINE = 16


def draw_digits(dice: Dice, text: str, capital_px: int) -> tuple[np.ndarray, int, int]:
    """Ink two digits high with the digits in its middle, and the columns where the lit digits start and end."""
    stroke = capital_px * dice.log_uniform(0.055, 0.17)
    width, height = capital_px * dice.uniform(0.38, 0.62) - stroke / 2, capital_px - stroke
    pitch = width + stroke * 2.2 + capital_px * dice.uniform(0.03, 0.42)
    gap, bevel = stroke * dice.uniform(0, 0.7), stroke * dice.choice((0.5, 0.5, 0.2))
    ghost = int(dice.uniform(10, 60)) if dice.chance(0.3) else 0
    lit = _LIT | dice.choice([{}, {}, {"7": "abcf"}, {"6": "cdefg", "9": "abcfg"}])
    point_px, point_drop = max(stroke * dice.uniform(0.5, 0.85), 1.4), dice.uniform(-0.03, 0.08) * capital_px
    ink = np.zeros((2 * capital_px, int(pitch * (len(text) + 1))), np.uint8)
    left, top = stroke + 1, (capital_px + stroke) / 2

    def dot(x: float, y: float) -> None:
        cv2.circle(ink, (int(x * _FINE), int(y * _FINE)), int(point_px * _FINE), 255, -1, cv2.LINE_AA, 4)

    for character in text:
        between = left - (pitch - width) / 2
        if character in ".,":
            dot(between, top + height + point_drop)
            if character == ",":
                tail = np.array([(between + 1, top + height + 2), (between - 2, top + height + capital_px * 0.27)])
                cv2.polylines(ink, [tail.astype(np.int32)], False, 255, 2, cv2.LINE_AA)
        elif character == ":":
            dot(between + pitch * 0.15, top + height * 0.3)
            dot(between + pitch * 0.15, top + height * 0.7)
            left += pitch * 0.3
        else:
            for name, (x0, y0, x1, y1) in _ENDS.items():
                if level := 255 if name in lit[character] else ghost:
                    start, end = np.array([[x0, y0], [x1, y1]]) * (width, height) + (left, top)
                    along = np.array([1.0, 0] if y0 == y1 else [0, 1.0])
                    start, end, side = start + along * gap, end - along * gap, along[::-1] * (stroke - 0.8) / 2
                    first, last = start + along * bevel, end - along * bevel
                    corners = np.array([start, first + side, last + side, end, last - side, first - side])
                    cv2.fillConvexPoly(ink, (corners * _FINE).astype(np.int32), level, cv2.LINE_AA, 4)
            left += pitch
    columns = np.flatnonzero(ink.max(axis=0) > 90)
    return ink, int(columns[0]), int(columns[-1]) + 1
