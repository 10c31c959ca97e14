"""The life cycle alone, on scripted readings: no networks and no pixels."""

import random
from dataclasses import replace
from itertools import pairwise

import pytest

from edge_ocr import StreamSettings
from edge_ocr.common.results import Line, Word
from edge_ocr.stream import values
from edge_ocr.stream.evidence import Edge, Observation
from edge_ocr.stream.geometry import straight
from edge_ocr.stream.lifecycle import Phase, State, advance
from edge_ocr.stream.waits import LONGEST_WAIT_S

SETTINGS = StreamSettings()
STEP_S = 0.1
RIDGE = straight(0j, 100 + 0j, 20, 1.0)


def observation(time_s, text, confidence=0.98, symbology=None, **pixels):
    words = tuple(Word(word, confidence, ()) for word in text.split())
    line = Line(text, confidence, (), words, symbology=symbology) if text else None
    return Observation(time_s, RIDGE, line, **pixels)


def told(script, kinds=("settled", "rejected"), must_answer=False, settings=SETTINGS, step_s=STEP_S, **pixels):
    """Play (text, readings[, confidence]) steps ten times a second. The pixels change whenever the text does."""
    state, said, count, before = State(), [], 0, None
    for text, readings, *confidence in script:
        for _ in range(readings):
            sure = (confidence or [0.98])[0] + 1e-4 * (count % 2)
            reading = observation(
                count * step_s, text, sure, **{"changed": text != before, "steady": text == before} | pixels
            )
            state, reports = advance(state, reading.time_s, reading, settings, must_answer=must_answer)
            said += [report.reading.refusal or report.reading.text for report in reports if report.type in kinds]
            count, before = count + 1, text
    return said


@pytest.mark.parametrize(
    ("script", "settled"),
    [
        ([("07:58", 10), ("07:59", 10), ("08:00", 10)], ["07:58", "07:59", "08:00"]),
        ([("11", 10), ("10", 10), ("0", 10), ("-1", 10), ("1", 10)], ["11", "10", "0", "-1", "1"]),
        ([("14:27", 5), ("1427", 5), ("14:27", 5), ("14 28", 5), ("14:28", 5), ("1428", 5)], ["14:27", "14:28"]),
        ([("14.27", 10), ("1427", 10), ("14.27", 10), ("1427", 10)], ["14.27"]),
        ([("27.48", 10), ("2748", 20)], ["27.48", "2748"]),
        ([("2847", 1), ("847", 1), ("2847", 1), ("284", 1)] * 5, ["2847"]),
        ([("Br", 1), ("Brid", 1), ("Bridge", 2), ("Bridge cl", 3), ("Bridge closed", 12)], ["Bridge closed"]),
        ([("Score 1 11", 5), ("Score 11 1", 5)], ["Score 1 11", "Score 11 1"]),
        ([("Please wait here", 5), ("Please wait nere", 15), ("Please wait here", 5)], ["Please wait here"]),
        ([("Gate A", 5), ("Gate B", 5)], ["Gate A", "Gate B"]),
        ([("199", 5), ("190", 1), ("100", 1), ("200", 5)], ["199", "200"]),
    ],
)
def test_each_value_settles_once(script, settled):
    assert told(script) == settled


def test_a_surer_reading_corrects_a_mistake_and_is_not_overturned_by_it():
    script = [("Decreage", 5, 0.82), ("Decrease", 6, 0.99), ("Decreage", 6, 0.82), ("Decrease", 6, 0.99)]
    assert told(script, changed=False, steady=True) == ["Decreage", "Decrease"]


def test_pixels_that_miss_a_change_only_delay_it():
    assert told([("Total 318", 10), ("Total 319", 10)], changed=False, steady=True) == ["Total 318", "Total 319"]


def test_a_line_that_the_edge_cuts_settles_only_after_a_wait():
    assert told([("Multiple Vie", 10)], edge=Edge.CUT) == []
    assert told([("Multiple Vie", 20)], edge=Edge.CUT) == ["Multiple Vie"]


@pytest.mark.parametrize(("confidence", "least"), [(0.3, 0.8), (0.6, 0.8), (0.79, 0.8), (0.98, 0.99)])
def test_repeated_readings_never_lift_a_value_over_min_confidence(confidence, least):
    assert told([("DA59 YCL", 200, confidence)], settings=StreamSettings(min_confidence=least)) == []


def test_a_region_that_stays_unsure_says_so_once():
    assert told([("DA59 YCL", 40, 0.6)], must_answer=True) == ["confidence 0.60 is below 0.8"]


@pytest.mark.parametrize("suspicion", [{"covered": True}, {"edge": Edge.CUT}, {"edge": Edge.NEAR, "moving": True}])
def test_what_may_be_left_of_a_hidden_line_waits_and_then_settles(suspicion):
    waited = round(LONGEST_WAIT_S / STEP_S)
    assert told([("Seats 125", 20), ("Seats 12", waited - 1), ("Seats 125", 5)], **suspicion) == ["Seats 125"]
    assert told([("Seats 125", 20), ("Seats 12", waited + 1)], **suspicion) == ["Seats 125", "Seats 12"]


