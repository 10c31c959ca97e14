"""Cut training crops for the detector from real scenes, in which only some of the lines are labelled."""

from dataclasses import dataclass

import cv2
import numpy as np

from tools.training import camera
from tools.training.dice import Dice
from tools.training.sets import RealScene
from tools.training.sheet import BAND

SIDE_PX = 192


@dataclass(frozen=True, slots=True)
class Crop:
    """A uint8 picture, and its bands (0 to 1) at half size.

    At a quarter of its size are the capital heights, the line angles, and `known`: 1 where the bands are certain.
    """

    pixels: np.ndarray
    band: np.ndarray
    height_px: np.ndarray
    angle: np.ndarray
    known: np.ndarray


def _fill(plane: np.ndarray, corners: np.ndarray, value: float) -> None:
    """Fill a polygon that is given in pixels of the crop, on a plane of any size."""
    points = (corners + 0.5) * (len(plane) / SIDE_PX) - 0.5
    cv2.fillConvexPoly(plane, np.rint(16 * points).astype(np.int32), value, cv2.LINE_8, 4)


def real_crop(dice: Dice, scene: RealScene) -> Crop:
    """Cut a crop round one line of a scene, at a random size and angle."""
    _, ends, capital_px = dice.choice(scene.lines)
    wanted_px = min(dice.log_uniform(7, 36), 3 * capital_px)
    centre = ends[0] + (ends[1] - ends[0]) * dice.random()
    turn = dice.gauss(0, 6) if dice.chance(0.8) else dice.uniform(0, 360)
    matrix = cv2.getRotationMatrix2D(centre.tolist(), turn, wanted_px / capital_px)
    matrix[0] *= dice.log_uniform(0.75, 1.2)
    matrix[:, 2] += np.array([dice.uniform(50, 142), dice.uniform(40, 152)]) - matrix @ (*centre, 1)
    source = cv2.blur(scene.pixels, (max(1, round(capital_px / wanted_px)),) * 2)
    picture = cv2.warpAffine(source, matrix, (SIDE_PX, SIDE_PX), borderMode=cv2.BORDER_REPLICATE).astype(np.float32)
    picture = (255 - picture if dice.chance(0.2) else picture) * dice.uniform(0.4, 1.1)
    band = np.zeros((2 * SIDE_PX, 2 * SIDE_PX), np.float32)
    height, angle, known = np.zeros((3, SIDE_PX // 4, SIDE_PX // 4), np.float32)
    for quad, ends, line_px in scene.lines:
        area_px = line_px * np.hypot(*(ends[1] - ends[0])) * abs(np.linalg.det(matrix[:, :2]))
        quad, ends = (points @ matrix[:, :2].T + matrix[:, 2] for points in (quad, ends))
        x, y = ends[1] - ends[0]
        line_px = area_px / np.hypot(x, y)  # the stretch changes the height of a line that is not level
        across = np.array([-y, x]) / np.hypot(x, y) * max(BAND * line_px, 2.6) / 2
        _fill(band, np.array([ends[0] - across, ends[1] - across, ends[1] + across, ends[0] + across]), 1)
        for plane, value in ((height, line_px), (angle, float(np.arctan2(y, x))), (known, float(5 < line_px < 50))):
            _fill(plane, quad, value)
    pixels = camera.photographed(dice, picture, min(0.6 * wanted_px, 14), 60)
    return Crop(pixels, cv2.resize(band, None, fx=0.25, fy=0.25, interpolation=cv2.INTER_AREA), height, angle, known)
