import sys

import numpy as np
import pytest

from edge_ocr.common.errors import MissingExtraError
from edge_ocr.enhance.denoise import denoise
from edge_ocr.enhance.noise import measure_noise
from edge_ocr.enhance.transforms import curvelet_denoise, wavelet_denoise
from tests.support.drawing import draw_text
from tools.benchmarks.papers.denoising import spoilt

PAGE = draw_text(["Invoice 20417", "Total 38.50"], size_px=36, ink=65, paper=195)


def error(picture):
    return np.sqrt(np.mean((picture - PAGE.astype(float)) ** 2))


@pytest.mark.parametrize("transform", [wavelet_denoise, curvelet_denoise])
def test_transforms_round_trip_at_any_size(transform):
    dice = np.random.default_rng(1)
    for shape in [(1, 1), (1, 233), (232, 2), (257, 231), *dice.integers(1, 300, (8, 2))]:
        picture = dice.integers(0, 256, shape, np.uint8)
        assert np.array_equal(transform(picture, 0.0), picture), shape


@pytest.mark.parametrize("sigma", [0, 5, 20])
def test_gaussian_noise_is_measured_through_the_text(sigma):
    assert measure_noise(spoilt(PAGE, sigma, 0)).sigma == pytest.approx(sigma, rel=0.2)


def test_auto_leaves_clean_pictures_alone():
    ruled = PAGE.copy()
    ruled[::40, ::3] = 0  # dotted rules are not impulses
    for picture in (PAGE, ruled, spoilt(PAGE, 6, 0), PAGE[:3], PAGE[:0]):
        assert denoise(picture, "auto") is picture


def test_each_method_lessens_the_noise_and_curvelets_most_on_large_text():
    noisy = spoilt(PAGE, 15, 0.05)
    noisy.setflags(write=False)
    errors = {method: error(denoise(noisy, method)) for method in ("off", "auto", "wavelet", "curvelet")}
    assert errors["curvelet"] < errors["wavelet"] < errors["off"] / 2
    assert errors["auto"] < errors["off"] * 0.6


@pytest.mark.parametrize("method", ["auto", "wavelet", "curvelet"])
def test_a_noisy_picture_is_read(reader, method):
    assert reader.variant(denoise=method).read(spoilt(PAGE, 15, 0.08)).text == "Invoice 20417\nTotal 38.50"


def test_only_the_transforms_need_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pywt", None)
    assert error(denoise(spoilt(PAGE, 30, 0.05), "auto")) < 35
    with pytest.raises(MissingExtraError, match="denoise extra"):
        denoise(PAGE, "wavelet")
