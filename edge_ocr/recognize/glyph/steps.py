"""Convert a parsed line to CTC steps, keeping alternative characters and segmentations for the lexicon."""

import unicodedata
from collections.abc import Iterator

import numpy as np

from edge_ocr.common.scores import BLANK
from edge_ocr.recognize.glyph.class_prior import context_costs
from edge_ocr.recognize.glyph.line import LineParser, Parse
from edge_ocr.recognize.glyph.spacing import space_odds
from edge_ocr.recognize.glyph.windows import X

_SPACE = 1
# Softmax temperatures for classes and for segmentations. Raw costs are overconfident, since a glyph's features are
# correlated.
_TEMPERATURE, _CUT_TEMPERATURE = 1.4, 3.0
# An alternative segmentation is kept if it costs less than this much more than the chosen one.
_MAX_EXTRA_COST = 12.0
# At this cost, a glyph has an even chance of being none of the classes.
_OUTLIER_COST = 30.0
# The most probability that an alternative segmentation gets, so that the chosen one stays the best path.
_MAX_ALTERNATIVE_SHARE = 0.4


def _softmax(costs: np.ndarray) -> np.ndarray:
    odds = np.exp((costs.min(axis=-1, keepdims=True) - costs) / _TEMPERATURE)
    return odds / odds.sum(axis=-1, keepdims=True)


def _alternative_cuts(parse: Parse, spaces: np.ndarray) -> Iterator[tuple[float, int, list[int]]]:
    """Yield (extra cost, index in the path, candidates) for each split into two glyphs, and each join into one."""
    found, path = parse.found, parse.path.tolist()
    costs = parse.lattice.path_costs(found, parse.others).min(axis=1).tolist()
    firsts, lasts = found.first.tolist(), found.last.tolist()
    between = {ends: index for index, ends in enumerate(zip(firsts, lasts, strict=True))}
    for place, own in enumerate(path):
        first, last = firsts[own], lasts[own]
        for cut in range(first + 1, last):
            if (first, cut) in between and (cut, last) in between:
                halves = [between[first, cut], between[cut, last]]
                yield costs[halves[0]] + costs[halves[1]] - costs[own], place, halves
        if (
            place < len(spaces)
            and spaces[place] < 0.5
            and (both := between.get((first, lasts[path[place + 1]]))) is not None
        ):
            yield costs[both] - costs[own] - costs[path[place + 1]], place, [both]


class Steps:
    """Makes the CTC steps of lines that were parsed with one face. `classes` is as in `Scores`."""

    def __init__(self, parser: LineParser) -> None:
        self._parser = parser
        spelt = [unicodedata.normalize("NFKC", name) if name in "ﬁﬂﬀ" else "" for name in parser.face.classes]
        self.classes = (
            "",
            " ",
            *(name for name, letters in zip(parser.face.classes, spelt, strict=True) if not letters),
        )
        self.classes += tuple(sorted(set("".join(spelt)) - set(self.classes)))
        # A character takes two steps. The second is blank unless it is a ligature.
        self._spelling = np.zeros((2, len(spelt), len(self.classes)), np.float32)
        for label, (name, letters) in enumerate(zip(parser.face.classes, spelt, strict=True)):
            for step, letter in enumerate(letters or (name, "")):
                self._spelling[step, label, self.classes.index(letter)] = 1

    def make(self, parse: Parse) -> tuple[np.ndarray, np.ndarray]:
        """Return (T, classes) probabilities and the strip column of each step."""
        parser, found, path = self._parser, parse.found, parse.path
        moments, costs = found.moments[path], found.shapes[path] + parse.others[path]
        spaces = space_odds(
            moments, costs.argmin(axis=1), parser.face.classes, parse.guides, parser.metrics, parser.face.space
        )
        outlier = 0.9 / (1 + np.exp((_OUTLIER_COST - costs.min(axis=1, keepdims=True)) / 3))
        context = context_costs(costs, np.append(True, spaces > 0.5), parser.class_prior)
        costs += context
        costs += parser.classifier.break_ties(found.windows[path], costs)
        odds = _softmax(costs) * (1 - outlier) + outlier * _softmax(costs / 4)
        # For each character: itself, a blank, its second half if it has one, and a space or a blank.
        steps = np.zeros((len(path), 4, len(self.classes)), np.float32)
        steps[:, 0], steps[:, 2] = odds @ self._spelling
        steps[:-1, 3, _SPACE] = spaces
        steps[:, 1::2, BLANK] = 1 - steps[:, 1::2, _SPACE]
        settled: set[int] = set()
        for extra, place, glyphs in sorted(cut for cut in _alternative_cuts(parse, spaces) if cut[0] < _MAX_EXTRA_COST):
            places = {place, place + 2 - len(glyphs)}
            if not places & settled:
                settled |= places
                share = min(1 / (1 + np.exp(extra / _CUT_TEMPERATURE)), _MAX_ALTERNATIVE_SHARE)
                others = _softmax(found.shapes[glyphs] + parse.others[glyphs] + context[place]) @ self._spelling[0]
                second = steps[place, 2] if len(glyphs) == 2 else steps[place + 1, 0]
                steps[place, 0] += share * (others[0] - steps[place, 0])
                second += share * ((others[1] if len(glyphs) == 2 else steps[place, 1]) - second)
        x = moments[:, X]
        columns = np.column_stack([x, x, x, np.append((x[:-1] + x[1:]) / 2, x[-1])])
        used = np.ones(columns.shape, bool)
        used[:, 1] = used[:, 2] = steps[:, 2, BLANK] < 0.999
        steps = steps[used]
        return steps / steps.sum(axis=1, keepdims=True), columns[used]
