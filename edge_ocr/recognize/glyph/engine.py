"""`GlyphEngine` detects lines as ridges of the picture, and reads them by cutting and template matching."""

import os
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edge_ocr.common.ridge import Ridge
from edge_ocr.common.scores import Scores
from edge_ocr.lines.hessian import find_lines
from edge_ocr.lines.strips import Strip
from edge_ocr.recognize.candidates import Recognisers, read_with
from edge_ocr.recognize.glyph.class_prior import is_russian
from edge_ocr.recognize.glyph.face import Face, load_face, shipped_face
from edge_ocr.recognize.glyph.ink import (
    CAPITAL_PX,
    CENTRE_ROW,
    line_ink,
    line_strip,
    measure_slant,
    upright,
)
from edge_ocr.recognize.glyph.line import LineParser, Parse
from edge_ocr.recognize.glyph.steps import Steps
from edge_ocr.recognize.score import SHIPPED_FOR_GLYPHS, ScoreModel
from edge_ocr.settings.languages import LANGUAGES

# Limits on a line's mean character cost. Below `_WELL_READ` it is read only once, and above `_NOT_TEXT` it is dropped.
_WELL_READ, _NOT_TEXT = 13.0, 24.0
# Any blob resembles some character, so `_NOT_TEXT` is lowered by this divided by the number of characters.
_SHORT_LINE_MARGIN = 12.0
# Seven-segment digits also match upside down, so with a taught face a line is assumed upright with these log odds.
_UPRIGHT_LOG_ODDS = 4.0
# A reading with light and dark swapped is accepted only below this cost.
_WELL_READ_INVERTED = 1.3 * _WELL_READ
# Above this cost, a line is not read again with a refitted ridge.
_NOT_WORTH_REFITTING = 1.2 * _NOT_TEXT
# A line shorter than `_SHORT_LINE` capital heights is also read at the face's slant, if its own slant differs from that
# by more than `_SLANT_TOLERANCE`.
_SHORT_LINE, _SLANT_TOLERANCE = 8, 0.08
# A refitted ridge is read only if a point has moved, or the log of its height has changed, by more than `_MIN_REFIT`,
# and its centre has moved by less than `_MAX_REFIT_SHIFT`. Distances are in capital heights.
_MIN_REFIT, _MAX_REFIT_SHIFT = 0.25, 0.5


def _face_for(languages: Sequence[str]) -> Face:
    """Return the shipped face without the letters that these languages never use."""
    scripts = [LANGUAGES[code].script for code in languages]
    accented = any(script == "LATIN" and code != "en" for code, script in zip(languages, scripts, strict=True))

    def wanted(character: str) -> bool:
        if is_russian(character) or character == "№":
            return "CYRILLIC" in scripts
        return accented or not ("À" <= character <= "œ" or character in "¿¡") or character == "é"

    face = shipped_face()
    return face.only(np.array([any(map(wanted, name)) for name in face.classes]))


def refitted(ridge: Ridge, strip: Strip, parse: Parse) -> Ridge:
    """Return the ridge moved and resized to the baseline and capital height that its first reading measured."""
    capital = float(np.median(parse.guides.capital))
    along = np.linspace(0, ridge.length_px, len(ridge.points))
    baseline = parse.guides.at((along - strip.start_px) / strip.column_px)[0]
    points, normals = ridge.at(along)
    points = points + normals * ((baseline - capital / 2 - CENTRE_ROW) * ridge.height_px / CAPITAL_PX)[:, None]
    return replace(ridge, points=points.astype(np.float32), height_px=ridge.height_px * capital / CAPITAL_PX)


