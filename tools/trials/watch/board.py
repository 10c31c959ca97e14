"""What the trials' cameras look at: a board that shows a number."""

import random
from collections.abc import Iterable, Iterator
from pathlib import Path

import cv2
import numpy as np

SIZE = (320, 160)


def draw_board(text: str, size: tuple[int, int] = SIZE, *, left: float = 0.1, baseline: float = 0.6) -> np.ndarray:
    """Make a grey picture, `size` = (width, height), of one dark line. `left` and `baseline` are shares of the size."""
    width, height = size
    board = np.full((height, width), 225, np.uint8)
    scale = width / 256
    origin = round(left * width), round(baseline * height)
    cv2.putText(board, text, origin, cv2.FONT_HERSHEY_SIMPLEX, scale, (30,), max(2, round(1.6 * scale)), cv2.LINE_AA)
    return board


def numbers(seed: int, digits: tuple[int, ...] = (4,)) -> Iterator[str]:
    """Yield endless numbers, none the same as the one before."""
    dice, last = random.Random(seed), None
    while True:
        length = dice.choice(digits)
        if (number := dice.randrange(10 ** (length - 1), 10**length)) != last:
            yield str(last := number)


def write_video(path: Path, frames: Iterable[np.ndarray], fps: float, codec: str = "MJPG") -> Path:
    writer = None
    for frame in frames:
        writer = writer or cv2.VideoWriter(str(path), cv2.VideoWriter.fourcc(*codec), fps, frame.shape[1::-1])
        writer.write(cv2.cvtColor(frame, cv2.COLOR_GRAY2BGR) if frame.ndim == 2 else frame)
    if writer is not None:
        writer.release()
    return path
