"""The number in a reading, and a meter's rules, on scripted events."""

import random
from decimal import Decimal

import pytest

from edge_ocr import Event, Region, SettingsError, Stream, TrackedLine
from edge_ocr.stream.meter import RECOVER_AFTER_S, MeterRules
from edge_ocr.stream.numbers import find_number, rule_fault
from tests.support.web_rig import POLYGON, sign

BOX = (20, 20, 500, 100)
HOUR = 3600


class Meter:
    def __init__(self, **rules):
        self.rules, self.last = MeterRules(), []
        self.rules.set_regions([Region("m", BOX, **rules)])

    def says(self, time, *kinds_and_texts):
        events = [Event(kind, time, 1, text, 0.99, POLYGON, "m") for kind, text in kinds_and_texts]
        events = self.rules.filter(events, time)
        self.last = events or self.last
        return [event.value or event.type for event in events if event.type in ("settled", "rejected")]

    def shows(self, time, text):
        return self.says(time, ("changed", text), ("settled", text))

    def stays(self, time):
        """Five seconds of frames from `time` on, in which the stream has no news."""
        return [value for step in range(50) for value in self.says(time + step / 10)]

    def line(self):
        return self.rules.mark((TrackedLine(1, "", 0.99, POLYGON, True, "m"),))[0]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("Rs.750", "750"),
        ("Rs. 750", "750"),
        ("No.5", "5"),
        ("Total...750", "750"),
        ("Qty,7", "7"),
        ("Rs.1,250", "1250"),
        ("$1,250", "1250"),
        ("$.75", "0.75"),
        ("Total - 750", "750"),
        ("- 750", "-750"),
        ("450 12:30", "450"),
        ("12:30 450", "450"),
        ("450 24.12.2026", "450"),
        ("2026-12-24 450", "450"),
        ("450 12/24/26", "450"),
        ("450 12", "450"),
        ("4.50 12.30", "4.50"),
        ("450 3 items", "450"),
        ("450, 500", "450"),
        ("CO2 450", "450"),
        ("m3 00123", "123"),
        ("1 234 567", "1234567"),
        ("1\u202f234,5", "1234.5"),
        ("0 1 2 3", "123"),
        ("12. 5", "12.5"),
        ("-0.0", "0.0"),
    ],
)
def test_a_number_is_told_from_what_stands_beside_it(text, value):
    assert str(find_number(text)) == value


def test_a_range_sees_the_number_that_a_person_does():
    region = Region("total", BOX, max=500)
    assert rule_fault("Rs.750", region) == "750 is above the maximum of 500"
    assert rule_fault("450 12:30", region) == ""


@pytest.mark.parametrize(
    ("text", "decimals", "value"),
    [
        ("0012345", 2, "123.45"),
        ("00123 45 m3", 2, "123.45"),
        ("00123,45", 2, "123.45"),
        ("5", 2, "0.05"),
        ("-120", 1, "-12.0"),
        ("12,345", 0, "12345"),
        ("0611,0320", None, "611.0320"),
        ("1" * 40, 2, "1" * 38 + ".11"),
        ("1234.5", 2, "rejected"),
        ("Err", 2, "rejected"),
    ],
)
def test_decimals_make_the_value_and_the_text_stays(text, decimals, value):
    meter = Meter(decimals=decimals, unit="m³")
    assert meter.shows(0, text) == [value] and meter.last[-1].text == text


def test_the_range_applies_to_the_value():
    meter = Meter(decimals=2, max=200)
    assert (meter.shows(0, "0012345"), meter.shows(1, "0022345")) == (["123.45"], ["rejected"])


def test_a_region_with_only_a_range_is_no_meter():
    assert Meter(max=200).shows(0, "0012") == ["settled"]


def test_a_step_down_or_too_far_is_rejected_with_its_reason():
    meter = Meter(increasing=True, max_change_per_hour=10)
    assert meter.shows(0, "0100") == ["100"] and meter.line().value == "100"
    assert meter.shows(1, "0099") == ["rejected"] and not meter.line().settled
    assert meter.last[-1].reason == "99 is below the last good value, 100"
    assert meter.shows(2, "0900") == ["rejected"] and "faster than 10 an hour" in meter.last[-1].reason
    assert meter.shows(3, "0101") == ["101"]
    assert meter.shows(3 + HOUR, "0111") == ["111"]


