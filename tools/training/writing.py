"""Turn the real sets whose names start with `writing` into ink, and vary it as different hands and pens would."""

import cv2
import numpy as np

from tools.training import sets
from tools.training.dice import Dice


def unsteady(dice: Dice, mask: np.ndarray) -> np.ndarray:
    """Bend the strokes of a mask a little, and let its baseline wander, so that no two letters are alike."""
    rows, columns = np.indices(mask.shape, np.float32)
    x, y = (dice.clouds(mask.shape, dice.uniform(8, 18)) * dice.uniform(0.3, 1.6) for _ in "xy")
    x += dice.clouds((1, mask.shape[1]), 1, 40) * dice.uniform(0, 4)
    y += dice.clouds((1, mask.shape[1]), 1, 60) * dice.uniform(0, 2.5)
    return cv2.remap(mask, columns + x, rows + y, cv2.INTER_LINEAR)


def line_as_ink(line: sets.RealLine, capital_px: float, rows: int) -> np.ndarray:
    """Return a real line as a mask of `rows` rows, with capitals of `capital_px` in its middle and the paper at 0."""
    paper, ink = np.percentile(line.pixels[:, ::2], (65, 0.7))
    gain = 255 / max(paper - ink, 10)
    mask = cv2.addWeighted(line.pixels, -gain, line.pixels, 0, gain * paper)
    scale = capital_px / line.capital_px
    matrix = np.array([[scale, 0, 0], [0, scale, rows / 2 - scale * line.middle_px]])
    return cv2.warpAffine(mask, matrix, (round(mask.shape[1] * scale), rows), flags=cv2.INTER_CUBIC)


def draw_writing(dice: Dice, capital_px: int) -> tuple[np.ndarray, str] | None:
    """Pick a handwritten line, and return it as a mask two capitals high with its text. None if there are no sets."""
    found = {name: lines for name, lines in sets.lines().items() if name.startswith("writing")}
    if not found:
        return None
    # The sets count about equally: the largest is not the most varied.
    line = dice.choice(found[dice.weighted({name: len(lines) ** 0.1 for name, lines in found.items()})])
    mask = line_as_ink(line, capital_px * dice.log_uniform(0.9, 1.2), 2 * capital_px)
    if dice.chance(0.3):
        mask = cv2.dilate(mask, np.ones((2, 2), np.uint8))
    elif dice.chance(0.4):  # a finer pen
        mask = cv2.multiply(mask, mask, scale=dice.uniform(1, 1.5) / 255)
    return unsteady(dice, mask) if dice.chance(0.75) else mask, line.text
