"""Fit templates to clean glyphs, and measure what they confuse."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edge_ocr.recognize.glyph.building import build_face
from edge_ocr.recognize.glyph.cascade import Classifier
from edge_ocr.recognize.glyph.face import TALL, WIDE, Face
from edge_ocr.recognize.glyph.metrics import Metrics
from edge_ocr.recognize.glyph.samples import Glyph, Samples, simulate_shots
from edge_ocr.recognize.glyph.windows import log_aspects

# Simulated shots of each character: to learn from, and to be tested on.
_SHOTS, _TEST_SHOTS = 96, 24
# Large alphabets get fewer shots, so that teaching stays a matter of seconds.
_MAX_SAMPLES = 12_000
_TEMPLATES = 20
_MIN_CONFUSION_SHARE = 0.08


@dataclass(frozen=True, slots=True, eq=False)
class TrainingSet:
    """What a face is made from. `slant` and `space` are as in `Face`."""

    classes: tuple[str, ...]
    glyphs: Sequence[Glyph]
    slant: float
    space: float
    lean: float = 0.0  # how much of the slant the glyphs still have
    seen: Samples | None = None  # glyphs just as a camera saw them


@dataclass(frozen=True, slots=True)
class Confusion:
    """`character` was read as `taken_for` in this share of its worn samples."""

    character: str
    taken_for: str
    share: float


def _shots(training_set: TrainingSet, wanted: int, seed: int, wear: float) -> Samples:
    """Return about `wanted` shots of every class, however many glyphs it has."""
    each = np.bincount([glyph.label for glyph in training_set.glyphs])
    glyphs = [glyph for glyph in training_set.glyphs for _ in range(max(1, round(each.max() / each[glyph.label] / 2)))]
    shots = round(min(wanted * len(training_set.classes), _MAX_SAMPLES) / len(glyphs))
    return simulate_shots(glyphs, np.random.default_rng(seed), shots=max(shots, 4), slant=training_set.lean, wear=wear)


def fit_templates(training_set: TrainingSet) -> Face:
    """Fit a face's templates. The same training set always gives the same face."""
    parts = [
        _shots(training_set, _SHOTS, 0, 1.0),
        simulate_shots(training_set.glyphs, np.random.default_rng(1), shots=2, slant=training_set.lean, wear=0.0),
    ]
    samples = Samples.joined(parts + [training_set.seen] * 3 if training_set.seen else parts)
    return build_face(
        training_set.classes,
        samples,
        [_TEMPLATES] * len(training_set.classes),
        slant=training_set.slant,
        space=training_set.space,
    )


def confusions(training_set: TrainingSet, face: Face) -> list[Confusion]:
    """Return the mistakes that a face makes on fresh shots of its training set, the commonest first."""
    samples, classifier = _shots(training_set, _TEST_SHOTS, 2, 0.8), Classifier(face)
    places = Metrics(face).box_costs(samples.boxes)
    costs = classifier.costs(samples.windows, log_aspects(samples.boxes[:, WIDE : TALL + 1], 1.0), places) + places
    counts = np.zeros((len(face.classes), len(face.classes)))
    np.add.at(counts, (samples.labels, costs.argmin(axis=1)), 1)
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    np.fill_diagonal(shares, 0)
    found = [
        Confusion(face.classes[one], face.classes[other], float(shares[one, other]))
        for one, other in np.argwhere(shares >= _MIN_CONFUSION_SHARE)
    ]
    return sorted(found, key=lambda confusion: -confusion.share)