def test_the_commonest_sure_reading_of_a_sentence_settles_though_another_was_surer_once():
    first, usual = (f"Reads an analog input on pin {pin} and prints it" for pin in ("AO", "AD"))
    assert told([(first, 1, 0.97), (usual, 4, 0.95)]) == [usual]


def test_readings_of_a_long_line_confirm_each_other_despite_a_slip_but_not_another_number():
    line = "Reads an analog input on pin {} and prints the result to the monitor"
    assert told([(line.format(pin), 1, sure) for pin, sure in (("A0", 0.99), ("AD", 0.9), ("AO", 0.9))]) == [
        line.format("A0")
    ]
    assert told([(line.format(pin), 1, 0.99 - pin / 100) for pin in range(1, 9)]) == []


def test_a_long_line_that_slides_into_view_settles_whole():
    line = "Tickets may be bought on board the ship"
    assert told([(line[:-5], 1, 0.97), (line, 8, 0.92)], changed=False) == [line]


def test_half_a_letter_at_the_edge_does_not_replace_a_word_that_is_leaving():
    assert told([("coupon", 10, 0.85), ("coupor", 10, 0.99)], edge=Edge.NEAR, moving=True) == ["coupon"]


def test_a_faint_reading_waits_for_a_better_one():
    assert told([("003582", 15)], faint=True) == []
    assert told([("003582", 30)], faint=True) == ["003582"]


def test_a_clock_that_runs_in_tenths_goes_on_settling():
    tenths = [f"{tenth / 10:.1f}" for tenth in range(599, 590, -1)]
    assert told([("1:00", 30), *((text, 3) for text in tenths)], step_s=1 / 30) == ["1:00", *tenths]


def test_only_a_code_that_must_carry_a_check_settles_from_one_frame():
    assert told([("15400141288763", 1, 1.0)], symbology="Code128") == ["15400141288763"]
    glare = [("1540014128", 1, 1.0), ("15400141288763", 6, 1.0), ("1540014128", 2, 1.0), ("15400141288763", 3, 1.0)]
    assert told(glare, symbology="ITF") == ["15400141288763"]


def test_a_region_that_reads_as_nothing_says_so_once():
    assert told([("", 40)], must_answer=True) == ["no text can be read"]


@pytest.mark.parametrize(
    ("a", "b", "same"),
    [("14:27", "14 27", True), ("Yes.", "Yes", True), ("Il", "ll", True), ("1.5", "15", False), ("-4", "4", False)],
)
def test_what_counts_as_one_value(a, b, same):
    assert values.same_value(a, b) == values.same_value(b, a) == same


def _anything(dice, time_s, text):
    if dice.random() < 0.1:
        return None
    flags = {name: dice.random() < 0.3 for name in ("changed", "steady", "moving", "covered", "faint")}
    refusal = "out of range" if text == "999" or (not text and dice.random() < 0.5) else ""
    confidence = dice.choice((0.2, 0.6, 0.85, 0.99, dice.random()))
    return observation(time_s, text, confidence, refusal=refusal, edge=Edge(dice.choice((0, 0, 1, 2))), **flags)


def test_any_run_of_observations_tells_a_true_story_and_ends_in_the_steady_value():
    texts, phases = ("12:30", "1230", "12:31", "2:3", "Gate 12:30"), set()
    for seed in range(200):
        dice = random.Random(seed)
        settings = StreamSettings(settle_readings=dice.choice((1, 2, 4)), hold_s=dice.choice((0, 0.2, 1.5)))
        state, time_s, text, shown, answers, region = State(), 0.0, "", None, [], dice.random() < 0.5
        read, lasting = [], dice.choice(texts)
        # The pixels go on saying anything at all while the last value is read.
        for step in range(80 + round(LONGEST_WAIT_S / STEP_S) + 2):
            time_s += dice.choice((0.03, 0.1, 0.5)) if step < 80 else STEP_S
            if dice.random() < 0.25:
                text = dice.choice(("", "999", *texts))
            reading = _anything(dice, time_s, text)
            if step >= 80:
                reading = replace(reading or observation(time_s, ""), line=observation(0, lasting).line, refusal="")
            read += filter(None, [reading])
            state, reports = advance(state, time_s, reading, settings, must_answer=region)
            phases.add(state.phase)
            for report in reports:
                if report.type != "rejected":
                    assert (shown is None) == (report.type == "added"), seed
                    shown = None if report.type == "removed" else report.reading.text
                if report.type == "settled":
                    assert report.reading in read, seed
                    assert report.reading.confidence >= settings.min_confidence, seed
                    assert sum(map(report.reading.agrees, read)) >= settings.settle_readings, seed
                if report.type in ("settled", "rejected"):
                    assert bool(report.reading.refusal) == (report.type == "rejected"), seed
                    answers.append(report.reading)
            assert shown == (state.shown.text if state.shown else None), seed
            assert len(state.evidence) <= 4, seed
            if state.phase is Phase.SETTLED:
                assert values.same_value(shown, answers[-1].text), seed
                assert not answers[-1].refusal, seed
            if state.phase is Phase.REMOVED:
                assert shown is None, seed
                break
        else:
            assert state.phase is Phase.SETTLED, seed
            assert values.same_value(shown, lasting), seed
        assert not any(a.text == b.text and not (a.refusal or b.refusal) for a, b in pairwise(answers)), seed
    assert phases == set(Phase)
