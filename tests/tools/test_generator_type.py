"""The generator's small type, letter forms and handwriting: each label must be what the picture shows."""

import cv2
import numpy as np
import pytest

from tools.training import faces, pen_letters, raster, strips, writing
from tools.training.dice import Dice
from tools.training.ink import CAPITAL_PX
from tools.training.triangular import triangular

pytest.importorskip("PIL", "10.1", "the generator needs fractional font sizes, so the train extra asks for this Pillow")

SEEDS = range(20)


@pytest.fixture(scope="module")
def face():
    return faces.Face("text", {"/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf": faces.DRAWN})


@pytest.mark.parametrize(("capital_px", "hinted"), [(4.8, False), (6.4, False), (8, True)])
def test_small_type_has_its_height_and_stands_on_the_edge_of_a_pixel(face, capital_px, hinted):
    for seed in SEEDS:
        rows = raster._set(Dice(seed), face, "HELENE", {}, capital_px, hinted).max(axis=1)
        baseline = round(2 * capital_px)
        assert rows[baseline - 1] > 100 and rows[baseline] < 0.4 * rows[baseline - 1]
        assert (rows > rows.max() / 2).sum() == pytest.approx(capital_px, abs=1.1)


def test_an_index_is_part_of_the_label_and_leaves_the_rest_of_the_line_alone():
    for seed in SEEDS:
        text, raised = raster._with_scripts(Dice(seed), "mean dose")
        assert raised and "".join(c for index, c in enumerate(text) if index not in raised) == "mean dose"


def test_a_triangular_el_is_pointed_at_the_top_and_a_de_has_feet(face):
    el, de = (triangular(face).glyph(letter, CAPITAL_PX) for letter in "ЛД")
    assert np.ptp(np.flatnonzero(el.ink[1])) < 0.3 * np.ptp(np.flatnonzero(el.ink[-2]))
    assert de.top_px + len(de.ink) > 2 and de.ink[-1, 0] and not de.ink[-1, de.ink.shape[1] // 2]


def test_a_pen_leaves_out_of_the_label_what_it_cannot_write():
    assert pen_letters.writable("Ça © coûte 5€ żół’") == "Ça coûte 5€ zó'"


def test_every_character_that_a_pen_can_write_leaves_ink():
    for character in pen_letters.writable(faces.DRAWN).replace(" ", ""):
        assert pen_letters.draw_pen_line(Dice(character), character, CAPITAL_PX).max() > 80, character


def test_some_writers_join_their_letters_and_others_print_them():
    masks = (pen_letters.draw_pen_line(Dice(seed), "manner", CAPITAL_PX) for seed in range(60))
    pieces = {cv2.connectedComponents((mask > 40).astype(np.uint8))[0] - 1 for mask in masks}
    assert {1, 6} <= pieces


def test_a_written_line_is_cut_into_words_only_where_its_spaces_are_plain():
    mask = np.zeros((56, 200), np.uint8)
    mask[20:40, 10:50] = mask[20:40, 70:120] = mask[20:40, 123:170] = 255
    assert [(ink.shape[1], word) for ink, word in writing.split_words(mask, "to write")] == [(40, "to"), (100, "write")]
    assert writing.split_words(mask, "writing a") == []
    mask[:, 110:123] = mask[:, 123:130] = 0
    assert writing.split_words(mask, "to write") == []


def test_show_through_is_faint_and_reaches_beyond_the_line():
    cover = np.zeros((24, 200), np.float32)
    cover[5:19, 60:140:6] = 1
    for seed in SEEDS:
        margin = strips._with_show_through(Dice(seed), cover)[:, 150:]
        assert 0 < margin.max() < 0.4
