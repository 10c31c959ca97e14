"""The morphological correlation as a sliding sum, and the best way to tile a strip with templates."""

import numpy as np

from edge_ocr.lines.jit import kernel

_BLOCK = 128


@kernel
def correlate(scene: np.ndarray, origin: int, offsets: np.ndarray, values: np.ndarray, out: np.ndarray) -> None:
    """Set `out[i]` to the sum of min(scene, filter) with the filter's origin at `origin + i` of the flat scene.

    That equals the sum, over all binary slices of both, of their intersections. A filter is a list of its points.
    """
    out[:] = 0
    for point in range(len(offsets)):
        under, value = scene[origin + offsets[point] :], values[point]
        for at in range(len(out)):
            out[at] += min(under[at], value)


@kernel
def slide(scene: np.ndarray, origin: int, offsets: np.ndarray, values: np.ndarray, starts: np.ndarray,
          weights: np.ndarray, limit: float, misses: np.ndarray, winners: np.ndarray) -> None:  # fmt: skip
    """Lower `misses[i]` to the least share of its filter plus the share of its dual that any pair misses there.

    Pair n is the points `starts[2n]:starts[2n + 1]` and those from there to `starts[2n + 2]`, whose offsets point into
    the scene's negative. Blocks where the filter alone misses more than `limit` never meet its dual.
    """
    ink, ground = np.empty(_BLOCK, np.uint16), np.empty(_BLOCK, np.uint16)
    for first in range(0, len(misses), _BLOCK):
        count = min(_BLOCK, len(misses) - first)
        best, winner = misses[first : first + count], winners[first : first + count]
        if best.max() == 0:  # the caller has ruled the block out
            continue
        for pair in range(len(weights)):
            low, middle, high = starts[2 * pair], starts[2 * pair + 1], starts[2 * pair + 2]
            correlate(scene, origin + first, offsets[low:middle], values[low:middle], ink[:count])
            most = np.uint16(0)
            for at in range(count):
                most = max(most, ink[at])
            if 1 - most * weights[pair, 0] > limit:
                continue
            correlate(scene, origin + first, offsets[middle:high], values[middle:high], ground[:count])
            ink_weight, ground_weight = weights[pair, 0], weights[pair, 1]
            for at in range(count):
                miss = np.float32(2) - ink[at] * ink_weight - ground[at] * ground_weight
                better = miss < best[at]
                best[at] = miss if better else best[at]
                winner[at] = pair if better else winner[at]


@kernel
def gains(strip: np.ndarray, width: int, shifts: int, offsets: np.ndarray, values: np.ndarray, starts: np.ndarray,
          out: np.ndarray) -> None:  # fmt: skip
    """Set `out[n, x]` to how much template n, with its left edge at x, lessens the absolute error of a bare strip.

    That is twice the correlation less the template's ink, at the best of `shifts` heights.
    """
    sums = np.empty((shifts - 1) * width + out.shape[1], np.uint16)
    for template in range(len(out)):
        points = slice(starts[template], starts[template + 1])
        correlate(strip, 0, offsets[points], values[points], sums)
        ink = np.int64(0)
        for value in values[points]:
            ink += value
        for shift in range(1, shifts):
            lower = sums[shift * width :]
            for x in range(out.shape[1]):
                sums[x] = max(sums[x], lower[x])
        for x in range(out.shape[1]):
            out[template, x] = 2 * np.int64(sums[x]) - ink


@kernel
def best_tiling(gain: np.ndarray, widths: np.ndarray, low: int, high: int) -> float:
    """Give the largest sum of gains of templates that lie side by side in the columns `low:high`."""
    total = np.zeros(high + 1, np.float32)
    for end in range(low + 1, high + 1):
        total[end] = total[end - 1]
        for template in range(len(widths)):
            start = end - widths[template]
            if start >= low:
                total[end] = max(total[end], total[start] + gain[template, start])
    return total[high]


@kernel
def best_chain(gain: np.ndarray, widths: np.ndarray, ranges: np.ndarray, gaps: np.ndarray, low: int, high: int,
               out: np.ndarray) -> float:  # fmt: skip
    """Give the largest sum of gains of one template from each of `ranges`, in order, the first starting in `low:high`.

    Before character i lie at most `gaps[i]` spare columns. `out[i]` becomes its template and its left edge.
    """
    columns = gain.shape[1]
    totals = np.full((len(ranges), columns + 1), -np.inf, np.float32)
    back = np.zeros((len(ranges), columns + 1, 2), np.int64)
    for index in range(len(ranges)):
        for x in range(columns if index else min(high, columns)):
            before, source = np.float32(0 if index == 0 and x >= low else -np.inf), 0
            for end in range(max(0, x - gaps[index]), x + 1 if index else 0):
                if totals[index - 1, end] > before:
                    before, source = totals[index - 1, end], end
            for template in range(ranges[index, 0], ranges[index, 1] if before > -np.inf else 0):
                end = x + widths[template]
                if end <= columns and before + gain[template, x] > totals[index, end]:
                    totals[index, end] = before + gain[template, x]
                    back[index, end, 0], back[index, end, 1] = template, source
    last = int(totals[-1].argmax())
    total = totals[-1, last]
    for index in range(len(ranges) - 1, -1, -1):
        out[index, 0] = back[index, last, 0]
        out[index, 1] = last - widths[out[index, 0]]
        last = back[index, last, 1]
    return total
