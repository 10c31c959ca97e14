import cv2
import numpy as np
import pytest

from edge_ocr import Error, Region, Stream
from edge_ocr.lines.scales import whole_crop
from edge_ocr.stream.numbers import range_fault
from tests.support.drawing import draw_text
from tests.support.scripted import ScriptedReader
from tests.support.streaming import Camera, sign, texts
from tools.benchmarks.stream.clips import make_clip

TOP, BOTTOM = (40, 34, 330, 48), (40, 84, 330, 48)


def told(events):
    return {(event.type, event.region, event.text) for event in events if event.type in ("settled", "rejected")}


def test_each_region_has_its_own_rules_and_the_rest_is_not_read(reader):
    regions = [Region("meter", TOP, charset="0123456789."), Region("code", BOTTOM, pattern=r"[A-Z]{2}-\d{3}")]
    events = Camera(reader, regions=regions).show(sign("0042.50", "KT-735", "Not this"))
    assert told(events) == {("settled", "meter", "0042.50"), ("settled", "code", "KT-735")}
    assert {event.region for event in events} == {"meter", "code"}


def test_a_region_cuts_a_line_at_its_outline(reader):
    region = Region("number", polygon=((150, 34), (370, 34), (370, 82), (150, 82)))
    assert texts(Camera(reader, regions=[region]).show(sign("Table 4275"))) == ["4275"]


def test_a_guessed_line_that_is_taller_than_its_region_gives_way_to_the_region_itself():
    class Guessing(ScriptedReader):
        def find_lines(self, grey, height_px=None):
            return whole_crop(grey.shape)[:1]

        def variant(self, **_):
            return self

    frame = np.full((300, 300), 220, np.uint8)
    frame[120:170, 125:155] = 20
    events = Camera(Guessing("4"), regions=[Region("period", (100, 100, 80, 90))]).show(frame)
    (settled,) = [event for event in events if event.type == "settled"]
    assert settled.text == "4" and np.ptp(np.array(settled.polygon)[:, 1]) < 90


def test_a_region_joins_the_parts_of_a_row(reader):
    frame = sign("Gate     47")
    assert len(reader.read(frame).lines) == 2
    assert texts(Camera(reader, regions=[Region("gate", TOP)]).show(frame)) == ["Gate 47"]


def test_a_number_out_of_range_is_rejected_once_with_the_reason(reader):
    camera = Camera(reader, regions=[Region("level", TOP, min=10, max=500)])
    for text in ("Level 250", "Level 750", "Level 350"):
        camera.show(sign(text), 12)
    assert [(event.type, event.text, event.reason) for event in camera.events if event.type[0] in "sr"] == [
        ("settled", "Level 250", None),
        ("rejected", "Level 750", "750 is above the maximum of 500"),
        ("settled", "Level 350", None),
    ]


def test_a_reading_that_breaks_the_pattern_is_rejected_once_with_the_reason(reader):
    camera = Camera(reader, regions=[Region("code", TOP, pattern=r"\d{4}")])
    (event,) = camera.show(sign("Closed today"), 15)
    assert (event.type, event.region) == ("rejected", "code")
    assert "'Closed today' does not match" in event.reason
    assert camera.stream.page.text == ""
    assert texts(camera.show(sign("4275"), 15)) == ["4275"]


def test_a_regions_word_list_and_face_are_its_own(reader, tmp_path):
    (words := tmp_path / "words.txt").write_text("Zorblat\n")
    camera = Camera(reader, regions=[Region("name", TOP, words=(words,))])
    assert texts(camera.show(sign("Zorblat"))) == ["Zorblat"]
    for rule in ({"words": (tmp_path / "missing",)}, {"face": tmp_path / "missing"}):
        with pytest.raises(Error, match=r"region 'name': .*missing"):
            Stream(reader, regions=[Region("name", TOP, **rule)])


def test_regions_follow_a_bumped_camera(reader):
    clip = make_clip("camera_bump", 2)
    stream, offsets = Stream(reader, regions=clip.regions), []
    for index, (frame, timestamp) in zip(range(18), clip.frames(), strict=False):
        stream.feed(frame, timestamp)
        if index in (9, 17):
            corner = np.array(stream.region_polygons["number"][0])
            offsets.append((corner, np.array(stream.tracks[0].polygon[0]) - corner))
    (corner_before, line_before), (corner_after, line_after) = offsets
    assert np.abs(corner_after - corner_before).min() > 30
    assert np.abs(line_after - line_before).max() < 3


