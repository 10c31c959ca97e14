import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

from edge_ocr.stream.appearance import is_covered, make_template
from edge_ocr.stream.frames import StreamFrame
from edge_ocr.stream.geometry import straight
from tests.support.drawing import SANS


def card(text, stroke_px=0):
    """Draw a line with capitals of 21 px that ends at x = 250."""
    image = Image.new("L", (320, 100), 190)
    ImageDraw.Draw(image).text((250, 60), text, 30, ImageFont.truetype(SANS, 29), "rs", stroke_width=stroke_px)
    return np.array(image)


def covered(before, after, row=50, height_px=21):
    ridge = straight(np.argmax(np.ptp(before, axis=0) > 0) + row * 1j, 250 + row * 1j, height_px, 1.0)
    return is_covered(StreamFrame(after, 1.0), ridge, make_template(StreamFrame(before, 0.0), ridge))


@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize("grey", [40, 60, 80, 100, 120, 140, 160, 220])
def test_a_fingertip_covers_a_line_though_it_has_the_grey_of_the_inks_edges(grey, inverted):
    before, after = card("Number 18808"), card("Number 18808")
    after[:, 228:] = grey
    assert covered(*((~before, ~after) if inverted else (before, after)))


@pytest.mark.parametrize("seed", range(20))
def test_digits_that_move_along_a_roughly_found_line_do_not(seed):
    random = np.random.default_rng(seed)
    number, stroke_px = str(random.integers(10**3, 10**6)), seed % 2
    before, after = card(number, stroke_px), card(number[:-1], stroke_px)
    assert not covered(before, after, random.uniform(48.5, 51), random.uniform(20, 24))


def test_dimmer_light_does_not():
    assert not covered(card("Number 18808"), card("Number 18808") // 2)
