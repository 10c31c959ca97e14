"""What a listener hears of a line, from its arrival to its leaving."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from edge_ocr import Error, Reader, Region, Stream, StreamSettings
from edge_ocr.capture.demo import ORDER_NUMBERS, demo_frames
from edge_ocr.stream.geometry import ends_of, straight
from edge_ocr.stream.zones import Zone
from tests.support.streaming import BLANK, Camera, sign, texts
from tools.benchmarks.stream.stage import Stage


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
    with pytest.raises(Error, match=f"stream.{next(iter(setting))} "):
        StreamSettings(**setting)


def test_settings_and_regions_may_be_given_in_order(reader):
    settings, region = StreamSettings(hold_s=3), Region("all", (0, 0, 400, 200))
    stream = Stream(reader, settings, [region])
    assert (stream.settings, stream.regions) == (settings, (region,))


def test_a_short_hold_lets_an_equal_ticket_settle_again(reader):
    camera = Camera(reader, settings=StreamSettings(hold_s=0.15))
    for _ in range(2):
        camera.show(sign("Ticket 42"), 20)
        camera.show(BLANK, 10)
    assert texts(camera.events) == ["Ticket 42", "Ticket 42"]


@pytest.mark.parametrize("grey", [30, 128, 205])
def test_a_card_over_most_of_a_line_is_no_event(reader, grey):
    camera, whole = Camera(reader), sign("Order 1234 ready")
    camera.show(whole)
    covered = whole.copy()
    covered[20:100, 150:] = grey
    assert camera.show(covered, 120) + camera.show(whole, 20) == []


def test_words_that_are_erased_make_a_new_value(reader):
    camera = Camera(reader)
    camera.show(sign("Order 1234 ready"))
    assert texts(camera.show(sign("Order 1234"), 25)) == ["Order 1234"]


def test_a_typed_title_settles_whole(reader):
    camera, title = Camera(reader), "Evening news"
    camera.show(BLANK)
    for count in range(1, len(title) + 1):
        camera.show(sign(title[:count]), 4)
    camera.show(sign(title), 30)
    assert texts(camera.events) == [title]


def test_a_value_settles_within_a_burst_of_frames_minutes_after_the_last(reader):
    stream = Stream(reader)
    for burst, text in enumerate(("Total 998", "Total 999", "Total 1000", "Total 1000")):
        events = [event for index in range(8) for event in stream.feed(sign(text), 300 * burst + index / 30)]
        assert texts(events) == [text] * (burst < 3)


def test_a_bar_code_is_a_line_that_settles_once_and_then_costs_nothing(monkeypatch):
    pytest.importorskip("zxingcpp")
    reader, picture = Reader(barcodes=True), BLANK.copy()
    picture[30:175, 60:205] = cv2.resize(cv2.QRCodeEncoder.create().encode("A-1234"), (145, 145), interpolation=0)
    camera = Camera(reader)
    events = camera.show(picture)
    assert [(event.type, event.text, event.symbology) for event in events] == [
        (kind, "A-1234", "QRCode") for kind in ("added", "settled")
    ]
    with monkeypatch.context() as patch:
        patch.setattr(Reader, "read_barcodes", lambda *_: pytest.fail("a still code was decoded again"))
        assert camera.show(picture, 100) == []
    for step in range(1, 20):
        assert camera.show(np.roll(picture, 4 * step, axis=1), 1) == []
    assert texts(camera.show(BLANK, 60), "removed") == ["A-1234"]


def test_a_clock_that_is_fixed_to_the_frame_keeps_its_place_while_the_scene_zooms(reader):
    camera, scene = Camera(reader), cv2.resize(Stage(0).desk, (400, 200), interpolation=cv2.INTER_AREA)
    for index in range(90):
        frame = cv2.warpAffine(scene, cv2.getRotationMatrix2D((130, 175), 0, 1.006**index), (400, 200))
        frame[150:] = sign(f"Time 45:0{index // 30 + 2}", origin=(40, 158))[150:]
        camera.show(frame, 1)
    settled = [event for event in camera.events if event.type == "settled"]
    assert [(event.text, event.time % 1 < 0.5) for event in settled] == [(f"Time 45:0{n}", True) for n in (2, 3, 4)]
    assert np.abs(np.subtract(camera.stream.tracks[0].polygon, settled[0].polygon)).max() < 6


def test_a_changed_line_settles_whole_though_the_finder_sees_only_its_end(reader, monkeypatch):
    def last_half(zone, frame, ridge):
        start, end = ends_of(ridge)
        return [straight((start + end) / 2, end, ridge.height_px, ridge.score)]

    camera = Camera(reader)
    camera.show(sign("Order 2553"))
    monkeypatch.setattr(Zone, "search_near", last_half)
    monkeypatch.setattr(Zone, "search", lambda *_: [])
    monkeypatch.setattr("edge_ocr.stream.tracker.needs_finding", lambda track: True)
    assert texts(camera.show(sign("Order 9725"), 12)) == ["Order 9725"]


def test_the_end_of_a_changed_line_that_is_also_found_as_a_taller_one_does_not_settle(reader, monkeypatch):
    camera, frame = Camera(reader), sign("Total 4738")
    camera.show(sign("Total 4"), 20)
    (whole,) = reader.find_lines(frame)
    end, height_px = ends_of(whole)[1], whole.height_px
    taller = straight(end - 2.3 * height_px, end + 1.5 * height_px, 2.2 * height_px, 0.9)
    read = Zone.read

    def read_taller_as_the_end(zone, seen, ridges, **options):
        part = straight(end - 2.3 * height_px, end, height_px, 0.9)
        results = read(zone, seen, [part if r.height_px > 1.5 * height_px else r for r in ridges], **options)
        return [replace(result, ridge=ridge) for result, ridge in zip(results, ridges, strict=True)]

    monkeypatch.setattr(Zone, "search", lambda *_: [whole, taller])
    monkeypatch.setattr(Zone, "search_near", lambda _zone, _frame, ridge: [ridge])
    monkeypatch.setattr(Zone, "read", read_taller_as_the_end)
    assert texts(camera.show(frame, 45)) == ["Total 4738"]
