"""Generated clips of each trouble: every value settles once, in order, under one id, and nothing else does."""

import pytest

from edge_ocr import Reader
from tests.support.streaming import check_story
from tools.benchmarks.stream.clips import CLIPS, make_clip
from tools.benchmarks.stream.play import play


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("trouble", CLIPS)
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
