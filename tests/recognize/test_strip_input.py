import numpy as np
import pytest

from edge_ocr.recognize.strip_input import GAP_PX, standardised_row
from tests.support.drawing import draw_text


def test_a_strip_is_standardised_alike_whatever_lies_beside_it():
    random = np.random.default_rng(0)
    strips = [
        random.integers(low, 256, (24, width), np.uint8) for low, width in ((0, 8), (200, 400), (90, 36), (0, 100))
    ]
    row, lefts = standardised_row(strips)
    for strip, left in zip(strips, lefts, strict=True):
        end = left + strip.shape[1]
        assert row[:, left:end] == pytest.approx(standardised_row([strip])[0], abs=1e-4)
        assert not row[:, end : end + GAP_PX].any()


def test_ink_comes_out_bright_on_either_ground():
    dark = draw_text(["HELLO"], size_px=19, shape=(24, 80), origin=(8, 1))
    for strip in (dark, 255 - dark):
        assert standardised_row([strip])[0][dark < 80].mean() > 1


def test_a_flat_strip_after_a_busy_one_stays_finite():
    rng = np.random.default_rng(0)
    for _ in range(300):
        busy = rng.integers(0, 256, (24, 4 * rng.integers(8, 200)), np.uint8)
        busy[:, rng.integers(busy.shape[1]) :] = rng.integers(256)
        assert np.isfinite(standardised_row([busy, np.full((24, 64), rng.integers(256), np.uint8)])[0]).all()
