"""How soon a change settles, and with how many readings. Time is counted in frames, and the reader is scripted."""

import cv2
import numpy as np
import pytest

from edge_ocr import Region, Stream
from tests.support.scripted import ScriptedReader
from tests.support.streaming import texts

FPS = 30


class VotingReader(ScriptedReader):
    """Counts its readings, and is sure whenever it is asked to vote."""

    readings = 0

    def read_lines(self, picture, ridges, *, turn=True, vote=True):
        self.readings += len(ridges)
        reader = ScriptedReader(self.text, 0.98 if vote else self.confidence)
        return reader.read_lines(picture, ridges, turn=turn, vote=vote)


class Display:
    """A stream that watches one number. With `lamp`, something pale blinks beside it on every frame."""

    def __init__(self, *, noise=0, lamp=False, regions=()):
        self.reader, self.count, self._lamp = VotingReader(), 0, lamp
        self.stream = Stream(self.reader, regions=regions)
        self._grain = np.random.default_rng(0).normal(0, noise, (7, 120, 320))

    def show(self, text, frames):
        """The texts that settle during these frames."""
        self.reader.text, events = text, []
        for _ in range(frames):
            picture = np.full((120, 320), 225, np.uint8)
            cv2.putText(picture, text, (40, 70), cv2.FONT_HERSHEY_SIMPLEX, 0.8, 20, 2, cv2.LINE_AA)
            picture[40:70, 270:300] -= 40 * (self._lamp and self.count % 2)
            frame = (picture + self._grain[self.count % 7]).clip(0, 255).astype(np.uint8)
            events += self.stream.feed(frame, self.count / FPS)
            self.count += 1
        return texts(events)


@pytest.mark.parametrize("regions", [(), (Region("number", box=(20, 30, 160, 60)),)])
@pytest.mark.parametrize(("noise", "lamp"), [(0, False), (3, False), (3, True)])
def test_a_change_settles_on_its_third_frame_whenever_it_comes(noise, lamp, regions):
    display = Display(noise=noise, lamp=lamp, regions=regions)
    assert display.show("3050", 30) == ["3050"]
    for rest in range(40, 50):
        text = f"30{rest % 2 + 8}0"
        assert display.show(text, 3) == [text]
        assert display.show(text, rest) == []


def test_a_change_just_after_a_routine_reading_settles_as_soon():
    display = Display()
    display.show("3050", 30)
    readings = display.reader.readings
    while display.reader.readings == readings:
        display.show("3050", 1)
    assert display.show("3080", 3) == ["3080"]


@pytest.mark.parametrize(("confidence", "readings"), [(0.98, 1), (0.85, 2)])
def test_only_a_certain_reading_is_confirmed_by_unchanged_pixels(confidence, readings):
    display = Display(noise=2)
    display.reader.confidence = confidence
    assert display.show("3050", 10) == ["3050"]
    assert display.reader.readings == readings


def test_a_certain_value_that_shows_for_one_frame_does_not_settle():
    display = Display()
    display.show("3050", 30)
    assert display.show("3080", 1) + display.show("3050", 30) == []


def test_an_unsure_change_on_a_frozen_picture_is_put_to_the_vote_within_a_second():
    display = Display()
    display.show("3050", 30)
    display.reader.confidence = 0.65
    assert display.show("3980", FPS) == ["3980"]
