"""Ridges to class probabilities, by our own convolutional reader."""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from edge_ocr.common.scores import Scores
from edge_ocr.enhance.colour import strip_to_grey
from edge_ocr.lines.ridge import Ridge
from edge_ocr.lines.strips import Strip, cut_strips
from edge_ocr.recognize.neural.second_look import better_cut, doubt_and_count
from edge_ocr.recognize.neural.session import open_session, our_facts
from edge_ocr.recognize.strip_input import CAPITAL_PX, GAP_PX, HEIGHT_PX, STEP_PX, STRETCH, standardise

# Wide enough to spread the cost of a call, and narrow enough for the layers to stay in the CPU's cache.
_ROW_PX = 2048

# A line's scores, the log of how much too large its letters were cut, and how many capital heights too low.
_Look = tuple[Scores, float, float]


def _rows(strips: Sequence[Strip]) -> Iterator[list[Strip]]:
    row: list[Strip] = []
    width_px = 0
    for strip in strips:
        if row and width_px + strip.pixels.shape[1] > _ROW_PX:
            yield row
            row, width_px = [], 0
        row.append(strip)
        width_px += strip.pixels.shape[1] + GAP_PX
    if row:
        yield row


class LineReader:
    """Reads strips side by side in one row, as it was trained to, so that no work goes into padding."""

    def __init__(self, session: Any, classes: Sequence[str]) -> None:
        self._session, self._classes = session, tuple(classes)

    @classmethod
    def open(cls, path: Path) -> "LineReader":
        session = open_session(path)
        return cls(session, (our_facts(session, path) or {})["classes"])

    def score(self, picture: np.ndarray, ridges: Sequence[Ridge]) -> list[Scores]:
        """A line that reads badly, from a strip that fitted it badly, is cut afresh. The crisper reading is kept."""
        results: list[Scores] = []
        again = []
        for ridge, (scores, log_scale, drop) in zip(ridges, self._look(picture, ridges, STRETCH), strict=True):
            if scores.upside_down < 0.5:
                doubt, count = doubt_and_count(scores.probabilities)
                if cut := better_cut(ridge, log_scale, drop, doubt, count, len(scores.along_px)):
                    again.append((len(results), doubt, *cut))
            results.append(scores)
        if again:
            indices, doubts, refitted, stretches = zip(*again, strict=True)
            for index, doubt, (scores, _, _) in zip(
                indices, doubts, self._look(picture, refitted, stretches), strict=True
            ):
                if doubt_and_count(scores.probabilities)[0] < doubt:
                    results[index] = scores
        return results

    def _look(self, picture: np.ndarray, ridges: Sequence[Ridge], stretch: float | Sequence[float]) -> list[_Look]:
        strips = cut_strips(picture, ridges, rows=HEIGHT_PX, capital_px=CAPITAL_PX, stretch=stretch, multiple=STEP_PX)
        return [look for row in _rows(strips) for look in self._look_at_row(row)]

    def _look_at_row(self, strips: list[Strip]) -> Iterator[_Look]:
        lefts = list(accumulate((strip.pixels.shape[1] + GAP_PX for strip in strips), initial=0))
        row = np.zeros((1, 1, HEIGHT_PX, lefts[-1] - GAP_PX), np.float32)
        for strip, left in zip(strips, lefts, strict=False):
            row[0, 0, :, left : left + strip.pixels.shape[1]] = standardise(strip_to_grey(strip.pixels))
        probabilities, pose = (output[0, 0] for output in self._session.run(None, {"input": row}))
        middles = np.arange(STEP_PX / 2, row.shape[3], STEP_PX, dtype=np.float32)
        for strip, left in zip(strips, lefts, strict=False):
            count = strip.pixels.shape[1] // STEP_PX
            steps = slice(left // STEP_PX, left // STEP_PX + count)
            turn, log_scale, drop = (total / count for total in pose[steps].sum(axis=0).tolist())
            upside_down = 1 / (1 + math.exp(-min(max(turn, -20), 20)))
            along_px = strip.start_px + middles[:count] * strip.column_px
            yield Scores(probabilities[steps], self._classes, along_px, upside_down), log_scale, drop
