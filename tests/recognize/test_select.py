"""Which candidates are read, and which are selected, with a scripted network."""

import cmath
import math
import random
from dataclasses import replace

import numpy as np
import pytest

from edge_ocr.lines.scales import whole_crop
from edge_ocr.recognize.candidates import Recognisers
from edge_ocr.recognize.features import peer_features
from edge_ocr.recognize.select import Selection
from tests.support.doubting import scores_of
from tests.support.selecting import BLANK_PICTURE, PlainModel, ScriptedNetwork, finished, level_ridge

JUNK = [{"e": 0.2, "c": 0.18, "a": 0.17, "s": 0.15, "n": 0.15, "u": 0.15}] * 3
UNSURE = ["Ga", {"t": 0.6, "l": 0.4}, "e"]


def by_place(*pairs):
    """A network that reads the given parts on each of the given ridges, and on any crop of it."""

    def script(crop):
        def distance(ridge):
            return abs(ridge.middle - crop.middle) + abs(ridge.height_px - crop.height_px)

        return scores_of(*min(pairs, key=lambda pair: distance(pair[0]))[1])

    return ScriptedNetwork(script)


def texts(ridges, network, others=(), **options):
    return [line.best.text for line in finished(ridges, Recognisers(network), others, **options)]


def test_the_line_that_reads_better_wins_whatever_its_band_says():
    code, plate = level_ridge(20, 280, 50, 24, score=0.7), level_ridge(0, 340, 50, 60, score=0.95)
    assert texts([code], by_place((code, ["AB123"]), (plate, JUNK)), [plate]) == ["AB123"]
    assert texts([code], by_place((code, JUNK), (plate, ["AB123"])), [plate]) == ["AB123"]


@pytest.mark.parametrize(("in_whole", "expected"), [("ABC", ["AB", "CD"]), ("ABCD", ["ABCD"])])
def test_a_whole_line_is_weighed_against_all_of_its_pieces(in_whole, expected):
    left, right, whole = level_ridge(0, 90), level_ridge(200, 300), level_ridge(0, 300, height_px=44)
    assert texts([left, right], by_place((left, ["AB"]), (right, ["CD"]), (whole, [in_whole])), [whole]) == expected


def test_a_line_from_another_scale_does_not_repeat_the_first_digit_of_its_neighbour():
    first, rest, overlapping = level_ridge(0, 30), level_ridge(80, 380), level_ridge(0, 115, height_px=46)
    network = by_place((first, ["5"]), (rest, ["82917"]), (overlapping, ["58"]))
    assert texts([first, rest], network, [overlapping]) == ["5", "82917"]


def test_nothing_is_read_for_a_paragraph_or_for_another_view_of_a_sure_line():
    paragraph, tall = [level_ridge(y=y, height_px=12) for y in (35, 50, 65)], level_ridge(y=52, height_px=44)
    network = ScriptedNetwork(lambda ridge: scores_of("Gate"))
    assert len(texts(paragraph, network, [tall])) == len(network.asked) == 3
    assert texts([tall], network, [level_ridge(2, 301, 52, 50)]) == ["Gate"]
    assert len(network.asked) == 4


def test_a_low_line_that_runs_the_length_of_a_tall_one_competes_with_it_but_a_unit_does_not():
    counter, unit = level_ridge(40, 260, 50, 20, score=0.7), level_ridge(270, 295, 55, 10)
    tall = level_ridge(height_px=80)
    network = by_place((counter, JUNK), (unit, ["kg"]), (tall, ["Gate"]))
    assert sorted(texts([counter, unit], network, [tall])) == ["Gate", "kg"]


def test_a_guess_is_added_only_if_it_can_be_read_and_yields_to_a_ridge_that_reads_as_well():
    guess, found = whole_crop((100, 300))[0], level_ridge(30, 270)
    assert texts([], by_place((guess, JUNK)), [guess]) == []
    assert texts([], by_place((guess, ["Gate"])), [guess]) == ["Gate"]
    (line,) = finished([found], Recognisers(by_place((found, UNSURE))), [guess], vote=False)
    assert line.ridge is found and len(line.candidates) > 1


