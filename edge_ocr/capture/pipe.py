"""A video that another program writes to standard input. SOURCE is `-`."""

import os
import threading
import time
from contextlib import closing

import cv2

from edge_ocr.capture.frames import Frame, Notice, Source, shape_frame
from edge_ocr.capture.live import CLOSE_S
from edge_ocr.capture.opencv import open_ffmpeg
from edge_ocr.capture.recorded import Recording, decode_video
from edge_ocr.common.errors import InputError, SettingsError
from edge_ocr.settings.camera import CameraSettings

STDIN = "-"
NAME = "standard input"


def open_stdin() -> cv2.VideoCapture:
    """Open standard input as a video. This waits for its first frames, however long they take."""
    capture = open_ffmpeg("pipe:0", timeout_s=0)
    if not capture.isOpened():
        raise InputError(
            f"{NAME}: holds no video that can be streamed; with FFmpeg, write it with -f nut or -f matroska"
        )
    return capture


def check_stdin() -> None:
    """Refuse a standard input that is a terminal, where FFmpeg would wait for typing."""
    if os.isatty(0):
        raise SettingsError("- reads a video from a pipe, but standard input is a terminal")


class PipeSource(Source):
    """The frames of standard input. A thread decodes them, so that a silent pipe never blocks the reader.

    The writer is made to wait for a slow reader, and no frame is lost. With `realtime`, the pipe is drained at the
    video's own pace, and only the newest frame is kept.
    """

    name = NAME

    def __init__(self, settings: CameraSettings, *, realtime: bool) -> None:
        check_stdin()
        self._settings, self.live = settings, realtime
        self._news = threading.Condition()
        self._item: Frame | Notice | None = None
        self._failure: Exception | None = None
        self._is_drained = False
        self._thread = threading.Thread(target=self._drain, name="edge-ocr camera", daemon=True)
        self._thread.start()

    def read(self, timeout_s: float) -> Frame | Notice | None:
        with self._news:
            self._news.wait_for(lambda: self._item or self._is_drained, timeout_s)
            item, self._item = self._item, None
            self._news.notify_all()
            if item is None and self._is_drained:
                self.ended = True
                if self._failure:
                    raise self._failure
        return Frame(shape_frame(item.pixels, self._settings), item.time_s) if isinstance(item, Frame) else item

    def close(self) -> None:
        with self._news:
            self.ended = True
            self._news.notify_all()
        self._thread.join(CLOSE_S)

    def _drain(self) -> None:
        start = time.monotonic()  # before opening: the frames that FFmpeg takes to learn the format are already late
        try:
            with closing(decode_video(open_stdin(), NAME, self._settings.fps)) as items:
                self._hand_over(items, start)
        except Exception as error:  # `read` raises it in the reader's thread
            self._failure = error
        with self._news:
            self._is_drained = True
            self._news.notify_all()

    def _hand_over(self, items: Recording, start: float) -> None:
        for item in items:
            with self._news:
                if self.live and isinstance(item, Frame):
                    self._news.wait_for(lambda: self.ended, start + item.time_s - time.monotonic())
                else:
                    self._news.wait_for(lambda: self.ended or self._item is None)
                if self.ended:
                    return
                self.skipped += self._item is not None
                self._item = item
                self._news.notify_all()
