"""The newest frame of a scan's source, with the outline of its page, for the web page to show."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from edge_ocr.apps.scan.corners import find_corners
from edge_ocr.capture.frames import Frame, Source
from edge_ocr.common.errors import Error

_POLL_S = 0.2


class Viewfinder:
    """Holds the newest frame. Any thread may use it. The page's outline is computed only on request.

    Attributes
    ----------
    frame : Frame, optional
        None while there is no picture.
    problem : str
        Why the camera gives no picture.
    """

    def __init__(self) -> None:
        self.frame: Frame | None = None
        self.problem = ""
        self._failure: Error | None = None
        self._news = threading.Condition()
        self._outlined: tuple[Frame | None, list[list[float]] | None] = (None, None)

    def show(self, frame: Frame | None, problem: str = "") -> None:
        """Replace the frame."""
        with self._news:
            self.frame, self.problem = frame, problem
            self._news.notify_all()

    def next_frame(self, last: Frame | None, timeout_s: float) -> Frame | None:
        """Wait for a frame other than `last`, or give None."""
        with self._news:
            self._news.wait_for(lambda: self.frame is not None and self.frame is not last, timeout_s)
            return None if self.frame is last else self.frame

    def outline(self, frame: Frame) -> list[list[float]] | None:
        """Give the corners of a frame's page as shares of its width and height, or None if it shows no page."""
        outlined = self._outlined
        if outlined[0] is not frame:
            corners = find_corners(frame.pixels)
            shares = np.divide(corners, frame.pixels.shape[1::-1]).round(4).tolist() if corners else None
            outlined = self._outlined = frame, shares
        return outlined[1]

    def check(self) -> None:
        """Raise the error, if any, that ended the camera."""
        if self._failure:
            raise self._failure

    @contextmanager
    def following(self, camera: Source, say: Callable[[object], None]) -> Iterator[None]:
        """Show a camera's frames from a thread, so that the picture goes on while a page is being made."""
        stop, self._failure = threading.Event(), None

        def follow() -> None:
            try:
                while not stop.is_set():
                    if isinstance(item := camera.read(_POLL_S), Frame):
                        self.show(item)
                    elif item is not None:
                        say(item.message)
                        self.show(None, item.message if item.state == "camera_lost" else "")
            except Error as error:
                self._failure = error

        thread = threading.Thread(target=follow, name="edge-ocr viewfinder", daemon=True)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()
            self.show(None)
