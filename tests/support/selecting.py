"""A scripted network and a plain score model, with which the choice among candidates can be tested exactly."""

from dataclasses import replace

import numpy as np

from edge_ocr.common.ridge import Ridge
from edge_ocr.recognize.best_path import best_path
from edge_ocr.recognize.candidates import Fit, Output
from edge_ocr.recognize.features import FEATURES
from edge_ocr.recognize.score import ScoreModel
from edge_ocr.recognize.select import Selection

BLANK_PICTURE = np.full((900, 400), 200, np.uint8)


def level_ridge(left=0, right=300, y=50, height_px=40, score=0.85):
    return Ridge(np.array([(left, y), (right, y)], np.float32), height_px, score)


class ScriptedNetwork:
    """Reads what `script` gives for the ridge of each crop, spread along it.

    `asked` keeps the ridges and stretches, and `calls` counts the calls.
    """

    def __init__(self, script, fit=(0.0, 0.0)):
        self.script, self.fit, self.asked, self.calls = script, Fit(*fit), [], 0

    def __call__(self, pyramid, ridges, stretches):
        self.asked += zip(ridges, stretches, strict=True)
        self.calls += 1
        lines = [self.script(ridge) for ridge in ridges]
        return [
            Output(
                replace(line, along_px=np.linspace(0, ridge.length_px, len(line.along_px))),
                best_path(line.probabilities),
                self.fit,
                line.probabilities,
            )
            for ridge, line in zip(ridges, lines, strict=True)
        ]


class PlainModel(ScoreModel):
    """Believes the recogniser's own probabilities, and prefers the longer of two sure readings."""

    def __init__(self):
        pass

    def estimate(self, rows):
        column = dict(zip(FEATURES, rows.T, strict=True))
        upright = 1 / (1 + np.exp(column["upside_down"]))
        right, share = (np.exp(-np.exp(column[name])) * upright for name in ("surprise", "mean_surprise"))
        return np.column_stack([right, share, right * (1 - column["longer"] / 2)])


def finished(ridges, recognisers, others=(), *, model=None, turn=True, vote=True, picture=BLANK_PICTURE):
    """The lines that are selected among `ridges` and `others`, read to the end."""
    selection = Selection(picture, ridges, recognisers, model or PlainModel(), turn)
    selection.offer(others)
    return [line for batch in selection.finish(vote) for line in batch]
