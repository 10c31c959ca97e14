"""A counter as a number: scripted wheels and needles, and no network."""

from dataclasses import replace
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from edge_ocr import Region
from edge_ocr.common.scores import Scores
from edge_ocr.recognize.wheels import Row, Wheels, centred, read_wheels
from edge_ocr.stream.meter import MeterRules, between, fit
from edge_ocr.stream.meter.counter import Dial, rolling_evidence
from edge_ocr.stream.meter.displays import _SURE_ENDS
from edge_ocr.stream.meter.look import weigh_counter
from tools.trials.meters.year import simulate


def wheels(*shown):
    """Each wheel is its position, such as 7.7, or a mapping from digits to their probabilities."""
    digits, turns = np.full((len(shown), 10), 1e-4), np.zeros(len(shown), complex)
    for index, wheel in enumerate(shown):
        for position, probability in (wheel if isinstance(wheel, dict) else {wheel: 1}).items():
            distances = np.abs((position - np.arange(10) + 5) % 10 - 5)
            digits[index] += probability / (1 + np.exp((distances - 0.5) / 0.02))  # halfway, both digits are read
            turns[index] += probability * np.exp(2j * np.pi * position)
    return Wheels(digits / digits.sum(axis=1, keepdims=True), np.ones(len(shown)), turns)


def look(shown, dials=(), decimals=0, last=None, hours=1.0, rolling=0):
    rules = MeterRules()
    rules.set_regions([Region("m", (0, 0, 99, 30), preset="counter", unit="m³", increasing=True)])
    if last:
        rules.set_value("m", last)
    return weigh_counter(shown, dials, decimals, rules.ledger("m"), 3600 * hours, rolling=rolling)


def sure_text(*arguments, **options):
    seen = look(*arguments, **options)
    return seen.text if seen.sure else None


@pytest.mark.parametrize(
    ("positions", "text"),
    [((5, 3, 1), "531"), ((5, 3, 1.4), "531"), ((5, 3, 1.6), "531"), ((5, 3.6, 9.6), "539"), ((9.6, 9.6, 9.6), "999")],
)
def test_a_wheel_that_has_not_reached_a_digit_is_not_rounded_up(positions, text):
    assert sure_text(wheels(*positions)) == text


def test_a_last_wheel_that_may_only_have_play_gives_no_whole_unit():
    assert sure_text(wheels(5, 3, 1.75)) is None


def test_play_in_a_wheel_does_not_count_unless_the_next_one_passes_zero():
    assert sure_text(wheels(5, 2.7, 4)) == "534"


@pytest.mark.parametrize(
    ("positions", "needles", "text"),
    [
        ((3, 0.95), (9.5, 5.6, 6.7), "30.956"),
        ((3, 1.0), (9.8, 9.7, 7.5), "30.997"),
        ((3, 0.0), (7.0, 0.3, 3.5), "30.703"),
        ((3, 1.0), (9.9, 0.2, 2.5), "31.002"),
        ((3, 1.5), (5.1, 9.7, 8.5), "31.498"),
    ],
)
def test_each_needle_says_whether_the_one_before_it_has_passed(positions, needles, text):
    assert sure_text(wheels(*positions), [Dial(needle) for needle in needles]) == text


def test_a_wheel_that_seems_to_rest_beside_a_high_needle_gives_a_value_only_once_its_kind_is_known():
    shown, dials = wheels(3, 1), [Dial(8.25)]
    assert [sure_text(shown, dials, rolling=rolling) for rolling in (0, 4, -4)] == [None, "30.8", "31.8"]
    assert [sure_text(shown, dials, last=last) for last in ("31", "30.8")] == [None, "30.8"]


def test_a_dial_may_count_the_other_way():
    assert sure_text(wheels(3, 1), [Dial(2.4), Dial(6.3, clockwise=0), Dial(7.5)]) == "31.237"


def test_dials_that_contradict_each_other_give_no_value():
    seen = look(wheels(3, 1), [Dial(2.5), Dial(0.0), Dial(5.0)])
    assert not seen.sure and "contradict" in seen.reason


def test_the_last_value_decides_an_unclear_wheel():
    shown = wheels({1: 0.4, 7: 0.6}, 2, 3, 4, 5)
    assert sure_text(shown, decimals=2) is None
    assert sure_text(shown, decimals=2, last="123.20") == "123.45"


def test_the_last_value_does_not_decide_between_two_plausible_values():
    seen = look(wheels(1, 2, 3, {4: 0.5, 6: 0.5}, 5), decimals=2, last="123.20")
    assert not seen.sure and seen.reason.startswith("digit 4 ")


def test_a_wrong_last_value_does_not_confirm_itself():
    seen = look(wheels({1: 0.98, 7: 0.02}, 2, 3, 4, 5), decimals=2, last="723.45")
    assert seen.sure and seen.text == "123.45" and not seen.follows


def test_a_step_of_exactly_one_high_wheel_is_doubted_even_after_a_long_absence():
    assert look(wheels(2, 2, 3, 4, 5), decimals=2, last="123.45", hours=40).objection
    assert not look(wheels(1, 2, 7, 1, 8), decimals=2, last="123.45", hours=40).objection


def test_a_blurred_litre_wheel_lags_and_never_leads():
    assert "12.340" <= sure_text(wheels(1, 2, 3, 4, dict.fromkeys(range(10), 0.1)), decimals=3) <= "12.343"


def test_of_two_neighbouring_values_the_likelier_is_chosen():
    assert [sure_text(wheels(1, 2, {4: share, 5: 1 - share}), decimals=2) for share in (0.4, 0.6)] == ["1.25", "1.24"]


