"""A correction to the large network's last layer, fitted to labelled lines by CTC with weight decay."""

from collections.abc import Sequence

import numpy as np

from edge_ocr.recognize.candidates import Output
from edge_ocr.recognize.ctc import Targets, padded
from edge_ocr.recognize.taught.priors import Priors

# The L2 penalty, relative to the loss of one example. Higher stays closer to the untaught network.
_WEIGHT_DECAY = 20.0
_ITERATIONS, _LEARNING_RATE = 60, 0.02
_MOMENTUM, _SQUARES_MOMENTUM = 0.8, 0.99
# A floor, so that even a class that the network rules out can be taught.
_MIN_PROBABILITY = np.float32(1e-9)


def corrected(output: Output, weights: np.ndarray, priors: Priors) -> np.ndarray:
    """Give a line's (T, C) probabilities with the correction and the characters' prior applied.

    `weights` is (F + 1, expected classes). It maps a step's features, and a 1, to what is added to the logits.
    """
    probabilities = (output.scores.probabilities + _MIN_PROBABILITY) * priors.class_odds
    probabilities[:, priors.expected] *= np.exp(np.clip(output.features @ weights[:-1] + weights[-1], -40, 40))
    return probabilities / probabilities.sum(axis=1, keepdims=True)


def fit_weights(
    outputs: Sequence[Output], labels: Sequence[Sequence[int]], shares: np.ndarray, priors: Priors
) -> np.ndarray:
    """Fit the weights of `corrected` with Adam, to `outputs` that each count for a share of one example."""
    expected, column = priors.expected, np.cumsum(priors.expected) - 1
    lines = [(output.scores.probabilities + _MIN_PROBABILITY) * priors.class_odds for output in outputs]
    # The classes that are not expected get no weights, so they can share one last column.
    base = padded([np.column_stack([line[:, expected], line[:, ~expected].sum(axis=1)]) for line in lines])
    real = np.arange(base.shape[1]) < np.array([len(line) for line in lines])[:, None]
    features = np.concatenate([output.features for output in outputs])
    mean = features.mean(axis=0)
    deviation = np.sqrt(features.var(axis=0).mean()) + np.float32(1e-6)
    inputs = np.column_stack([(features - mean) / deviation, np.ones(len(features), np.float32)])
    targets, untaught = Targets([column[list(label)].tolist() for label in labels]), base[real]
    step_shares = np.repeat(shares, real.sum(axis=1))[:, None].astype(np.float32)
    weights, velocity, squares = np.zeros((3, inputs.shape[1], expected.sum()), np.float32)
    for iteration in range(1, _ITERATIONS + 1):
        probabilities = untaught.copy()
        probabilities[:, :-1] *= np.exp(np.clip(inputs @ weights, -40, 40))
        probabilities /= probabilities.sum(axis=1, keepdims=True)
        base[real] = probabilities
        posteriors = targets.posteriors(base)[1][real] * step_shares
        errors = (probabilities * posteriors.sum(axis=1, keepdims=True) - posteriors)[:, :-1]
        gradient = inputs.T @ errors + _WEIGHT_DECAY * weights
        velocity += (1 - _MOMENTUM) * (gradient - velocity)
        squares += (1 - _SQUARES_MOMENTUM) * (gradient**2 - squares)
        spread = np.sqrt(squares / (1 - _SQUARES_MOMENTUM**iteration)) + 1e-8
        rate = _LEARNING_RATE * (1 - iteration / (_ITERATIONS + 1))
        weights -= rate * velocity / (1 - _MOMENTUM**iteration) / spread
    slopes = weights[:-1] / deviation
    return np.vstack([slopes, weights[-1] - mean @ slopes])
