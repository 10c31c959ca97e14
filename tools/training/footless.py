"""Remove the foot serifs of a face's i and l. Many thermal printers draw them so, and they then look like a 1."""

from dataclasses import replace
from functools import cache

import numpy as np

from tools.training.faces import Face, Glyph

# At this share of its height from the top, such a letter is its stem alone.
_STEM_AT = 0.68


def _without_foot(ink: np.ndarray) -> np.ndarray:
    """Return a letter's ink with its stem drawn straight down to the baseline, in place of any serif or tail."""
    rows = np.flatnonzero(ink.any(axis=1))
    stem = rows[0] + round(_STEM_AT * (rows[-1] - rows[0]))
    changed = ink.copy()
    changed[stem : rows[-1] + 1] = ink[stem]
    return changed


class _Footless(Face):
    def __init__(self, face: Face, characters: str) -> None:
        vars(self).update(vars(face))
        self._changed = characters

    def glyph(self, character: str, capital_px: int, aliased: bool = False) -> Glyph:
        glyph = super().glyph(character, capital_px, aliased)
        return replace(glyph, ink=_without_foot(glyph.ink)) if character in self._changed and glyph.ink.any() else glyph


@cache
def footless(face: Face, characters: str) -> Face:
    """Return the face with no feet on these characters. A slanted face is left as it is."""
    return face if face.slanted or face.capitals_only else _Footless(face, characters)
