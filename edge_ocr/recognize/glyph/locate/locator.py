"""`Locator` searches a picture for one text, at every size and in both polarities."""

import math
import os

import cv2
import numpy as np

from edge_ocr.common.errors import SettingsError
from edge_ocr.common.results import Word
from edge_ocr.enhance.denoise import denoise
from edge_ocr.enhance.normalise import halve
from edge_ocr.recognize.glyph.face import load_face, shipped_face
from edge_ocr.recognize.glyph.locate.screen import CAPITAL_PX, CandidatePlace, FilterBank, places_by_polarity, screen
from edge_ocr.recognize.glyph.locate.shapes import Shapes, characters_to_compare, shapes_from_face, shapes_from_font
from edge_ocr.recognize.glyph.locate.verify import VerifiedPlace, Verifier

MAX_CHARACTERS = 40
MIN_HEIGHT_PX = 8
# The scaled picture never exceeds this many pixels, which limits the smallest text found in a large picture.
_MAX_PIXELS = 6_000_000
_SIZE_STEP = 1.17
# Limits on the work: the correlation peaks that are followed at each size, and the candidates verified in all.
_MAX_PEAKS, _MAX_CANDIDATES = 1500, 1500
# Candidates are duplicates within this many capital heights, and this share of each other's size.
_SAME_PLACE, _SAME_SIZE = 0.25, 0.2


def _sharpened(grey: np.ndarray) -> np.ndarray:
    """Apply an unsharp mask. Impulses are taken out first, because it would widen them."""
    grey = denoise(grey, "auto")
    return cv2.addWeighted(grey, 1.3, cv2.GaussianBlur(grey, (0, 0), 2), -0.3, 0)


def _inside(hit: VerifiedPlace, x: float, y: float) -> bool:
    return cv2.pointPolygonTest(hit.corners.astype(np.float32), (float(x), float(y)), False) >= 0


def _without_duplicates(candidates: list[tuple[CandidatePlace, int]]) -> list[tuple[CandidatePlace, int]]:
    """Drop each candidate that has a better one of about the same size in the same place."""
    places = np.array([complex(candidate.x, candidate.y) for candidate, _ in candidates])
    sizes = np.array([candidate.capital_px for candidate, _ in candidates])
    needless, kept = np.zeros(len(candidates), bool), candidates[:0]
    for index, item in enumerate(candidates):
        if not needless[index] and len(kept) < _MAX_CANDIDATES:
            kept.append(item)
            near = abs(places - places[index]) < _SAME_PLACE * sizes[index]
            needless |= near & (abs(sizes / sizes[index] - 1) < _SAME_SIZE)
    return kept


class Locator:
    """Finds every place of one text in pictures, by correlation.

    Parameters
    ----------
    text : str
        Up to 40 characters.
    shapes : dict of str to (N, H, W) uint8 arrays
        Pictures of the characters of `text`, and of the others that it must be told from.
    """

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
    def from_face(cls, text: str, path: str | os.PathLike[str] | None = None) -> "Locator":
        """Make a locator with the templates of a face file, or of the face that ships."""
        face = shipped_face() if path is None else load_face(path)
        return cls(text, shapes_from_face(face, characters_to_compare(text)))

    @classmethod
    def from_font(cls, text: str, path: str | os.PathLike[str]) -> "Locator":
        """Make a locator with the shapes of a font file."""
        return cls(text, shapes_from_font(path, characters_to_compare(text)))

    def locate(
        self, grey: np.ndarray, heights_px: tuple[float, float] | None = None, least: float = 0.75, zoom: float = 1.0
    ) -> list[Word]:
        """Find every place of the text, the best match first.

        Parameters
        ----------
        grey : (H, W) uint8 array
        heights_px : (low, high), optional
            The range of capital heights to try.
        least : float
            The lowest normalised correlation, from 0 to 1, that counts as a match.
        zoom : float
            `heights_px` and the words' polygons are in a picture this many times as large as `grey`.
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
        source, pyramids = dark[0], (dark, [255 - level for level in dark])
        candidates: list[tuple[CandidatePlace, int]] = []
        for height in heights:
            size = [max(1, round(side * CAPITAL_PX / height)) for side in grey.shape[::-1]]
            while source.shape[1] >= 3 * size[0]:  # an area resize costs as much as its source is large
                source = halve(source)
            scaled = cv2.resize(source, size, interpolation=cv2.INTER_AREA if height > CAPITAL_PX else cv2.INTER_CUBIC)
            for polarity, allowed in enumerate(places_by_polarity(scaled)):
                found = screen(255 - scaled if polarity else scaled, allowed, height, self._banks, _MAX_PEAKS)
                candidates += [(candidate, polarity) for candidate in found]
        hits: list[VerifiedPlace] = []
        for candidate, polarity in _without_duplicates(sorted(candidates)):
            if any(_inside(hit, candidate.x, candidate.y) for hit in hits):
                continue
            hit = self._verifier.verify(pyramids[polarity], candidate, least)
            if hit and not any(_inside(other, *hit.corners.mean(axis=0)) for other in hits):
                hits.append(hit)
        hits.sort(key=lambda hit: -hit.likeness)
        return [
            Word(self.text, hit.likeness, tuple(map(tuple, (hit.corners * zoom).round(1).tolist()))) for hit in hits
        ]
