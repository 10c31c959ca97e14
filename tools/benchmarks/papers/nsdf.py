"""The NSDF paper's experiment: find each small Latin letter among all 26, under each distortion.

python -m tools.benchmarks.papers.nsdf
"""

import math
import string
from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from edge_ocr.recognize.glyph import Locator
from edge_ocr.recognize.glyph.locate.shapes import pose_matrix

FONT = "/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf"
_CAPITAL_PX, _CELL_PX, _COLUMNS, _ROWS = 31, 72, 13, 4
_FINE = 3


class Distortion(NamedTuple):
    """Each letter takes its own pose from these ranges."""

    degrees: float = 0
    shear: float = 0
    scales: tuple[float, float] = (1, 1)
    sigma: float = 0
    impulses: float = 0
    side_light: bool = False


DISTORTIONS = {
    "none": Distortion(),
    "rotation to 20°": Distortion(degrees=20),
    "shear to 0.6": Distortion(shear=0.6),
    "scale 0.8 to 1.3": Distortion(scales=(0.8, 1.3)),
    "noise σ 15, 5% impulses": Distortion(sigma=15, impulses=0.05),
    "side light": Distortion(sigma=3, side_light=True),
}


def _letter(char: str, font: ImageFont.FreeTypeFont, pose: np.ndarray) -> np.ndarray:
    side = _FINE * _CELL_PX
    image = Image.new("L", (side, side))
    ImageDraw.Draw(image).text((side / 2, (side + _FINE * _CAPITAL_PX) / 2), char, 255, font, anchor="ms")
    middle = np.full(2, side / 2)
    moved = cv2.warpAffine(np.array(image), np.column_stack([pose, middle - pose @ middle]), (side, side))
    return cv2.resize(moved, (_CELL_PX, _CELL_PX), interpolation=cv2.INTER_AREA)


def draw_scene(distortion: Distortion, dice: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Draw a picture with every letter twice, and the letter in each cell of its grid."""
    font = ImageFont.truetype(FONT, round(_FINE * _CAPITAL_PX / 0.729))
    letters = dice.permutation(list(string.ascii_lowercase * 2)).reshape(_ROWS, _COLUMNS)

    def pose() -> np.ndarray:
        degrees, shear = dice.uniform(-1, 1, 2) * (distortion.degrees, distortion.shear)
        return pose_matrix(degrees, shear, dice.uniform(*distortion.scales))

    scene = 225 - np.block([[_letter(char, font, pose()) for char in row] for row in letters]) * (195 / 255)
    if distortion.side_light:  # a lamp low over one corner, which leaves the far one a sixth as bright
        rows, columns = np.indices(scene.shape)
        scene *= np.cos(np.arctan(np.hypot(rows, columns) / (math.hypot(*scene.shape) / 6)))
    scene += dice.normal(0, distortion.sigma, scene.shape)
    struck = dice.random(scene.shape) < distortion.impulses
    scene[struck] = dice.choice((0, 255), struck.sum())
    return scene.clip(0, 255).astype(np.uint8), letters


def measure(make: Callable[[str], Locator], scenes: int = 1) -> dict[str, tuple[float, float]]:
    """Measure, for each distortion, the percentages of false detections and of missed letters."""
    locators, dice, results = {char: make(char) for char in string.ascii_lowercase}, np.random.default_rng(1), {}
    for name, distortion in DISTORTIONS.items():
        found = false = 0
        for scene, letters in (draw_scene(distortion, dice) for _ in range(scenes)):
            for char, locator in locators.items():
                hits = locator.locate(scene, (0.8 * _CAPITAL_PX, 1.3 * _CAPITAL_PX))
                cells = [tuple(np.mean(hit.polygon, axis=0)[::-1].astype(int) // _CELL_PX) for hit in hits]
                right = {cell for cell in cells if cell[0] < _ROWS and cell[1] < _COLUMNS and letters[cell] == char}
                found, false = found + len(right), false + len(hits) - len(right)
        results[name] = 100 * false / max(found + false, 1), 100 - 100 * found / (scenes * _ROWS * _COLUMNS)
    return results


def run() -> None:
    cv2.setNumThreads(1)
    print(f"NSDF filters, {_ROWS * _COLUMNS} letters of the known font. Paper: at most 5% false detections.")
    for name, (false, missed) in measure(lambda char: Locator.from_font(char, FONT)).items():
        print(f"  {name:26}{false:5.1f}% false{missed:6.1f}% missed", flush=True)


if __name__ == "__main__":
    run()
