"""`Locator` searches a picture for one text, at every size and in both polarities."""

import math
import os

import cv2
import numpy as np

from edge_ocr.common.errors import SettingsError
from edge_ocr.common.results import Word
from edge_ocr.enhance.denoise import denoise
from edge_ocr.recognize.glyph.face import Face
from edge_ocr.recognize.locate.screen import CAPITAL_PX, FilterBank, Lead, screen
from edge_ocr.recognize.locate.shapes import Shapes, rivals_of, shapes_from_face, shapes_from_font
from edge_ocr.recognize.locate.verify import Hit, Verifier

MAX_CHARACTERS = 40
MIN_HEIGHT_PX = 8
# The picture is never searched at more pixels than this, which sets the least height in a large one.
_MAX_PIXELS = 6_000_000
_SIZE_STEP = 1.17
# Work is bounded: so many peaks at each size are followed, and so many leads in all get a closer look.
_MAX_PEAKS, _MAX_LEADS = 1500, 1500


def _sharpened(grey: np.ndarray) -> np.ndarray:
    """Impulses are taken out first, because the unsharp mask would widen them."""
    grey = denoise(grey, "auto")
    return cv2.addWeighted(grey, 1.3, cv2.GaussianBlur(grey, (0, 0), 2), -0.3, 0)


def _inside(hit: Hit, x: float, y: float) -> bool:
    return cv2.pointPolygonTest(hit.corners.astype(np.float32), (float(x), float(y)), False) >= 0


def _apart(leads: list[tuple[Lead, int]]) -> list[tuple[Lead, int]]:
    """Without the leads that a better one, of about the same size and in the same place, makes needless."""
    places = np.array([complex(lead.x, lead.y) for lead, _ in leads])
    sizes = np.array([lead.capital_px for lead, _ in leads])
    needless, kept = np.zeros(len(leads), bool), leads[:0]
    for index, item in enumerate(leads):
        if not needless[index] and len(kept) < _MAX_LEADS:
            kept.append(item)
            needless |= (abs(places - places[index]) < 0.25 * sizes[index]) & (abs(sizes / sizes[index] - 1) < 0.2)
    return kept


class Locator:
    """`shapes` holds the characters of `text`, and the others that it must be told from."""

    def __init__(self, text: str, shapes: Shapes) -> None:
        self.text = " ".join(text.split())
        if not 0 < len(self.text) <= MAX_CHARACTERS:
            raise SettingsError(f"the text to find must have from 1 to {MAX_CHARACTERS} characters")
        if unknown := "".join(char for char in dict.fromkeys(self.text) if char != " " and char not in shapes):
            raise SettingsError(f"no shape is known for {unknown!r}; give a --font or a --face that has it")
        banks = {char: FilterBank(shapes[char]) for char in set(self.text) - {" "}}
        self._banks = [banks.get(char) for char in self.text]
        self._verifier = Verifier(shapes, self.text)

    @classmethod
    def from_face(cls, text: str, face: Face) -> "Locator":
        return cls(text, shapes_from_face(face, rivals_of(text)))

    @classmethod
    def from_font(cls, text: str, path: str | os.PathLike[str]) -> "Locator":
        return cls(text, shapes_from_font(path, rivals_of(text)))

    def locate(
        self, grey: np.ndarray, heights_px: tuple[float, float] | None = None, least: float = 0.75, zoom: float = 1.0
    ) -> list[Word]:
        """Every place of the text with a likeness of at least `least`, likest first.

        `heights_px`, the range of capital heights to try, and the polygons are in a picture `zoom` times as large.
        """
        low, high = (heights_px[0] / zoom, heights_px[1] / zoom) if heights_px else (10, math.inf)
        low = max(low, MIN_HEIGHT_PX, CAPITAL_PX * math.sqrt(grey.size / _MAX_PIXELS))
        high = min(high, min(grey.shape))
        if high < low:
            return []
        heights = np.geomspace(low, high, 1 + round(math.log(high / low, _SIZE_STEP))).tolist()
        dark = [_sharpened(grey)]
        while min(dark[-1].shape) > 2 * CAPITAL_PX:
            dark.append(cv2.pyrDown(dark[-1]))
        pyramids = dark, [255 - level for level in dark]
        leads: list[tuple[Lead, int]] = []
        for height in heights:
            source = dark[0]
            size = [max(1, round(side * CAPITAL_PX / height)) for side in grey.shape[::-1]]
            scaled = cv2.resize(source, size, interpolation=cv2.INTER_AREA if height > CAPITAL_PX else cv2.INTER_CUBIC)
            for polarity, picture in enumerate((scaled, 255 - scaled)):
                leads += [(lead, polarity) for lead in screen(picture, height, self._banks, _MAX_PEAKS)]
        hits: list[Hit] = []
        for lead, polarity in _apart(sorted(leads)):
            if any(_inside(hit, lead.x, lead.y) for hit in hits):
                continue
            hit = self._verifier.verify(pyramids[polarity], lead, least)
            if hit and not any(_inside(other, *hit.corners.mean(axis=0)) for other in hits):
                hits.append(hit)
        hits.sort(key=lambda hit: -hit.likeness)
        return [
            Word(self.text, hit.likeness, tuple(map(tuple, (hit.corners * zoom).round(1).tolist()))) for hit in hits
        ]
