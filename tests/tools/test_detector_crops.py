"""The detector's labels follow their text through every view."""

import cv2
import numpy as np
import pytest

from tools.training.dice import Dice
from tools.training.ink import CAPITAL_PX, Ink
from tools.training.patches import Patch
from tools.training.sheet import Sheet
from tools.training.view import View, cut_close


def bar(columns: int) -> Ink:
    """Return a solid line that is exactly one capital high."""
    mask = np.zeros((2 * CAPITAL_PX, columns), np.uint8)
    mask[CAPITAL_PX // 2 : -CAPITAL_PX // 2] = 255
    return Ink(mask, "bar", "press")


def crop_of_a_bar(seed: int, angle: float, oblique: float):
    sheet = Sheet(256)
    sheet.centre(bar(130), 128, 128, 20)
    view = View(Dice(seed), 256, angle, oblique)
    return view.labelled(sheet, (255 * view.seen(sheet.ink)).astype(np.uint8))


@pytest.mark.parametrize("seed", range(12))
def test_band_height_and_angle_match_the_ink_in_an_oblique_view(seed):
    crop = crop_of_a_bar(seed, 0.5 * seed, 1)
    inside = cv2.resize(crop.band, crop.known.shape, interpolation=cv2.INTER_AREA) > 0.5
    rows, columns = np.nonzero(crop.pixels > 127)
    offsets = columns - columns.mean() + 1j * (rows - rows.mean())
    axis = np.sqrt(np.exp(2j * crop.angle[inside]).mean())
    assert abs(np.angle((offsets**2).mean() / axis**2)) / 2 < 0.06
    assert (offsets / axis).imag.std() * 12**0.5 == pytest.approx(crop.height_px[inside].mean(), rel=0.1)
    assert (crop.pixels[::2, ::2][crop.band > 0.9] > 127).all()


@pytest.mark.parametrize("seed", range(6))
def test_a_crop_that_is_cut_close_keeps_its_band_on_its_line(seed):
    whole = crop_of_a_bar(seed, 0, 0)
    cut = cut_close(Dice(seed), whole)
    assert cut is not whole and cut.pixels.shape == whole.pixels.shape
    assert cut.band.sum() == pytest.approx(whole.band.sum(), rel=0.05)
    assert (cut.pixels[::2, ::2][cut.band > 0.9] > 127).all()


def test_a_long_line_with_no_gaps_is_cut_to_its_room():
    sheet = Sheet(256)
    assert sheet.write(bar(400), 10, 100, 14, room_px=80) == 90
    assert np.flatnonzero(sheet.band.any(axis=0))[[0, -1]].tolist() == [10, 89]


def test_the_housing_round_a_patch_is_known_to_hold_no_text():
    sheet = Sheet(256)
    patch = Patch(np.zeros((116, 160), np.float32), "123", 40, 120, 58, 100)
    left, top, _, _ = sheet.paste(patch, (128, 128), CAPITAL_PX, print_inset_px=30)
    assert sheet.unknown[top + 35, left + 35] and not sheet.unknown[top + 25].any() and not sheet.unknown[128].any()
