"""Write the video with each line's outline, phase and text drawn on it, to show why a line did or did not settle."""

import os
from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np

from edge_ocr.common.errors import Error
from edge_ocr.common.events import Event, TrackedLine
from edge_ocr.publish.sink import Host, Services, Sink, View
from edge_ocr.settings.config import Config

_CODECS = {".mp4": "mp4v", ".mov": "mp4v", ".mkv": "mp4v", ".avi": "MJPG"}
# The lowest and highest frame rates of the video. A slower source has its frames repeated.
_RATES = (5.0, 60.0)
# A longer pause in the source is cut to this length.
_LONGEST_PAUSE_S = 1.0
# Blue, green, red.
_COLOURS = {"settled": (60, 190, 40), "rejected": (50, 50, 240), "missing": (170, 170, 170), "region": (240, 160, 40)}
_UNSURE_COLOUR = (0, 190, 255)
_FONT = cv2.FONT_HERSHEY_SIMPLEX
_MAX_LABEL = 80


def _label(canvas: np.ndarray, text: str, corner: Sequence[float], colour: tuple[int, int, int]) -> None:
    """Write on a coloured ground above `corner`, moved as far as it takes to stay in the picture."""
    if int(cv2.__version__.split(".")[0]) < 5:  # its face has only ASCII
        text = text.encode("ascii", "replace").decode()
    text, scale = text[:_MAX_LABEL], max(0.4, max(canvas.shape) / 2400)
    (width, height), below = cv2.getTextSize(text, _FONT, scale, 1)
    x = int(max(min(corner[0], canvas.shape[1] - width), 0))
    y = int(max(min(corner[1], canvas.shape[0]) - below, height))
    cv2.rectangle(canvas, (x, y - height - 1), (x + width, y + below), colour, cv2.FILLED)
    cv2.putText(canvas, text, (x, y), _FONT, scale, (0, 0, 0), 1, cv2.LINE_AA)


def _outline(canvas: np.ndarray, polygon: Sequence[Sequence[float]], text: str, colour: tuple[int, int, int]) -> None:
    points = np.clip(np.array(polygon), -30_000, 30_000).round().astype(np.int32)
    cv2.polylines(canvas, [points], True, colour, 2)
    _label(canvas, text, points.min(axis=0).tolist(), colour)


def draw(frame: np.ndarray, view: View, reasons: dict[int, Event]) -> np.ndarray:
    """Return a BGR copy of the frame with its regions and lines. `reasons` has the last rejection of each id."""
    canvas = cv2.cvtColor(frame, cv2.COLOR_GRAY2BGR) if frame.ndim == 2 else frame.copy()
    for name, polygon in view.region_polygons.items():
        _outline(canvas, polygon, name, _COLOURS["region"])
    for line in view.tracks:
        phase = _phase(line)
        note = reasons[line.id].reason if line.id in reasons else f"{line.confidence:.2f}"
        _outline(canvas, line.polygon, f"#{line.id} {phase}: {line.text} ({note})", _COLOURS.get(phase, _UNSURE_COLOUR))
    listed = {line.id for line in view.tracks}
    for event in reasons.values():
        if event.id not in listed and event.polygon:
            _outline(canvas, event.polygon, f"#{event.id} rejected: {event.reason}", _COLOURS["rejected"])
    return canvas


def _phase(line: TrackedLine) -> str:
    return line.phase or ("settled" if line.settled else "tentative")


class _Film:
    """One camera's video. It is written under a hidden name, and takes its own when it is whole."""

    def __init__(self, path: Path) -> None:
        self._path, self._partial = path, path.with_name(f".{path.stem}.{os.getpid()}{path.suffix}")
        self._writer: cv2.VideoWriter | None = None
        self._size, self._rate, self._owed = (0, 0), _RATES[0], 0.0
        # A frame is written when the next one tells how long it lasted.
        self._held: tuple[np.ndarray, float] | None = None
        self._number = -1
        self._reasons: dict[int, Event] = {}

    def add(self, events: Sequence[Event], view: View) -> None:
        for event in events:
            if event.id is not None:
                self._reasons.pop(event.id, None)
                if event.type == "rejected":
                    self._reasons[event.id] = event
        if view.frame is None or view.number == self._number:
            return
        self._number, listed = view.number, {line.id for line in view.tracks}
        # A rejection without text has no line that would ever be removed, so it shows for a while only.
        self._reasons = {
            key: event for key, event in self._reasons.items() if key in listed or view.time - event.time < 2
        }
        if self._held:
            self._write(self._held[0], min(max(view.time - self._held[1], 1 / _RATES[1]), _LONGEST_PAUSE_S))
        self._held = draw(view.frame, view, self._reasons), view.time

    def _write(self, picture: np.ndarray, duration_s: float) -> None:
        if self._writer is None:
            # Codecs take even sizes only.
            self._size = (picture.shape[1] + picture.shape[1] % 2, picture.shape[0] + picture.shape[0] % 2)
            self._rate = round(max(1 / duration_s, _RATES[0]), 2)
            codec = cv2.VideoWriter.fourcc(*_CODECS[self._path.suffix.lower()])
            self._writer = cv2.VideoWriter(str(self._partial), codec, self._rate, self._size)
        if not self._writer.isOpened():
            raise OSError("the video could not be opened for writing")
        if picture.shape[1::-1] != self._size:
            picture = cv2.resize(picture, self._size)
        self._owed += duration_s * self._rate
        for _ in range(count := max(round(self._owed), 1)):
            self._writer.write(picture)
        self._owed = max(self._owed - count, -1.0)

    def close(self) -> None:
        held, self._held = self._held, None
        try:
            if held:
                self._write(held[0], 1 / self._rate)
        finally:
            if self._writer is not None:
                self._writer.release()
        if held:
            self._partial.replace(self._path)


class AnnotatedVideo:
    """A `Sink` that writes every frame to a video. It encodes in the loop's thread, so that it loses none.

    Each named camera gets a file of its own, `OUT-NAME.mp4`.
    """

    def __init__(self, path: Path) -> None:
        if path.suffix.lower() not in _CODECS:
            raise Error(f"{path}: an annotated video must end in one of {', '.join(_CODECS)}")
        self._path = path
        self._films: dict[str | None, _Film] = {}
        self._host: Host | None = None
        self._failed = False

    def start(self, host: Host, view: View) -> None:
        if self._path.is_dir() or not os.access(self._path.parent, os.W_OK | os.X_OK):
            cause = "it is a folder" if self._path.is_dir() else "its folder is missing, or may not be written to"
            raise Error(f"{self._path}: cannot write the annotated video: {cause}")
        self._host = host

    def publish(self, events: Sequence[Event], view: View) -> None:
        if self._failed:
            return
        if view.camera not in self._films:
            stem = self._path.stem if view.camera is None else f"{self._path.stem}-{view.camera}"
            self._films[view.camera] = _Film(self._path.with_stem(stem))
        try:
            self._films[view.camera].add(events, view)
        except (OSError, cv2.error) as error:
            self._fail(error)

    def close(self) -> None:
        films, self._films = self._films, {}
        for film in films.values():
            try:
                film.close()
            except (OSError, cv2.error) as error:
                self._fail(error)

    def _fail(self, error: Exception) -> None:
        if not self._failed and self._host:
            self._host.report("write_failed", f"{self._path}: {error}")
        self._failed = True


def open_output(config: Config, services: Services) -> Sink:
    """Make the output that `watch.annotate` asks for."""
    assert config.watch.annotate is not None
    return AnnotatedVideo(config.watch.annotate)
