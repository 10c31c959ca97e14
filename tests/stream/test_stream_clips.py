"""Drawn clips of clocks, blinking colons, flickering LEDs, subtitles and tickers: the exact sequence settles."""

import json
from pathlib import Path

import pytest

from edge_ocr import Stream
from tests.support.streaming import check_story, texts
from tools.benchmarks.stream.videos import frames_of

FOLDER = Path(__file__).parent / "clips"
TRUTH = {row["file"]: row["settled"] for row in map(json.loads, (FOLDER / "truth.jsonl").read_text().splitlines())}
HARD = {
    "outlined-subtitles-1.mp4": pytest.mark.xfail(reason='an outlined "Go!" may be read as "Gol"', strict=False),
    "outlined-subtitles-2.mp4": pytest.mark.xfail(
        reason='an outlined "Oh." may stay too unsure to settle', strict=False
    ),
}


@pytest.mark.parametrize("name", [pytest.param(name, marks=HARD.get(name, ())) for name in TRUTH])
def test_each_value_settles_once_and_no_fragment_does(reader, name):
    stream = Stream(reader)
    events = [event for frame, time_s in frames_of(FOLDER / name) for event in stream.feed(frame, time_s)]
    heard, shown = ([text.replace(" ", "") for text in either] for either in (texts(events), TRUTH[name]))
    assert heard == shown
    check_story(events)
