"""Read one line of ink: cut it, classify the ways of joining its pieces, and take the cheapest."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edge_ocr.recognize.glyph.cascade import Classifier
from edge_ocr.recognize.glyph.class_prior import class_prior_of
from edge_ocr.recognize.glyph.face import Face
from edge_ocr.recognize.glyph.ink import CAPITAL_PX
from edge_ocr.recognize.glyph.lattice import GlyphCandidates, Lattice, width_costs
from edge_ocr.recognize.glyph.metrics import NOMINAL, Guides, Metrics
from edge_ocr.recognize.glyph.windows import MASS, SPREAD_X, SPREAD_Y, log_aspects

# A blob that matches some character this well is not cut up.
_UNCUT_COST = 11.5
_OUTSIDE_CHARSET = 6.0
_TURNED_GLYPHS = 14
# A gap may be this many capital heights narrower than a side bearing. Each capital height beyond that has this cost.
_GAP_TOLERANCE, _PER_LACKING_GAP = 0.2, 30.0
# A line that matches this well is not tried the other way up.
_SURELY_UPRIGHT = 6.0
# Standard deviations of ink, in capital heights. A blob narrower than `_SLIGHT_SPREAD` may be only part of a letter,
# and one lower than `_TALL_SPREAD` is a dot or a dash.
_SLIGHT_SPREAD, _TALL_SPREAD = 0.09, 0.12
_PER_SKIPPED_CHARACTER = 40  # what a character's worth of ink that is left out adds to the misfit


@dataclass(frozen=True, slots=True, eq=False)
class Parse:
    """A parsed line: the candidates `found`, their costs apart from shape, and the `path` of the chosen ones."""

    lattice: Lattice
    found: GlyphCandidates
    others: np.ndarray
    path: np.ndarray
    guides: Guides
    misfit: float  # the mean cost of a character's worth of ink


class LineParser:
    """Reads lines of ink with one face. It keeps nothing from line to line, so threads can share it."""

    def __init__(
        self, face: Face, classifier: str = "cascade", languages: Sequence[str] = ("en",), charset: str | None = None
    ) -> None:
        self.face, self.classifier, self.metrics = face, Classifier(face, classifier), Metrics(face)
        self.class_prior = class_prior_of(face.classes, languages, face.prose and not charset)
        barred = [bool(charset) and not set(name) & set(charset or "") for name in face.classes]
        self._priors = self.class_prior.priors + np.float32(_OUTSIDE_CHARSET) * np.array(barred, np.float32)

    def classify(self, lattice: Lattice, first: np.ndarray, last: np.ndarray) -> tuple[GlyphCandidates, np.ndarray]:
        """Classify the ink between pairs of cuts. Also return the costs of place, size and prior, at nominal guides."""
        moments = lattice.moments(first, last)
        windows, others = lattice.windows(first, last, moments), self.metrics.costs(moments, NOMINAL) + self._priors
        shapes = self.classifier.costs(windows, log_aspects(moments[:, SPREAD_X:], CAPITAL_PX), others)
        if not self.face.prose:
            self.metrics.cap_dot_costs(moments, shapes)
            shapes += self._crowding(lattice.gaps[first], lattice.gaps[last])
        return GlyphCandidates(first, last, moments, windows, shapes), others

    def _crowding(self, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        """Return (N, classes) costs of gaps too narrow for a class. They tell a segment 1 from the side of an 8."""
        lacks = [
            bearings - gaps.clip(0, 9)[:, None]
            for bearings, gaps in ((self.metrics.before, before), (self.metrics.after, after))
        ]
        return _PER_LACKING_GAP * (np.maximum(*lacks) - _GAP_TOLERANCE).clip(0, 0.4)

    def _candidates(self, lattice: Lattice) -> tuple[GlyphCandidates, np.ndarray]:
        """Classify whole blobs first, since most are letters. Then split and join only those that match poorly."""
        first, last = lattice.runs(1.3 * self.metrics.widest)
        blob = np.cumsum(lattice.clean) - 1
        bounded = lattice.clean[first] & lattice.clean[last]
        whole = bounded & (blob[last] == blob[first] + 1)
        if not self.face.prose or not whole.any():
            return self.classify(lattice, first, last)
        found, others = self.classify(lattice, first[whole], last[whole])
        poor, slight = np.ones((2, blob[-1] + 1), bool)
        poor[blob[found.first]] = (found.shapes + others).min(axis=1) + width_costs(found.moments) > _UNCUT_COST
        slight[blob[found.first]] = found.moments[:, SPREAD_X] < _SLIGHT_SPREAD * CAPITAL_PX
        head, tail = blob[first], blob[last - 1]
        wanted = (lattice.clean[first] | poor[head]) & (lattice.clean[last] | poor[tail]) & (poor[head] | poor[tail])
        wanted |= bounded & (tail == head + 1) & (slight[head] | slight[tail])
        nested = np.cumsum(lattice.clean & (lattice.gaps > 0))  # groups overlapping blobs, as in %
        wanted |= bounded & (nested[last - 1] == nested[first])
        wanted &= ~whole
        if wanted.any():
            more, more_others = self.classify(lattice, first[wanted], last[wanted])
            return found.plus(more), np.concatenate([others, more_others])
        return found, others

    def parse(self, ink: np.ndarray) -> Parse | None:
        """Find the cheapest reading of a line's upright ink. Returns None if there is nothing to read."""
        lattice = Lattice(ink, points=not self.face.prose)
        # Reject a dotted rule or a halftone, which has many pieces but hardly any as tall as a letter.
        tall = lattice.pieces[:, SPREAD_Y] > _TALL_SPREAD * CAPITAL_PX
        if lattice.pieces[tall, MASS].sum() <= 0.3 * lattice.pieces[:, MASS].sum():
            return None
        found, others = self._candidates(lattice)
        path = lattice.cheapest(found, lattice.path_costs(found, others), self.class_prior)
        if not len(path):
            return None
        guides = self.metrics.measure(found.moments[path], found.shapes[path] + self._priors)
        others = self.metrics.costs(found.moments, guides) + self._priors
        path = lattice.cheapest(found, lattice.path_costs(found, others), self.class_prior)
        if not len(path):
            return None
        shares, everything = lattice.shares(found.moments[path]), lattice.shares(lattice.pieces).sum()
        costs = (found.shapes[path] + others[path] - self._priors).min(axis=1)
        return Parse(
            lattice,
            found,
            others,
            path,
            guides,
            float((costs @ shares + _PER_SKIPPED_CHARACTER * (everything - shares.sum())) / everything),
        )

    def upside_down(self, parse: Parse) -> float:
        """Return the belief that a line is upside down, from whether its glyphs match better when turned."""
        if parse.misfit < _SURELY_UPRIGHT:
            return 0.15
        tall = parse.path[parse.found.moments[parse.path, SPREAD_Y] > _TALL_SPREAD * CAPITAL_PX]
        some = tall[:: 1 + len(tall) // _TURNED_GLYPHS]
        if not len(some):
            return 0.3
        moments = parse.found.moments[some]
        turned = np.ascontiguousarray(parse.found.windows[some, ::-1, ::-1])
        hints = np.zeros((len(some), len(self._priors)), np.float32) + self._priors
        costs = self.classifier.costs(turned, log_aspects(moments[:, SPREAD_X:], CAPITAL_PX), hints)
        gains = (parse.found.shapes[some] + self._priors).min(axis=1) - (costs + self._priors).min(axis=1)
        return float(1 / (1 + np.exp(0.7 - 0.25 * gains.clip(-8, 8).sum())))
