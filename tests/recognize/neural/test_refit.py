import numpy as np
import pytest

from edge_ocr.lines.ridge import Ridge
from edge_ocr.recognize.neural.refit import better_cut


def _ridge(y, height_px, length_px=300, score=0.85):
    return Ridge(np.array([(0, y), (length_px, y)], np.float32), height_px, score)


def test_only_a_doubted_line_that_fits_badly_is_cut_again():
    ridge = _ridge(50, 20)
    assert better_cut(ridge, log_scale=0.2, drop=0.1, doubt=0.001, count=15, steps=54) is None
    assert better_cut(ridge, log_scale=0, drop=0, doubt=0.2, count=15, steps=54) is None
    assert better_cut(ridge, log_scale=0.2, drop=0.1, doubt=0.6, count=15, steps=54) is None  # foliage, not text
    refitted, _ = better_cut(ridge, log_scale=np.log(1.25) / 1.5, drop=0.1, doubt=0.2, count=15, steps=54)
    assert refitted.height_px == pytest.approx(25)
    assert refitted.points[:, 1] == pytest.approx(52.5)
    narrow, wide = (better_cut(ridge, 0, 0, 0.2, count, 54)[1] for count in (22, 9))
    assert narrow > 1.4 > 1 > wide