def test_only_an_unsure_line_that_fits_badly_is_cropped_again():
    def heights(parts, fit):
        network = ScriptedNetwork(lambda ridge: scores_of(*parts), fit)
        texts([level_ridge(height_px=20)], network, vote=False)
        return [(round(ridge.height_px), ridge.points[0, 1]) for ridge, _ in network.asked]

    assert heights(["Gate"], (0.2, 0.1)) == [(20, 50)]
    assert heights([dict.fromkeys("abcdefghij", 0.1)] * 3, (0.2, 0.1)) == [(20, 50)]  # foliage, not text
    assert heights(UNSURE, (np.log(1.25) / 1.5, 0.1)) == [(20, 50), (25, 52.5)]


@pytest.mark.parametrize("company", [0, 12])
@pytest.mark.parametrize("unit", ["", " kg"])
def test_a_figure_is_read_with_wide_margins_with_or_without_a_unit_and_on_a_page(unit, company):
    def script(ridge):
        return scores_of("Some words" if ridge.middle.imag > 60 else f"{'-' * int(ridge.points[0, 0] < 90)}12.5{unit}")

    ridges = [level_ridge(100, 300, 50 + 50 * row, 20) for row in range(company + 1)]
    figure = finished(ridges, Recognisers(ScriptedNetwork(script), ScriptedNetwork(script)))[0]
    assert (figure.best.text, figure.on_page, figure.ridge) == (f"-12.5{unit}", company > 0, ridges[0])
    assert figure.best.scores.along_px[0] < 0


@pytest.mark.parametrize(("mark", "readings"), [(None, 1), (np.s_[50:52, 62:70], 2), (np.s_[56:60, 322:326], 2)])
def test_on_a_page_a_figure_gets_wide_margins_only_if_they_hold_a_sign_or_a_point(mark, readings):
    picture = BLANK_PICTURE.copy()
    picture[40:60, 100:300:3] = 30
    if mark:
        picture[mark] = 120
    network = ScriptedNetwork(lambda ridge: scores_of("Some words" if ridge.middle.imag > 60 else "12.5"))
    ridges = [level_ridge(100, 300, 50 + 50 * row, 20) for row in range(13)]
    assert len(finished(ridges, Recognisers(network), picture=picture)[0].candidates) == readings


def test_contests_in_different_places_are_read_together():
    rows = (50, 200, 350)
    pieces = [level_ridge(left, left + 90, y) for y in rows for left in (0, 200)]
    wholes = [level_ridge(y=y, height_px=44) for y in rows]
    network = ScriptedNetwork(lambda ridge: scores_of("ABCDE" if ridge.length_px > 200 else "AB"))
    assert texts(pieces, network, wholes) == ["ABCDE"] * 3
    assert network.calls == 2


def test_wide_margins_do_not_take_in_the_end_of_the_line_beside_a_figure():
    code, figure = level_ridge(10, 100, height_px=20), level_ridge(135, 260, height_px=20)

    def script(ridge):
        return scores_of("CMAU" if ridge.middle.real < 100 else "1" * int(ridge.points[0, 0] < 112) + "419052")

    assert texts([code, figure], ScriptedNetwork(script)) == ["CMAU", "419052"]
    assert texts([figure], ScriptedNetwork(script)) == ["1419052"]


@pytest.mark.parametrize(("cut_short", "expected"), [(0.0, "Gate"), (0.9, "Gates")])
def test_words_get_wide_margins_only_if_they_seem_cut_short(cut_short, expected):
    def network(pyramid, ridges, stretches):
        outputs = ScriptedNetwork(lambda ridge: scores_of("Gates" if ridge.length_px > 310 else "Gate"))
        return [replace(output, cut_short=cut_short) for output in outputs(pyramid, ridges, stretches)]

    assert texts([level_ridge()], network) == [expected]