class GlyphEngine:
    """An implementation of `recognize.Engine` that matches templates.

    Parameters
    ----------
    face : path or Face, optional
        The templates. The default is the Latin and Russian print that ships.
    classifier : {"cascade", "bresenham", "nsdf", "pnn", "css"}
        Any but the first runs one classifier alone.
    languages : sequence of str
        Codes that choose the shipped face's letters, and the script to prefer.
    charset : str, optional
        The characters to prefer.
    """

    def __init__(
        self,
        *,
        face: str | os.PathLike[str] | Face | None = None,
        classifier: str = "cascade",
        languages: Sequence[str] = ("en",),
        charset: str | None = None,
    ) -> None:
        if not isinstance(face, Face):
            face = _face_for(languages) if face is None else load_face(face)
        self._parser = LineParser(face, classifier, languages, charset)
        self._steps = Steps(self._parser)
        self.recognisers, self.score_model = Recognisers(read_with(self)), ScoreModel.open(SHIPPED_FOR_GLYPHS)
        self._warm_up()

    def _warm_up(self) -> None:
        """Load or compile every kernel now, so that no frame waits for one."""
        face = self._parser.face
        ink = np.zeros((4 * CAPITAL_PX, 8 * CAPITAL_PX), np.uint8)
        for left in range(CAPITAL_PX, 7 * CAPITAL_PX, CAPITAL_PX // 2):
            ink[3 * CAPITAL_PX // 2 : 5 * CAPITAL_PX // 2, left : left + 4] = 200
        for ridge in self.find(ink, CAPITAL_PX):
            if parse := self._parse(ink, ridge)[1]:
                self._steps.make(parse)
        self._parser.classifier.tie_breakers(face.windows[:1], np.array([[0, len(face.classes) - 1]]))

    def find(self, grey: np.ndarray, height_px: float | None = None) -> list[Ridge]:
        """Find the lines of a grey picture. `height_px`, the expected capital height, makes it cheaper."""
        return find_lines(grey, height_px, displays=not self._parser.face.prose)

    def detect(self, grey: np.ndarray, height_px: float | None = None) -> tuple[list[Ridge], list[Ridge]]:
        """Return the lines of `find`, and no further ridges: it has already chosen among its scales."""
        return self.find(grey, height_px), []

    def score(self, picture: np.ndarray, ridges: Sequence[Ridge]) -> list[Scores]:
        """Score the characters along each ridge of a grey or BGR picture."""
        return [self._score(picture, ridge) for ridge in ridges]

    def _parse(self, picture: np.ndarray, ridge: Ridge) -> tuple[Strip, Parse | None]:
        strip = line_strip(picture, ridge)
        parse = self._parse_ink(line_ink(strip.pixels))
        # Reflections on a display can hide which of light and dark is the ink.
        if not self._parser.face.prose and (not parse or parse.misfit > _NOT_TEXT):
            other = self._parse_ink(line_ink(strip.pixels, inverted=True))
            if other and other.misfit < _WELL_READ_INVERTED:
                parse = other
        return strip, parse

    def _parse_ink(self, ink: np.ndarray) -> Parse | None:
        expected = self._parser.face.slant
        slant = measure_slant(ink, expected)
        parse = self._parser.parse(upright(ink, slant))
        is_short = ink.shape[1] < _SHORT_LINE * CAPITAL_PX
        # A few letters such as 7, A or / can pass for a slant, and a code may have many.
        if abs(slant - expected) > _SLANT_TOLERANCE and (is_short or not self._parser.face.prose):
            other = self._parser.parse(upright(ink, expected))
            if other and (not parse or other.misfit < parse.misfit + 1):
                parse = other
        return parse

    def _score(self, picture: np.ndarray, ridge: Ridge) -> Scores:
        strip, parse = self._parse(picture, ridge)
        if parse and _WELL_READ < parse.misfit < _NOT_WORTH_REFITTING:
            better = refitted(ridge, strip, parse)
            moved = np.abs(better.points - ridge.points).max() / ridge.height_px
            # A large shift means that the fit has jumped to another line, which has its own ridge.
            shift = np.linalg.norm(better.centre - ridge.centre) / ridge.height_px
            if shift < _MAX_REFIT_SHIFT and max(moved, abs(np.log(better.height_px / ridge.height_px))) > _MIN_REFIT:
                again = self._parse(picture, better)
                if again[1] and again[1].misfit < parse.misfit:
                    strip, parse = again
        classes = self._steps.classes
        upside_down = self._parser.upside_down(parse) if parse else 0.3
        if not self._parser.face.prose:
            odds = upside_down / (1 - upside_down) * np.exp(-_UPRIGHT_LOG_ODDS * ridge.direction[0])
            upside_down = float(odds / (1 + odds))
        if not parse or parse.misfit > _NOT_TEXT - _SHORT_LINE_MARGIN / len(parse.path):
            return Scores(np.eye(1, len(classes), dtype=np.float32), classes, np.zeros(1), upside_down)
        probabilities, columns = self._steps.make(parse)
        return Scores(probabilities, classes, strip.start_px + (columns + 0.5) * strip.column_px, upside_down)
