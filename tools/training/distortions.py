"""Distort a line as the outdoors does: bend it, cross it with wires, shade it, or cut it by an edge."""

from dataclasses import replace

import cv2
import numpy as np

from tools.training.dice import Dice
from tools.training.ink import CAPITAL_PX
from tools.training.patches import Patch, paint


def _bent(dice: Dice, patch: Patch) -> np.ndarray:
    """Wrinkle the line, arch it a little, and fan its letters out as an arch or a near viewpoint does."""
    shape = patch.pixels.shape
    rows, columns = np.indices(shape, np.float32)
    along = np.clip((columns[:1] - patch.left_px) / max(patch.right_px - patch.left_px, 1) * 2 - 1, -1.2, 1.2)
    x, y = (dice.clouds(shape, dice.uniform(10, 30)) * dice.uniform(0, 1.3) for _ in "xy")
    x += (rows - patch.middle_px) * along * dice.gauss(0, 0.13)
    y += (along**2 - 1 / 3) * (CAPITAL_PX * dice.gauss(0, 0.1))
    return cv2.remap(patch.pixels, columns + x, rows + y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def _crossed(dice: Dice, pixels: np.ndarray) -> np.ndarray:
    """Draw wires, twigs or scratches over the line, too thin to hide a stroke."""
    rows, columns = pixels.shape
    mask = np.zeros(pixels.shape, np.uint8)
    for _ in range(dice.randint(1, 3)):
        x = dice.randrange(columns)
        cv2.line(mask, (x, 0), (x + round(dice.gauss(0, 2 * rows)), rows), dice.randint(100, 255), 1, cv2.LINE_AA)
    crossed = pixels.copy()
    paint(crossed, mask, 0, 0, dice.uniform(float(pixels.min()), float(pixels.max())))
    return crossed


def _shaded(dice: Dice, pixels: np.ndarray) -> np.ndarray:
    """Cast a shadow with a sharp edge."""
    field = dice.clouds(pixels.shape, dice.uniform(30, 90), dice.log_uniform(0.5, 6))
    return pixels * (1 - np.clip(field * dice.log_uniform(2, 20), 0, 1) * dice.uniform(0.2, 0.6))


def distorted(dice: Dice, patch: Patch, width: float = 1.0) -> Patch:
    """Bend, cross, shade or cut a patch, each now and then, and scale its width by `width`."""
    pixels, middle_px = _bent(dice, patch) if dice.chance(0.6) else patch.pixels, patch.middle_px
    pixels = _crossed(dice, pixels) if dice.chance(0.12) else pixels
    pixels = _shaded(dice, pixels) if dice.chance(0.15) else pixels
    if dice.chance(0.2):  # an edge takes the heads or the feet of the letters
        reach_px = CAPITAL_PX * dice.uniform(0.36, 0.55)
        if dice.chance(0.5):
            pixels = pixels[: round(middle_px + reach_px)]
        else:
            top = max(0, round(middle_px - reach_px))
            pixels, middle_px = pixels[top:], middle_px - top
    # Doubled letters need two CTC steps each.
    width = min(max(width, 10 * len(patch.text) / max(patch.right_px - patch.left_px, 1)), 1)
    pixels = cv2.resize(pixels, None, fx=width, fy=1, interpolation=cv2.INTER_AREA)
    return replace(
        patch, pixels=pixels, middle_px=middle_px, left_px=patch.left_px * width, right_px=patch.right_px * width
    )
