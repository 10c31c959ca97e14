"""Drawn clips of clocks, blinking colons, flickering LEDs, subtitles and tickers: the exact sequence settles."""

import json
from pathlib import Path

import pytest

from edge_ocr import Stream
from tests.support.streaming import check_story, texts
from tools.benchmarks.stream.videos import frames_of

FOLDER = Path(__file__).parent / "clips"
TRUTH = {row["file"]: row["settled"] for row in map(json.loads, (FOLDER / "truth.jsonl").read_text().splitlines())}


@pytest.mark.parametrize("name", TRUTH)
def test_each_value_settles_once_and_no_fragment_does(reader, name):
    stream = Stream(reader)
    events = [event for frame, time_s in frames_of(FOLDER / name) for event in stream.feed(frame, time_s)]
    heard, shown = ([text.replace(" ", "") for text in either] for either in (texts(events), TRUTH[name]))
    assert heard == shown
    check_story(events)
