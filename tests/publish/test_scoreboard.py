"""Regions that are proposed from one picture of a scoreboard, and what a stream then reads in them."""

from itertools import groupby

import numpy as np
import pytest

from edge_ocr.publish.scoreboard import propose_regions
from edge_ocr.settings.region import Region
from edge_ocr.stream import Stream
from tests.support.scoreboard import last_minute, score_bar, scoreboard


def settled_by_region(reader, regions, frames):
    stream, texts = Stream(reader, regions=regions), {region.name: [] for region in regions}
    for number, frame in enumerate(frames):
        for event in stream.feed(frame, number / 30):
            if event.type == "settled":
                texts[event.region].append(event.text)
    return texts


@pytest.fixture(scope="module")
def match(reader):
    """Give what each region showed as the clock ran into its tenths, and what settled there."""
    shown = list(last_minute())
    regions = propose_regions(reader, scoreboard(*shown[0]), (), ())
    clock, home, guest = ([text for text, _ in groupby(column)] for column in zip(*shown, strict=True))
    frames = (frame for values, run in groupby(shown) for frame in [scoreboard(*values)] * len(list(run)))
    settled = settled_by_region(reader, regions, frames)
    return {"clock": clock, "home": home, "guest": guest, "period": ["2"]}, settled


@pytest.mark.parametrize("name", ["clock", "home", "guest", "period"])
def test_a_scoreboard_gives_every_value_of_its_clock_and_scores(match, name):
    shown, settled = match
    assert settled.keys() == shown.keys() and settled[name] == shown[name]


@pytest.mark.parametrize("shown", [("8:15", "27", "9", "2"), ("17:59", "12", "4", "1"), ("20:00", "0", "0", "1")])
def test_numbers_in_a_row_get_a_region_each(reader, shown):
    regions = propose_regions(reader, scoreboard(*shown), (), ())
    assert [region.name for region in regions] == ["clock", "home", "period", "guest"]


def test_a_score_bar_s_numbers_are_named_after_the_teams(reader):
    before = score_bar("OSLO", "9", "BERN", "14", "3rd", "7:42")
    after = score_bar("OSLO", "12", "BERN", "114", "4th", "12:00")
    assert settled_by_region(reader, propose_regions(reader, before, (), ()), [before] * 20 + [after] * 20) == {
        "clock": ["7:42", "12:00"],
        "oslo": ["9", "12"],
        "bern": ["14", "114"],
        "period": ["3rd", "4th"],
    }


def test_a_number_that_has_a_region_gets_no_second_one_and_no_name_is_used_twice(reader):
    present = Region("time", (300, 60, 360, 170))
    regions = propose_regions(reader, scoreboard("8:15", "27", "30"), [present], ["time", "home"])
    assert [region.name for region in regions] == ["home_2", "period", "guest"]


def test_a_picture_without_numbers_gives_no_region(reader):
    assert propose_regions(reader, np.full((200, 300), 90, np.uint8), (), ()) == []
    assert propose_regions(reader, score_bar("OSLO", "", "BERN", "", "", ""), (), ()) == []


@pytest.mark.parametrize("lead_in", [30, 31, 32])
def test_no_tenth_is_skipped_after_a_whole_second_or_beside_a_new_score(reader, lead_in):
    regions = Region("clock", (278, 67, 475, 162), preset="clock"), Region("guest", (620, 319, 299, 160))
    tenths = [f"{tenth / 10:.1f}" for tenth in range(599, 587, -1)]
    clock = ["1:01"] * 10 + ["1:00"] * lead_in + [text for text in tenths for _ in range(3)]
    guest = ["24"] * 5 + ["25"] * (lead_in + 15) + ["27"] * 26
    frames = (scoreboard(time, "8", score) for time, score in zip(clock, guest, strict=True))
    settled = settled_by_region(reader, regions, frames)
    assert settled == {"clock": ["1:01", "1:00", *tenths], "guest": ["24", "25", "27"]}
