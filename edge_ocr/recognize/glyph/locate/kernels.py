"""Numba kernels for `find`: the sliding morphological correlation, and the tiling of a strip with templates."""

import numpy as np

from edge_ocr.lines.jit import kernel

_BLOCK = 256
# Lengths are rounded up to a multiple of this, since a vectorised loop's scalar remainder costs as much as the loop.
_LANES = 64


@kernel
def correlate(scene: np.ndarray, origin: int, offsets: np.ndarray, values: np.ndarray, low: int, high: int,
              out: np.ndarray, count: int) -> None:  # fmt: skip
    """Set `out[i]`, up to `count`, to the sum of min(scene, filter), with the filter at `origin + i` of the flat scene.

    That equals the sum, over all binary slices of both, of their intersections. The filter is the points `low:high`.
    """
    # Unsigned indices skip Numba's check for negative ones, so the loops vectorise. Slicing would cost more than the
    # sums.
    end = np.uint64(count)
    for at in range(end):
        out[at] = 0
    # Ink has 6 bits, so four points can be summed in a byte.
    for point in range(low, high - 3, 4):
        a, b = np.uint64(origin + offsets[point]), np.uint64(origin + offsets[point + 1])
        c, d = np.uint64(origin + offsets[point + 2]), np.uint64(origin + offsets[point + 3])
        of_a, of_b, of_c, of_d = values[point], values[point + 1], values[point + 2], values[point + 3]
        for at in range(end):
            first = min(scene[a + at], of_a) + min(scene[b + at], of_b)
            out[at] += np.uint8(first + min(scene[c + at], of_c) + min(scene[d + at], of_d))
    for point in range(high - (high - low) % 4, high):
        a, of_a = np.uint64(origin + offsets[point]), values[point]
        for at in range(end):
            out[at] += min(scene[a + at], of_a)


@kernel
def slide(scene: np.ndarray, origin: int, offsets: np.ndarray, values: np.ndarray, starts: np.ndarray,
          weights: np.ndarray, limit: float, misses: np.ndarray, winners: np.ndarray) -> None:  # fmt: skip
    """Slide pairs of a filter and its dual along the scene, keeping each place's least miss and the pair that won.

    A miss is the share of the filter that is not matched plus the share of the dual. Filter n has the points
    `starts[2n]:starts[2n + 1]`. Its dual has those from there to `starts[2n + 2]`, whose offsets point into the scene's
    negative. The dual is skipped for a block in which the filter alone misses more than `limit`.
    """
    ink, ground = np.empty(_BLOCK, np.uint16), np.empty(_BLOCK, np.uint16)
    for first in range(0, len(misses), _BLOCK):
        count = min(_BLOCK, len(misses) - first)
        best, winner = misses[first : first + count], winners[first : first + count]
        for pair in range(len(weights)):
            low, middle, high = starts[2 * pair], starts[2 * pair + 1], starts[2 * pair + 2]
            correlate(scene, origin + first, offsets, values, low, middle, ink, count)
            most = np.uint16(0)
            for at in range(count):
                most = max(most, ink[at])
            if 1 - most * weights[pair, 0] > limit:
                continue
            correlate(scene, origin + first, offsets, values, middle, high, ground, count)
            ink_weight, ground_weight = weights[pair, 0], weights[pair, 1]
            for at in range(count):
                miss = np.float32(2) - np.float32(ink[at]) * ink_weight - np.float32(ground[at]) * ground_weight
                better = miss < best[at]
                best[at] = miss if better else best[at]
                winner[at] = pair if better else winner[at]


@kernel
def matches(scene: np.ndarray, origin: int, allowed: np.ndarray, offsets: np.ndarray, values: np.ndarray,
            starts: np.ndarray, weights: np.ndarray, limit: float) -> tuple:  # fmt: skip
    """Slide the pairs over the `allowed` places. Give those that miss under `limit`, their misses and best pairs."""
    places, found, pairs = [0][:0], [0.0][:0], [0][:0]
    misses, winners, first = np.empty(_BLOCK, np.float32), np.empty(_BLOCK, np.int32), 0
    while first < len(allowed):
        if not allowed[first]:
            first += 1
            continue
        used = min(_BLOCK, len(allowed) - first)
        while not allowed[first + used - 1]:
            used -= 1
        misses[:] = 2
        slide(scene, origin + first, offsets, values, starts, weights, limit, misses[: used + -used % _LANES], winners)
        for at in range(used):
            if misses[at] < limit and allowed[first + at]:
                places.append(first + at)
                found.append(misses[at])
                pairs.append(winners[at])
        first += used
    return np.array(places), np.array(found), np.array(pairs)


