"""Check each labelled line against the glyphs of the other lines only, so that a wrong label cannot confirm itself."""

import numpy as np

from edge_ocr.recognize.glyph import pnn
from edge_ocr.recognize.glyph.face import TALL, WIDE
from edge_ocr.recognize.glyph.metrics import NOMINAL
from edge_ocr.recognize.glyph.samples import simulate_shots
from edge_ocr.recognize.glyph.teach.align import Runs
from edge_ocr.recognize.glyph.teach.labelled_lines import LabelledLine, LabelledLines
from edge_ocr.recognize.glyph.windows import log_aspects

_REFERENCES, _SHOTS = 12, 8  # reference glyphs for each class, and simulated shots of each
# The shape cost of a character that no other line has, and the cap on any one glyph's shape cost.
_UNSEEN, _CAP = 12.0, 40.0
# A label is wrong if a glyph costs `_CONTRADICTED` more as its labelled class than as another, or costs `_OUTLIER`.
_CONTRADICTED, _OUTLIER = 9.0, 34.0
_OUTLIER_TIMES = 5.0  # `_OUTLIER` is raised to this many times the median cost, if that is more
_LEFT_OVER = 0.3  # the most ink, in characters, that a label may leave unexplained
# Pixels of ink that a cut meets when it halves a character.
_HALVING = 2.5
_MIN_CLEAN_SHARE = 0.7  # of the cuts of a line whose characters stand apart


class LeaveOneOut:
    """Checks and realigns each labelled line against reference glyphs from all the other lines."""

    def __init__(self, examples: LabelledLines) -> None:
        self._examples, self._metrics = examples, examples.fit_guides()
        references = examples.spread(_REFERENCES)
        glyphs = [examples.glyph(row, index) for index, row in enumerate(references)]
        shots = simulate_shots(glyphs, np.random.default_rng(0), shots=_SHOTS)
        seen = examples.samples()
        sources = np.append(shots.labels, np.arange(len(references)))
        order = np.argsort(sources, kind="stable")
        rows = references[sources[order]]
        boxes = np.concatenate([shots.boxes, seen.boxes[references]])[order]
        windows = np.concatenate([shots.windows, seen.windows[references]])[order]
        features = pnn.wavelet_features(windows, log_aspects(boxes[:, WIDE : TALL + 1], 1.0))
        labels, self._owners = examples.labels[rows], examples.owners[rows]
        # Whiten by the scatter among each reference's own shots. A class's scatter would grow with wrong labels and
        # hide them.
        self._space = pnn.fit_space(features, sources[order])
        self._points = pnn.project(features, *self._space)[0]
        self._starts = np.searchsorted(labels, np.arange(len(examples.classes)))
        self._trusted = np.ones(len(examples.lines), bool)

    def _costs(self, line: int, runs: Runs, some: np.ndarray | slice) -> np.ndarray:
        """Return (runs, classes) costs of shape by the nearest glyph of another line; infinite where there is none."""
        points = pnn.project(pnn.wavelet_features(runs.windows[some], runs.aspects[some]), *self._space)[0]
        squares = (points**2).sum(axis=1)[:, None] - 2 * points @ self._points.T + (self._points**2).sum(axis=1)
        squares[:, (self._owners == line) | ~self._trusted[self._owners]] = np.inf
        costs = pnn.SHARPNESS * np.minimum.reduceat(squares, self._starts, axis=1)
        self._metrics.cap_dot_costs(runs.moments[some], costs)
        return costs

    def realign(self) -> None:
        """Align each label again, now that the other lines show what its characters look like."""
        for index, line in enumerate(self._examples.lines):
            labels, tried = self._examples.labels_of[index], []
            for runs in line.choices:
                shapes = self._costs(index, runs, slice(None))[:, labels]
                shapes = np.where(np.isinf(shapes), _UNSEEN, np.minimum(shapes, _CAP))
                places = self._metrics.costs(runs.moments, NOMINAL)[:, labels]
                costs = 0.5 * shapes * (runs.shares[:, None] + 0.2) + places + runs.first_costs(line.characters)
                if found := runs.align(costs):
                    tried.append((runs, found))
            runs, line.alignment = min(tried, key=lambda choice: choice[1].cost)
            if runs is not line.runs:
                line.runs, line.guides = runs, NOMINAL

    def _objection(self, index: int, line: LabelledLine, outlier: float) -> tuple[float, str]:
        """Return how badly a label fits its line, where more than 1 rejects it, and the reason."""
        alignment = line.alignment
        labels, costs = self._examples.labels_of[index], self._costs(index, line.runs, alignment.runs)
        costs += self._metrics.costs(line.moments, line.guides)
        own = costs[np.arange(len(labels)), labels]
        cuts = line.runs.lattice.cuts.costs[line.runs.last[alignment.runs]]
        found = [(0.0, "")]
        if alignment.left_over > _LEFT_OVER:
            found.append((10.0, "the line has more characters than the label"))
        halved = np.append(0, cuts[:-1] > _HALVING) | (cuts > _HALVING)
        if (cuts < _HALVING / 10).mean() > _MIN_CLEAN_SHARE and (costs.min(axis=1)[halved > 0] > outlier / 2).any():
            found.append((9.0, "the line has fewer characters than the label"))
        for place in np.flatnonzero(np.isfinite(own)).tolist():
            name, nearest = f"character {place + 1}", int(costs[place].argmin())
            found.append((own[place] / outlier, f"{name} looks like no other {line.characters[place]!r}"))
            if costs[place, nearest] < outlier / 2:
                said = f"{name} looks like {self._examples.classes[nearest]!r}, not {line.characters[place]!r}"
                # Matching another class well is stronger evidence than matching its own class badly.
                found.append(
                    ((own[place] - costs[place, nearest]) / (_CONTRADICTED + 0.5 * costs[place, nearest]), said)
                )
        return max(found)

    def misfits(self) -> dict[LabelledLine, str]:
        """Return the lines whose labels do not fit, and why. The worst goes first, as it makes others look bad."""
        lines, found = self._examples.lines, {}
        suspects = list(range(len(lines)))
        # In noisy pictures all costs are high, so the limit for an outlier scales with the median.
        nearest = np.concatenate([self._costs(i, lines[i].runs, lines[i].alignment.runs).min(axis=1) for i in suspects])
        outlier = max(_OUTLIER, _OUTLIER_TIMES * float(np.median(nearest.clip(0, _CAP))))
        while objections := [
            (*objection, index)
            for index in suspects
            if (objection := self._objection(index, lines[index], outlier))[0] > 1
        ]:
            _, cause, worst = max(objections)
            found[lines[worst]], self._trusted[worst] = cause, False
            suspects = [index for _, _, index in objections if index != worst]
        return found
