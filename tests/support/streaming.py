"""Small scenes for the stream's tests, and a feeder that checks every event."""

import numpy as np

from edge_ocr import Stream
from tests.support.drawing import draw_text
from tests.support.schema import check_event

SHAPE = (200, 400)
BLANK = np.full(SHAPE, 235, np.uint8)


def sign(*lines, origin=(60, 40), **options):
    return draw_text(lines, shape=SHAPE, origin=origin, **options)


def check_story(events):
    """Each event fits the schema, and each id is added once, before all else but a rejection, and never reused."""
    live, gone = set(), set()
    for event in events:
        check_event(event.to_dict())
        assert event.id not in gone, event
        if event.type != "rejected":
            assert (event.id in live) == (event.type != "added"), event
            live.add(event.id)
        if event.type == "removed":
            gone.add(event.id)


class Camera:
    """Shows frames to a stream at 30 a second."""

    def __init__(self, reader, **options):
        self.stream, self.events, self.count = Stream(reader, **options), [], 0

    def show(self, frame, times=8):
        """The events of these frames."""
        start = len(self.events)
        for _ in range(times):
            self.events += self.stream.feed(frame, self.count / 30)
            self.count += 1
        check_story(self.events)
        return self.events[start:]


def texts(events, kind="settled"):
    return [event.text for event in events if event.type == kind]


class CountingReader:
    """The real reader, with a record of the work that it was asked for."""

    def __init__(self, reader):
        self._reader, self.settings, self.searches, self.readings = reader, reader.settings, [], 0

    def find_lines(self, grey, height_px=None):
        self.searches.append((grey.shape, height_px))
        return self._reader.find_lines(grey, height_px)

    def read_lines(self, picture, ridges, **options):
        self.readings += len(ridges)
        return self._reader.read_lines(picture, ridges, **options)
