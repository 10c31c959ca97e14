"""The four classifiers of a face, in a cascade or each alone.

In the cascade, Bresenham intersections name a short list, the PNN ranks it, and where the best two are close the NSDF
filters, a phase-only filter and the contours break the tie. All costs are scaled to be about minus a log
probability: near 10 for a good match, and above 25 for none.
"""

from functools import cached_property

import numpy as np

from edge_ocr.recognize.glyph import nsdf, pnn
from edge_ocr.recognize.glyph.bresenham import Intersections
from edge_ocr.recognize.glyph.css import Contours
from edge_ocr.recognize.glyph.face import Face

_SHORT_LIST, _SHORT_MARGIN = 14, 12.0
# How many templates of each class are used to make the short list, and to compare contours.
_SCREENING_TEMPLATES, _CONTOUR_TEMPLATES = 10, 6
# Factors that convert to costs: the distance from the PNN's space, and the Bresenham, NSDF and CSS distances.
_OUTSIDE, _PER_COUNT, _PER_MISS, _PER_BEND = 0.02, 0.09, 45.0, 22.0
# The tie-breakers run when the best two classes differ by less than this cost.
_TIE_MARGIN = 2.5
_TIE_WEIGHTS = {"nsdf": 0.2, "phase": 0.3, "css": 0.1, "spare": 0.02}


def _short_list(costs: np.ndarray) -> np.ndarray:
    """Return a mask of the classes that are nearly as cheap as the cheapest of their row."""
    last = min(_SHORT_LIST, costs.shape[1]) - 1
    return costs <= np.minimum(np.partition(costs, last, axis=1)[:, last], costs.min(axis=1) + _SHORT_MARGIN)[:, None]


class Classifier:
    """Gives windows a cost for each class. `name` chooses the method, from `settings.reader.CLASSIFIERS`."""

    def __init__(self, face: Face, name: str = "cascade") -> None:
        self._face, self._name, self._starts = face, name, face.starts

    def _commonest(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        kept = np.arange(len(self._face.labels)) - self._starts[self._face.labels] < count
        return self._face.windows[kept], self._face.labels[kept]

    @cached_property
    def _intersections(self) -> Intersections:
        return Intersections(*self._commonest(_SCREENING_TEMPLATES if self._name == "cascade" else 1 << 16))

    @cached_property
    def _bank(self) -> nsdf.Bank:
        return nsdf.Bank(self._face.windows, self._face.labels, self._face.groups)

    @cached_property
    def _contours(self) -> Contours:
        return Contours(*self._commonest(_CONTOUR_TEMPLATES))

    def costs(self, windows: np.ndarray, aspects: np.ndarray, hints: np.ndarray) -> np.ndarray:
        """Return (N, classes) float32 shape costs. `hints` are costs from elsewhere, used only to rule classes out."""
        face, name = self._face, self._name
        if name == "bresenham":
            return self._intersections.distances(windows).astype(np.float32) * np.float32(_PER_COUNT)
        if name == "cascade":
            allowed = _short_list(self._intersections.distances(windows).astype(np.float32) * _PER_COUNT + hints)
        else:
            allowed = hints < hints.min(axis=1, keepdims=True) + 8
        if name == "nsdf":
            return self._bank.misses(windows, allowed) * np.float32(_PER_MISS)
        if name == "css":
            return self._contours.distances(windows, allowed) * np.float32(_PER_BEND)
        points, outside = pnn.project(pnn.wavelet_features(windows, aspects), face.mean, face.axes, face.scales)
        return pnn.class_costs(points, face.centres, self._starts, allowed) + np.float32(_OUTSIDE) * outside[:, None]

    def _phase_preferences(self, windows: np.ndarray, pairs: np.ndarray) -> np.ndarray:
        nearest = np.empty((2, *windows.shape), np.float32)
        for (index, side), label in np.ndenumerate(pairs):
            own = self._face.windows[self._starts[label] : self._starts[label + 1]]
            nearest[side, index] = own[
                (np.maximum(own, windows[index]) - np.minimum(own, windows[index])).sum(axis=(1, 2)).argmin()
            ]
        answers = (nsdf.phase_only(nearest, nearest[::-1]) * windows).sum(axis=(2, 3))
        return np.clip(answers[0] - answers[1], -1, 1)

    def tie_breakers(self, windows: np.ndarray, pairs: np.ndarray) -> dict[str, np.ndarray]:
        """Measure how much each tie-breaker prefers the first of (N, 2) look-alike classes."""
        if self._name == "bresenham":
            return {"spare": self._intersections.preferences(windows, pairs)}
        found = {"phase": self._phase_preferences(windows, pairs)} if self._name in ("cascade", "nsdf") else {}
        if self._name == "cascade":
            allowed = np.zeros((len(pairs), len(self._face.classes)), bool)
            np.put_along_axis(allowed, pairs, True, axis=1)
            for name, costs in (
                ("nsdf", self._bank.misses(windows, allowed) * _PER_MISS),
                ("css", self._contours.distances(windows, allowed) * _PER_BEND),
            ):
                found[name] = np.diff(np.take_along_axis(costs, pairs, axis=1))[:, 0].clip(-6, 6)
        return found

    def break_ties(self, windows: np.ndarray, costs: np.ndarray) -> np.ndarray:
        """Return changes to add to `costs` where the best two classes are close."""
        changes = np.zeros_like(costs)
        if costs.shape[1] > 1:
            pairs = np.argsort(costs, axis=1)[:, :2]
            tied = np.flatnonzero(np.diff(np.take_along_axis(costs, pairs, axis=1))[:, 0] < _TIE_MARGIN)
            if len(tied):
                vote = sum(
                    _TIE_WEIGHTS[name] * preference
                    for name, preference in self.tie_breakers(windows[tied], pairs[tied]).items()
                )
                changes[tied, pairs[tied, 0]], changes[tied, pairs[tied, 1]] = -vote / 2, vote / 2
        return changes
