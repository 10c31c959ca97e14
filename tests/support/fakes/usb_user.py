"""Run with v4l2.c preloaded: reads a camera of each format, unplugs it and plugs it back, and prints what came."""

import ctypes
import json
import os
import sys
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from edge_ocr.capture.frames import Frame
from edge_ocr.capture.live import LiveSource
from edge_ocr.capture.usb import UsbCamera
from edge_ocr.settings.camera import CameraSettings

folder = Path(sys.argv[1])
device, frame = folder / "device", folder / "frame"
device.touch()


def show(data):
    (folder / "draft").write_bytes(data)
    (folder / "draft").replace(frame)


def jpeg(level):
    data = cv2.imencode(".jpg", np.full((240, 320, 3), level, np.uint8))[1].tobytes()
    return data[:-2] + bytes(20) + data[-2:]  # padding, as many webcams send, which OpenCV's decoder logs


def yuyv(level):
    return bytes((16 + level * 219 // 255, 128)) * 320 * 240


for name, encode, colour in (("MJPG", jpeg, None), ("MJPG", jpeg, False), ("YUYV", yuyv, None)):
    os.environ.update(FAKE_V4L2_FRAME=str(frame), FAKE_V4L2_FORMAT=name)
    settings = CameraSettings(size=(320, 240), colour=colour, retry_max_s=0.05)
    show(encode(50))
    with LiveSource("usb", partial(UsbCamera, str(device), settings), settings) as source:
        items = iter(source)
        before = next(items)
        frame.unlink()
        lost = next(item for item in items if not isinstance(item, Frame))
        show(encode(200))
        back, after = next(items), next(items)
    levels = [round(item.pixels.mean(), -1) for item in (before, after)]
    print(json.dumps([name, after.pixels.shape, levels, lost.state, back.state]))

exposure_mode = ctypes.c_int.in_dll(ctypes.CDLL(os.environ["LD_PRELOAD"]), "exposure_mode")
modes = []
for exposure_ms, left_by_a_crash in ((20, 3), (None, 1)):
    exposure_mode.value = left_by_a_crash
    camera = UsbCamera(str(device), CameraSettings(size=(320, 240), exposure_ms=exposure_ms))
    modes.append(exposure_mode.value)
    camera.close()
    modes.append(exposure_mode.value)
print(json.dumps(["manual" if mode == 1 else "automatic" for mode in modes]))
