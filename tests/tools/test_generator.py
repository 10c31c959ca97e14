"""The training generator, drawing with a few installed fonts in place of the hundreds that training fetches."""

from collections import defaultdict
from itertools import islice

import cv2
import numpy as np
import pytest

from edge_ocr.recognize.alphabet import CLASSES
from edge_ocr.recognize.strip_input import HEIGHT_PX, STEP_PX
from tools.training import (
    camera,
    contact_sheet,
    counters,
    dirt,
    faces,
    mixtures,
    retail,
    segments,
    sets,
    texts,
    writing,
)
from tools.training.dice import Dice
from tools.training.ink import CAPITAL_PX, Ink
from tools.training.pages import KINDS, PageMaker
from tools.training.sheet import LARGEST_PX, Sheet
from tools.training.strips import draw_strips, patch_strip

pytest.importorskip("PIL", "10.1", "the generator needs fractional font sizes, so the train extra asks for this Pillow")

WORDS = "water meter reading total north gate quick jump zone extra".split()
SEEDS = range(40)


@pytest.fixture(autouse=True, scope="module")
def few_sources():
    outline = [[faces.Face("text", {"/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf": faces.DRAWN})]]
    ascii_only = "".join(filter(str.isascii, faces.DRAWN))
    bitmaps = [
        [faces.Face("rom", {f"/usr/share/fonts/X11/misc/{name}.pcf.gz": ascii_only})] for name in ("6x10", "9x15")
    ]
    icon = cv2.circle(np.zeros((30, 30), np.uint8), (15, 15), 12, 255, 3)
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv(sets.FOLDER_VARIABLE, raising=False)
        patch.setattr(faces, "_families", lambda: defaultdict(lambda: outline, rom=bitmaps))
        for module in ("clutter", "patches", "strips", "lcd_windows"):
            patch.setattr(f"tools.training.{module}.icons", lambda: [icon])
        patch.setattr(camera, "_photos", lambda: [np.random.default_rng(0).integers(0, 256, (99, 99), np.uint8)])
        patch.setattr(texts, "_sentences", lambda: [WORDS])
        patch.setattr(texts, "_english", lambda kind: WORDS)
        patch.setattr(texts, "_russian", lambda: ([("вода", "")], {}))
        yield


def strips(kind, count, seed=0):
    return list(islice(draw_strips(Dice(seed), {kind: 1}), count))