@kernel
def local_least(places: np.ndarray, misses: np.ndarray, pairs: np.ndarray, columns: int, down: int,
                across: int) -> np.ndarray:  # fmt: skip
    """Return (N, 4) miss, x, y and pair for the sorted flat `places` that are local minima of the miss."""
    peaks, count = np.empty((len(places), 4)), 0
    behind = np.zeros(2 * down + 1, np.int64)  # for each nearby row, the first place that may be in reach
    for index, place in enumerate(places):
        least = True
        for row in range(len(behind)):
            low = place + (row - down) * columns - across
            while behind[row] < len(places) and places[behind[row]] < low:
                behind[row] += 1
            other = behind[row]
            while least and other < len(places) and places[other] <= low + 2 * across:
                least, other = misses[other] >= misses[index], other + 1
        if least:
            peaks[count] = misses[index], float(place % columns), float(place // columns), float(pairs[index])
            count += 1
    return peaks[:count]


@kernel
def flat_offsets(points: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """Return the offsets of (N, 3) points, as plane, row and column, in a flat scene with planes of this size."""
    return (points[:, 0] * rows + points[:, 1]) * columns + points[:, 2]


@kernel
def least_miss(scene: np.ndarray, left: int, top: int, right: int, bottom: int, above: int, pad: int,
               points: np.ndarray, values: np.ndarray, starts: np.ndarray, weights: np.ndarray,
               limit: float) -> tuple:  # fmt: skip
    """Return the least miss, and its x and y, in a small box of a (2, H, W) scene.

    Filters reach `above` rows and `pad` columns beyond it.
    """
    rows, columns = bottom - top + 1 + 2 * above, right - left + 1 + 2 * pad
    crop, count = np.zeros(2 * rows * columns + _LANES + pad, np.uint8), (rows - 2 * above) * columns
    for row in range(2 * rows):
        source, start = scene[row // rows, top - above + row % rows], np.uint64(row * columns)
        for column in range(np.uint64(columns)):
            crop[start + column] = source[np.uint64(left - pad) + column]
    misses = np.full(count + -count % _LANES, 2, np.float32)
    offsets, winners = flat_offsets(points, rows, columns), np.empty(len(misses), np.int32)
    slide(crop, above * columns, offsets, values, starts, weights, limit, misses, winners)
    best = pad
    for row in range(0, count, columns):
        for at in range(row + pad, row + columns - pad):
            best = at if misses[at] < misses[best] else best
    return misses[best], left - pad + best % columns, top + best // columns


@kernel
def gains(strip: np.ndarray, width: int, shifts: int, offsets: np.ndarray, values: np.ndarray, starts: np.ndarray,
          out: np.ndarray) -> None:  # fmt: skip
    """Set `out[n, x]` to how much drawing template n, with its left edge at x, reduces the strip's absolute error.

    That is twice the correlation minus the template's ink, at the best of `shifts` heights.
    """
    count = (shifts - 1) * width + out.shape[1]
    sums, strip = np.empty(count + -count % _LANES, np.uint16), np.concatenate((strip, np.zeros(_LANES, np.uint8)))
    for template in range(len(out)):
        low, high = starts[template], starts[template + 1]
        correlate(strip, 0, offsets, values, low, high, sums, len(sums))
        ink = np.int64(0)
        for value in values[low:high]:
            ink += value
        for shift in range(1, shifts):
            lower = sums[shift * width :]
            for x in range(out.shape[1]):
                sums[x] = max(sums[x], lower[x])
        for x in range(out.shape[1]):
            out[template, x] = 2 * np.int64(sums[x]) - ink


@kernel
def best_tiling(gain: np.ndarray, widths: np.ndarray, low: int, high: int) -> float:
    """Return the largest sum of gains of templates that lie side by side in the columns `low:high`."""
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
    """Return the largest sum of gains for a row of templates, one from each of `ranges` in order.

    The first starts in the columns `low:high`, and at most `gaps[i]` columns lie before character i. `out[i]` is set to
    that character's template and left edge.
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
