"""Run `edge-ocr watch` on a camera that replays videos without waiting, and is lost now and then.

python -m tools.trials.watch.replay FRAMES WIDTH VIDEO... -- OPTION...
"""

import itertools
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import cv2
import numpy as np

from edge_ocr import cli
from edge_ocr.capture.frames import Frame, Notice, Source
from tools.benchmarks.stream.videos import frames_of

FPS = 30
_LOST_EVERY_CLIPS = 7


def _decoded(path: Path, width_px: int) -> list[np.ndarray]:
    """Give a video's frames, letterboxed to 4:3. They are decoded once, so that the run's time goes to the watch."""
    size, frames = np.array([width_px, width_px * 3 // 4]), []
    for frame, _ in frames_of(path):
        scale = float(min(size / frame.shape[1::-1]))
        small = cv2.resize(frame, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        frames.append(cv2.copyMakeBorder(small, 0, size[1] - len(small), 0, size[0] - small.shape[1], 0))
    return frames


class _Replay(Source):
    """Gives `count` frames of the clips in turn, and then none, until the watch is stopped."""

    name, live = "replay", True

    def __init__(self, clips: list[list[np.ndarray]], count: int) -> None:
        self._items = self._play(clips, count)

    def read(self, timeout_s: float) -> Frame | Notice | None:
        if (item := next(self._items, None)) is None:
            time.sleep(timeout_s)
        return item

    def close(self) -> None:
        self.ended = True

    @staticmethod
    def _play(clips: list[list[np.ndarray]], count: int) -> Iterator[Frame | Notice]:
        index = 0
        for turn, clip in enumerate(itertools.cycle(clips), 1):
            for pixels in clip:
                if index == count:
                    return
                yield Frame(pixels.copy(), index / FPS)
                index += 1
            if turn % _LOST_EVERY_CLIPS == 0:
                yield Notice("camera_lost", "replay: unplugged", index / FPS)
                yield Notice("camera_back", "replay: the camera is back", index / FPS)


def main() -> int:
    split = sys.argv.index("--")
    count, width_px, *videos = sys.argv[1:split]
    source = _Replay([_decoded(Path(video), int(width_px)) for video in videos], int(count))
    with mock.patch("edge_ocr.capture.sources.open_source", return_value=source):
        return cli.main(["watch", "replay", *sys.argv[split + 1 :]])


if __name__ == "__main__":
    raise SystemExit(main())
