"""`camera.idle_delay_s`: few frames of a still view, and all of them again as soon as they are wanted."""

import time

import numpy as np
import pytest

from edge_ocr.capture.live import LiveSource
from edge_ocr.capture.sources import open_source
from edge_ocr.settings.camera import CameraSettings
from tests.support.watching import next_frame
from tools.trials.watch.cameras import SnapshotCamera
from tools.trials.watch.rig import wait_for


def settings(delay_s, **more):
    """Settings with any delay, also one past the limit, so that no test depends on how fast it runs."""
    chosen = CameraSettings(fps=1000, timeout_s=60, **more)
    object.__setattr__(chosen, "idle_delay_s", delay_s)
    return chosen


class CountingCamera:
    def __init__(self, on_demand=False):
        self.on_demand, self.grabbed, self.decoded = on_demand, 0, 0

    def grab(self):
        time.sleep(0.002)
        self.grabbed += 1

    def pixels(self):
        self.decoded += 1
        return np.zeros((4, 4), np.uint8)

    def close(self):
        pass


def test_an_idle_stream_is_drained_but_not_decoded():
    camera = CountingCamera()
    with LiveSource("camera", lambda: camera, settings(3600)) as source:
        source.set_idle(True)
        grabbed, decoded = camera.grabbed, camera.decoded
        wait_for(lambda: camera.grabbed > grabbed + 30, "more frames")
        assert camera.decoded <= decoded + 1


@pytest.mark.parametrize("on_demand", [False, True])
@pytest.mark.parametrize("wake", [lambda source: source.set_idle(False), lambda source: source.keep_awake(3600)])
def test_a_change_or_a_viewer_ends_the_pause_at_once(on_demand, wake):
    with LiveSource("camera", lambda: CountingCamera(on_demand), settings(3600)) as source:
        source.set_idle(True)
        wait_for(lambda: source.read(0.05) is None, "a pause")
        wake(source)
        assert len({next_frame(source).time_s for _ in range(5)}) == 5


@pytest.mark.parametrize("on_demand", [False, True])
def test_an_idle_camera_still_gives_a_frame_after_each_delay(on_demand):
    with LiveSource("camera", lambda: CountingCamera(on_demand), settings(0.05)) as source:
        source.set_idle(True)
        times_s = [next_frame(source).time_s for _ in range(6)]
    assert np.diff(times_s[2:]).min() > 0.049


def test_an_idle_snapshot_camera_is_not_asked_and_closes_at_once():
    with SnapshotCamera("1234") as camera, open_source(camera.url(), settings(3600)) as source:
        source.set_idle(True)
        logins = camera.logins
        wait_for(lambda: source.read(0.2) is None, "a pause")
        assert camera.logins <= logins + 1
        source.close()
        wait_for(lambda: not source._thread.is_alive(), "the camera's thread to end")


def test_bursts_do_not_idle():
    with LiveSource("camera", CountingCamera, settings(3600, interval_s=3600, burst_s=600)) as source:
        source.set_idle(True)
        assert len({next_frame(source).time_s for _ in range(5)}) == 5
