"""The forward-backward algorithm of connectionist temporal classification (CTC), for a batch of lines."""

from collections.abc import Sequence

import numpy as np

from edge_ocr.common.scores import BLANK

_TINY = 1e-300


def padded(lines: Sequence[np.ndarray]) -> np.ndarray:
    """Stack (T, C) probabilities of several lengths into (B, T, C). The steps that are added are sure blanks."""
    batch = np.zeros((len(lines), max(map(len, lines)), lines[0].shape[1]), np.float32)
    batch[:, :, BLANK] = 1
    for row, line in zip(batch, lines, strict=True):
        row[: len(line)] = line
    return batch


class Targets:
    """One sequence of class numbers for each line of a batch."""

    def __init__(self, labels: Sequence[Sequence[int]]) -> None:
        lengths = np.array([len(label) for label in labels])
        # A path's states are the characters, with a blank before, between and after them.
        self._states = np.full((len(labels), 2 * lengths.max() + 1), BLANK)
        for row, label in zip(self._states, labels, strict=True):
            row[1 : 2 * len(label) : 2] = label
        places = np.arange(self._states.shape[1])
        self._used = places <= 2 * lengths[:, None]
        self._final = self._used & (places >= 2 * lengths[:, None] - 1)
        self._may_skip = (self._states[:, 2:] != self._states[:, :-2]).astype(np.float64)

    def log_likelihoods(self, probabilities: np.ndarray) -> np.ndarray:
        """Give the (B,) log probability of each target, from (B, T, C) probabilities."""
        return self._forward(self._emissions(probabilities))[1]

    def posteriors(self, probabilities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give the log likelihoods, and the (B, T, C) probabilities of the classes if each line reads as its target.

        A line with too few steps for its target gets zeros.
        """
        emissions = self._emissions(probabilities)
        occupancy, log_likelihoods = self._forward(emissions)
        later = self._final.astype(np.float64)
        for step in reversed(range(len(emissions))):
            occupancy[step] *= later
            here = later * emissions[step]
            later = here.copy()
            later[:, :-1] += here[:, 1:]
            later[:, :-2] += here[:, 2:] * self._may_skip
            later /= later.sum(axis=1, keepdims=True) + _TINY
        occupancy /= occupancy.sum(axis=2, keepdims=True) + _TINY
        one_hot = (self._states[:, :, None] == np.arange(probabilities.shape[2])).astype(np.float32)
        return log_likelihoods, occupancy.transpose(1, 0, 2).astype(np.float32) @ one_hot

    def _emissions(self, probabilities: np.ndarray) -> np.ndarray:
        """Give the (T, B, states) probability of each state's class."""
        return probabilities.transpose(1, 0, 2)[:, np.arange(len(self._states))[:, None], self._states] * self._used

    def _forward(self, emissions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        forward, totals = np.zeros(emissions.shape), np.empty(emissions.shape[:2])
        forward[0, :, :2] = 1
        for step, here in enumerate(forward):
            if step:
                here += (before := forward[step - 1])
                here[:, 1:] += before[:, :-1]
                here[:, 2:] += before[:, :-2] * self._may_skip
            here *= emissions[step]
            totals[step] = here.sum(axis=1) + _TINY
            here /= totals[step, :, None]
        return forward, np.log(totals).sum(axis=0) + np.log((forward[-1] * self._final).sum(axis=1) + _TINY)
