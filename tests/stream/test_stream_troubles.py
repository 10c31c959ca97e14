"""One generated clip for each trouble: every value settles once, in order, under one id, and nothing else does."""

from dataclasses import replace

import numpy as np
import pytest

from edge_ocr import Reader, Stream
from tests.support.streaming import check_story
from tools.benchmarks.stream.clips import CLIPS, make_clip
from tools.benchmarks.stream.play import play
from tools.benchmarks.stream.stage import Stage


@pytest.mark.parametrize("trouble", CLIPS)
def test_each_value_settles_once(reader, trouble):
    outcome = play(make_clip(trouble), reader)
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
    assert play(make_clip("steady"), Reader(engine="glyph")).faults == []


class ShortSighted(Reader):
    """While `blind`, its finder misses the second half of every line, as it may in small or blurred print."""

    blind = True

    def find_lines(self, grey, height_px=None):
        ridges = super().find_lines(grey, height_px)
        if self.blind:
            return [replace(r, points=np.float32([r.points[0], (r.points[0] + r.points[-1]) / 2])) for r in ridges]
        return ridges


def test_a_piece_of_a_line_waits_for_the_rest_in_a_moving_view():
    stage, reader, settled = Stage(0), ShortSighted(), []
    scene, stream = stage.scene(stage.card(["Registration desk"])), Stream(reader)
    for index in range(45):
        reader.blind = index < 15
        events = stream.feed(stage.expose(stage.shoot(scene, (2 * index, index))), index / 30)
        settled += [event.text for event in events if event.type == "settled"]
    assert settled == ["Registration desk"]
