"""The hardware that tests play, and the kernel's DMA heap, under the stand-in for libcamera.

In a child process, FAKE_PICAMERA lists the attributes to set on `BOARD` as JSON.
"""

import fcntl
import json
import os
import sys
import threading
from unittest.mock import MagicMock

from tools.trials.watch.board import draw_board

# Each sensor's modes: size, the window of the sensor that it sees, and its highest rate.
SENSORS = {
    "imx708": [
        ((1536, 864), (768, 432, 3072, 1728), 120.13),
        ((2304, 1296), (0, 0, 4608, 2592), 56.03),
        ((4608, 2592), (0, 0, 4608, 2592), 14.35),
    ],
    "imx219": [
        ((640, 480), (1000, 752, 1280, 960), 206.65),
        ((1640, 1232), (0, 0, 3280, 2464), 41.85),
        ((1920, 1080), (680, 692, 1920, 1080), 47.57),
        ((3280, 2464), (0, 0, 3280, 2464), 21.19),
    ],
}


class Board:
    def __init__(self):
        self.scene = draw_board("4217", (640, 360), baseline=0.55)  # what falls on the whole sensor, grey or BGR
        self.model = "imx708"
        self.webcam_format = None  # with one, the camera is a webcam
        self.present = self.movable_lens = True
        self.busy = self.rejects_configuration = self.stop_hangs = self.is_pi_5 = False
        self.heap_opens = float("inf")  # how many more times the DMA heap can be opened
        self.stalls_after = None  # frames; the cable has then come loose
        self.focus_frames = 2  # that a sweep of the lens takes
        self.speed = 8  # frames come this many times as fast as they were asked to
        self.acquired, self.tries = False, 0
        self.mode, self.controls, self.sweeps = None, {}, 0  # what the camera was last told
        self.reboot = threading.Event()  # frees a stop that hangs
        vars(self).update(json.loads(os.environ.get("FAKE_PICAMERA", "{}")))


BOARD = Board()
_open, _ioctl = os.open, fcntl.ioctl


def _open_heap(path, *arguments, **options):
    if not str(path).startswith("/dev/dma_heap/"):
        return _open(path, *arguments, **options)
    if BOARD.heap_opens <= 0:
        raise PermissionError(13, "Permission denied", path)
    BOARD.heap_opens -= 1
    return _open(os.devnull, os.O_RDWR)


def _dma_ioctl(file, request, *arguments):
    family = chr(request >> 8 & 0xFF)
    if family == "H":  # allocate
        arguments[0].fd = os.memfd_create("dma")
        os.ftruncate(arguments[0].fd, arguments[0].len)
    return 0 if family in "Hb" else _ioctl(file, request, *arguments)


os.open, fcntl.ioctl = _open_heap, _dma_ioctl
# picamera2 imports these for saving files and for previews, of which we use neither.
for name in ("kms", "pidng", "pidng.camdefs", "pidng.core", "piexif", "prctl"):
    sys.modules[name] = MagicMock(name=name)
