"""Whatever the pixels do or fail to show, a change that lasts is reported within the bound that the manual states."""

import random

import cv2
import numpy as np
import pytest

from edge_ocr import Region, Stream
from tests.support.scripted import ScriptedReader
from tests.support.streaming import check_story, texts

BOUND_S = 20
FPS = 5
SIZE = (240, 120)
VALUES = ("7", "12", "125", "1250", "12.5", "-125", "151 bar", "7 bar", "Left 100", "Left 99", "Left 9", "")
TROUBLES = ("none", "unseen", "darkness", "exposure", "cover", "passing cover", "bump", "move")


class Display:
    """A stream that watches one line. `reader.text` is the truth, which the picture need not show."""

    def __init__(self, *, noise=0, left=40, regions=(), fps=FPS):
        self.reader, self.events, self.count, self.fps = ScriptedReader(), [], 0, fps
        self.stream = Stream(self.reader, regions=regions)
        self.drawn, self.origin, self.shift, self.gain, self.cover_x = "", (left, 70), (0, 0), 1.0, None
        self._grain = np.random.default_rng(0).normal(0, noise, (2 * SIZE[1], SIZE[0]))

    def show(self, text):
        self.reader.text = self.drawn = text

    def held(self):
        """The settled texts that a listener now holds."""
        last = {event.id: event for event in self.events if event.type in ("settled", "removed")}
        return [event.text for event in last.values() if event.type == "settled"]

    def run(self, seconds, until=None):
        picture = np.full(SIZE[::-1], 225, np.uint8)
        for x in range(10, SIZE[0], 37):  # pale marks, by which the camera's motion is followed
            picture[4 + x % 9 : 14 + x % 13, x : x + 9] = picture[100 + x % 7 : 114, x : x + 6 + x % 8] = 150
        cv2.putText(picture, self.drawn, self.origin, cv2.FONT_HERSHEY_SIMPLEX, 0.8, 20, 2, cv2.LINE_AA)
        if self.cover_x is not None:
            picture[35:90, self.cover_x :] = 160
        matrix = np.column_stack([np.eye(2), self.shift])
        picture = self.gain * cv2.warpAffine(picture, matrix, SIZE, borderMode=cv2.BORDER_REPLICATE)
        for _ in range(round(seconds * self.fps)):
            top = self.count * 53 % SIZE[1]
            frame = (picture + self._grain[top : top + SIZE[1]]).clip(0, 255).astype(np.uint8)
            self.events += self.stream.feed(frame, self.count / self.fps)
            self.count += 1
            if self.held() == until:
                break


def _change(display, dice, trouble):
    """Give the display another value, amid a trouble."""
    text, display.cover_x = dice.choice(VALUES), None
    if trouble == "unseen" and display.drawn:  # the text changes, and no pixel does
        display.reader.text = text
        return
    if trouble == "cover" and len(display.drawn) > 2 and display.reader.text == display.drawn:
        display.reader.text = kept = display.drawn[:-1].rstrip(" .")
        display.cover_x = display.origin[0] + cv2.getTextSize(kept, cv2.FONT_HERSHEY_SIMPLEX, 0.8, 2)[0][0]
        return
    if trouble == "darkness":
        gain, display.gain = display.gain, dice.choice((0, 0.01, 0.05))
        display.run(dice.uniform(0.2, 4))
        display.gain = gain
    elif trouble == "passing cover":
        display.cover_x = 0
        display.run(dice.uniform(0.2, 3))
        display.cover_x = None
    elif trouble == "exposure":
        display.gain = dice.uniform(0.25, 1.1)
    elif trouble == "bump":
        display.shift = dice.uniform(-2, 20), dice.uniform(-12, 12)
    elif trouble == "move":
        display.origin = dice.choice((0, 3, 12, 60)), dice.choice((62, 70, 80))
    display.show(text)


@pytest.mark.parametrize("seed", range(40))
def test_a_lasting_change_is_reported_within_the_bound(seed):
    dice = random.Random(seed)
    regions = [Region("display", (0, 28, 220, 66))] * (dice.random() < 0.3)
    display, story = Display(noise=dice.choice((0, 0, 3)), left=dice.choice((0, 4, 40)), regions=regions), []
    for _ in range(8):
        _change(display, dice, trouble := dice.choice(TROUBLES))
        truth = [display.reader.text] * bool(display.reader.text)
        story.append((trouble, truth, display.count / FPS))
        if dice.random() < 0.7:
            display.run(BOUND_S, until=truth)
            assert display.held() == truth, story
        display.run(dice.uniform(0.2, 2))
    check_story(display.events)


@pytest.mark.parametrize("values", [("Left 100", "Left 99", "Left 98"), ("125", "12"), ("151 bar", "7 bar")])
@pytest.mark.parametrize("left", [10, 40])
def test_a_shorter_value_on_a_clean_screen_is_not_taken_for_a_hidden_one(values, left):
    display = Display(left=left)
    for value in values:
        display.show(value)
        display.run(1.2)
    assert texts(display.events) == list(values)


def test_a_value_is_reported_as_soon_as_the_lamp_is_on():
    display = Display()
    for value in ("4371", "4374"):
        display.show(value)
        for display.gain, seconds in ((0.01, 3), (1.0, 1)):
            display.run(seconds)
        assert display.held() == [value]


def test_a_region_is_not_anchored_to_the_noise_of_a_dark_start():
    display = Display(noise=3, regions=[Region("display", (0, 28, 220, 66))])
    place = display.stream.region_polygons
    display.show("4371")
    for display.gain, seconds in ((0.01, 1), (1.0, 2)) * 6:
        display.run(seconds)
        assert display.stream.region_polygons == place


@pytest.mark.parametrize("regions", [[], [Region("clock", (0, 28, 220, 66))]])
def test_every_tenth_of_a_running_clock_settles(regions):
    display, shown = Display(regions=regions, fps=30), ["1:00", *(f"{tenth / 10:.1f}" for tenth in range(599, 580, -1))]
    for value in shown:
        display.show(value)
        display.run(1 if value == "1:00" else 0.1)
    assert texts(display.events) == shown


def test_a_burst_after_a_long_rest_reads_again_though_no_pixel_changed():
    display = Display()
    display.show("125")
    display.run(1)
    display.reader.text, display.count = "126", display.count + 300 * FPS
    display.run(1.6)
    assert display.held() == ["126"]


def test_a_number_that_can_be_read_both_ways_up_is_upright():
    display = Display()
    display.reader.prefers_turned, display.reader.turned = True, ("958", 1.0)
    display.show("856")
    display.run(1)
    assert texts(display.events) == ["856"]


def test_a_camera_that_hangs_upside_down_is_learnt_once():
    display = Display()
    display.show("?")
    display.reader.confidence, display.reader.prefers_turned, display.reader.turned = 0.1, True, ("4275", 0.97)
    display.run(1)
    display.show("")
    display.run(3)
    display.show("958")
    display.reader.confidence, display.reader.prefers_turned, display.reader.turned = 1.0, False, ("856", 0.9)
    display.run(1)
    assert texts(display.events) == ["4275", "856"]
