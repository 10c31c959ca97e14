import cv2
import numpy as np
import pytest

from edge_ocr.stream.appearance import is_covered, make_template
from edge_ocr.stream.frames import Frame
from edge_ocr.stream.geometry import straight

RIDGE = straight(40 + 50j, 245 + 50j, 21, 1.0)


def card(text, left=40):
    return cv2.putText(np.full((100, 320), 190, np.uint8), text, (left, 60), 0, 1, 30, 2, cv2.LINE_AA)


def covered(picture):
    return is_covered(Frame(picture, 1.0), RIDGE, make_template(Frame(card("Number 18808"), 0.0), RIDGE))


@pytest.mark.parametrize("grey", range(40, 160, 10))
def test_a_fingertip_covers_a_line_though_it_has_the_grey_of_the_inks_edges(grey):
    assert covered(cv2.rectangle(card("Number 18808"), (228, 0), (320, 100), grey, cv2.FILLED))


@pytest.mark.parametrize("picture", [card("Number 1880"), card("Number 1880", 60), card("Number 18808") // 2])
def test_other_letters_or_other_light_do_not(picture):
    assert not covered(picture)
