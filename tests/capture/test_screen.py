"""The source `screen`, on a real X server."""

import os
import subprocess
import sys

import pytest

from edge_ocr import Error, InputError, SettingsError
from edge_ocr.capture.frames import CameraInfo, Frame
from edge_ocr.capture.screen import list_monitors
from edge_ocr.capture.sources import is_source, list_cameras, open_source
from edge_ocr.settings.camera import CameraSettings
from tests.support.desktop import Desktop
from tools.trials.watch.rig import wait_for


@pytest.fixture
def desktop(monkeypatch):
    with Desktop(640, 400) as desktop:
        monkeypatch.setenv("DISPLAY", desktop.display)
        monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
        yield desktop


def next_frame(source):
    return next(item for item in source if isinstance(item, Frame)).pixels


def test_a_rectangle_shows_only_the_window_in_it_and_follows_its_text(desktop, reader):
    desktop.show("Elsewhere", 10, 10)
    with open_source("screen:1:280,180,340,160") as source:
        for text in ("Home 21", "Home 24"):
            desktop.show(text, 300, 200)
            wait_for(lambda text=text: reader.read(next_frame(source)).text == text, text)
        assert source.live and next_frame(source).shape == (160, 340, 3)


def test_a_whole_monitor_is_listed_and_shaped_like_a_camera(desktop):
    assert list_monitors() == [CameraInfo("screen:1", "Screen 1 (640x400)")]
    assert not any(camera.source.startswith("screen") for camera in list_cameras())
    with open_source("screen", CameraSettings(colour=False, crop=(0, 0, 0.5, 1))) as source:
        assert next_frame(source).shape == (400, 320)


def test_a_desktop_that_ends_is_a_lost_camera(desktop):
    with open_source("screen") as source:
        desktop.close()
        assert next(item for item in source if not isinstance(item, Frame)).state == "camera_lost"
    assert list_monitors() == []
    with pytest.raises(InputError, match="screen: no desktop can be reached"):
        open_source("screen")


def test_what_the_desktop_lacks_is_refused(desktop):
    with pytest.raises(InputError, match="screen:2: there is no monitor 2; this desktop has 1"):
        open_source("screen:2")
    with pytest.raises(InputError, match="does not fit on the monitor, of 640x400"):
        open_source("screen:600, 0, 41, 10")


@pytest.mark.parametrize("spec", ["screen:", "screen:0", "screen:left", "screen:1,2,3", "screen:0,0,0,0"])
def test_a_mistyped_screen_is_told_the_forms(spec):
    with pytest.raises(SettingsError, match="X,Y,WIDTH,HEIGHT"):
        open_source(spec)


def test_wayland_is_given_a_pipe():
    command = [sys.executable, "-m", "edge_ocr", "watch", "screen"]
    done = subprocess.run(command, env=os.environ | {"WAYLAND_DISPLAY": "wayland-0"}, capture_output=True, text=True)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1 and "Wayland" in line and line.endswith("| edge-ocr watch - --realtime")


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    monkeypatch.setitem(sys.modules, "mss", None)
    with pytest.raises(Error, match="needs the screen extra"):
        open_source("screen")
    assert list_monitors() == []


def test_a_folder_called_screen_is_still_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert is_source("screen")
    (tmp_path / "screen").mkdir()
    assert not is_source("screen") and is_source("screen:1")