@pytest.mark.parametrize("format_odds", [None, lambda text: 1.0])
def test_without_a_vote_an_unsure_line_is_read_at_most_twice_even_by_a_taught_face(format_odds):
    for vote, counts in ((False, (1, 2)), (True, range(4, 9))):
        network = ScriptedNetwork(lambda ridge: scores_of(*UNSURE))
        finished([level_ridge()], Recognisers(network, format_odds=format_odds), vote=vote)
        assert len(network.asked) in counts


def test_a_taught_format_tips_a_close_choice():
    network = ScriptedNetwork(lambda ridge: scores_of("A", {"8" if ridge.height_px < 40 else "B": 0.7, "3": 0.3}))
    (line,) = finished([level_ridge()], Recognisers(network, format_odds=lambda text: 9.0 if text == "A8" else 1.0))
    assert line.best.text == "A8"


def test_a_page_goes_to_the_fast_network_and_only_its_unsure_lines_to_the_accurate_one():
    ridges = [level_ridge(y=20 + 40 * row, height_px=20) for row in range(12)]
    fast = ScriptedNetwork(lambda ridge: scores_of(*(UNSURE if abs(ridge.middle.imag - 60) < 9 else ["Door"])))
    accurate = ScriptedNetwork(lambda ridge: scores_of("Gale"))
    assert [line.best.text for line in finished(ridges, Recognisers(accurate, fast))][:3] == ["Door", "Gale", "Door"]
    assert len(accurate.asked) == 1


@pytest.mark.parametrize(("degrees", "expected"), [(0, 1), (86, 0), (94, 0), (180, -1)])
def test_a_full_page_says_nothing_about_the_direction_of_a_line_across_it(degrees, expected):
    (line,) = finished([level_ridge()], Recognisers(ScriptedNetwork(lambda ridge: scores_of("94624999"))))
    line.others = cmath.rect(200, math.radians(degrees))
    assert peer_features(line.best, line).with_others == pytest.approx(expected, abs=0.1)


def test_the_main_lines_turn_the_others_before_they_are_read():
    def script(ridge):
        return scores_of("Gate") if ridge.chord.real < 0 else replace(scores_of(*JUNK), upside_down=0.9)

    network, ridges = ScriptedNetwork(script), [level_ridge(y=20 + 40 * row, height_px=20) for row in range(10)]
    assert texts(ridges, network) == ["Gate"] * 10
    assert len(network.asked) == 14
    assert "Gate" not in texts(ridges, network, turn=False)


def test_two_main_lines_are_enough_if_they_are_long():
    ridges = [level_ridge(0, 390, 20 + 40 * row, 6) for row in range(10)]
    network = ScriptedNetwork(lambda ridge: scores_of("Gate"))
    assert len(Selection(BLANK_PICTURE, ridges, Recognisers(network), PlainModel()).main_lines()) == 2
    assert len(network.asked) == 2


@pytest.mark.parametrize("seed", range(20))
def test_no_crop_is_read_twice(seed):
    chance = random.Random(seed)

    def script(ridge):
        parts = chance.choice([["Gate"], UNSURE, JUNK, ["12.5"], ["1", {"7": 0.6, "1": 0.4}], []])
        return replace(scores_of(*parts), upside_down=chance.choice([0, 0, 0.1, 0.9]))

    def ridges(count):
        return [
            level_ridge(chance.uniform(0, 99), 300, chance.uniform(0, 300), chance.uniform(9, 60)) for _ in range(count)
        ]

    network = ScriptedNetwork(script, (chance.uniform(-0.2, 0.2), 0.05))
    finished(ridges(chance.randrange(1, 12)), Recognisers(network), ridges(3))
    crops = [(ridge.points.tobytes(), ridge.height_px, stretch) for ridge, stretch in network.asked]
    assert len(set(crops)) == len(crops)
