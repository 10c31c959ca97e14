"""One record for each item: the state machine on scripted sights, and the whole stream on drawn items."""

import random

import cv2
import numpy as np
import pytest

from edge_ocr import Field, FieldValue, Region, Stream, StreamSettings
from edge_ocr.stream.records.items import Items
from edge_ocr.stream.records.sights import ItemSight
from tests.support.drawing import draw_text
from tests.support.schema import check_event
from tools.benchmarks.records.trial import play

FIELDS = [Field("name"), Field("order", "Order", pattern=r"\d+"), Field("note", required=False)]
ANNA, OMAR = {"name": "Anna", "order": "4217"}, {"name": "Omar", "order": "9053"}


def sight(texts, **more):
    """A value is a text, or (text, confidence), or (text, confidence, y)."""
    values = {}
    for name, value in texts.items():
        given = (value,) if isinstance(value, str) else value
        text, confidence, y = (*given, *(None, 0.99, 100 if name == "name" else 200)[len(given) :])
        values[name] = FieldValue(text, confidence, ((50, y), (200, y), (200, y + 20), (50, y + 20)))
    return ItemSight(values, traces=frozenset(values), has_label=bool(values), **more)


def records(*script):
    """Play (sight, count) pairs at ten a second, and then an empty view. Gives each record's texts."""
    items, finished = Items(FIELDS, StreamSettings()), []
    sights = [
        one if isinstance(one, ItemSight) else sight(one) for one, count in (*script, ({}, 60)) for _ in range(count)
    ]
    for number, one in enumerate(sights):
        finished += items.see(one, number / 10)
    for record in finished:
        assert set(record.missing) == {"name", "order"} - set(record.fields)
    return [{name: value.text for name, value in record.fields.items()} for record in finished]


NEXT, LABELS = ANNA | {"order": "4218"}, ItemSight(traces=frozenset(ANNA), has_label=True)
CODED = [sight(ANNA, codes={"####": FieldValue(code, 0.99, ())}) for code in ("RR1234567", "RR7654321")]
STORIES = {
    "held for long": ([(ANNA, 200)], [ANNA]),
    "glimpsed": ([(ANNA, 1)], []),
    "waved about": ([(ANNA, 3), ({}, 10), ({"name": "Anna"}, 4), (LABELS, 30), (ANNA, 5)], [ANNA]),
    "shown again later": ([(ANNA, 3), ({}, 20), (ANNA, 3)], [ANNA, ANNA]),
    "followed at once": ([(ANNA, 3), (OMAR, 3)], [ANNA, OMAR]),
    "followed by its twin": ([(ANNA, 3), ({}, 1), (NEXT, 3)], [ANNA, NEXT]),
    "changed in place": ([(ANNA, 3), (NEXT, 9)], [ANNA, NEXT]),
    "told apart by other text": ([(CODED[0], 3), ({}, 2), (CODED[1], 3)], [ANNA, ANNA]),
    "other text changes in view": ([(CODED[0], 3), (CODED[1], 9)], [ANNA]),
    "misread for a moment": ([(ANNA, 3), (NEXT, 3), (ANNA, 3)], [ANNA]),
    "misread at first": ([(NEXT, 1), (ANNA, 3)], [ANNA]),
    "half covered afterwards": ([(ANNA, 3), (ANNA | {"order": "42"}, 30)], [ANNA]),
    "a finger stays on it": ([(ANNA, 3), (sight(ANNA | {"order": "42"}, crowded=frozenset({"order"})), 99)], [ANNA]),
    "shortened in place": ([(ANNA, 3), (ANNA | {"order": "217"}, 40)], [ANNA, ANNA | {"order": "217"}]),
    "misread from afar": ([(ANNA | {"order": ("4277", 0.6)}, 30), (ANNA, 4)], [ANNA]),
    "half covered at first": ([(sight(ANNA | {"order": "42"}, crowded=frozenset({"order"})), 15), (ANNA, 3)], [ANNA]),
    "leaves incomplete": ([({"name": "Anna"}, 5)], [{"name": "Anna"}]),
    "doubtful throughout": ([(ANNA | {"order": ("4217", 0.7)}, 30)], [{"name": "Anna"}]),
    "unreadable": ([(LABELS, 30)], [{}]),
    "incomplete, and then another": ([({"name": "Anna"}, 3), ({}, 1), (OMAR, 3)], [{"name": "Anna"}, OMAR]),
    "two halves are never joined": ([({"name": "Anna"}, 3), ({"order": "9053"}, 3)], [{"order": "9053"}]),
    "the last one is still leaving": (
        [(ANNA, 3), ({"order": ("4217", 0.99, 20), "name": ("Omar", 0.99, 400)}, 6), (OMAR, 3)],
        [ANNA, OMAR],
    ),
    "follows one with a doubtful field": (
        [(ANNA | {"name": ("Anna", 0.6)}, 3), ({}, 1), (OMAR | {"name": ("Omar", 0.99, 400)}, 9)],
        [{"order": "4217"}, OMAR],
    ),
    "an optional field is a little late": ([(ANNA, 1), (ANNA | {"note": "x"}, 3)], [ANNA | {"note": "x"}]),
}


