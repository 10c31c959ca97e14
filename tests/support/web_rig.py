"""What publishers are plugged into: the real frame loop on a picture that a test changes, or a scripted stand-in."""

import threading
import time
from concurrent.futures import Future
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace

from edge_ocr.apps.watch.feed import Feed
from edge_ocr.apps.watch.loop import Loop
from edge_ocr.capture.frames import Frame, Source
from edge_ocr.common.events import Event, TrackedLine
from edge_ocr.publish.sink import Statistics, View
from edge_ocr.stream import Stream
from tests.support.drawing import draw_text

POLYGON = ((40.0, 30.0), (440.0, 30.0), (440.0, 80.0), (40.0, 80.0))


def sign(*lines):
    return draw_text(lines, size_px=44, shape=(300, 560), origin=(60, 40))


def settled(text, *, number=1, region=None):
    return Event("settled", 1.5, number, text, 0.98, POLYGON, region)


def tracked(text, *, number=1, is_settled=True, down_px=0):
    return TrackedLine(number, text, 0.98, tuple((x, y + down_px) for x, y in POLYGON), is_settled)


class Camera(Source):
    """Shows `picture`. Its clock counts frames, so a loaded machine changes nothing that the stream sees."""

    name = "camera"

    def __init__(self, picture):
        self.picture, self._count = picture, 0

    def read(self, timeout_s):
        time.sleep(0.1)
        self._count += 1
        return Frame(self.picture, self._count / 10)

    def close(self):
        pass


@contextmanager
def watching(reader, picture, *sinks, regions=()):
    """Run the real loop in a thread, and give its camera."""
    camera = Camera(picture)
    camera.stream = Stream(reader, regions=regions)
    loop = Loop([Feed(camera, camera.stream)], sinks)
    thread = threading.Thread(target=loop.run, daemon=True)
    with ExitStack() as stack:
        for sink in sinks:
            stack.enter_context(closing(sink))
        thread.start()
        stack.callback(thread.join, 60)
        stack.callback(loop.stop)
        while not loop.statistics().frames and thread.is_alive():
            time.sleep(0.02)
        yield camera


class Script:
    """A `Host` whose view and events are dictated."""

    def __init__(self, sink, **view):
        self.sink, self.view = sink, View(**view)
        self.figures, self.reports = Statistics(), []

    def show(self, *events, **changes):
        self.view = replace(self.view, **changes)
        self.sink.publish(events, self.view)

    def statistics(self):
        return self.figures

    def set_regions(self, regions):
        self.show(regions=tuple(regions), region_polygons={})
        (done := Future()).set_result(None)
        return done

    def keep_awake(self, camera, seconds):
        self.awake_s = seconds

    def report(self, state, message, *, dropped=0):
        self.reports.append((state, message, dropped))

    def said(self, state):
        return [message for kind, message, _ in self.reports if kind == state]

    def __enter__(self):
        self.sink.start(self, self.view)
        return self

    def __exit__(self, *_):
        self.sink.close()
