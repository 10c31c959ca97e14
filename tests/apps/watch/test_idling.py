"""A watch of a still view: when it idles, what wakes it, and what it leaves unloaded."""

import subprocess
import sys

import cv2
import numpy as np
import pytest

from edge_ocr import Region, Stream
from edge_ocr.apps.watch.feed import Feed
from edge_ocr.apps.watch.loop import Loop
from edge_ocr.capture.frames import Frame, Source
from tests.support.scripted import ScriptedReader
from tools.trials.watch.cameras import MjpegCamera

FPS = 10
REGION = Region("value", box=(20, 30, 160, 60))


class ScriptedCamera(Source):
    """Shows `text(time_s)`, and beside it perhaps a blinking lamp. While it is idle it skips `delay_s`."""

    name, live = "camera", True

    def __init__(self, text, seconds, *, delay_s=0.4, lamp=False, drawn=None):
        self.reader, self.times_s, self._idle = ScriptedReader(), [], False
        self._text, self._drawn, self._seconds, self._delay_s, self._lamp = text, drawn or text, seconds, delay_s, lamp

    def set_idle(self, idle):
        self._idle = idle

    def read(self, timeout_s):
        time_s = round(self.times_s[-1] + (self._delay_s if self._idle else 1 / FPS), 3) if self.times_s else 0.0
        self.times_s.append(time_s)
        self.reader.text, self.ended = self._text(time_s), time_s >= self._seconds
        picture = np.full((120, 320), 225, np.uint8)
        cv2.putText(picture, self._drawn(time_s), (40, 70), cv2.FONT_HERSHEY_SIMPLEX, 0.8, 20, 2, cv2.LINE_AA)
        picture[40:70, 270:300] -= 90 * (self._lamp and len(self.times_s) % 2)
        return Frame(picture, time_s)

    def close(self):
        pass

    def start(self, host, view):
        self.settled = []

    def publish(self, events, view):
        self.settled += [(event.text, event.time) for event in events if event.type == "settled"]

    def watched(self, regions=()):
        Loop([Feed(self, Stream(self.reader, regions=regions))], [self]).run()
        return self

    def steps_s(self, start_s, end_s):
        return set(np.diff([time_s for time_s in self.times_s if start_s <= time_s <= end_s]).round(3))


def changing_at_12(time_s):
    return "125" if time_s < 12 else "731"


@pytest.mark.parametrize("regions", [(), (REGION,)])
@pytest.mark.parametrize("delay_s", [0.4, 3])
def test_a_still_view_idles_and_a_change_is_late_by_the_delay_at_most(regions, delay_s):
    eager = ScriptedCamera(changing_at_12, 14, delay_s=1 / FPS).watched(regions)
    camera = ScriptedCamera(changing_at_12, 30, delay_s=delay_s).watched(regions)
    assert [text for text, _ in camera.settled] == ["125", "731"]
    changed_s = camera.settled[1][1]
    assert changed_s <= eager.settled[1][1] + delay_s
    assert camera.steps_s(0, 5) == camera.steps_s(12, changed_s + 5) == {0.1}
    assert camera.steps_s(5.5, 12) == camera.steps_s(changed_s + 5.5, 30) == {delay_s}


def test_a_change_outside_the_regions_wakes_nothing():
    assert ScriptedCamera(lambda _: "125", 10, lamp=True).watched([REGION]).steps_s(6, 10) == {0.4}
    assert ScriptedCamera(lambda _: "125", 10, lamp=True).watched().steps_s(0, 10) == {0.1}


@pytest.mark.parametrize("delay_s", [0.4, 3, 10])
def test_an_idle_watch_reports_a_change_that_no_pixel_shows_within_the_bound(delay_s):
    camera = ScriptedCamera(changing_at_12, 60, delay_s=delay_s, drawn=lambda _: "125").watched([REGION])
    assert [text for text, _ in camera.settled] == ["125", "731"]
    assert camera.settled[1][1] <= 12 + 20 + delay_s


def test_the_web_server_and_pillow_are_loaded_only_when_they_are_needed():
    program = """
import socket, sys, urllib.request, edge_ocr
with socket.create_server(("127.0.0.1", 0)) as free:
    port = free.getsockname()[1]
with edge_ocr.watch(sys.argv[1], web=port) as events:
    next(event for event in events if event.type == "settled")
    print("aiohttp" in sys.modules, "PIL" in sys.modules)
    assert not {"edge_ocr.publish.mqtt", "edge_ocr.export"} & set(sys.modules)
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    print(opener.open(f"http://127.0.0.1:{port}/").status, "aiohttp" in sys.modules)
"""
    with MjpegCamera("1234") as camera:
        done = subprocess.run([sys.executable, "-c", program, camera.url()], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("False False\n200 True\n", "")
