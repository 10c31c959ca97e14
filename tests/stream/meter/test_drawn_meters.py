"""Drawn meters through a whole stream: one tap, dials, registers and the troubles of a cellar."""

from pathlib import Path

import cv2
import numpy as np
import pytest

from edge_ocr import Region, SettingsError, Stream
from edge_ocr.stream.meter import fit_display, snap_to_dial
from tests.support.meters import CODE_BOX, VALUE_BOX, Meter, dial, lcd
from tools.benchmarks.stream.videos import frames_of

HOUR = 3600
DARK = np.full((480, 640, 3), 4, np.uint8)


def events(stream, picture, start_s, frames=4):
    return [event for index in range(frames) for event in stream.feed(picture, start_s + index / 5)]


def verdicts(stream, picture, start_s, frames=4):
    told = events(stream, picture, start_s, frames)
    return [event.value or event.type for event in told if event.type in ("settled", "rejected")]


def counter(meter, **rules):
    return Region("m", at=meter.at, preset="counter", unit="m³", increasing=True, **rules)


@pytest.mark.parametrize(
    "meter", [Meter(angle=0), Meter(red=3, angle=-70, dark=True), Meter(4, 2, angle=160), Meter(red=1, angle=95)]
)
def test_a_tap_fits_the_counter_at_any_angle_without_its_unit(reader, meter):
    display = fit_display(reader, meter.picture(2743.389), meter.at)
    assert display.text == f"{2743:0{meter.wheels}}" + "389"[: meter.red]
    assert (display.preset, display.unit) == ("counter", "m³")
    assert (display.digits, display.decimals) == (meter.wheels + meter.red, meter.red or None)
    assert np.abs(np.subtract(display.polygon, meter.polygon)).max() < 18


def test_a_stroke_beside_the_counter_is_no_wheel(reader):
    meter = Meter(red=2)
    picture, (left, top) = meter.picture(2743.38), np.rint(meter.polygon[0]).astype(int).tolist()
    cv2.rectangle(picture, (left - 40, top - 10), (left, top + 70), (40, 40, 40), cv2.FILLED)
    cv2.line(picture, (left - 15, top + 14), (left - 15, top + 44), (230, 230, 230), 4)  # a highlight on the frame
    assert fit_display(reader, picture, meter.at).text == "0274338"


def test_a_tap_tells_a_display_from_other_text_and_from_nothing(reader):
    picture = lcd("1.8.0", "012345.6")
    value, code, maker, nothing = (
        fit_display(reader, picture, at) for at in ((350, 275), (150, 180), (130, 85), (20, 440))
    )
    assert (value.preset, value.digits, value.decimals) == ("counter", 7, 1)
    assert (code.preset, code.text, maker.preset, nothing) == (None, "1.8.0", None, None)
    assert fit_display(reader, picture, (-5000, 9000)) is None and snap_to_dial(picture, (20, 440)) is None


def test_a_tap_snaps_to_the_hub_of_a_dial():
    meter = Meter(dials=3, angle=25)
    snapped = [snap_to_dial(meter.picture(530.957), (x + 12, y - 9)) for x, y in meter.dial_centres]
    assert np.abs(np.subtract(snapped, meter.dial_centres)).max() < 3


def test_at_takes_the_decimals_from_the_red_wheels_and_shows_the_outline(reader):
    meter = Meter(red=2, angle=30)
    stream = Stream(reader, regions=[counter(meter)])
    assert verdicts(stream, meter.picture(123.45), 0) == ["123.45"]
    assert np.abs(np.subtract(stream.region_polygons["m"], meter.polygon)).max() < 18
    assert (stream.tracks[0].value, stream.meters["m"].digits, stream.page.text) == ("123.45", 7, "00123.45")
    stream.set_regions([counter(meter, title="Water")])
    assert events(stream, meter.picture(123.45), 1) == []
    assert [event.type for event in stream.reset(2)] == ["removed"]


def test_at_serves_plain_text_too(reader):
    stream = Stream(reader, regions=[Region("code", at=(150, 180))])
    assert events(stream, DARK, 0) == []
    assert [e.text for e in events(stream, lcd("1.8.0", "5"), 10, 10) if e.type == "settled"] == ["1.8.0"]


@pytest.mark.parametrize(
    "meter",
    [Meter(dials=3, angle=25, rolls=True), Meter(dials=3, angle=200, anticlockwise=(0, 2), needle=(20, 20, 20))],
)
def test_dials_give_the_litres_and_a_flow(reader, meter):
    stream = Stream(reader, regions=[counter(meter, dials=meter.dial_centres)])
    told = [
        verdicts(stream, meter.picture(value), HOUR * hour) for hour, value in enumerate((539.4835, 539.9575, 540.0215))
    ]
    assert told == [["539.483"], ["539.957"], ["540.021"]]
    assert stream.meters["m"].flow_per_hour == pytest.approx(0.064, abs=0.002)


def test_dials_follow_a_red_wheel_with_no_decimals_set(reader):
    meter = Meter(red=1, dials=2)
    assert verdicts(Stream(reader, regions=[counter(meter, dials=meter.dial_centres)]), meter.picture(69.8125), 0) == [
        "69.812"
    ]


