"""Decide which gaps between characters are spaces."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from edge_ocr.recognize.glyph.metrics import Guides, Metrics
from edge_ocr.recognize.glyph.windows import EDGE, SPREAD_X, X

# Typesetters may leave a thin gap before closing punctuation and after opening punctuation. It is not a space.
_CLOSING, _OPENING = set(".,;:!?)]%»"), set("([«")
# A line is monospaced if this share of its advances is within the tolerance of a whole number of cells.
_REGULAR_SHARE, _PITCH_TOLERANCE = 0.88, 0.17
_SPACE_CELLS = 1.3  # in a monospaced line, only a longer advance can hold a space


def _fixed_pitch(steps: np.ndarray, widths: np.ndarray) -> float | None:
    """Return the pitch of a monospaced line, or None. It must have both narrow and wide characters to show one."""
    if len(steps) < 4:
        return None
    pitch = float(np.sort(steps)[len(steps) // 3])
    cells = steps / max(pitch, 1e-6)
    regular = (np.abs(cells - np.maximum(np.rint(cells), 1)) < _PITCH_TOLERANCE).mean() > _REGULAR_SHARE
    return pitch if regular and widths.min() < 0.6 * np.median(widths) else None


def _extra_gap(one: str, other: str) -> float:
    """Measure how much wider than usual, in spaces, the gap between two characters must be to count as a space."""
    return 0.5 * (one in _OPENING or other in _CLOSING) + 0.15 * (one in ".,1" and other.isdigit())


def space_odds(
    moments: np.ndarray, labels: np.ndarray, classes: Sequence[str], guides: Guides, metrics: Metrics, space: float
) -> np.ndarray:
    """Return the probability of a space in each of a line's N - 1 gaps. `space` is its width in capital heights."""
    if len(labels) < 2:
        return np.zeros(0)
    x, reach = moments[:, X], EDGE * moments[:, SPREAD_X]
    capital = guides.at(x[1:])[1]
    excess = (np.diff(x) - reach[1:] - reach[:-1]) / capital - metrics.after[labels[:-1]] - metrics.before[labels[1:]]
    # Letters may be set tight or loose, and spaces are stretched to justify a line.
    tracking = np.sort(excess)[int(0.4 * (len(excess) - 1))] * len(excess) / (len(excess) + 2)
    excess -= min(tracking, 0.1 * len(excess) * space)
    wide = excess[excess > 0.5 * space]
    bar = np.clip(0.5 * np.sort(wide)[len(wide) // 3], 0.42 * space, space) if len(wide) > 1 else 0.52 * space
    pairs = pairwise(classes[label] for label in labels)
    bars = bar + space * np.array([_extra_gap(one, other) for one, other in pairs])
    evidence = (excess - bars) / (0.16 * bar)
    if pitch := _fixed_pitch(np.diff(x), reach):
        evidence = np.minimum(evidence, (np.diff(x) / pitch - _SPACE_CELLS) * 20)
    return 1 / (1 + np.exp(-evidence.clip(-12, 12)))
