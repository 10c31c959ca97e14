"""USB cameras on Windows and macOS. OpenCV's backends for them, and the list of cameras, are stand-ins."""

import sys
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from edge_ocr import InputError
from edge_ocr.capture import usb, webcams
from edge_ocr.capture.sources import open_source


@pytest.fixture(params=[("win32", cv2.CAP_DSHOW), ("darwin", cv2.CAP_AVFOUNDATION)], ids=["windows", "macos"])
def backend(request, monkeypatch):
    for module in (usb, webcams):
        monkeypatch.setattr(module, "sys", SimpleNamespace(platform=request.param[0]))
    return request.param[1]


def test_a_listed_camera_opens_and_may_be_slow_to_start(backend, monkeypatch):
    cameras = {backend: [SimpleNamespace(index=1, name="Desk camera")]}
    monkeypatch.setitem(sys.modules, "cv2_enumerate_cameras", SimpleNamespace(enumerate_cameras=cameras.get))
    grabs = iter([False, False])
    capture = SimpleNamespace(isOpened=lambda: True, set=lambda *_: True, release=lambda: None)
    capture.grab, capture.retrieve = lambda: next(grabs, True), lambda: (True, np.zeros((48, 64, 3), np.uint8))
    monkeypatch.setattr(cv2, "VideoCapture", lambda *arguments: {(1, backend): capture}[arguments])
    (camera,) = usb.list_cameras()
    with open_source(camera.source) as source:
        assert (camera.name, source.name, next(iter(source)).pixels.shape) == ("Desk camera", "camera 1", (48, 64, 3))


def test_a_camera_that_does_not_open_may_lack_permission(backend):
    with pytest.raises(InputError, match=r"camera 0: .* asks for permission, give it and start again"):
        open_source("0")


def test_without_a_list_cameras_are_named_by_number(backend, monkeypatch):
    monkeypatch.setitem(sys.modules, "cv2_enumerate_cameras", None)
    with pytest.raises(InputError, match="name one by its number"):
        usb.list_cameras()
