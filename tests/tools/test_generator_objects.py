"""The generator's displays, counters and codes: each label must be what the picture shows."""

import re

import cv2
import numpy as np
import pytest

from tools.training import codes, dirt, patches, segments
from tools.training.dice import Dice
from tools.training.ink import CAPITAL_PX
from tools.training.painted_points import with_point
from tools.training.sets import RealLine
from tools.training.stroke_digits import StrokeDigits

SEEDS = range(200)


def test_a_decimal_point_is_a_full_dot_that_stands_clear_of_the_digits():
    for seed in SEEDS:
        mask, (point,) = segments.draw_display(Dice(seed), "88.8", CAPITAL_PX)
        _, blobs, sizes, _ = cv2.connectedComponentsWithStats((mask > 160).astype(np.uint8), connectivity=4)
        blob = blobs[round(point.imag), round(point.real)]
        assert blob and sizes[blob, cv2.CC_STAT_AREA] >= 4 and sizes[blob, cv2.CC_STAT_HEIGHT] < 0.4 * CAPITAL_PX


def test_only_a_fraction_has_small_digits():
    for text, can_shrink in (("004944", False), ("12:30", False), ("F.13", False), ("4944.5", True)):
        layouts = [segments._cells_of(Dice(seed), text) for seed in SEEDS]
        assert any(small_from < len(cells) for cells, small_from in layouts) == can_shrink


def test_segments_can_show_every_display_text_and_letters_take_points():
    dice = Dice(0)
    texts = [codes.display(dice) for _ in range(3000)]
    assert set("".join(texts)) <= {*segments._LIT, *".,:"}
    assert any(re.fullmatch(r"[A-Z]\.[A-Z]", text) for text in texts)


def test_a_six_never_looks_like_a_b_beside_letters():
    assert all(shapes["6"] != shapes["b"] for shapes in (segments._shapes(Dice(seed), "E6") for seed in SEEDS))


@pytest.mark.parametrize("seed", range(20))
def test_stroke_digits_are_full_height_and_have_their_loops(seed):
    design = StrokeDigits(Dice(seed), 0.1)
    for digit, loops in zip("012356789", (1, 0, 0, 0, 0, 1, 0, 2, 1), strict=True):
        ink = design.glyph(digit, CAPITAL_PX).ink > 128
        assert ink.any(axis=1).sum() >= CAPITAL_PX - 2
        assert cv2.connectedComponents(np.pad(~ink, 1, constant_values=True).astype(np.uint8))[0] == loops + 2


def test_dirt_that_hides_one_digit_is_noticed():
    clean = 1 - segments.draw_digits(Dice(0), "204867", CAPITAL_PX) / np.float32(255)
    hidden, middle = clean.copy(), int(np.median(np.nonzero(clean < 0.5)[1]))
    hidden[:, middle - 16 : middle + 16] = 1
    assert dirt._least_likeness(clean, hidden) < 0.4 < dirt._least_likeness(clean, 0.3 * clean + 0.5)


def test_a_patch_claims_no_more_contrast_than_it_shows():
    picture = np.ones((56, 120), np.float32)
    picture[14:42, 10:110:10] = 0
    for seed in range(20):
        strong, faint = (patches.exposed(Dice(seed), ink, "1", 10, 110, False) for ink in (picture, 0.8 + picture / 5))
        assert faint.contrast < 0.7 * strong.contrast


def test_a_point_is_painted_in_the_gap_that_its_label_names():
    pixels = np.pad(200 - segments.draw_plain_digits("02856") // 2, [(4, 4), (40, 8)], constant_values=200)
    for seed in range(20):
        line = with_point(Dice(seed), RealLine(pixels, "02856", "meter", 24, 40), joined=False)
        columns = np.nonzero(line.pixels < pixels - 20)[1]
        assert columns.mean() == pytest.approx(40 + 24 * line.text.index("."), abs=5)


def test_no_point_is_painted_where_the_digits_are_not_found():
    line = RealLine(np.random.default_rng(0).integers(0, 256, (48, 160), np.uint8), "02856", "meter", 24, 40)
    assert with_point(Dice(0), line, joined=False) is line