def test_a_meter_that_was_seen_standing_still_earns_no_allowance():
    meter = Meter(max_change_per_hour=10)
    meter.shows(0, "100")
    meter.stays(10 * HOUR)
    assert meter.shows(10 * HOUR + 9, "180") == ["rejected"]


@pytest.mark.parametrize("shown", [("4725", "4768", "3768", "4823"), ("01000", "01050", "00150", "01100")])
def test_a_camera_s_rest_confirms_neither_the_last_value_nor_a_misreading(reader, shown):
    stream = Stream(reader, regions=[Region("m", BOX, increasing=True, max_change_per_hour=60)])
    verdicts = []
    for hour, text in enumerate(shown):
        frame = sign(text)
        events = [event for index in range(15) for event in stream.feed(frame, hour * HOUR + index / 5)]
        verdicts += [event.value or event.type for event in events if event.type in ("settled", "rejected")]
    assert verdicts == [str(int(shown[0])), str(int(shown[1])), "rejected", str(int(shown[3]))]


def test_a_reading_that_was_only_early_settles_when_time_allows_it():
    meter = Meter(max_change_per_hour=60)
    meter.shows(0, "100")
    assert (meter.shows(1, "106"), meter.stays(290), meter.stays(301)) == (["rejected"], [], ["106"])
    assert meter.line().value == "106" and meter.stays(310) == []


def test_one_bad_reference_does_not_lock_the_meter_out():
    meter = Meter(increasing=True)
    meter.shows(0, "9100")
    assert [meter.shows(10 + step, f"0{100 + step}") for step in range(3)] == [["rejected"]] * 3
    assert meter.stays(RECOVER_AFTER_S) == []
    assert meter.stays(RECOVER_AFTER_S + 10) == ["102"] and "30 min" in meter.last[-1].details["note"]
    assert meter.shows(RECOVER_AFTER_S + 20, "0103") == ["103"]


def test_rejected_readings_that_disagree_or_have_gone_replace_nothing():
    meter = Meter(increasing=True, recover_after_s=60)
    meter.shows(0, "900")
    assert {meter.shows(40 * step, f"{800 - step}")[0] for step in range(1, 9)} == {"rejected"}
    meter.says(330, ("removed", "792"))
    assert meter.stays(HOUR) == []


def test_a_flicker_does_not_make_a_rejected_line_settled_or_forgotten():
    meter = Meter(increasing=True, recover_after_s=60)
    meter.shows(0, "900")
    meter.shows(1, "100")
    meter.says(2, ("changed", "10"), ("changed", "100"))
    assert not meter.line().settled and meter.stays(62) == ["100"]


@pytest.mark.parametrize(
    ("before", "after", "outcome"),
    [
        ("99998", "00003", "0.3"),
        ("95000", "05000", "rejected"),
        ("99998", "03", "rejected"),
        ("09998", "00003", "rejected"),
    ],
)
def test_a_counter_rolls_over_only_from_its_end(before, after, outcome):
    meter = Meter(increasing=True, decimals=1)
    meter.shows(0, before)
    assert meter.shows(1, after) == [outcome]


def test_the_owner_s_value_frees_the_reading_in_view():
    meter = Meter(increasing=True, decimals=2)
    meter.shows(0, "0912345")
    meter.shows(1, "0012345")
    assert meter.rules.set_value("m", " 123,4 ") == "123.40"
    assert meter.says(2) == ["123.45"]
    for typed in ("", "abc", "1.234", "1e5", "nan", "9" * 99, "²"):
        with pytest.raises(SettingsError):
            meter.rules.set_value("m", typed)


def test_a_restored_value_is_as_old_as_it_was_said_to_be():
    for age_s, outcome in ((0, "rejected"), (2 * HOUR, "115")):
        meter = Meter(max_change_per_hour=10)
        meter.rules.set_value("m", "100", age_s)
        assert meter.shows(0, "115") == [outcome]


