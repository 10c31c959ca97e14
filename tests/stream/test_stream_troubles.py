"""Generated clips of each trouble: every value settles once, in order, under one id, and nothing else does."""

from itertools import product

import pytest

from edge_ocr import Reader
from tests.support.streaming import check_story
from tools.benchmarks.stream.clips import CLIPS, make_clip
from tools.benchmarks.stream.play import play

HARD = {
    ("moving_object", 0): pytest.mark.xfail(reason="a change on a moving card takes over 0.6 s", strict=False),
    ("hand_withdraws", 0): pytest.mark.xfail(reason="a hand hides the top of an h, and n settles", strict=False),
}


@pytest.mark.parametrize(
    "trouble, seed", [pytest.param(*case, marks=HARD.get(case, ())) for case in product(CLIPS, range(2))]
)
def test_each_value_settles_once(reader, trouble, seed):
    outcome = play(make_clip(trouble, seed), reader)
    assert outcome.faults == []
    check_story([event for _, event in outcome.events])


def test_a_change_settles_within_three_frames(reader):
    delays = play(make_clip("steady", 1), reader).delays
    assert len(delays) == 3
    assert max(delays) <= 3


def test_a_clip_always_gives_the_same_events(reader):
    first, second = (play(make_clip("zoom", 1), reader).events for _ in range(2))
    assert first
    assert first == second


def test_the_glyph_engine_streams_too():
    outcome = play(make_clip("steady"), Reader(engine="glyph"))
    assert outcome.faults == []
