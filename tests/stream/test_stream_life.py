"""What a listener hears of a line, from its arrival to its leaving."""

import cv2
import numpy as np
import pytest

from edge_ocr import Error, Stream, StreamSettings
from edge_ocr.capture.demo import ORDER_NUMBERS, demo_frames
from tests.support.streaming import BLANK, Camera, sign, texts


def test_a_line_is_added_settled_changed_and_removed_under_one_id(reader):
    camera = Camera(reader)
    camera.show(sign("Table 42"))
    camera.show(sign("Table 43"))
    camera.show(BLANK, 50)
    assert [(event.type, event.id, event.text) for event in camera.events] == [
        ("added", 1, "Table 42"),
        ("settled", 1, "Table 42"),
        ("changed", 1, "Table 43"),
        ("settled", 1, "Table 43"),
        ("removed", 1, "Table 43"),
    ]
    assert camera.stream.tracks == ()


def test_a_value_that_returns_settles_again(reader):
    camera = Camera(reader)
    for number in ("25", "26", "25"):
        camera.show(sign(f"Table {number}"))
    assert texts(camera.events) == ["Table 25", "Table 26", "Table 25"]


def test_a_blinking_line_settles_once(reader):
    camera = Camera(reader)
    for _ in range(3):
        camera.show(sign("Gate 7 closing"))
        camera.show(BLANK, 15)
    assert [event.type for event in camera.events] == ["added", "settled"]


def test_a_line_leaves_the_page_before_it_loses_its_id(reader):
    camera = Camera(reader)
    camera.show(sign("First line", "Second line"))
    page = camera.stream.page
    assert (page.text, page.width, page.height) == ("First line\nSecond line", 400, 200)
    assert [word.text for word in page.lines[1].words] == ["Second", "line"]
    assert camera.show(BLANK, 10) == []
    assert camera.stream.page.text == ""
    assert len(camera.stream.tracks) == 2


def test_polygons_move_with_the_text_and_that_is_no_event(reader):
    camera = Camera(reader)
    lines = ("First line", "Second line")
    camera.show(sign(*lines))

    def outlines():
        stream = camera.stream
        return np.array([stream.tracks[0].polygon, stream.page.lines[1].words[1].polygon])

    before = outlines()
    for step in range(1, 11):
        assert camera.show(sign(*lines, origin=(60 + 4 * step, 40 + 2 * step)), 1) == []
    assert np.abs(outlines() - before - (40, 20)).max() < 2


def test_settle_s_outwaits_a_slow_display(reader):
    camera = Camera(reader, settings=StreamSettings(settle_s=0.5))
    for number, frames in (("199", 20), ("190", 10), ("200", 20)):
        camera.show(sign(f"Total {number}"), frames)
    assert texts(camera.events) == ["Total 199", "Total 200"]


def test_one_reading_can_be_enough_for_stills(reader):
    stream = Stream(reader, settings=StreamSettings(settle_readings=1))
    for minute, text in enumerate(("Total 315", "Total 316", "Total 347")):
        assert texts(stream.feed(sign(text), 60 * minute)) == [text]


def test_a_faint_change_is_not_missed(reader):
    camera = Camera(reader)
    for number in ("38", "39"):
        camera.show(sign(f"Table {number}", ink=215), 20)
    assert texts(camera.events) == ["Table 38", "Table 39"]


def test_reset_removes_every_line_and_ids_go_on(reader):
    camera = Camera(reader)
    camera.show(sign("Table 42"))
    assert [(event.type, event.id, event.time) for event in camera.stream.reset(9)] == [("removed", 1, 9)]
    assert [(event.type, event.id) for event in camera.show(sign("Table 42"))] == [("added", 2), ("settled", 2)]


def test_the_demo_settles_at_three_frames_a_second_with_outlines_on_the_text(reader):
    stream, events = Stream(reader), []
    for index, (frame, timestamp) in enumerate(demo_frames()):
        if index % 10 == 0:
            events += stream.feed(last := frame, timestamp)
    assert [text for text in texts(events) if text.isdigit()] == list(ORDER_NUMBERS)
    tracked = next(line for line in stream.tracks if line.text == ORDER_NUMBERS[-1])
    amber = cv2.inRange(last, (60, 180, 230), (120, 230, 255))
    inside = cv2.fillPoly(np.zeros_like(amber), [np.array(tracked.polygon, np.int32)], 255)
    assert np.count_nonzero(amber & inside) > 0.95 * np.count_nonzero(amber)


@pytest.mark.parametrize("conversion", [cv2.COLOR_GRAY2BGR, cv2.COLOR_GRAY2BGRA])
def test_a_colour_frame_may_be_read_only_and_strided(reader, conversion):
    frame = cv2.cvtColor(sign("Table 42"), conversion).repeat(2, axis=1)[:, ::2]
    frame.flags.writeable = False
    assert texts(Camera(reader).show(frame)) == ["Table 42"]


def test_the_camera_may_reuse_its_buffer(reader):
    camera, buffer = Camera(reader), BLANK.copy()
    for text in ("Table 42", "Table 47"):
        buffer[:] = sign(text)
        camera.show(buffer)
    assert texts(camera.events) == ["Table 42", "Table 47"]


@pytest.mark.parametrize("shape", [(1, 1), (1, 500), (500, 1), (2, 2, 3), (7, 9), (17, 33), (9, 3000), (65, 47, 1)])
def test_noise_of_any_size_settles_nothing(reader, shape):
    camera, random = Camera(reader), np.random.default_rng(0)
    for _ in range(3):
        camera.show(random.integers(0, 256, shape, np.uint8), 1)
    assert texts(camera.events) == []


@pytest.mark.parametrize(
    ("frame", "timestamp", "cause"),
    [
        (None, 0, "got NoneType"),
        (BLANK.astype(float), 0, "got float64"),
        (np.zeros((0, 5), np.uint8), 0, "shape"),
        (np.zeros((5, 5, 2), np.uint8), 0, "shape"),
        (np.zeros((1, 20_000), np.uint8), 0, "over the limit"),
        (BLANK, float("nan"), "timestamp"),
        (BLANK, "now", "timestamp"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_lost(reader, frame, timestamp, cause):
    camera = Camera(reader)
    camera.show(sign("Table 42"), 4)
    with pytest.raises(Error, match=cause):
        camera.stream.feed(frame, timestamp)
    assert camera.show(sign("Table 42"), 2) == []
    assert camera.stream.page.text == "Table 42"


@pytest.mark.parametrize(
    "setting", [{"settle_readings": 0}, {"settle_readings": 2.5}, {"hold_s": -1}, {"effort": float("nan")}]
)
def test_a_bad_setting_is_named(setting):
    with pytest.raises(Error, match=f"stream.{next(iter(setting))} must be"):
        StreamSettings(**setting)
