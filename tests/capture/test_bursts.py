"""`camera.interval_s`: bursts of frames, with the camera closed between them."""

import time

import numpy as np
import pytest

from edge_ocr.capture import bursts, live
from edge_ocr.capture.bursts import MAX_PROLONGING, MIN_BURST_FRAMES, BurstSchedule
from edge_ocr.capture.frames import Frame
from edge_ocr.settings.camera import CameraSettings
from tests.support.watching import next_frame
from tools.trials.watch.rig import wait_for


def run_burst(period_s, *, unsettled_for_s=0, **settings):
    """The frames that a reader takes before the camera stops (None if it never does), and the rest that follows."""
    schedule = BurstSchedule(CameraSettings(**settings))
    schedule.begin(100)
    for count in range(1000):
        now = 100 + count * period_s
        if schedule.may_stop(now):
            return count, schedule.rest_s(now)
        schedule.count_frame(now)
        if now < 100 + unsettled_for_s:
            schedule.prolong(now)
    return None, 0


def test_a_burst_lasts_its_time_and_the_next_starts_an_interval_after_its_start():
    assert run_burst(0.125, interval_s=60) == (16, 58)


def test_a_slow_reader_still_gets_enough_frames():
    assert run_burst(3, interval_s=60) == (MIN_BURST_FRAMES, 60 - 3 * MIN_BURST_FRAMES)


def test_unsettled_text_prolongs_a_burst_but_not_for_ever():
    assert run_burst(0.125, interval_s=60, unsettled_for_s=1.1)[0] == 8 + 16
    assert run_burst(0.125, interval_s=60, unsettled_for_s=999)[0] == 16 * MAX_PROLONGING


@pytest.mark.parametrize("interval_s", [None, 0, 1])
def test_with_no_time_to_rest_the_camera_stays_on(interval_s):
    assert run_burst(0.125, interval_s=interval_s)[0] is None


class Webcam:
    """Its first frame is black, as the exposure has not found its place yet."""

    def __init__(self, log):
        self.log, self.frames = log, 0
        log.append("open")

    def grab(self):
        time.sleep(0.002)
        self.frames += 1

    def pixels(self):
        return np.full((4, 4), 200 * (self.frames > 1), np.uint8)

    def close(self):
        self.log.append("close")


def open_webcam(monkeypatch, log, interval_s):
    monkeypatch.setattr(bursts, "WARM_UP_S", 0.001)
    settings = CameraSettings(fps=1000, interval_s=interval_s, burst_s=0, timeout_s=60)
    return live.LiveSource("webcam", lambda: Webcam(log), settings)


def test_the_camera_is_closed_between_bursts_and_that_is_no_fault(monkeypatch):
    log, items = [], []
    with open_webcam(monkeypatch, log, 0.3) as source:
        wait_for(lambda: items.append(source.read(0.01)) or log.count("open") > 2, "three bursts")
    assert log[:5] == ["open", "close", "open", "close", "open"]
    items = [item for item in items if item is not None]
    assert len(items) >= 2 * MIN_BURST_FRAMES
    assert all(isinstance(item, Frame) and item.pixels.all() for item in items)


def test_a_resting_camera_can_be_woken_and_closes_at_once(monkeypatch):
    log = []
    with open_webcam(monkeypatch, log, 3600) as source:
        wait_for(lambda: source.read(0.01) is None and log == ["open", "close"], "the rest")
        assert source.resting
        source.keep_awake(3600)
        for _ in range(3 * MIN_BURST_FRAMES):
            next_frame(source)
        assert (log, source.resting) == (["open", "close", "open"], False)
    wait_for(lambda: log[-1] == "close", "the camera to close")
