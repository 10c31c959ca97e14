"""The vote among readings of one line, on made-up probabilities."""

import numpy as np
import pytest

from edge_ocr.common.scores import Scores
from edge_ocr.recognize.neural.best_path import best_path
from edge_ocr.recognize.neural.vote import vote


def reading(blank, three, eight, steps=3):
    probabilities = np.tile(np.array([1, 0, 0], np.float32), (steps, 1))
    probabilities[1] = blank, three, eight
    return Scores(probabilities, ("", "3", "8"), np.arange(steps))


def winner(readings, *odds):
    return vote(readings, [best_path(one.probabilities).labels for one in readings], *odds)[0]


def test_the_text_that_all_readings_support_best_beats_the_surest_reading():
    assert winner([reading(0, 0.8, 0.2), reading(0, 0.3, 0.7, steps=5), reading(0, 0.25, 0.75)]) == 2


def test_one_sure_reading_beats_two_toss_ups():
    assert winner([reading(0, 0.45, 0.55), reading(0, 0.45, 0.55), reading(0, 0.95, 0.05)]) == 2


def test_prior_odds_tip_a_close_vote():
    readings = [reading(0, 0.7, 0.3), reading(0, 0.4, 0.6)]
    assert (winner(readings), winner(readings, lambda index: (1, 3)[index])) == (0, 1)


def test_readings_without_text_leave_the_first():
    assert winner([reading(0.9, 0.1, 0), reading(1, 0, 0)]) == 0


def test_the_agreement_is_the_winners_mean_probability():
    assert vote([reading(0, 0.9, 0.1), reading(0, 0.3, 0.7)], [(1,), (2,)]) == (0, pytest.approx(0.6))
