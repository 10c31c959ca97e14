"""Scores as a reader with known doubts would give them."""

import numpy as np

from edge_ocr.common.scores import Scores
from edge_ocr.recognize.alphabet import CLASSES


def scores_of(*parts, classes=CLASSES):
    """A part is sure text, or one character's {rival: probability} with "" for none. A blank follows each character."""
    steps = [{"": 1.0}]
    for part in parts:
        for odds in [part] if isinstance(part, dict) else [{char: 1.0} for char in part]:
            steps += [odds, {"": 1.0}]
    return scores_by_step(steps, classes)


def scores_by_step(steps, classes=CLASSES):
    labels = {char: label for label, name in enumerate(classes) for char in name} | {"": 0}
    rows = np.full((len(steps), len(classes)), 1e-9, np.float32)
    for row, odds in zip(rows, steps, strict=True):
        for char, probability in odds.items():
            row[labels[char]] += probability
    return Scores(rows / rows.sum(axis=1, keepdims=True), classes, np.arange(len(steps), dtype=np.float32) * 4)
