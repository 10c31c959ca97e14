"""A flat sheet on which lines are laid out for the detector, with their bands."""

import cv2
import numpy as np

from tools.training.ink import CAPITAL_PX, Ink
from tools.training.patches import Patch

BAND = 0.44  # of the capital height
# The detector is taught lines up to this capital height. It must not take parts of larger ones for lines.
LARGEST_PX = 80


class Sheet:
    """A flat sheet, larger than the crop so that it can be turned. Planes: ink, band, capital height.

    Patches lie over the ink, in the planes `patch` and `patch_cover`. They may hold small print that has no band, so
    `unknown` marks where the detector takes no loss.
    """

    def __init__(self, side_px: int) -> None:
        self.side_px = side_px
        self.ink, self.band, self.height = (np.zeros((side_px, side_px), np.uint8) for _ in range(3))
        self.patch, self.patch_cover, self.unknown = (np.zeros((side_px, side_px), np.uint8) for _ in range(3))

    def write(self, ink: Ink, left: float, middle: float, capital_px: float, room_px: float = 1e9) -> float:
        """Put a line down, cut short at a gap if it has no room, and return where it ends."""
        rows = max(2, round(2 * capital_px))
        scale, mask = rows / (2 * CAPITAL_PX), ink.mask
        if mask.shape[1] * scale > room_px:
            inked = mask[:, : int(room_px / scale)].max(axis=0) > 60
            ends = np.flatnonzero(inked[:-1] & ~inked[1:])
            if not len(ends):
                return left
            mask = mask[:, : ends[-1] + 1]
        columns, x, y = max(1, round(mask.shape[1] * scale)), round(left), round(middle - rows / 2)
        if y + rows > 0 and y < self.side_px and x + columns > 0 and x < self.side_px:
            if scale < 0.5:
                mask = cv2.blur(mask, (round(0.8 / scale),) * 2)
            small = cv2.resize(mask, (columns, rows))[max(0, -y) :, max(0, -x) :]
            place = self.ink[max(0, y) :, max(0, x) :][: small.shape[0], : small.shape[1]]
            np.maximum(place, small[: place.shape[0], : place.shape[1]], out=place)
            if ink.text:
                before, after = (round(margin * scale) for margin in ink.margins_px)
                self._mark(x + before, x + columns - after, y + rows / 2, rows / 2)
        return left + columns

    def paste(self, patch: Patch, centre: tuple[float, float], capital_px: float, small_print: bool) -> None:
        """Lay a patch over whatever is there, with the middle of its line at `centre`."""
        scale = capital_px / CAPITAL_PX
        pixels = cv2.resize(patch.pixels, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        x, y = (
            round(centre[0] - scale * (patch.left_px + patch.right_px) / 2),
            round(centre[1] - scale * patch.middle_px),
        )
        pixels = pixels[max(0, -y) :, max(0, -x) :]
        place = np.s_[max(0, y) : max(0, y) + pixels.shape[0], max(0, x) : max(0, x) + pixels.shape[1]]
        rows, columns = self.patch[place].shape
        self.patch[place], self.patch_cover[place] = np.clip(pixels[:rows, :columns], 0, 255), 255
        self.band[place], self.unknown[place] = 0, 255 * small_print
        middle = y + scale * patch.middle_px
        self.unknown[max(0, round(middle - 0.5 * capital_px)) : max(0, round(middle + 0.5 * capital_px))] = 0
        self._mark(round(x + scale * patch.left_px), round(x + scale * patch.right_px), middle, capital_px)

    def _mark(self, left: int, right: int, middle: float, capital_px: float) -> None:
        grow = max(0, round((0.6 * capital_px - (right - left)) / 2))
        columns = np.s_[max(0, left - grow) : max(0, right + grow)]
        half = max(BAND * capital_px, 2.6) / 2
        if capital_px > LARGEST_PX:
            self.unknown[max(0, int(middle - half / 2)) : max(0, int(middle + half / 2)), columns] = 255
            return
        for row in range(max(0, int(middle - half)), min(self.side_px, int(middle + half) + 1)):
            self.band[row, columns] = round(255 * max(0, min(row + 1, middle + half) - max(row, middle - half)))
        rows = np.s_[max(0, int(middle - half - 3)) : max(0, int(middle + half + 4))]
        self.height[rows, max(0, left - grow - 3) : max(0, right + grow + 3)] = round(2 * capital_px)
