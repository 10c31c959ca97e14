"""Soil the cover of a meter or a display with mud, lime, scratches, drops of water and glare.

Every function takes and returns a float32 picture whose levels run from about 0 to 1.
"""

import cv2
import numpy as np

from tools.training.dice import Dice
from tools.training.ink import CAPITAL_PX
from tools.training.surfaces import blurred


def _spattered(dice: Dice, picture: np.ndarray) -> np.ndarray:
    """Add opaque spots of mud or lime with ragged edges. They are smaller than a digit, so most digits stay legible."""
    size_px = CAPITAL_PX * dice.log_uniform(0.08, 0.4)
    field = dice.clouds(picture.shape, size_px) + 0.6 * dice.clouds(picture.shape, max(1.2, size_px / 3))
    field += dice.uniform(0, 0.5) * dice.clouds(picture.shape, 1.5 * CAPITAL_PX)
    opacity = np.clip((field - dice.uniform(0.6, 1.5)) * dice.log_uniform(1.5, 8), 0, dice.uniform(0.6, 1))
    level = dice.choice((dice.uniform(0.8, 1.4), dice.uniform(0, 0.9)))
    return picture + (level + 0.1 * dice.clouds(picture.shape, 3) - picture) * opacity


def _flaked(dice: Dice, picture: np.ndarray) -> np.ndarray:
    """Add many small, pale grains of lime or sand. They gather in clusters, and along the rim of the glass."""
    shape = picture.shape
    rim = np.linspace(-1, 1, shape[0], dtype=np.float32)[:, None] ** 2 * dice.uniform(0, 0.9)
    field = dice.clouds(shape, dice.log_uniform(1.3, 4), dice.log_uniform(0.8, 2.5)) + rim
    field += dice.clouds(shape, CAPITAL_PX * dice.uniform(0.3, 1)) * dice.uniform(0.3, 0.9)
    opacity = np.clip((field - dice.uniform(0.7, 1.6)) * 3, 0, dice.uniform(0.6, 1))
    return picture * dice.uniform(0.65, 1) * (1 - opacity) + dice.uniform(1, 1.3) * opacity


def _bubbled(dice: Dice, picture: np.ndarray) -> np.ndarray:
    """Add the edges of large bubbles or drops: curved lines, dark beside bright, that shift what lies inside them."""
    inside = np.zeros(picture.shape, np.uint8)
    for _ in range(dice.randint(1, 3)):
        centre = (dice.randrange(picture.shape[1]), dice.randrange(picture.shape[0]))
        axes = [round(CAPITAL_PX * dice.log_uniform(0.2, 1.6)) for _ in "xy"]
        cv2.ellipse(inside, centre, axes, dice.uniform(0, 180), 0, 360, 255, -1)
    share = blurred(inside * np.float32(1 / 255), dice.uniform(0.7, 1.4))
    picture = picture + (np.roll(picture, (dice.randint(-2, 2), dice.randint(-2, 2)), (0, 1)) - picture) * share
    edge = 4 * share * (1 - share)
    return picture * (1 - edge * dice.uniform(0.2, 0.7)) + np.roll(edge, 2, dice.randint(0, 1)) * dice.uniform(0, 0.4)


def _scratched(dice: Dice, picture: np.ndarray) -> np.ndarray:
    """Add fine scratches. Most run one way, as wiping leaves them."""
    mask, heading = np.zeros(picture.shape, np.uint8), dice.uniform(0, np.pi)
    for _ in range(int(dice.log_uniform(2, 30))):
        start = complex(dice.randrange(picture.shape[1]), dice.randrange(picture.shape[0]))
        steps = [CAPITAL_PX * dice.uniform(0.1, 0.8) * np.exp(1j * dice.gauss(heading, 0.4)) for _ in range(3)]
        points = np.array([(point.real, point.imag) for point in start + np.cumsum(steps)], np.int32)
        cv2.polylines(mask, [points], False, dice.randint(50, 220), 1, cv2.LINE_AA)
    return picture + (dice.choice((1.2, 1.0, 0.2)) - picture) * (mask * np.float32(1 / 255))


def _wet(dice: Dice, picture: np.ndarray) -> np.ndarray:
    """Add drops of condensation. Each is a small lens with one bright edge and one dark edge."""
    shape = picture.shape
    depth = np.clip(dice.clouds(shape, CAPITAL_PX * dice.log_uniform(0.1, 0.5)) - dice.uniform(0.2, 0.9), 0, 0.4)
    down, across = np.gradient(blurred(depth, 1))
    rows, columns = np.indices(shape, np.float32)
    power = dice.uniform(5, 16)
    bent = cv2.remap(picture, columns + across * power, rows + down * power, cv2.INTER_LINEAR, None, cv2.BORDER_REFLECT)
    return bent + down * dice.uniform(1, 4)


def _glaring(dice: Dice, picture: np.ndarray) -> np.ndarray:
    """Add the reflection of a lamp, which washes out a part of the line."""
    rows, columns = (axis.astype(np.float32) for axis in np.ogrid[: picture.shape[0], : picture.shape[1]])
    across = (columns - dice.uniform(0, picture.shape[1])) / (CAPITAL_PX * dice.log_uniform(0.3, 2.5))
    down = (rows - dice.uniform(0, picture.shape[0])) / (CAPITAL_PX * dice.log_uniform(0.15, 1.2))
    return picture + (dice.uniform(1, 1.5) - picture) * np.exp(-(across**2) - down**2) * dice.uniform(0.5, 0.95)


def _filmed(dice: Dice, picture: np.ndarray) -> np.ndarray:
    """Add an uneven film of silt or mist, which blurs what lies behind it."""
    share = np.clip(dice.clouds(picture.shape, CAPITAL_PX * dice.uniform(0.6, 3)) * 0.5 + 0.5, 0, 1)
    behind = blurred(picture, dice.uniform(1, 2.6)) * dice.uniform(0.4, 0.8) + dice.uniform(0.1, 0.4)
    return picture + (behind - picture) * share


def _least_likeness(clean: np.ndarray, dirty: np.ndarray) -> float:
    """Return the lowest correlation of two pictures' detail, over stretches about as wide as a character."""
    size, window = (max(clean.shape[1] // 3, 1), max(len(clean) // 3, 1)), (CAPITAL_PX // 4, 1)
    first, second = (cv2.resize(picture, size) for picture in (clean, dirty))
    first, second = first - first.mean(axis=0), second - second.mean(axis=0)
    shared, own, other = cv2.blur(np.array([first * second, first * first, second * second]).mean(axis=1), window)
    inked = own >= 0.4 * own.mean()
    return float((shared / np.sqrt(np.abs(own * other) + 1e-8))[inked].min(initial=1))


def soiled(dice: Dice, picture: np.ndarray) -> np.ndarray:
    """Return the picture under one to three kinds of dirt. Dirt that would hide a character is thinned."""
    shares = {_spattered: 4, _flaked: 4, _scratched: 2, _wet: 1.5, _bubbled: 1.5, _glaring: 3, _filmed: 2.5}
    dirty = picture
    for kind in dict.fromkeys(dice.weighted(shares) for _ in range(dice.randint(1, 3))):
        dirty = kind(dice, dirty).astype(np.float32, copy=False)
    return dirty if _least_likeness(picture, dirty) > 0.4 else 0.6 * dirty + 0.4 * picture
