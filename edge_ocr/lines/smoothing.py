"""Local linear regression that ignores outliers, for centre lines and baselines."""

import numpy as np

from edge_ocr.lines.jit import kernel


@kernel
def _regress(x: np.ndarray, y: np.ndarray, weight: np.ndarray, at: np.ndarray, reach: float, tolerance: float,
             stiffness: float, out: np.ndarray) -> None:  # fmt: skip
    for index in range(len(at)):
        level = slope = 0.0
        for attempt in range(4):
            s0 = s1 = s2 = t0 = t1 = 0.0
            for point in range(len(x)):
                offset = (x[point] - at[index]) / reach
                near = 1 / (1 + offset * offset / 3)
                miss = (y[point] - level - slope * offset) / tolerance if attempt else 0.0
                share = weight[point] * near * near * near * near / (1 + miss * miss) + 1e-12
                s0 += share
                s1 += share * offset
                s2 += share * offset * offset
                t0 += share * y[point]
                t1 += share * offset * y[point]
            slope = (t1 - s1 * t0 / s0) / (s2 - s1 * s1 / s0 + stiffness * s0)
            level = (t0 - slope * s1) / s0
        out[index] = level


def smooth(
    x: np.ndarray,
    y: np.ndarray,
    weight: np.ndarray,
    at: np.ndarray,
    *,
    reach: float,
    tolerance: float,
    stiffness: float,
) -> np.ndarray:
    """Give `y` at the places `at`, from the points within about twice `reach` of each.

    A point that misses by `tolerance` counts half. `stiffness` holds the slope near 0: points that span
    3.5 * sqrt(stiffness) reaches get half of theirs.
    """
    out = np.empty(len(at))
    x, y, weight, at = (np.ascontiguousarray(values, np.float64) for values in (x, y, weight, at))
    _regress(x, y, weight, at, float(reach), float(tolerance), float(stiffness), out)
    return out
