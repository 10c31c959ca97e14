"""Parcel labels before a camera, and a webhook that keeps what it is sent."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import cv2
import numpy as np

from tests.support.drawing import draw_text
from tests.support.schema import check_event

PARCELS = [("Maria Gonzalez", "RR123456785GB"), ("John Smith", "LX884213975GB"), ("John Smith", "LX884213982GB")]
EMPTY = np.full((400, 720, 3), (96, 84, 76), np.uint8)
SHIP_TO_AT, TRACKING_VALUE_AT = (150, 118), (400, 208)


def parcel(name, tracking, shift_px=0):
    lines = [f"Ship to: {name}", "14 Harbour Road, Leeds", f"Tracking: {tracking}" if tracking else "", "Total $18.40"]
    frame = EMPTY.copy()
    frame[70:320, 60 + shift_px : 620 + shift_px] = draw_text(lines, size_px=30, shape=(250, 560))[:, :, None]
    return frame


def write_parcels(path):
    """Write a video of the three parcels, and of one more that has no tracking number."""
    video = cv2.VideoWriter(str(path), cv2.VideoWriter.fourcc(*"mp4v"), 10, EMPTY.shape[1::-1])
    for name, tracking in (*PARCELS, ("Omar Haddad", None)):
        for frame in (*[EMPTY] * 4, *(parcel(name, tracking, shift) for shift in range(8))):
            video.write(frame)
    video.release()
    return path


class _Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.taken.append(check_event(json.loads(self.rfile.read(int(self.headers["Content-Length"])))))
        self.send_response(204)
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def webhook():
    with HTTPServer(("127.0.0.1", 0), _Receiver) as server:
        server.url, server.taken = f"http://127.0.0.1:{server.server_port}/", []
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield server
        server.shutdown()
