"""Fit the score model's network to examples."""

import numpy as np

from edge_ocr.recognize.features import FEATURES

_HIDDEN = 32
_BATCH, _LEARNING_RATE = 256, 0.01
# Higher gives a smoother model, which holds up better on pictures unlike the examples.
_WEIGHT_DECAY = 3e-4
# What a recogniser that is none of our networks gives for these features.
_FOREIGN = {"foreign": 1, "small": 0, "scale_misfit": 0, "drop_misfit": 0, "cut_short": 0}


def _as_foreign(rows: np.ndarray) -> np.ndarray:
    rows = rows.copy()
    rows[:, [FEATURES.index(name) for name in _FOREIGN]] = list(_FOREIGN.values())
    return rows


def fit(rows: np.ndarray, targets: np.ndarray, weights: np.ndarray, steps: int) -> dict[str, list]:
    """Minimise the cross entropy with Adam, and give the arguments of a `ScoreModel`.

    Parameters
    ----------
    rows : (N, features) array
        Those with no other candidate beside them also stand in for the readings of other recognisers.
    targets : (N, 3) array
    weights : (N,) array
        How often each row is drawn.
    """
    random, alone = np.random.default_rng(0), rows[:, FEATURES.index("log_peers")] == 0
    rows, targets = np.vstack([rows, _as_foreign(rows[alone])]), np.vstack([targets, targets[alone]])
    weights = np.concatenate([weights, 0.2 * weights[alone]])
    low, high = np.quantile(rows, (0.001, 0.999), axis=0)
    rows = np.clip(rows, low, high)
    mean, deviation = rows.mean(axis=0), rows.std(axis=0) + 0.05
    inputs = np.column_stack([(rows - mean) / deviation, np.ones(len(rows))]).astype(np.float32)
    shapes = (inputs.shape[1], _HIDDEN), (_HIDDEN + 1, targets.shape[1])
    hidden, output = layers = [random.normal(0, shape[0] ** -0.5, shape).astype(np.float32) for shape in shapes]
    velocities, squares = ([np.zeros_like(layer) for layer in layers] for _ in range(2))
    for step, batch in enumerate(random.choice(len(rows), (steps, _BATCH), p=weights / weights.sum())):
        x = inputs[batch]
        active = np.column_stack([np.maximum(x @ hidden, 0), np.ones(_BATCH, np.float32)])
        errors = (0.5 + 0.5 * np.tanh(active @ output / 2) - targets[batch]) / _BATCH
        gradients = x.T @ ((errors @ output[:-1].T) * (active[:, :-1] > 0)), active.T @ errors
        for layer, gradient, velocity, square in zip(layers, gradients, velocities, squares, strict=True):
            gradient[:-1] += 2 * _WEIGHT_DECAY * layer[:-1]
            velocity += 0.1 * (gradient - velocity)
            square += 0.01 * (gradient**2 - square)
            layer -= _LEARNING_RATE * (1 - step / steps) * velocity / (np.sqrt(square) + 1e-7)
    slopes = hidden[:-1] / deviation[:, None]
    arrays = {"low": low, "high": high, "hidden": np.vstack([slopes, hidden[-1] - mean @ slopes]), "output": output}
    return {"features": list(FEATURES)} | {name: one.astype(float).round(4).tolist() for name, one in arrays.items()}