def test_brief_misreadings_never_make_the_values_go_down_or_leap():
    for seed in range(30):
        dice, meter, true = random.Random(seed), Meter(increasing=True, max_change_per_hour=600), 1000
        values = [Decimal(meter.shows(0, f"{true:05}")[0])]
        for minute in range(1, 120):
            true += dice.randint(0, 9)
            misread = true + dice.choice([-1, 1]) * dice.randint(200, 900)
            assert meter.shows(60 * minute, f"{misread:05}") == ["rejected"]
            values.append(Decimal(meter.shows(60 * minute + 1, f"{true:05}")[0]))
        assert values == sorted(values) and values[-1] == true


def test_a_stream_applies_the_rules(reader):
    stream = Stream(reader, regions=[Region("water", BOX, preset="counter", decimals=2, increasing=True)])
    frames = [frame for text in ("0012345", "0012301") for frame in [sign(text)] * 15]
    events = [event for index, frame in enumerate(frames) for event in stream.feed(frame, index / 10)]
    verdicts = [(event.type, event.text, event.value) for event in events if event.type in ("settled", "rejected")]
    assert verdicts == [("settled", "0012345", "123.45"), ("rejected", "0012301", None)]
    assert not stream.tracks[0].settled
    stream.set_value("water", "123")
    assert [event.value for event in stream.feed(frames[-1], 3.0)] == ["123.01"]


def test_a_rate_comes_from_the_unit_unless_the_owner_sets_one():
    for rules, outcome in (
        ({"unit": "m³"}, "rejected"),
        ({"unit": "m³", "max_change_per_hour": 900}, "128"),
        ({}, "128"),
    ):
        meter = Meter(increasing=True, **rules)
        meter.shows(0, "123")
        assert meter.shows(60, "128") == [outcome]


def test_a_meter_that_keeps_running_faster_teaches_its_rate():
    meter = Meter(increasing=True, unit="m³")
    told = [meter.shows(60 * minute, f"{1000 + 5 * minute}")[0] for minute in range(7)]
    assert told == ["1000", "rejected", "rejected", "rejected", "1020", "1025", "1030"]


def test_a_misread_high_wheel_on_a_running_meter_teaches_no_rate():
    meter = Meter(increasing=True, unit="m³", decimals=2)
    meter.shows(0, "12345")
    assert {meter.shows(60 * minute, f"{82345 + minute}")[0] for minute in range(1, 9)} == {"rejected"}


def test_a_hidden_wheel_never_becomes_the_value():
    meter = Meter(increasing=True)
    meter.shows(0, "04123")
    assert meter.shows(1, "0412") == ["rejected"] and "fewer digits" in meter.last[-1].reason
    assert [value for hour in range(1, 50) for value in meter.stays(hour * HOUR)] == []


def test_darkness_does_not_count_as_agreement():
    meter = Meter(increasing=True)
    meter.shows(0, "900")
    meter.shows(1, "100")
    meter.says(5, ("removed", "100"))
    assert meter.shows(HOUR, "100") + meter.stays(HOUR + 1) == ["rejected"]


def test_a_small_misreading_is_soon_taken_back():
    meter = Meter(increasing=True, max_change_per_hour=3, decimals=2, recover_after_s=24 * HOUR)
    meter.shows(0, "12345")
    assert meter.shows(600, "12348") + meter.stays(601) + meter.shows(610, "12345") == ["123.48", "rejected"]
    assert meter.stays(680) == ["123.45"]


def test_a_leap_that_was_impossible_does_not_come_to_fit():
    meter = Meter(increasing=True, max_change_per_hour=3, decimals=2, recover_after_s=24 * HOUR)
    meter.shows(0, "12345")
    assert meter.shows(5, "12845") + meter.stays(2 * HOUR) + meter.shows(2 * HOUR + 9, "12846") == ["rejected"] * 2
    assert meter.shows(3 * HOUR, "12350") == ["123.50"]