@pytest.mark.parametrize("kind", mixtures.DRAWN)
def test_every_kind_of_strip_is_repeatable_and_has_labels_that_ctc_can_learn(kind):
    drawn = strips(kind, 30)
    assert all(np.array_equal(a.pixels, b.pixels) for a, b in zip(drawn, strips(kind, 5), strict=False))
    assert {(s.pixels.dtype, len(s.pixels), s.pixels.shape[1] % STEP_PX) for s in drawn} == {
        (np.dtype("u1"), HEIGHT_PX, 0)
    }
    assert set("".join(strip.text for strip in drawn)) <= set("".join(CLASSES))
    labelled = [strip for strip in drawn if strip.text and not any(strip.cut_short)]
    assert len(labelled) >= 20
    assert all(len(strip.text) <= strip.pixels.shape[1] // STEP_PX for strip in labelled)


@pytest.mark.parametrize("kind", sorted(KINDS.keys() - {"scene"}))
def test_every_kind_of_crop_has_bands_with_heights_unless_it_has_no_text(kind):
    maker = PageMaker(Dice(0))
    crops = [maker.crop(kind) for _ in range(8)]
    banded = [cv2.resize(crop.band, crop.height_px.shape, interpolation=cv2.INTER_AREA) > 0.6 for crop in crops]
    heights = np.concatenate([crop.height_px[inside] for crop, inside in zip(crops, banded, strict=True)])
    if kind in ("nothing", "bare"):
        assert not len(heights)
    else:
        assert len(heights) and np.mean((heights >= 4) & (heights <= LARGEST_PX)) > 0.99


def test_a_line_that_is_too_large_for_the_detector_has_no_band():
    for capital_px, has_band in ((LARGEST_PX, True), (LARGEST_PX + 10, False)):
        sheet = Sheet(256)
        sheet.write(Ink(segments.draw_digits(Dice(0), "699", CAPITAL_PX), "699", "lcd"), 0, 128, capital_px)
        assert (sheet.band.any(), sheet.unknown.any()) == (has_band, not has_band)


def test_a_wheel_half_way_round_looks_the_same_from_both_of_its_digits():
    for seed in range(10):
        drum = counters._drum(Dice(seed))
        for digit in range(10):
            before, after = (
                counters._wheel_ink(drum, digit, 0.5, True),
                counters._wheel_ink(drum, (digit + 1) % 10, -0.5, True),
            )
            assert (
                np.abs(before - after).mean() < 0.02 < np.abs(before - counters._wheel_ink(drum, digit, 0, True)).mean()
            )


def test_a_strip_gives_each_wheel_its_turn_and_names_the_unit_only_if_it_shows_it():
    with_unit = 0
    for seed in SEEDS:
        patch = counters.draw_wheels(Dice(seed))
        strip = patch_strip(Dice(seed), patch, "wheels")
        digits, _, unit = strip.text.partition(" ")
        assert digits == patch.text and unit in ("", patch.unit)
        assert list(dict.fromkeys(strip.turns)) == list(dict.fromkeys(np.float32(patch.turns)))
        assert len(patch.turns) == len(digits) and np.abs(patch.turns).max() <= 0.5
        with_unit += bool(unit)
    assert with_unit


@pytest.mark.parametrize("seed", SEEDS)
def test_unlit_segments_stay_faint_and_a_one_is_narrower_than_an_eight(seed):
    one, eight = (segments.draw_digits(Dice(seed), digit, CAPITAL_PX) > 90 for digit in "18")
    assert 0 < one.any(axis=0).sum() < 0.75 * eight.any(axis=0).sum()
    assert eight.any(axis=1).nonzero()[0][[0, -1]] == pytest.approx((14, 41), abs=3)


def test_small_cents_are_labelled_as_a_fraction():
    for seed in SEEDS:
        mask, text = retail.draw_price(Dice(seed), CAPITAL_PX)
        assert text[-3] in ".," and text[-2:].isdigit()
        last_digit = mask[:, mask.max(axis=0) > 128][:, -4:] > 128
        assert 0 < last_digit.any(axis=1).sum() < 0.8 * CAPITAL_PX


def test_a_bar_code_has_the_digits_of_a_retail_code():
    lengths = {len(retail.draw_bar_code(Dice(seed), CAPITAL_PX, 20)[1].replace(" ", "")) for seed in SEEDS}
    assert lengths == {8, 12, 13}


def test_dirt_changes_a_picture_and_leaves_most_of_it_to_be_read():
    picture = 1 - segments.draw_digits(Dice(0), "204867", CAPITAL_PX) / np.float32(255)
    likeness = [np.corrcoef(picture.ravel(), dirt.soiled(Dice(seed), picture).ravel())[0, 1] for seed in SEEDS]
    assert 0.7 < np.median(likeness) < 0.99 and min(likeness) > 0.2


def test_real_handwriting_becomes_ink_on_bare_paper_with_its_capitals_in_the_middle():
    pixels = np.full((32, 200), 180, np.uint8)
    pixels[4:18, 20:180:8] = 60
    mask = writing.line_as_ink(sets.RealLine(pixels, "llll", "writer", 11, 14), CAPITAL_PX, 2 * CAPITAL_PX)
    assert np.median(mask) == 0
    assert (mask > 128).any(axis=1).nonzero()[0][[0, -1]] == pytest.approx((14, 41), abs=1)


def test_the_contact_sheets_have_a_row_for_each_kind():
    assert len(contact_sheet.strip_sheet(["wheels", "price"])) == 2 * (HEIGHT_PX + 4)
    assert contact_sheet.crop_sheet(["grid"]).shape[::2] == (192, 3)
