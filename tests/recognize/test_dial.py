"""One needle dial, read by geometry and colour."""

import cv2
import numpy as np
import pytest

from edge_ocr.recognize.dial import read_dial
from tests.support.drawing import draw_text
from tests.support.meters import dial
from tools.trials.meters.needles import draw_dial, verdict


def error(picture, position):
    return abs((float(read_dial(picture, 120, 120).text) - position + 5) % 10 - 5)


@pytest.mark.parametrize("style", [{}, {"needle": (20, 20, 20)}, {"tail": 0.85}, {"needle": (235, 150, 140)}])
@pytest.mark.parametrize("size", [56, 120, 400])
def test_a_needle_is_read_all_the_way_round(style, size):
    assert max(error(dial(position, size, **style), position) for position in np.arange(0, 10, 0.83)) <= 0.2


def test_a_red_needle_is_read_by_a_grey_camera_and_off_centre():
    assert error(cv2.cvtColor(dial(7.4), cv2.COLOR_BGR2GRAY), 7.4) <= 0.2
    assert error(np.roll(dial(7.4), 9, axis=0), 7.4) <= 0.2


def test_a_needle_just_short_of_the_top_is_at_zero_and_never_at_ten():
    assert read_dial(dial(9.99), 120, 120).text == "0.0"


def test_a_picture_with_no_needle_has_no_text():
    disc = cv2.circle(np.full((120, 120, 3), 230, np.uint8), (60, 60), 25, (30, 30, 200), -1)
    noise = np.random.default_rng(0).integers(0, 256, (120, 120, 3), np.uint8)
    star = disc.copy()
    for angle in np.arange(6) * 1.02:
        cv2.line(star, (60, 60), (round(60 + 48 * np.cos(angle)), round(60 + 48 * np.sin(angle))), (30, 30, 200), 9)
    for picture in (disc, star, noise, disc[:3, :3], np.zeros((120, 120), np.uint8), draw_text("Total 42.50")):
        assert not read_dial(picture, 120, 120).lines


def test_needles_of_many_builds_are_read_through_glare_shadows_and_blur():
    verdicts = [verdict(draw_dial(seed)) for seed in range(1000, 1060)]
    assert verdicts.count("right") >= 54 and verdicts.count("wrong") <= 3
