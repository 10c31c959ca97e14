"""Run one of our convolutional recognisers on the strips of some ridges."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from edge_ocr.common.ridge import Ridge
from edge_ocr.common.scores import Scores
from edge_ocr.enhance.colour import strip_to_grey
from edge_ocr.lines.strips import Pyramid, Strip, cut_strips
from edge_ocr.recognize.best_path import best_paths, space_class, without_zero_doubt
from edge_ocr.recognize.candidates import Fit, Output
from edge_ocr.recognize.strip_input import CAPITAL_PX, GAP_PX, HEIGHT_PX, STEP_PX, STRETCH, standardised_row

# Wide enough to spread the cost of a call, and narrow enough for the layers to stay in the CPU's cache.
_ROW_PX = 8192


def _sigmoid(logit: float) -> float:
    return 0.5 + 0.5 * math.tanh(logit / 2)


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


class Network:
    """A recogniser network. It reads strips side by side in one row, so that no work goes into padding."""

    def __init__(self, session: Any, classes: Sequence[str], path: Path) -> None:
        self._session, self.classes, self._path = session, tuple(classes), path
        self._space = space_class(self.classes)

    @cached_property
    def digest(self) -> str:
        """A hash of the network's file."""
        import hashlib  # it loads OpenSSL, 4 MB that only teaching needs

        return hashlib.sha256(self._path.read_bytes()).hexdigest()

    def run(
        self, picture: np.ndarray | Pyramid, ridges: Sequence[Ridge], stretches: Sequence[float] | None = None
    ) -> list[Output]:
        """Cut a strip along each ridge and read it. `stretches` make each strip that many times wider than usual."""
        stretch = STRETCH if stretches is None else [STRETCH * one for one in stretches]
        strips = cut_strips(picture, ridges, rows=HEIGHT_PX, capital_px=CAPITAL_PX, stretch=stretch, multiple=STEP_PX)
        return [output for row in _rows(strips) for output in self._run_row(row)]

    def _run_row(self, strips: list[Strip]) -> Iterator[Output]:
        row, lefts = standardised_row([strip_to_grey(strip.pixels) for strip in strips])
        # The small network gives only the first two outputs, and the large one of release 0.1.0 gives no marks.
        probabilities, pose, *more = (one[0, 0] for one in self._session.run(None, {"input": row[None, None]}))
        features, marks = [*more, None, None][:2]
        turns = None if marks is None else np.arctan2(marks[:, 1], marks[:, 0]) / np.float32(math.tau)
        spans = [
            (left // STEP_PX, (left + strip.pixels.shape[1]) // STEP_PX)
            for strip, left in zip(strips, lefts, strict=True)
        ]
        # Every other sum is that of a gap.
        poses = np.add.reduceat(pose, [edge for span in spans for edge in span][:-1])[::2].tolist()
        middles = np.arange(STEP_PX / 2, row.shape[1], STEP_PX, dtype=np.float32)
        paths = best_paths(probabilities, spans, self._space)
        for strip, (first, end), path, sums in zip(strips, spans, paths, poses, strict=True):
            turned, log_scale, drop = [total / (end - first) for total in sums]
            along_px = middles[: end - first] * strip.column_px + strip.start_px
            own_turns, own_features = (None if one is None else one[first:end] for one in (turns, features))
            scores = Scores(
                probabilities[first:end],
                self.classes,
                along_px,
                _sigmoid(turned),
                turns=own_turns,
                misfits=pose[first:end, 1:],
            )
            cut_short = 0.0 if marks is None else _sigmoid(max(marks[first, 2], marks[end - 1, 2]))
            path = without_zero_doubt(path, scores.probabilities, self.classes)
            yield Output(scores, path, Fit(log_scale, drop), own_features, cut_short)
