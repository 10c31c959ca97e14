"""Shared by the tests of capture and of the loop."""

import os
import threading
import time
from contextlib import contextmanager
from http.server import HTTPServer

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


@contextmanager
def serving(handler):
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        server.handle_error = lambda *_: None
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield f"127.0.0.1:{server.server_port}"
        server.shutdown()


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
