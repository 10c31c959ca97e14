"""A camera's lamp, on gpiozero's mock pins and behind URLs."""

import time
from http.server import BaseHTTPRequestHandler

import numpy as np
import pytest
from gpiozero import Device
from gpiozero.pins.mock import MockFactory

from edge_ocr import SettingsError
from edge_ocr.capture import bursts, light
from edge_ocr.capture.live import LiveSource
from edge_ocr.settings.camera import CameraSettings
from tests.support.watching import next_frame, next_notice, serving
from tools.trials.mosquitto import wait_until


class Cellar:
    """A camera that sees only while `is_lit()`."""

    def __init__(self, is_lit):
        self.is_lit = is_lit

    def grab(self):
        time.sleep(0.01)

    def pixels(self):
        return np.full((32, 32), 200 * self.is_lit(), np.uint8)

    def close(self):
        pass


def open_cellar(is_lit, **settings):
    return LiveSource("cellar", lambda: Cellar(is_lit), CameraSettings(fps=100, burst_s=0, **settings))


@pytest.fixture(autouse=True)
def pin(monkeypatch):
    monkeypatch.setattr(bursts, "WARM_UP_S", 0)
    monkeypatch.setattr(light, "_lamps", {})
    monkeypatch.setattr(Device, "pin_factory", MockFactory())
    yield Device.pin_factory.pin(17)
    light._pin.cache_clear()
    Device.pin_factory.reset()


def test_a_pin_is_high_for_each_burst_and_low_between_them(pin):
    with open_cellar(lambda: pin.state, light="gpio:17", interval_s=3600) as source:
        for _ in range(2):
            while not source.resting:
                assert (frame := source.read(0.05)) is None or frame.pixels.all()
            wait_until(lambda: not pin.state)
            source.keep_awake(0.2)
            wait_until(lambda: not source.resting and pin.state)
    wait_until(lambda: not pin.state)


def test_a_lamp_that_two_cameras_share_stays_on_for_the_last(pin):
    with open_cellar(lambda: pin.state, light="gpio:17"):
        open_cellar(lambda: pin.state, light="gpio:17").close()
        assert pin.state
    wait_until(lambda: not pin.state)


def test_urls_switch_a_lamp_and_their_failure_is_told_without_stopping_the_camera():
    asked, answer = [], [200]

    class Switch(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(answer[0])
            self.end_headers()

        def log_message(self, *_):
            pass

    with serving(Switch) as address:
        urls = tuple(f"http://{address}/{state}?key=hunter2" for state in ("on", "off"))
        with open_cellar(lambda: len(asked) == 1, light=urls) as source:
            assert next_frame(source).pixels.all()
        wait_until(lambda: asked == ["/on?key=hunter2", "/off?key=hunter2"])
        answer[0] = 500
        with open_cellar(lambda: False, light=urls) as source:
            notice = next_notice(source)
            assert notice.state == "light_failed" and "HTTP 500" in notice.message and "hunter2" not in notice.message
            next_frame(source)


@pytest.mark.parametrize("setting", ["17", "gpio:", "http://a/on", ("http://a/on", "file:///off"), ("http://a/on",)])
def test_a_wrong_lamp_is_refused(setting):
    with pytest.raises(SettingsError, match=r"camera\.light must be"):
        CameraSettings(light=setting)