@pytest.mark.parametrize(("likeness", "is_sure"), [(0.9, True), (-0.2, False)])
def test_an_end_that_reads_as_a_digit_but_looks_like_no_wheel_is_unsure(monkeypatch, likeness, is_sure):
    monkeypatch.setattr(fit, "_likeness", lambda picture, row: np.array([0, 0.9, 0.9, 0.9, 0.9, likeness, 0]))
    monkeypatch.setattr(fit, "read_wheels", lambda score, picture, row: wheels(1, 2, 3, 4, 1))
    run = fit._Run(Row(np.arange(5) * 30 + 50j, 30), np.array([0, 1, 1, 1, 1, 1, 0]), 5, None)
    _, (_, end) = fit._with_right_ends(SimpleNamespace(score_lines=None), None, run, None)
    assert (end >= _SURE_ENDS) == is_sure


def test_a_counter_is_followed_across_zero():
    assert sure_text(wheels({0: 0.6, 8: 0.4}, 0, 0, 0, 3), decimals=2, last="999.98") == "000.03"


def test_the_recogniser_s_turns_reach_their_wheels_and_the_unit_is_left_out():
    marks = {0.0: ("4", 0.05), 1.0: ("8", -0.3), 2.0: ("0", -0.35), 2.85: ("0", 0.0)}  # the last is a misread "m"
    classes = ("", *"0123456789")

    def score(picture, ridges):
        (ridge,) = ridges
        along = np.arange(-0.6, 3.1, 0.2)
        probabilities, turns = np.eye(11)[np.zeros(len(along), int)], np.zeros(len(along))
        for place, (digit, turn) in marks.items():
            step = np.argmin(np.abs(along - place))
            probabilities[step], turns[step] = np.eye(11)[classes.index(digit)], turn
        return [Scores(probabilities, classes, (along + 0.3) * ridge.length_px / 2.6, turns=turns)]

    shown = read_wheels(score, np.zeros((100, 200), np.uint8), Row(np.array([40 + 50j, 70 + 50j, 100 + 50j]), 30))
    assert shown.text == "480" and np.angle(shown.turns) / (2 * np.pi) == pytest.approx([0.05, -0.3, -0.35])
    assert sure_text(shown) == "479"


@pytest.mark.parametrize(
    ("above", "below", "text"), [(3, 4, "539"), (4, 3, "539"), (5, 6, "559"), (8, 8, None), (4, 4, None)]
)
def test_a_wheel_between_digits_is_told_by_both_of_them(monkeypatch, above, below, text):
    def read(score, picture, row):
        level = row.centres[0].imag
        return wheels(5, {3.4: 0.7, 5.4: 0.3} if level == 0 else above if level < 0 else below, 9.4)

    monkeypatch.setattr(between, "read_wheels", read)
    assert sure_text(between.read_between(None, None, Row(np.arange(3) * 30 + 0j, 30)), rolling=4) == text


def test_gear_teeth_that_read_as_a_digit_cast_no_doubt_on_the_wheel_beside_them():
    def score(picture, ridges):
        along = np.arange(-0.6, 3.1, 0.2)
        probabilities = np.eye(11)[np.zeros(len(along), int)]
        for place, digit in {0.0: 4, 1.0: 8, 1.4: 1, 2.0: 3}.items():
            probabilities[np.argmin(np.abs(along - place))] = np.eye(11)[1 + digit]
        return [Scores(probabilities, ("", *"0123456789"), (along + 0.3) * ridges[0].length_px / 2.6)]

    shown = read_wheels(score, np.zeros((100, 200), np.uint8), Row(np.array([40 + 50j, 70 + 50j, 100 + 50j]), 30))
    assert sure_text(shown) == "483"


def test_a_row_is_moved_to_where_the_recogniser_sees_its_digits():
    picture = np.zeros((200, 400), np.uint8)
    cv2.line(picture, (40, 104), (360, 116), 255, 3)

    def score(crop, ridges):
        """Take the bright line for the middle of the digits."""
        (ridge,) = ridges
        columns = np.arange(0, crop.shape[1], 4)
        weights = crop[:, columns] + 1e-6
        drops = (np.arange(len(crop)) @ weights / weights.sum(axis=0) - ridge.centre[1]) / ridge.height_px
        misfits = np.c_[np.zeros(len(columns)), drops / 1.3]
        return [Scores(np.ones((len(columns), 1)), ("",), columns - ridge.ends[0].real, misfits=misfits)]

    row = centred(score, picture, Row(np.linspace(80, 320, 7) + 100j, 30))
    assert row.centres.imag == pytest.approx(np.linspace(105.5, 114.5, 7), abs=0.7)


def test_a_last_wheel_shows_whether_it_rolls():
    assert rolling_evidence(wheels(5, 1.4), []) > 1 > -0.5 > rolling_evidence(wheels(5, 1), [])
    assert rolling_evidence(wheels(5, 1.4), [Dial(4)]) > 1 > -1 > rolling_evidence(wheels(5, 1), [Dial(4)])
    assert abs(rolling_evidence(wheels(5, 1), [Dial(0.2)])) < 0.2


def test_a_recogniser_that_gives_no_turns_still_reads_wheels_and_dials():
    shown = replace(wheels(5, 3, 1), turns=np.zeros(3, complex))
    assert (sure_text(shown), sure_text(shown, [Dial(9.6), Dial(6.2)])) == ("531", "530.96")


def test_a_year_of_fog_darkness_glare_restarts_and_clock_jumps_publishes_no_wrong_value():
    outcome = simulate(seed=0, interval_s=6 * 3600)
    assert outcome.wrong == []
    assert outcome.rejected > 20 and outcome.published > 700 and outcome.behind < 0.15 * outcome.clear
