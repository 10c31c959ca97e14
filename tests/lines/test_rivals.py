"""Lines that two searches found in one place."""

import numpy as np

from edge_ocr.lines.ridge import Ridge
from edge_ocr.lines.scales import merge_by_reading


def _ridge(left, right, y, height_px, score=0.85):
    return Ridge(np.array([(left, y), (right, y)], np.float32), height_px, score)


def _by(worths):
    return lambda ridges: [worths[ridge] for ridge in ridges]


def test_the_line_that_reads_better_wins_whatever_its_band_says():
    code, whole_plate = _ridge(20, 280, 50, 24, score=0.7), _ridge(0, 300, 50, 60, score=0.95)
    assert merge_by_reading([code], [whole_plate], _by({code: 6, whole_plate: -1})) == [code]
    assert merge_by_reading([code], [whole_plate], _by({code: 1, whole_plate: 6})) == [whole_plate]


def test_a_whole_line_is_weighed_against_all_of_its_pieces():
    pieces, whole = [_ridge(0, 90, 50, 40), _ridge(200, 300, 50, 40)], _ridge(0, 300, 50, 44)
    assert merge_by_reading(pieces, [whole], _by(dict.fromkeys(pieces, 2) | {whole: 3})) == pieces
    assert merge_by_reading(pieces, [whole], _by(dict.fromkeys(pieces, 2) | {whole: 5})) == [whole]


def test_nothing_is_read_for_a_paragraph_a_twin_or_a_line_elsewhere():
    paragraph, tall = [_ridge(0, 300, y, 8) for y in (35, 50, 65)], _ridge(0, 300, 52, 44)
    twin, elsewhere = _ridge(2, 301, 52, 45, score=0.9), _ridge(0, 300, 400, 44)
    assert merge_by_reading(paragraph, [tall], _by({})) == paragraph
    assert merge_by_reading([tall], [twin, elsewhere], _by({})) == [twin, elsewhere]


def test_a_low_line_that_runs_the_length_of_a_tall_one_is_its_rival_but_a_unit_is_not():
    counter, unit, tall = _ridge(40, 260, 50, 20, score=0.7), _ridge(270, 295, 55, 10), _ridge(0, 300, 50, 80)
    assert merge_by_reading([counter], [], _by({counter: 5, tall: 4}), [tall]) == [counter]
    assert merge_by_reading([counter, unit], [tall], _by({counter: 1, tall: 4})) == [unit, tall]


def test_a_guess_is_added_only_if_it_can_be_read():
    guess = _ridge(0, 300, 50, 40)
    assert merge_by_reading([], [], _by({guess: -0.2}), [guess]) == []
    assert merge_by_reading([], [], _by({guess: 2}), [guess]) == [guess]


def test_a_guess_must_read_clearly_better_than_a_line_that_was_found():
    found, guess = _ridge(60, 240, 50, 40), _ridge(0, 300, 50, 85)
    assert merge_by_reading([found], [], _by({found: 4.4, guess: 4.5}), [guess]) == [found]
    assert merge_by_reading([found], [], _by({found: 3.5, guess: 4.5}), [guess]) == [guess]