@pytest.mark.parametrize("story", STORIES)
def test_each_item_gives_one_record(story):
    script, expected = STORIES[story]
    assert records(*script) == expected


def test_dropouts_and_lone_misreadings_change_no_record():
    for seed in range(300):
        dice, script, expected = random.Random(seed), [], []
        for number in range(4):
            item = {"name": dice.choice(["Anna", "Omar"]), "order": str(1000 + 1111 * number)}
            expected.append(item)
            script.append((item, 3))
            for _ in range(dice.randint(0, 6)):
                misread = item | {"order": (str(dice.randrange(10**5)), dice.uniform(0.5, 1))}
                script += [
                    dice.choice([({}, dice.randint(1, 12)), (misread, 1), ({"name": item["name"]}, 3)]),
                    (item, 1),
                ]
            script.append(({}, dice.choice([0, 1, 5, 30])))
        assert records(*script) == expected, seed


def ticket(order="4217", origin=(120, 80), size_px=32):
    return draw_text(["Name: Anna Berg", f"Order: {order}"], shape=(300, 560), origin=origin, size_px=size_px)


class Kiosk:
    def __init__(self, reader, **options):
        self.stream, self.time_s = Stream(reader.variant(fields=FIELDS), **options), 0.0

    def show(self, frame, seconds=1.0):
        events = []
        for _ in range(round(10 * seconds)):
            self.time_s += 0.1
            events += [event for event in self.stream.feed(frame, self.time_s) if event.type == "record"]
        return events


def test_a_record_has_its_fields_and_its_own_copy_of_the_frame(reader):
    kiosk, frame, empty = Kiosk(reader), ticket(), np.full((300, 560), 235, np.uint8)
    assert not kiosk.show(empty) and kiosk.stream.item.prompt == "show"
    (record,) = kiosk.show(frame, 0.5)
    check_event(record.to_dict())
    assert {name: value.text for name, value in record.fields.items()} == {"name": "Anna Berg", "order": "4217"}
    assert record.missing == [] and np.array_equal(record.picture, frame) and record.picture is not frame
    assert not kiosk.show(frame, 40) and kiosk.stream.item.prompt == "thanks"
    assert not kiosk.stream.reset(kiosk.time_s)[-1].fields and not kiosk.show(frame)  # the camera was lost meanwhile
    assert not kiosk.show(empty, 3) and kiosk.stream.item.prompt == "show"


def test_a_value_that_runs_off_the_frame_is_missing(reader):
    kiosk = Kiosk(reader)
    assert not kiosk.show(ticket("48213377120", origin=(262, 80)), 5) and kiosk.stream.item.prompt == "centre"
    (record,) = kiosk.stream.finish(kiosk.time_s)
    assert record.missing == ["order"] and kiosk.stream.item.prompt == "sorry"


@pytest.mark.parametrize("thumb_x", range(330, 375, 11))
def test_a_value_under_a_thumb_waits(reader, thumb_x):
    kiosk, covered = Kiosk(reader), ticket("48213377")
    cv2.ellipse(covered, (thumb_x + 70, 160), (70, 36), 0, 0, 360, 150, -1)
    assert not kiosk.show(covered, 2)
    assert [record.fields["order"].text for record in kiosk.show(ticket("48213377"))] == ["48213377"]


def test_the_thanks_does_not_stay_on_for_an_item_that_may_be_another(reader):
    kiosk = Kiosk(reader)
    assert kiosk.show(ticket()) and not kiosk.show(np.full((300, 560), 235, np.uint8), 0.5)
    assert not kiosk.show(ticket(""), 1.5) and kiosk.stream.item.prompt in ("still", "uncover")
    assert not kiosk.show(ticket()) and kiosk.stream.item.prompt == "thanks"


def test_small_print_is_asked_to_come_closer(reader):
    kiosk = Kiosk(reader)
    kiosk.show(draw_text(["Name: Anna Berg", "Northern Rail", "Single journey"], shape=(300, 560), size_px=13))
    assert kiosk.stream.item.prompt == "closer"


def test_with_regions_fields_are_looked_for_only_there(reader):
    kiosk = Kiosk(reader, regions=[Region("tray", box=(0, 300, 560, 300))])
    (record,) = kiosk.show(np.vstack([ticket("1111"), ticket("4217")]))
    assert record.fields["order"].text == "4217" and record.fields["order"].box[1] > 300


@pytest.mark.parametrize("seed", [0, 1, 2], ids=["tickets", "labels", "cards"])
def test_items_in_a_moving_hand_give_one_right_record_each(reader, seed):
    assert [one.records for one in play(reader, seed, count=2)[0] if not one.is_right] == []
