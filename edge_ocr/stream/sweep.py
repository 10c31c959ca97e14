"""A search of a whole zone, in as many steps as it takes for none to be slow."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from edge_ocr.stream.finder import FINDER_PX, MAX_PIXELS, SMALL_PX, fitting_height_px, pixels_of, usual_height_px
from edge_ocr.stream.shape import Box, Shape, bounding, common, grown

# Bands overlap by this many capital heights, so that a line which one of them cuts is whole in the next.
_OVERLAP = 4
# A closer look at small print reaches this many capital heights past the known lines, for the ones that were missed.
_SURROUND = 12


@dataclass(eq=False, slots=True)
class Sweep:
    """Passes over a box, each at one size of letters and in bands from the top. What one finds chooses the next.

    A `familiar` sweep looks for letters like the known ones, which is cheaper and misses different things. One that
    is not `thorough` only adds lines, and leaves the outlines of known ones alone.
    """

    familiar: bool = False
    thorough: bool = True
    done: bool = False
    _passes: int = 0
    _height_px: float | None = None
    _band: int = 0
    _bands: int = 0

    def step(self, box: Box, known: Sequence[Shape]) -> tuple[Box, float | None] | None:
        """The next box to search and the least height to look for, which is None for any. None if nothing is left."""
        usual_px, starting = usual_height_px(known), self._band == self._bands
        if usual_px and self._passes + starting > 1:
            box = common(box, grown(bounding([shape.box for shape in known]), _SURROUND * usual_px))
        if starting and not self._start_pass(box, usual_px):
            self.done = True
            return None
        left, top, right, bottom = box
        self._band += 1
        if self._height_px is None:
            self.done = True
            return box, None
        rows_px, overlap_px = (bottom - top) / self._bands, _OVERLAP * self._height_px / 2
        start_px = top + (self._band - 1) * rows_px
        band = left, max(start_px - overlap_px, top), right, min(start_px + rows_px + overlap_px, bottom)
        return band, self._height_px

    @property
    def wants_larger(self) -> bool:
        """Whether the last step should also look for all letters above its height."""
        return self._passes == 1 and not self.familiar

    def _start_pass(self, box: Box, usual_px: float | None) -> bool:
        fitting_px, last_px = fitting_height_px(box), self._height_px or 0.0
        if not self._passes:
            if usual_px and (self.familiar or usual_px < SMALL_PX) and usual_px > 0.7 * fitting_px:
                self._height_px = usual_px
            else:
                self._height_px = fitting_px if fitting_px > FINDER_PX else None
        elif usual_px:
            if usual_px > 0.7 * last_px:
                return False
            self._height_px = usual_px
        else:  # little was found: look closer, and then in every way that the finder has
            closer = self._passes == 1 and last_px > 1.2 * FINDER_PX
            self._height_px = max(last_px / 1.5, FINDER_PX) if closer else None
        self._passes, self._band = self._passes + 1, 0
        self._bands = max(math.ceil(pixels_of(box, self._height_px) / MAX_PIXELS - 0.05), 1) if self._height_px else 1
        return True
