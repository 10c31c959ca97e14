"""Give a face the triangular forms of Л and Д, which signs, headings and Bulgarian print use and few fonts hold."""

from dataclasses import replace
from functools import cache

import numpy as np

from tools.training.faces import Face, Glyph


class _Triangular(Face):
    def __init__(self, face: Face) -> None:
        vars(self).update(vars(face))

    def glyph(self, character: str, capital_px: int, aliased: bool = False) -> Glyph:
        if character not in "ЛДлд":
            return super().glyph(character, capital_px, aliased)
        vee = super().glyph("V" if character.isupper() else "v", capital_px, aliased)
        ink = vee.ink[::-1, ::-1].copy()
        if character in "Лл":
            return replace(vee, ink=ink)
        stroke_px = max(1, round(0.4 * ink[2 * len(ink) // 3].sum() / 255))
        ink = np.pad(ink, [(0, max(1, capital_px // 6)), (1, 1)])
        ink[max(0, len(vee.ink) - stroke_px) : len(vee.ink)] = 255
        ink[len(vee.ink) :, :stroke_px] = ink[len(vee.ink) :, -stroke_px:] = 255
        return replace(vee, ink=ink, advance_px=vee.advance_px + 3)


@cache
def triangular(face: Face) -> Face:
    """Return the face with Л and Д built on an upturned V. A slanted, written or bitmap face is left as it is."""
    return face if face.slanted or face.group not in ("common", "text", "display", "technical") else _Triangular(face)
