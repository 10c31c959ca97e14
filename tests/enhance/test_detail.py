"""Which parts of a picture the detector may skip."""

import cv2
import numpy as np
import pytest

from edge_ocr.enhance.detail import TILE_PX, detailed_tiles
from tests.support.drawing import draw_text


def with_word(ground, ink, noise=0.0):
    """A picture of 10 by 20 tiles, with one small word in row 4 of columns 9 and 10."""
    cover = 1 - draw_text(["Gate 12"], size_px=12, shape=(320, 640), origin=(9 * TILE_PX + 8, 4 * TILE_PX + 8)) / 255
    cover = (cover - cover.min()) / np.ptp(cover)
    levels = ground + (ink - ground) * cover + np.random.default_rng(0).normal(0, noise, cover.shape)
    return np.rint(levels).clip(0, 255).astype(np.uint8)


@pytest.mark.parametrize(("ground", "ink"), [(250, 0), (20, 240), (220, 185), (30, 14)])
def test_a_word_is_kept_with_a_margin_even_if_it_is_faint_or_in_the_dark(ground, ink):
    rows, columns = detailed_tiles(with_word(ground, ink))
    assert {4} <= set(rows) <= {3, 4, 5}
    assert {9, 10} <= set(columns) <= {8, 9, 10, 11}


def test_rules_shading_and_slight_noise_are_no_detail():
    picture = cv2.add(with_word(150, 150, noise=2), np.linspace(0, 90, 640).astype(np.uint8)[None].repeat(320, axis=0))
    picture[100:103] = 0
    assert [tiles.tolist() for tiles in detailed_tiles(picture)] == [[], []]
