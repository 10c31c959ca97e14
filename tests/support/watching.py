"""Shared by the tests of capture and of the loop."""

import os
import time

from edge_ocr.capture.frames import Frame, Notice
from edge_ocr.publish.sink import Statistics
from tools.trials.watch.rig import PATIENCE_S


def _next(source, wanted):
    deadline = time.monotonic() + PATIENCE_S
    while time.monotonic() < deadline:
        if wanted(item := source.read(0.05)):
            return item
    raise AssertionError(f"{source.name} did not give what was waited for")


def next_frame(source, where=lambda pixels: True):
    return _next(source, lambda item: isinstance(item, Frame) and where(item.pixels))


def next_notice(source):
    return _next(source, lambda item: isinstance(item, Notice))


def open_files():
    return len(os.listdir("/proc/self/fd"))


class Host:
    """Keeps what a publisher reports."""

    def __init__(self):
        self.reports = []

    def statistics(self):
        return Statistics()

    def report(self, state, message, *, dropped=0):
        self.reports.append((state, message, dropped))