def test_a_region_may_be_one_dial(reader):
    stream = Stream(reader, regions=[Region("d", (0, 0, 120, 120), preset="dial")])
    assert [verdicts(stream, dial(position), 10 * index) for index, position in enumerate((7.4, 7.45, 2))] == [
        ["7.4"],
        [],
        ["2.0"],
    ]
    with pytest.raises(SettingsError, match="needs a region"):
        Stream(reader.variant(preset="dial"))


@pytest.mark.parametrize(("name", "values"), [("slow-wheel-1", ["453.9", "454.0"]), ("slow-wheel-2", ["12.8", "12.9"])])
def test_a_slowly_turning_wheel_gives_no_value_in_between(reader, name, values):
    stream = Stream(reader, regions=[Region("m", at=(240, 135), preset="counter", increasing=True)])
    told = [e for frame, time_s in frames_of(Path(__file__).parent / f"{name}.mp4") for e in stream.feed(frame, time_s)]
    assert [event.value or event.type for event in told if event.type in ("settled", "rejected")] == values


def test_fog_on_one_wheel_and_darkness_give_no_value_and_the_owner_is_told(reader):
    meter = Meter(red=2)
    stream = Stream(reader, regions=[counter(meter, decimals=2, stale_after_s=HOUR)])
    assert verdicts(stream, meter.picture(4123.45), 0) == ["4123.45"]
    fogged = [e for hour in range(1, 4) for e in events(stream, meter.picture(4123.95, hidden=(4, 5)), HOUR * hour, 2)]
    told = fogged + events(stream, DARK, 5 * HOUR, 30)
    assert [event.details["state"] for event in told if event.type == "status"] == ["stale"]
    assert not any(event.value for event in told) and stream.meters["m"].stale and stream.meters["m"].reason
    told = events(stream, meter.picture(4124.67), 9 * HOUR)
    assert [event.value or event.details["state"] for event in told if event.value or event.details] == [
        "4124.67",
        "fresh",
    ]


def test_a_high_misreading_is_rejected_with_no_rate_set(reader):
    meter = Meter(red=2)
    stream = Stream(reader, regions=[counter(meter, decimals=2)])
    told = [verdicts(stream, meter.picture(value), 60 * index) for index, value in enumerate((123.45, 823.45, 123.52))]
    assert told == [["123.45"], ["rejected"], ["123.52"]]


def test_a_counter_is_found_again_after_the_camera_slipped_in_the_dark(reader):
    meter = Meter(red=2)
    stream = Stream(reader, regions=[counter(meter, decimals=2)])
    assert verdicts(stream, meter.picture(123.45), 0) + verdicts(stream, DARK, HOUR) == ["123.45"]
    slipped = cv2.warpAffine(meter.picture(123.88), np.float32([[1, 0, 38], [0, 1, 14]]), (640, 480))
    assert verdicts(stream, slipped, 2 * HOUR, 10) == ["123.88"]


def test_each_register_of_a_cycling_display_has_its_own_value(reader):
    rules = {"preset": "number", "unit": "kWh", "decimals": 1, "increasing": True}
    regions = [
        Region(name, VALUE_BOX, when={"code": code}, **rules) for name, code in (("day", "1.8.1"), ("night", "1.8.2"))
    ]
    stream = Stream(reader, regions=[Region("code", CODE_BOX), *regions])
    # The value changes two frames before the code does, as on a slow display.
    shown = [("1.8.1", "888888.8", 5), ("F.F", "00000100", 5), ("1.8.1", "012345.6", 5), ("1.8.1", "012346.9", 2)]
    shown += [("1.8.2", "012346.9", 5), ("1.8.1", "012345.6", 5), ("1.8.2", "012347.0", 5)]
    frames = [frame for code, value, count in shown for frame in [lcd(code, value)] * count]
    told = [event for index, frame in enumerate(frames) for event in stream.feed(frame, index / 5)]
    assert [(e.region, e.value) for e in told if e.value] == [
        ("day", "12345.6"),
        ("night", "12346.9"),
        ("night", "12347.0"),
    ]
    refusals = [event.reason for event in told if event.type == "rejected" and event.region != "code"]
    assert refusals == ["888888.8 is the display's segment test"]
    assert {line.region for line in stream.tracks} == {"code", "night"}


def test_a_fault_code_settles(reader):
    stream, frame = Stream(reader, regions=[Region("code", CODE_BOX)]), lcd("F.F", "00000100")
    told = [event for index in range(10) for event in stream.feed(frame, index / 5)]
    assert [(event.type, event.text) for event in told if event.type in ("settled", "rejected")] == [("settled", "F.F")]


def test_registers_with_no_code_are_told_apart_by_their_ranges(reader):
    total, flow = (
        Region("total", VALUE_BOX, min=100, increasing=True),
        Region("flow", VALUE_BOX, preset="number", max=50),
    )
    stream = Stream(reader, regions=[total, flow])
    frames = [frame for value in ("0.240", "88888.888", "382.417") for frame in [lcd("", value)] * 8]
    told = [event for index, frame in enumerate(frames) for event in stream.feed(frame, index / 5)]
    assert [(event.region, event.value) for event in told if event.value] == [("flow", "0.240"), ("total", "382.417")]