def test_regions_stay_when_only_their_text_moves(reader):
    camera = Camera(reader, regions=[Region("ticker", (10, 34, 380, 48))])
    for step in range(12):
        picture = sign("Latest news", origin=(150 - 6 * step, 40))
        picture[110:] = draw_text(["Fixed caption here"], shape=(90, 400), origin=(30, 20))
        camera.show(picture, 1)
    assert np.abs(np.subtract(camera.stream.region_polygons["ticker"][0], (10, 34))).max() < 1


def test_regions_can_be_replaced_while_running(reader):
    top, bottom, picture = Region("top", TOP), Region("bottom", BOTTOM), sign("First line", "Second line")
    camera = Camera(reader, regions=[top])
    camera.show(picture)
    camera.stream.set_regions([top, bottom])
    assert told(camera.show(picture)) == {("settled", "bottom", "Second line")}
    with pytest.raises(Error, match="region 'bad'"):
        camera.stream.set_regions([Region("bad", TOP, pattern="(")])
    assert camera.stream.regions == (top, bottom)
    camera.stream.set_regions([bottom])
    assert [(event.type, event.region) for event in camera.show(picture)] == [("removed", "top")]
    camera.stream.set_regions([])
    assert told(camera.show(picture)) == {("settled", None, "First line"), ("settled", None, "Second line")}


def test_a_region_outside_the_frame_reads_nothing(reader):
    assert Camera(reader, regions=[Region("far", (900, -300, 100, 50))]).show(sign("Table 42")) == []


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"name": "a/b", "box": TOP}, "name must be"),
        ({"name": "a"}, "needs either box"),
        ({"name": "a", "box": (1, 2, 3)}, "box must be"),
        ({"name": "a", "box": (0, 0, -50, 50)}, "at least 4 pixels"),
        ({"name": "a", "polygon": ((0, 0), (9, 9))}, "3 to 64 corners"),
        ({"name": "a", "box": TOP, "min": 2, "max": 1}, "above max"),
    ],
)
def test_a_bad_region_says_what_is_wrong(options, cause):
    with pytest.raises(Error, match=cause):
        Region(**options)


def test_two_regions_cannot_share_a_name(reader):
    with pytest.raises(Error, match="two regions are named 'a'"):
        Stream(reader, regions=[Region("a", TOP), Region("a", BOTTOM)])


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0611,0320", 611.032),
        ("-4.5 °C", -4.5),
        ("A-12", 12),
        (".5", 0.5),
        ("1,234,567", 1234567),
        ("1.234,5 kWh", 1234.5),
        ("12 345.6", 12345.6),
    ],
)
def test_numbers_are_understood_however_they_are_written(text, value):
    assert range_fault(text, value, value) == ""
    assert "below" in range_fault(text, value + 0.001, None)
    assert "above" in range_fault(text, None, value - 0.001)


def test_any_text_with_a_digit_holds_a_number():
    random = np.random.default_rng(0)
    for _ in range(2000):
        text = "".join(random.choice(list("019 .,'-−x"), random.integers(1, 9)))
        assert (range_fault(text, -1e99, 1e99) == "") == any(map(str.isdigit, text)), text


def test_a_region_that_is_nudged_moves_and_keeps_its_line(reader):
    camera = Camera(reader, regions=[Region("top", TOP)])
    camera.show(sign("Table 42"))
    camera.stream.set_regions([Region("top", (42, 33, 330, 48))])
    assert camera.show(sign("Table 42")) == []
    assert camera.stream.region_polygons["top"][0] == (42, 33)


def test_a_region_that_cannot_be_read_says_so_once_each_time(reader):
    camera, smudged = Camera(reader, regions=[Region("meter", TOP)]), cv2.GaussianBlur(sign("Total 4275"), (0, 0), 9)
    for picture, frames in ((smudged, 90), (sign("Total 4275"), 30), (smudged, 150)):
        camera.show(picture, frames)
    assert [event.type for event in camera.events if event.type in ("settled", "rejected")] == [
        "rejected",
        "settled",
        "rejected",
    ]


def test_a_blank_region_says_nothing(reader):
    assert Camera(reader, regions=[Region("slot", TOP)]).show(sign(""), 60) == []