def test_a_value_that_was_seen_for_hours_outlasts_an_hour_of_glare():
    meter = Meter(increasing=True)
    meter.shows(0, "900")
    for hour in range(1, 7):
        meter.stays(hour * HOUR)
    told = meter.shows(6.5 * HOUR, "100") + [
        value for hour in range(7, 15) for value in meter.stays(hour * HOUR) or [""]
    ]
    assert told[:6] == ["rejected", "", "", "", "", ""] and "100" in told


@pytest.mark.parametrize("age_s", [5.0, 10 * 365 * 24 * HOUR, -10 * 365 * 24 * HOUR])
def test_a_restart_with_any_clock_lets_no_leap_through(age_s):
    before, meter = (Meter(increasing=True, unit="m³", decimals=2) for _ in range(2))
    before.shows(0, "0012345")
    before.stays(14 * 24 * HOUR)
    state = before.rules.states["m"]
    assert state.seen_s > 14 * 24 * HOUR and state.digits == 7
    meter.rules.set_value("m", state.value, age_s, state.learnt)
    assert (meter.shows(0, "0082345"), meter.shows(1, "0012350")) == (["rejected"], ["123.50"])


@pytest.mark.parametrize("learnt", [{"peak": float("nan"), "wheels": 1e9, "support_s": "x"}, [1], {}])
def test_damaged_learnt_numbers_are_ignored(learnt):
    meter = Meter(increasing=True, unit="m³", decimals=2)
    assert meter.rules.set_value("m", "123.456", 5, learnt) == "123.45" and meter.shows(0, "0012350") == ["123.50"]


def test_a_typed_value_may_copy_every_wheel_and_is_never_negative():
    meter = Meter(increasing=True, decimals=2)
    assert [meter.rules.set_value("m", typed) for typed in ("0012365", "123")] == ["123.65", "123.00"]
    with pytest.raises(SettingsError, match="negative"):
        meter.rules.set_value("m", "-5")


def test_a_reading_with_another_number_of_digits_is_rejected():
    meter = Meter(increasing=True, digits=3)
    assert [meter.shows(index, text)[0] for index, text in enumerate(("99", "999", "1001"))] == [
        "rejected",
        "999",
        "1001",
    ]


def test_a_display_that_comes_back_to_its_registers_is_cycling():
    meter = Meter(increasing=True, decimals=1)
    assert meter.shows(0, "888888.8") == ["rejected"]
    for index, text in enumerate(("012345.6", "004567.8", "012345.6", "004567.9")):
        assert not meter.rules.states["m"].cycling
        meter.shows(5 + 5 * index, text)
    assert meter.rules.states["m"].cycling and "`when`" in meter.rules.states["m"].reason


def test_any_region_goes_stale_but_not_through_a_camera_s_rest():
    meter = Meter(stale_after_s=60)
    meter.shows(0, "OPEN")
    meter.stays(HOUR)
    meter.stays(HOUR + 5)
    assert not meter.rules.states["m"].stale and meter.last[-1].type == "settled"
    meter.says(HOUR + 11, ("removed", "OPEN"))
    meter.stays(HOUR + 100)
    assert meter.last[-1].details["state"] == "stale"
    meter.shows(HOUR + 200, "OPEN")
    assert meter.last[-1].details["state"] == "fresh"


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"at": (5, 5)}, "needs either"),
        ({"digits": 1, "decimals": 2}, "digits must"),
        ({"dials": [(1, 1), (1, 1)]}, "different points"),
        ({"dials": [(1, 1)], "decimals": 9}, "decimals"),
        ({"dials": [(1, 1)], "preset": "date"}, "dials go with"),
        ({"when": {"code": 1.8}}, "in quotes"),
        ({"when": {"m": "1"}}, "another region"),
        ({"when": {"code": "1.8.0"}}, "no region of its camera"),
        ({"stale_after_s": 0}, "above 0"),
    ],
)
def test_bad_settings_of_a_meter_are_refused(reader, settings, cause):
    with pytest.raises(SettingsError, match=cause):
        Stream(reader, regions=[Region("m", BOX, **settings)])


def test_an_accent_that_is_stored_apart_gives_the_same_name():
    region = Region("Za\u0308hler", BOX, when={"Schlu\u0308ssel": "1.8.0"})
    assert (region.name, list(region.when)) == ("Zähler", ["Schlüssel"])
