import numpy as np
import pytest

from edge_ocr.stream.frames import StreamFrame
from edge_ocr.stream.geometry import straight
from edge_ocr.stream.placement import Placement, follow

PIXELS = np.zeros((360, 480), np.uint8)


@pytest.mark.parametrize("seed", range(10))
def test_a_line_that_a_long_pan_carries_out_of_view_stays_bounded(seed):
    random, place = np.random.default_rng(seed), Placement(straight(100 + 100j, 300 + 100j, 20, 1.0), 0.0)
    pan = np.eye(3) + random.normal(0, 1, (3, 3)) * [[0.01, 0.01, 20], [0.01, 0.01, 20], [3e-5, 3e-5, 0]]
    for step in range(1, 300):
        place, _ = follow(StreamFrame(PIXELS, step / 10), place.carried(pan, 0.1), None, None)
        assert np.abs(place.ridge.points).max() <= 2 * 480
