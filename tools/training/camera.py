"""What lies behind the ink, and what a lens, a sensor and a codec do to both."""

from functools import cache

import cv2
import numpy as np

from tools.training import sets
from tools.training.dice import Dice
from tools.training.fetch import CACHE

# scikit-image's CC0 and public-domain photographs.
_PHOTOS = [
    "brick.png",
    "grass.png",
    "gravel.png",
    "camera.png",
    "chelsea.png",
    "coffee.png",
    "astronaut.png",
    "rocket.jpg",
]


@cache
def _photos() -> list[np.ndarray]:
    folder = next((CACHE / "debian/python3-skimage").rglob("coffee.png")).parent
    photos = [*(cv2.imread(str(folder / name)) for name in _PHOTOS), *sets.backgrounds()]
    return [plane for photo in photos for plane in cv2.split(photo)]


def _photograph(dice: Dice, shape: tuple[int, int]) -> np.ndarray:
    photo = dice.choice(_photos())
    centre = (dice.uniform(0, photo.shape[1]), dice.uniform(0, photo.shape[0]))
    matrix = cv2.getRotationMatrix2D(centre, dice.choice((0, dice.uniform(0, 360))), dice.log_uniform(0.5, 2.5))
    matrix[:, 2] += (shape[1] / 2 - centre[0], shape[0] / 2 - centre[1])
    matrix[0] *= dice.log_uniform(0.6, 1.6)
    return cv2.warpAffine(photo, matrix, shape[::-1], borderMode=cv2.BORDER_REFLECT)


def _shapes(dice: Dice, shape: tuple[int, int]) -> np.ndarray:
    """Overlapping discs, blades and wires of all sizes, which have the statistics of a natural scene."""
    picture = np.full(shape, dice.randrange(256), np.uint8)
    lean, spread = dice.uniform(0, 180), dice.choice((4, 20, 180))
    for size in sorted((dice.log_uniform(2, 90) for _ in range(int(dice.log_uniform(6, 90)))), reverse=True):
        centre, level = (dice.randrange(shape[1]), dice.randrange(shape[0])), dice.randrange(256)
        axes, angle = (int(size), int(size * dice.log_uniform(0.05, 1)) + 1), dice.gauss(lean, spread)
        if dice.chance(0.3):
            corners = cv2.boxPoints((centre, (2 * axes[0], 2 * axes[1]), angle)).astype(np.int32)
            cv2.fillConvexPoly(picture, corners, level)
        elif dice.chance(0.3):
            cv2.ellipse(picture, centre, axes, angle, 0, dice.uniform(60, 400), level, dice.randint(1, 3))
        else:
            cv2.ellipse(picture, centre, axes, angle, 0, 360, level, -1)
    return cv2.blur(picture, (2, 2))


def _pattern(dice: Dice, shape: tuple[int, int]) -> np.ndarray:
    """Stripes, spots and grids: fur, fences, windows, ripples."""
    size = dice.log_uniform(2.5, 20)
    if dice.chance(0.5):
        field = dice.clouds(shape, size, dice.log_uniform(0.25, 4)) + 0.4 * dice.clouds(shape, size / 2)
    else:
        rows, columns = np.ogrid[: shape[0], : shape[1]]
        bend = dice.clouds(shape, size * 5) * dice.choice((0.05, 0.5, 2))
        field = np.sin(columns.astype(np.float32) * (3 / size) + bend)
        if dice.chance(0.6):
            field = np.minimum(field, np.sin(rows.astype(np.float32) * (dice.uniform(0.7, 3) / size) + bend))
    return cv2.addWeighted(field, dice.log_uniform(40, 400), field, 0, dice.uniform(40, 200), dtype=cv2.CV_8U)


def scenery(dice: Dice, shape: tuple[int, int]) -> np.ndarray:
    """Make a float32 scene with no text in it, in grey levels."""

    def layer() -> np.ndarray:
        return dice.choice((*(_photograph,) * 5, _shapes, _shapes, _pattern))(dice, shape).astype(np.float32)

    scene = layer()
    if dice.chance(0.3):
        share = np.clip(dice.clouds(shape, dice.uniform(25, 120), dice.log_uniform(0.5, 4)) * 6 + 0.5, 0, 1)
        scene += (layer() - scene) * share
    return 255 - scene if dice.chance(0.3) else scene


