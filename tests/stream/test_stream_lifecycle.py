"""The life cycle alone, on scripted readings: no networks and no pixels."""

import random
from itertools import pairwise

import pytest

from edge_ocr import StreamSettings
from edge_ocr.common.results import Line, Word
from edge_ocr.stream import values
from edge_ocr.stream.lifecycle import TRANSITIONS, Absent, Phase, State, Tick, advance
from edge_ocr.stream.votes import Edge, Vote

SETTINGS = StreamSettings()
STEP_S = 0.1


def vote(time_s, text, confidence=0.98, **pixels):
    words = tuple(Word(word, confidence, ()) for word in text.split())
    return Vote(time_s, Line(text, confidence, (), words) if text else None, **pixels)


def told(script, kinds=("settled", "rejected"), must_answer=False, **pixels):
    """Play (text, readings[, confidence]) steps ten times a second. The pixels change whenever the text does."""
    state, said, count, before = State(), [], 0, None
    for text, readings, *confidence in script:
        for _ in range(readings):
            sure = (confidence or [0.98])[0] + 1e-4 * (count % 2)
            options = {"changed": text != before, "steady": text == before} | pixels
            state, notices = advance(
                state, vote(count * STEP_S, text, sure, **options), SETTINGS, must_answer=must_answer
            )
            said += [notice.reason or notice.vote.text for notice in notices if notice.type in kinds]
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


def test_doubtful_views_that_agree_settle_but_not_in_a_region():
    assert told([("DA59 YCL", 15, 0.6)]) == ["DA59 YCL"]
    assert told([("DA59 YCL", 40, 0.6)], must_answer=True) == ["confidence 0.60 is below 0.8"]


def test_a_doubtful_reading_gains_nothing_by_being_repeated_exactly():
    state = State()
    for count in range(30):
        state, _ = advance(state, vote(count * STEP_S, "4275", 0.6), SETTINGS)
    assert state.phase is Phase.TENTATIVE


def test_a_region_that_reads_as_nothing_says_so_once():
    assert told([("", 40)], must_answer=True) == ["no text can be read"]


@pytest.mark.parametrize(
    ("a", "b", "same"),
    [("14:27", "14 27", True), ("Yes.", "Yes", True), ("Il", "ll", True), ("1.5", "15", False), ("-4", "4", False)],
)
def test_what_counts_as_one_value(a, b, same):
    assert values.same_value(a, b) == values.same_value(b, a) == same


def _anything(dice, time_s, text):
    if (roll := dice.random()) < 0.15:
        return Absent(time_s) if roll < 0.07 else Tick(time_s)
    flags = {name: dice.random() < 0.4 for name in ("changed", "steady", "moving", "unrecognised")}
    refusal = "out of range" if text == "999" or (not text and dice.random() < 0.5) else ""
    confidence = dice.choice((0.2, 0.6, 0.85, 0.99, dice.random()))
    return vote(
        time_s, text, confidence, refusal=refusal, hidden=roll > 0.95, edge=Edge(dice.choice((0, 0, 1, 2))), **flags
    )


def test_any_run_of_observations_tells_a_true_story_and_ends_in_the_steady_value():
    moves = set()
    for seed in range(300):
        dice = random.Random(seed)
        settings = StreamSettings(settle_readings=dice.choice((1, 2, 4)), hold_s=dice.choice((0, 0.2, 1.5)))
        state, time_s, text, shown, answers, region = State(), 0.0, "", None, [], dice.random() < 0.5
        for step in range(130):
            time_s += dice.choice((0.03, 0.1, 0.5)) if step < 80 else STEP_S
            if dice.random() < 0.25:
                text = dice.choice(("", "12:30", "1230", "12:31", "2:3", "999", "Gate 12:30"))
            observation = _anything(dice, time_s, text) if step < 80 else vote(time_s, "Gate 12:31", changed=False)
            before, (state, notices) = state, advance(state, observation, settings, must_answer=region)
            moves.add((before.phase, state.phase))
            for notice in notices:
                if notice.type != "rejected":
                    assert (shown is None) == (notice.type == "added"), seed
                    shown = None if notice.type == "removed" else notice.vote.text
                if notice.type == "settled":
                    assert max(notice.vote.confidence, notice.vote.pooled) >= settings.min_confidence, seed
                    assert not notice.vote.refusal, seed
                if notice.type in ("settled", "rejected"):
                    assert bool(notice.reason) == (notice.type == "rejected"), seed
                    answers.append(notice.vote)
            assert shown == (state.shown.text if state.shown else None), seed
            assert len(state.candidates) <= 4, seed
            if state.phase is Phase.REMOVED:
                assert shown is None, seed
                break
        else:
            assert (state.phase, shown) == (Phase.SETTLED, "Gate 12:31"), seed
        assert not any(a.text == b.text and not (a.refusal or b.refusal) for a, b in pairwise(answers)), seed
    allowed = {(phase, after) for phase, row in TRANSITIONS.items() for after, _ in row.values()}
    assert moves <= allowed | {(phase, phase) for phase in Phase}
    assert {after for _, after in moves} == set(Phase)
