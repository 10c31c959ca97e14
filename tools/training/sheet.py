"""A flat sheet on which lines are laid out for the detector, with their bands."""

import cv2
import numpy as np

from tools.training.ink import CAPITAL_PX, Ink
from tools.training.patches import Patch

BAND = 0.44  # of the capital height
# The detector is taught lines up to this capital height. It must not take parts of larger ones for lines.
LARGEST_PX = 80
# Smaller print is given this height. It cannot be read, but its bands tell the reader where to look closer.
SMALLEST_PX = 4

Box = tuple[float, float, float, float]  # left, top, right, bottom


def width_px(ink: Ink, capital_px: float) -> float:
    """Return how wide a line is when it is written at this size."""
    return ink.mask.shape[1] * round(2 * capital_px) / (2 * CAPITAL_PX)


def area(box: Box) -> tuple[slice, slice]:
    """Return the rows and columns of a box, which may reach beyond the sheet."""
    left, top, right, bottom = (max(0, round(edge)) for edge in box)
    return slice(top, bottom), slice(left, right)


class Sheet:
    """A flat sheet, larger than the crop so that it can be turned. Planes: ink, band, twice the capital height.

    The ink lies on a `panel`, and a scene shows where there is none. Patches lie over both, in the planes `patch` and
    `patch_cover`. They may hold small print that has no band, so `unknown` marks where the detector takes no loss.

    `capital_px` and `strength`, the share of full ink that the faintest text has, bound the camera's blur and noise.
    """

    def __init__(self, side_px: int) -> None:
        self.side_px, self.capital_px, self.strength = side_px, 15.0, 1.0
        planes = np.zeros((7, side_px, side_px), np.uint8)
        self.ink, self.band, self.height, self.panel, self.patch, self.patch_cover, self.unknown = planes

    def write(self, ink: Ink, left: float, middle: float, capital_px: float, room_px: float = 1e9) -> float:
        """Put a line down, cut short at a gap if it has no room, and return where it ends."""
        rows = max(2, round(2 * capital_px))
        scale, mask, (before, after) = rows / (2 * CAPITAL_PX), ink.mask, ink.margins_px
        if mask.shape[1] * scale > room_px:
            last = max(0, int(room_px / scale))
            first = max(0, last - 3 * CAPITAL_PX)
            inked = mask[:, first:last].max(axis=0) > 60
            ends = np.flatnonzero(inked[:-1] & ~inked[1:])
            if not (len(ends) or first):
                return left
            last = first + int(ends[-1]) + 1 if len(ends) else last  # joined or underlined letters have no gaps
            mask, after = mask[:, :last], max(0, after - (mask.shape[1] - last))
        columns, x, y = max(1, round(mask.shape[1] * scale)), round(left), round(middle - rows / 2)
        start, stop = max(0, x), min(self.side_px, x + columns)
        if start < stop and -rows < y < self.side_px:
            mask = mask[:, int((start - x) / scale) : round((stop - x) / scale) + 1]
            if scale < 0.5:
                mask = cv2.blur(mask, (round(0.8 / scale) | 1,) * 2)
            small = cv2.resize(mask, (stop - start, rows))[max(0, -y) : self.side_px - y]
            place = self.ink[max(0, y) : y + rows, start:stop]
            np.maximum(place, small, out=place)
            first, last = x + round(before * scale), x + columns - round(after * scale)
            if ink.text and first < last:
                self.mark(first, last, y + rows / 2, rows / 2)
        return left + columns

    def centre(self, ink: Ink, x: float, middle: float, capital_px: float, room_px: float = 1e9) -> float:
        """Put a line down with its middle at `x`, and return where it ends."""
        return self.write(ink, x - min(width_px(ink, capital_px), room_px) / 2, middle, capital_px, room_px)

    def rule(self, ends: Box, level: int, thickness_px: int = 1) -> None:
        """Draw a straight line from one corner of a box to the other."""
        cv2.line(self.ink, (round(ends[0]), round(ends[1])), (round(ends[2]), round(ends[3])), level, thickness_px)

    def frame(self, box: Box, level: int, thickness_px: int = 1) -> None:
        """Draw the outline of a box, or fill it if `thickness_px` is -1."""
        cv2.rectangle(self.ink, (round(box[0]), round(box[1])), (round(box[2]), round(box[3])), level, thickness_px)

    def tint(self, box: Box, ground: float, text: float) -> None:
        """Change the levels of bare ground and of full ink in a box. A `ground` above `text` reverses the print."""
        place = self.ink[area(box)]
        if place.size:
            place[:] = cv2.convertScaleAbs(place, alpha=(text - ground) / 255, beta=ground)

    def clear(self, box: Box) -> None:
        """Remove the ink and the bands in a box."""
        place = area(box)
        self.ink[place] = self.band[place] = self.unknown[place] = 0

    def paste(self, patch: Patch, centre: tuple[float, float], capital_px: float, print_inset_px: int | None) -> Box:
        """Lay a patch over whatever is there, with the middle of its line at `centre`, and return its box.

        If the patch may hold small print, `print_inset_px` says how far inside its edges that can begin.
        """
        scale = capital_px / CAPITAL_PX
        pixels = np.clip(patch.pixels, 0, 255).astype(np.uint8)
        pixels = cv2.blur(pixels, (round(0.8 / scale) | 1,) * 2) if scale < 0.5 else pixels
        pixels = cv2.resize(pixels, None, fx=scale, fy=scale)
        x = round(centre[0] - scale * (patch.left_px + patch.right_px) / 2)
        y = round(centre[1] - scale * patch.middle_px)
        box = (x, y, x + pixels.shape[1], y + pixels.shape[0])
        place, middle = area(box), y + scale * patch.middle_px
        rows, columns = self.patch[place].shape
        self.patch[place], self.patch_cover[place] = pixels[max(0, -y) :, max(0, -x) :][:rows, :columns], 255
        self.clear(box)
        if print_inset_px is not None:
            inset = scale * print_inset_px
            self.unknown[area((x + inset, y + inset, box[2] - inset, box[3] - inset))] = 255
            self.unknown[area((x, middle - 0.5 * capital_px, box[2], middle + 0.5 * capital_px))] = 0
        self.mark(round(x + scale * patch.left_px), round(x + scale * patch.right_px), middle, capital_px)
        return box

    def mark(self, left: int, right: int, middle: float, capital_px: float) -> None:
        """Label a level line between these columns."""
        grow = max(0, round((0.6 * capital_px - (right - left)) / 2))
        left, right = left - grow, right + grow
        columns = slice(max(0, left), max(0, right))
        half = max(BAND * capital_px, min(2.6, 0.7 * capital_px)) / 2
        if capital_px > LARGEST_PX:
            self.unknown[max(0, int(middle - half / 2)) : max(0, int(middle + half / 2)), columns] = 255
            return
        top, bottom = middle - half, middle + half
        if bottom <= 0:
            return
        first, last = int(max(top, 0)), int(bottom)
        self.band[first : last + 1, columns] = 255
        self.band[first : first + 1, columns] = int(255 * min(1, first + 1 - top))
        self.band[last : last + 1, columns] = int(255 * (bottom - last))
        self.height[max(0, first - 3) : last + 4, max(0, left - 3) : max(0, right + 3)] = round(2 * capital_px)
