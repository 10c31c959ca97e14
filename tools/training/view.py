"""Show a sheet as a camera sees it: turned, foreshortened, curled or cut close, with its labels moved to match."""

from dataclasses import replace

import cv2
import numpy as np

from tools.training.dice import Dice
from tools.training.scenes import SIDE_PX, Crop
from tools.training.sheet import LARGEST_PX, SMALLEST_PX, Sheet

_CELL_PX = 4
# The middles of the crop's pixels, and of its cells with one more cell all round, from the crop's own middle.
_PIXELS = np.arange(SIDE_PX, dtype=np.float32) - (SIDE_PX - 1) / 2
_CELLS = np.arange(-_CELL_PX, SIDE_PX + _CELL_PX, _CELL_PX, dtype=np.float32) - (SIDE_PX - _CELL_PX) / 2


def any_angle(dice: Dice, turned: float) -> float:
    """Return an angle that is nearly level, or with the chance `turned` a right angle or any angle at all."""
    if dice.chance(turned):
        return dice.uniform(0, 2 * np.pi) if dice.chance(0.55) else dice.randint(1, 3) * np.pi / 2 + dice.gauss(0, 0.03)
    return dice.gauss(0, 0.03 if dice.chance(0.7) else 0.25)


class View:
    """The place on the sheet of each pixel of a crop.

    `oblique` runs from 0, for a scan or a screenshot, to 1, for a thing that is seen from any side. Lines follow an
    arc of `radius_px`, if that is given.
    """

    def __init__(self, dice: Dice, side_px: int, angle: float, oblique: float, radius_px: float = 0) -> None:
        self._turn, self._radius_px = (float(np.cos(angle)), float(np.sin(angle))), radius_px
        self._middle = [(side_px - 1) / 2 + dice.randint(-14, 14) for _ in "xy"]
        zoom = dice.log_uniform(0.88, 1.12) if oblique else 1.0
        self._steps = (zoom * dice.log_uniform(0.85, 1.4) ** oblique, zoom)
        self._shear = dice.gauss(0, 0.16 * oblique)
        reach = 0.0028 * oblique * dice.chance(0.5)
        self._depths = (dice.uniform(-reach, reach), dice.uniform(-reach, reach) / 2)
        self._curl = dice.gauss(0, 0.0008) * (oblique > 0 and dice.chance(0.3))
        # Cloth, foil and crumpled paper move each part of a line a little.
        crumpled = oblique > 0 and not radius_px and dice.chance(0.15)
        x, y = self._places(_CELLS)
        if crumpled:
            folds = cv2.resize(dice.noise((5, 5)), y.shape, interpolation=cv2.INTER_CUBIC)
            y += folds * dice.uniform(0.4, 1 + 1.5 * oblique)
        self._cells = x[1:-1, 1:-1].copy(), y[1:-1, 1:-1].copy()
        self._slopes = (y[1:-1, 2:] - y[1:-1, :-2]) / (2 * _CELL_PX), (y[2:, 1:-1] - y[:-2, 1:-1]) / (2 * _CELL_PX)
        if radius_px:  # the places jump where the arc's ends meet, so they cannot be interpolated
            self._pixels = self._places(_PIXELS)
        else:
            inside = np.s_[_CELL_PX:-_CELL_PX, _CELL_PX:-_CELL_PX]
            x, y = (cv2.resize(plane, None, fx=_CELL_PX, fy=_CELL_PX)[inside] for plane in (x, y))
            self._pixels = x, y

    def _places(self, axis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        cos, sin = self._turn
        x, y = axis * cos + axis[:, None] * sin, axis[:, None] * cos - axis * sin
        if radius := self._radius_px:
            sign = 1 if radius > 0 else -1
            inward = (radius - y) * sign
            x, y = np.arctan2(x, inward) * abs(radius), radius - np.hypot(x, inward) * sign
        else:
            depth = 1 + x * self._depths[0] + y * self._depths[1]
            x, y = x / depth, y / depth
            y += x * x * self._curl
            x, y = (x + y * self._shear) * self._steps[0], y * self._steps[1]
        return x + self._middle[0], y + self._middle[1]

    def seen(self, plane: np.ndarray, border: int = cv2.BORDER_CONSTANT) -> np.ndarray:
        """Return a uint8 plane of the sheet as the crop shows it, from 0 to 1."""
        return cv2.remap(plane, *self._pixels, cv2.INTER_LINEAR, borderMode=border) * np.float32(1 / 255)

    def labelled(self, sheet: Sheet, pixels: np.ndarray) -> Crop:
        """Give the picture of a sheet its bands, heights and angles."""
        height, unknown = (cv2.remap(plane, *self._cells, cv2.INTER_NEAREST) for plane in (sheet.height, sheet.unknown))
        across, down = self._slopes
        height_px = np.clip(height / (2 * np.hypot(across, down) + 1e-6), SMALLEST_PX, LARGEST_PX) * (height > 0)
        band = cv2.resize(self.seen(sheet.band), None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
        return Crop(pixels, band, height_px, np.arctan2(-across, down), (unknown == 0).astype(np.float32))


def cut_close(dice: Dice, crop: Crop) -> Crop:
    """Cut a crop down to its main line and pad it again, as when a picture shows a counter and nothing else.

    A crop with no whole, level line of 10 px or more is returned as it is.
    """
    cells = len(crop.known)
    inside = cv2.resize(crop.band, (cells, cells), interpolation=cv2.INTER_AREA) > 0.5
    row = int((inside * crop.height_px).sum(axis=1).argmax())
    columns = np.flatnonzero(inside[row])
    if not len(columns) or abs(np.sin(crop.angle[row, columns[0]])) > 0.08:
        return crop
    capital = float(crop.height_px[row, columns].max()) / _CELL_PX
    if capital < 2.5 or not capital / 2 < row < cells - capital / 2:
        return crop
    rows = [r for r in range(max(0, row - int(capital / 2)), row + int(capital / 2) + 1) if inside[r : r + 1].any()]
    middle = (rows[0] + rows[-1] + 1) / 2
    top, bottom = (int(np.clip(round(middle + s * capital * dice.uniform(0.55, 1)), 0, cells)) for s in (-1, 1))
    left = max(0, int(columns[0]) - round(capital * dice.uniform(0, 0.8)))
    right = min(cells, int(columns[-1]) + 1 + round(capital * dice.uniform(0, 0.8)))
    above, before = (0, 0) if dice.chance(0.5) else (top, left)
    pads = (above, cells - above - (bottom - top), before, cells - before - (right - left))

    def moved(plane: np.ndarray, border: int = cv2.BORDER_CONSTANT, level: float = 0) -> np.ndarray:
        n = len(plane) // cells
        part = plane[n * top : n * bottom, n * left : n * right]
        return cv2.copyMakeBorder(part, *(n * pad for pad in pads), border, value=level)

    ground = float(np.median(crop.pixels[_CELL_PX * top : _CELL_PX * bottom : 2, _CELL_PX * left : _CELL_PX * right]))
    pixels = moved(crop.pixels, dice.choice((cv2.BORDER_REPLICATE, cv2.BORDER_CONSTANT)), ground)
    labels = {name: moved(getattr(crop, name)) for name in ("band", "height_px", "angle")}
    return replace(crop, pixels=pixels, known=moved(crop.known, level=1), **labels)
