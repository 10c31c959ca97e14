"""From clean glyphs to a face, and an examination of that face."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edge_ocr.recognize.glyph.building import build_face
from edge_ocr.recognize.glyph.cascade import Classifier
from edge_ocr.recognize.glyph.face import TALL, WIDE, Face
from edge_ocr.recognize.glyph.metrics import Metrics
from edge_ocr.recognize.glyph.samples import Glyph, Samples, photograph
from edge_ocr.recognize.glyph.windows import log_aspects

# Simulated shots of each character: to learn from, and to be examined on.
_SHOTS, _EXAMINED = 96, 24
# Large alphabets get fewer shots, so that teaching stays a matter of seconds.
_MAX_SAMPLES = 12_000
_TEMPLATES = 20
_WORTH_TELLING = 0.08


@dataclass(frozen=True, slots=True, eq=False)
class Lesson:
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


def _shots(lesson: Lesson, wanted: int, seed: int, wear: float) -> Samples:
    """About `wanted` shots of every class, however many glyphs it has."""
    each = np.bincount([glyph.label for glyph in lesson.glyphs])
    glyphs = [glyph for glyph in lesson.glyphs for _ in range(max(1, round(each.max() / each[glyph.label] / 2)))]
    shots = round(min(wanted * len(lesson.classes), _MAX_SAMPLES) / len(glyphs))
    return photograph(glyphs, np.random.default_rng(seed), shots=max(shots, 4), slant=lesson.lean, wear=wear)


def learn(lesson: Lesson) -> Face:
    """The same lesson always gives the same face."""
    parts = [
        _shots(lesson, _SHOTS, 0, 1.0),
        photograph(lesson.glyphs, np.random.default_rng(1), shots=2, slant=lesson.lean, wear=0.0),
    ]
    samples = Samples.joined(parts + [lesson.seen] * 3 if lesson.seen else parts)
    return build_face(
        lesson.classes, samples, [_TEMPLATES] * len(lesson.classes), slant=lesson.slant, space=lesson.space
    )


def confusions(lesson: Lesson, face: Face) -> list[Confusion]:
    """The mistakes that a face makes on fresh shots of its lesson, the commonest first."""
    samples, classifier = _shots(lesson, _EXAMINED, 2, 0.8), Classifier(face)
    places = Metrics(face).box_costs(samples.boxes)
    costs = classifier.costs(samples.windows, log_aspects(samples.boxes[:, WIDE : TALL + 1], 1.0), places) + places
    counts = np.zeros((len(face.classes), len(face.classes)))
    np.add.at(counts, (samples.labels, costs.argmin(axis=1)), 1)
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    np.fill_diagonal(shares, 0)
    found = [
        Confusion(face.classes[one], face.classes[other], float(shares[one, other]))
        for one, other in np.argwhere(shares >= _WORTH_TELLING)
    ]
    return sorted(found, key=lambda confusion: -confusion.share)
