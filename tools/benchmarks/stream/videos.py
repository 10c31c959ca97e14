"""Play videos, and variants of them, through the stream and through a plain loop, and print what settles.

python -m tools.benchmarks.stream.videos VIDEO... [--variant NAME] [--loop]

A photograph is played as three seconds of a window that moves over it.
"""

import argparse
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import cv2
import numpy as np

from edge_ocr import Reader, Stream

Frames = Iterator[tuple[np.ndarray, float]]


def _moving_window(photograph: np.ndarray) -> Frames:
    """Yield 30 frames a second of a window that circles once, in which all of the photograph shows at some time."""
    rows, columns = photograph.shape[:2]
    scale = min(1.0, 1280 / max(rows, columns))
    photograph = cv2.resize(photograph, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    whole = np.array(photograph.shape[1::-1])
    size = (0.92 * whole).astype(int)
    for index in range(90):
        angle = 2 * np.pi * index / 90
        x, y = whole / 2 + (whole - size) / 2 * (np.cos(angle), np.sin(angle))
        yield cv2.getRectSubPix(photograph, size.tolist(), (x, y)), index / 30


def frames_of(path: Path) -> Frames:
    """Yield the frames of a video or a photograph, with their times in seconds."""
    if cv2.haveImageReader(str(path)):
        yield from _moving_window(cv2.imread(str(path)))
        return
    video, index = cv2.VideoCapture(str(path)), 0
    while (frame := video.read()[1]) is not None:
        yield frame, index / video.get(cv2.CAP_PROP_FPS)
        index += 1


def _backwards(frames: Frames) -> Frames:
    pictures, times_s = zip(*frames, strict=True)
    return zip(reversed(pictures), times_s, strict=True)


def _each(change: Callable[[np.ndarray], np.ndarray]) -> Callable[[Frames], Frames]:
    return lambda frames: ((change(frame), time_s) for frame, time_s in frames)


def _recoded(frame: np.ndarray) -> np.ndarray:
    larger = cv2.resize(frame[3:, 5:], None, fx=1.2, fy=1.2)
    return cv2.imdecode(cv2.imencode(".jpg", larger, [cv2.IMWRITE_JPEG_QUALITY, 55])[1], cv2.IMREAD_COLOR)


def _cropped(frame: np.ndarray) -> np.ndarray:
    rows, columns = (side // 50 for side in frame.shape[:2])
    return frame[rows:-rows, columns:-columns].copy()


VARIANTS: dict[str, Callable[[Frames], Frames]] = {
    "original": iter,
    "backwards": _backwards,
    "every-third": lambda frames: (frame for index, frame in enumerate(frames) if index % 3 == 1),
    "cropped": _each(_cropped),
    "smaller": _each(lambda frame: cv2.resize(frame, None, fx=0.8, fy=0.8, interpolation=cv2.INTER_AREA)),
    "recoded": _each(_recoded),
}


class PlainLoop:
    """Reads the whole frame four times a second, and reports what two readings in a row hold: the stream's floor."""

    def __init__(self, reader: Reader) -> None:
        self._reader, self._read_s = reader, -1.0
        self._before: list[str] = []
        self._reported_s: dict[str, float] = {}

    def settle(self, frame: np.ndarray, time_s: float) -> list[str]:
        if time_s - self._read_s < 0.24:
            return []
        rows = list(dict.fromkeys(line.text for line in self._reader.read(frame).lines))
        recent = {row: time_s if row in rows else at for row, at in self._reported_s.items() if time_s - at <= 2}
        new = [row for row in rows if row in self._before and row not in recent]
        self._read_s, self._before, self._reported_s = time_s, rows, recent | dict.fromkeys(new, time_s)
        return new


def _settler(reader: Reader, loop: bool) -> Callable[[np.ndarray, float], list[str]]:
    if loop:
        return PlainLoop(reader).settle
    stream = Stream(reader)
    return lambda frame, time_s: [event.text or "" for event in stream.feed(frame, time_s) if event.type == "settled"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("videos", nargs="+", type=Path)
    parser.add_argument("--variant", choices=VARIANTS, default="original")
    parser.add_argument("--loop", action="store_true", help="use the plain loop in place of the stream")
    arguments, reader = parser.parse_args(), Reader()
    for path in arguments.videos:
        settle, settled, cpu_s = _settler(reader, arguments.loop), [], 0.0
        for frame, time_s in VARIANTS[arguments.variant](frames_of(path)):
            start = time.process_time()
            settled += settle(frame, time_s)
            cpu_s += time.process_time() - start
        print(f"{path.name}: {cpu_s:.2f} CPU s: {settled}")


if __name__ == "__main__":
    main()
