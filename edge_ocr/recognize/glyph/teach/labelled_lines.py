"""Labelled lines, and the glyphs that are cut out of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from edge_ocr.recognize.glyph.building import build_face
from edge_ocr.recognize.glyph.ink import BASELINE_ROW, CAPITAL_PX, ROWS
from edge_ocr.recognize.glyph.metrics import NOMINAL, Guides, Metrics, boxes_under
from edge_ocr.recognize.glyph.samples import FINE, Glyph, Samples
from edge_ocr.recognize.glyph.teach.align import Alignment, Runs
from edge_ocr.recognize.glyph.windows import EDGE, SPREAD_X, X

# In capital heights. Where no label has a space, only a gap as wide as a whole character is taken for one.
_NO_SPACES, _MIN_SPACE = 1.5, 0.4
# Ridge regularisation that pulls each side bearing towards the usual one, with the weight of this many gaps.
_BEARING_PRIOR = 0.15


@dataclass(eq=False)
class LabelledLine:
    """One line of a label. `choices` are the picture's lines that it may match, and `runs` is the likeliest."""

    path: Path
    text: str
    choices: list[Runs]
    runs: Runs
    alignment: Alignment
    guides: Guides = NOMINAL

    @property
    def characters(self) -> str:
        return self.text.replace(" ", "")

    @property
    def moments(self) -> np.ndarray:
        return self.runs.moments[self.alignment.runs]

    def gaps(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the gaps between characters in capital heights, and which of them the label says are spaces."""
        x, reach = self.moments[:, X], EDGE * self.moments[:, SPREAD_X]
        spaces = np.array([place == 0 for word in self.text.split() for place in range(len(word))][1:], bool)
        return (np.diff(x) - reach[1:] - reach[:-1]) / self.guides.at(x[1:])[1], spaces

    def glyph(self, place: int, label: int, bearings: np.ndarray) -> Glyph:
        """Return one character, brought to the standard height and baseline."""
        run, lattice, moments = self.alignment.runs[place], self.runs.lattice, self.moments[place]
        left, right = lattice.cuts.paths[[self.runs.first[run], self.runs.last[run]], :, None]
        columns = np.arange(lattice.ink.shape[1])
        ink = (255 * lattice.ink * ((columns >= left) & (columns < right))).astype(np.uint8)
        baseline, capital = self.guides.at(moments[X])
        zoom, start, width = FINE * CAPITAL_PX / capital, *cv2.boundingRect(ink)[::2]
        shift = np.array([(1 - start) * zoom, FINE * (BASELINE_ROW + 0.5) - 0.5 - zoom * baseline])
        size = (int((width + 2) * zoom), FINE * ROWS)
        ink = cv2.warpAffine(ink, np.column_stack([np.eye(2) * zoom, shift]), size, flags=cv2.INTER_CUBIC)
        pens = (moments[X] + np.array([-1, 1]) * (EDGE * moments[SPREAD_X] + bearings * capital)) * zoom + shift[0]
        return Glyph(label, ink, *(pens + 0.5))


class LabelledLines:
    """Lines that are learnt from together. Arrays have a row for each character, line after line."""

    def __init__(self, lines: Sequence[LabelledLine]) -> None:
        self.lines = lines
        self.classes = tuple(sorted({char for line in lines for char in line.characters}))
        self.labels_of = [np.searchsorted(self.classes, list(line.characters)) for line in lines]
        self.labels = np.concatenate(self.labels_of)
        self.owners = np.repeat(np.arange(len(lines)), [len(labels) for labels in self.labels_of])
        self._places = np.concatenate([np.arange(len(labels)) for labels in self.labels_of])
        self.bearings, self.space = np.zeros((len(self.classes), 2)), _NO_SPACES

    def samples(self) -> Samples:
        """Return every character as the camera saw it."""
        windows = np.concatenate([line.runs.windows[line.alignment.runs] for line in self.lines])
        boxes = np.concatenate([boxes_under(line.moments, line.guides) for line in self.lines])
        return Samples(self.labels, windows, np.column_stack([boxes, self.bearings[self.labels]]))

    def fit_guides(self) -> Metrics:
        """Fit each line's baseline and capital height, so that a character has the same size and place on all."""
        for _ in range(2):
            face = build_face(self.classes, Samples.joined([self.samples()]), [1] * len(self.classes), slant=0, space=1)
            metrics = Metrics(face)
            for line, labels in zip(self.lines, self.labels_of, strict=True):
                line.guides = metrics.measure(line.moments, 100.0 * (labels[:, None] != np.arange(len(self.classes))))
        return metrics

    def measure_spacing(self) -> None:
        """Fit each class's side bearings by least squares, as a gap is the sum of two; then the width of a space."""
        gaps, spaces = map(np.concatenate, zip(*(line.gaps() for line in self.lines), strict=True))
        if spaces.all():
            return
        later = np.flatnonzero(self._places)
        sides: np.ndarray = np.zeros((len(gaps), len(self.classes), 2))
        sides[np.arange(len(gaps)), self.labels[later], 0] = sides[np.arange(len(gaps)), self.labels[later - 1], 1] = 1
        sides = sides.reshape(len(gaps), -1)
        usual, tight = np.median(gaps[~spaces]), sides[~spaces]
        normal = tight.T @ tight + _BEARING_PRIOR * np.eye(sides.shape[1])
        bearings = usual / 2 + np.linalg.solve(normal, tight.T @ (gaps[~spaces] - usual))
        self.bearings = bearings.reshape(-1, 2)
        if spaces.any():
            self.space = float(np.clip(np.quantile((gaps - sides @ bearings)[spaces], 0.3), _MIN_SPACE, 2 * _NO_SPACES))

    def spread(self, limit: int) -> np.ndarray:
        """Return the rows of at most `limit` characters of each class, from all over the lines, in order of class."""
        rows = [np.flatnonzero(self.labels == label) for label in range(len(self.classes))]
        return np.concatenate([own[:: 1 + (len(own) - 1) // limit] for own in rows])

    def glyph(self, row: int, label: int) -> Glyph:
        return self.lines[self.owners[row]].glyph(self._places[row], label, self.bearings[self.labels[row]])