def bare_surface(dice: Dice, shape: tuple[int, int]) -> np.ndarray:
    """Draw a wall, a desk or blank paper: soft light, a grain, a few specks and scratches, perhaps an edge."""
    picture = np.full(shape, dice.uniform(20, 240), np.float32)
    for _ in range(dice.choice((0, 2, 8))):
        start = np.array([dice.randrange(shape[1]), dice.randrange(shape[0])])
        stroke = start + np.cumsum(dice.noise((3, 2)) * dice.log_uniform(0.7, 12), axis=0)
        cv2.polylines(picture, [stroke.astype(np.int32)], False, float(picture[0, 0]) + dice.gauss(-10, 30))
    if dice.chance(0.3):
        picture += (_shapes(dice, shape) - np.float32(128)) * dice.log_uniform(0.02, 0.3)
    grain = dice.clouds(shape, dice.log_uniform(1.2, 8), dice.log_uniform(0.3, 6)) * dice.log_uniform(0.3, 8)
    return picture + grain + dice.clouds(shape, 100) * dice.uniform(0, 20)


def reflections(dice: Dice, shape: tuple[int, int], capital_px: float) -> np.ndarray:
    """Draw what the glass of a display mirrors, of about unit size: soft patches, upright bars, a dim scene."""
    size_px = capital_px * dice.log_uniform(0.3, 1.5)
    patches = np.clip(dice.clouds(shape, size_px, dice.log_uniform(0.3, 2)) * dice.uniform(1, 5), -0.3, 1.5)
    scene = cv2.GaussianBlur(scenery(dice, shape), (0, 0), 0.4 + capital_px * dice.uniform(0, 0.08))
    where = np.clip(dice.clouds(shape, 2 * capital_px) + 0.6, 0, 1)
    return (patches * dice.random() + (scene - scene.mean()) * dice.uniform(0, 0.014)) * where


def worn(dice: Dice, cover: np.ndarray, capital_px: float) -> np.ndarray:
    """Let ink cover (0 to 1) fade, flake or lose columns to a dead print head."""
    kind = dice.choice(("faded", "flaked", "flaked", "streaked"))
    if kind == "faded":
        loss = dice.clouds(cover.shape, capital_px * dice.log_uniform(0.3, 2)) * 0.3 + 0.25
        return cover * (1 - np.clip(loss, 0, 0.75))
    if kind == "flaked":
        loss = dice.clouds(cover.shape, max(1, capital_px * dice.uniform(0.05, 0.14))) - dice.uniform(0.25, 0.9)
    else:
        loss = dice.clouds((1, cover.shape[1]), max(1, capital_px * 0.07)) - dice.uniform(0.4, 1)
    return cover * (1 - np.clip(loss * 2.5, 0, 0.95))


def compressed(picture: np.ndarray, quality: int) -> np.ndarray:
    """Pass a grey picture through JPEG."""
    return cv2.imdecode(cv2.imencode(".jpg", picture, (cv2.IMWRITE_JPEG_QUALITY, quality))[1], 0)


def photographed(
    dice: Dice, picture: np.ndarray, capital_px: float, contrast: float, specks: bool = True
) -> np.ndarray:
    """Turn a float32 scene into uint8, with no more blur and noise than text of that size and contrast bears."""
    room = max(0.0, capital_px - 4.5)
    if dice.chance(0.58):
        picture = cv2.GaussianBlur(picture, (0, 0), 0.3 + dice.random() ** 1.4 * room * 0.1)
    elif dice.chance(0.25) and room > 4:
        kernel, angle = np.zeros((9, 9), np.float32), dice.uniform(0, np.pi)
        reach = min(4.0, dice.uniform(0.05, 0.15) * room) * np.array([np.cos(angle), np.sin(angle)])
        cv2.line(kernel, *(tuple(np.rint(4 + sign * reach).astype(int).tolist()) for sign in (-1, 1)), 1.0)
        picture = cv2.filter2D(picture, -1, kernel / kernel.sum())
    if dice.chance(0.2):
        picture = picture + (picture - cv2.GaussianBlur(picture, (0, 0), 1.3)) * dice.uniform(0.4, 1.8)
    if dice.chance(0.65):
        grain = dice.noise(picture.shape) if dice.chance(0.7) else dice.clouds(picture.shape, 1.8)
        picture = picture + grain * (contrast * dice.random() ** 2 * min(0.25, 0.02 + room * 0.016))
    if specks and dice.chance(0.07) and room > 4 and contrast > 80:
        spikes, level = dice.noise(picture.shape), dice.uniform(1.9, 3)
        picture = np.where(np.abs(spikes) > level, spikes * 200, picture)
    result = np.clip(picture, 0, 255).astype(np.uint8)
    if dice.chance(0.35):
        quality = dice.randint(25 if room > 4 and contrast > 50 else 60, 90)
        result = compressed(result, quality)
    return result
