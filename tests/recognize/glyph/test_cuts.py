import heapq

import numpy as np
import pytest

from edge_ocr.recognize.glyph.cuts import CLEAN, SIDEWAYS, Paths, find_cuts


def step_price(price, y, x, from_x):
    return float(price[y, x]) * (1 if x == from_x else SIDEWAYS)


def dijkstra(price, row, column):
    """The cost of the cheapest way from anywhere in the top row to one pixel."""
    queue, done = sorted((float(value), 0, x) for x, value in enumerate(price[0])), set()
    while True:
        cost, y, x = heapq.heappop(queue)
        if (y, x) == (row, column):
            return cost
        if (y, x) not in done and y < row:
            done.add((y, x))
            for to in range(max(x - 1, 0), min(x + 2, price.shape[1])):
                heapq.heappush(queue, (cost + step_price(price, y + 1, to, x), y + 1, to))


def walked(price, path):
    return float(price[0, path[0]]) + sum(step_price(price, y, path[y], path[y - 1]) for y in range(1, len(path)))


def random_ink(random, rows, columns):
    return (random.random((rows, columns)) * (random.random((rows, columns)) < random.random())).astype(np.float32)


@pytest.mark.parametrize("seed", range(60))
def test_paths_agree_with_a_plain_search(seed):
    random = np.random.default_rng(seed)
    rows, columns = random.integers(1, 14, 2)
    search, row = Paths(random_ink(random, rows, columns)), random.integers(rows)
    price, below = search.price, rows - 1 - row
    for x, path in enumerate(search.through(np.full(columns, row), np.arange(columns))):
        cheapest = dijkstra(price, row, x) + dijkstra(price[::-1], below, x) - price[row, x]
        assert path[row] == x and np.abs(np.diff(path)).max(initial=0) <= 1
        assert search.costs(row)[x] == pytest.approx(cheapest, abs=1e-4)
        taken = walked(price, path[: row + 1]) + walked(price[::-1], path[::-1][: below + 1]) - price[row, x]
        assert taken == pytest.approx(cheapest, abs=1e-4)


@pytest.mark.parametrize("points", [False, True])
def test_cuts_never_cross_and_leave_no_ink_outside(points):
    random = np.random.default_rng(0)
    for _ in range(100):
        ink = random_ink(random, 52, random.integers(1, 90))
        paths = find_cuts(ink, 29, 36, points=points).paths
        assert (np.diff(paths, axis=0) >= 0).all() and paths.min() >= 0 and paths.max() <= ink.shape[1]
        if len(paths) > 1:
            columns = np.arange(ink.shape[1])
            assert ink[(columns < paths[0, :, None]) | (columns >= paths[-1, :, None])].sum() < 1e-3


def test_a_cut_winds_between_strokes_that_overhang():
    ink = np.zeros((52, 60), np.float32)
    for y in range(14, 38):
        left = 30 - y // 2
        ink[y, left : left + 4] = ink[y, left + 9 : left + 13] = 1
    assert ink.sum(axis=0)[12:36].min() > 0
    cuts = find_cuts(ink, 29, 36)
    masses = [ink[np.arange(60) < path[:, None]].sum() for path in cuts.paths[cuts.costs < CLEAN]]
    assert masses == [0, ink.sum() / 2, ink.sum()]


def test_a_point_that_touches_both_neighbours_is_cut_free():
    ink = np.zeros((52, 40), np.float32)
    ink[14:38, 10:18] = ink[14:38, 22:30] = ink[35:38, 18:22] = 1
    paths = find_cuts(ink, 29, 36, points=True).paths
    masses = np.diff([ink[np.arange(40) < path[:, None]].sum() for path in paths]).tolist()
    assert masses[0] == masses[-1] == 24 * 8 and sum(masses[1:-1]) == 12
