"""Half a million frames of ever-changing text through the whole command, to see whether anything grows.

Only the source is replaced, by one that needs no waiting: a camera would take nine hours to give these frames. They
are small so that the run takes minutes; what could leak is kept for each line, value, event or client, not each pixel.
"""

import itertools
import json
import os
import random
import socket
import statistics
import sys
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from unittest import mock

import numpy as np

from edge_ocr import cli
from edge_ocr.capture.frames import Frame, Notice, Source
from edge_ocr.settings.watch import POSITIONS_REQUEST
from tools.trials.watch.board import draw_board, numbers
from tools.trials.watch.rig import Rig, Usage, connect, usage

FPS = 15
SIZES = ((192, 64), (208, 80))
SAMPLES = 100
WARM_UP_SHARE = 0.1
MAX_GROWTH_MB = 5
_CONFIG = "[reader]\npattern = '\\d{3,7}'\n[watch]\nrejected = 'crops'\nrejected_max_mb = 0.2\nstatus_every_s = 1\n"


class _Audience:
    """One client that reads everything, one that reads nothing, and others that come and go."""

    def __init__(self, path: Path) -> None:
        self._path, self._rest = path, b""
        self._reader, self._stuck = self._join(), self._join()
        self._visitors: deque[socket.socket] = deque()
        self.events: Counter[str] = Counter()
        self.shown: deque[str] = deque(maxlen=256)
        self.right = self.visits = 0

    def _join(self) -> socket.socket:
        connection = connect(self._path)
        assert connection is not None
        connection.setblocking(False)
        return connection

    def listen(self) -> None:
        with suppress(BlockingIOError):
            while data := self._reader.recv(1 << 16):
                *lines, self._rest = (self._rest + data).split(b"\n")
                for message in map(json.loads, lines):
                    self.events[message["type"]] += 1
                    self.right += message["type"] == "settled" and message["text"] in self.shown

    def visit(self) -> None:
        self.visits += 1
        self._visitors.append(self._join())
        self._visitors[-1].send((POSITIONS_REQUEST, b"\xff junk", b"")[self.visits % 3])
        if len(self._visitors) > 3:
            self._visitors.popleft().close()

    def close(self) -> None:
        for connection in (self._reader, self._stuck, *self._visitors):
            connection.close()


class _Board(Source):
    """Shows a new number every `hold` frames. Now and then it moves, blanks, shows a word, is lost, or is resized."""

    name, live = "soak", True

    def __init__(self, frames: int, hold: int, path: Path) -> None:
        self.audience, self.values = _Audience(path), 0
        self.samples: list[Usage] = []
        self._items = self._play(frames, hold)

    def read(self, timeout_s: float) -> Frame | Notice | None:
        item = next(self._items, None)
        self.ended = item is None
        return item

    def close(self) -> None:
        self.ended = True

    def _play(self, frames: int, hold: int) -> Iterator[Frame | Notice]:
        pictures = self._pictures()
        for index in range(frames):
            if index % hold == 0:
                picture = next(pictures)
                self.audience.listen()
            if index % (5 * hold) == 0:
                self.audience.visit()
            if index % (200 * hold) == 100 * hold:
                yield Notice("camera_lost", "soak: unplugged", index / FPS)
                yield Notice("camera_back", "soak: the camera is back", index / FPS)
            if (index + 1) % (frames // SAMPLES) == 0:
                self._sample(index + 1)
            yield Frame(picture.copy(), index / FPS)

    def _sample(self, frames: int) -> None:
        self.samples.append(used := usage(os.getpid()))
        if len(self.samples) % 5 == 0:
            row = f"{frames:8}{used.memory_mb:12.1f}{used.threads:9}{used.files:12}{used.cpu_s:8.0f}"
            print(row, file=sys.__stdout__, flush=True)

    def _pictures(self) -> Iterator[np.ndarray]:
        dice, texts = random.Random(0), numbers(0, digits=(3, 4, 5, 6, 7))
        for turn in itertools.count():
            if turn % 5 == 0:
                place = {"left": dice.uniform(0.04, 0.3), "baseline": dice.uniform(0.35, 0.85)}
            text = {9: "", 17: "CLOSED"}.get(turn % 20)
            if text is None:
                self.values += 1
                self.audience.shown.append(text := next(texts))
            yield draw_board(text, SIZES[turn // 150 % 2], **place)


def run(frames: int, hold: int, arguments: list[str]) -> bool:
    print(f"{'frames':>8}{'memory, MB':>12}{'threads':>9}{'open files':>12}{'CPU, s':>8}", flush=True)
    boards: list[_Board] = []
    with Rig() as rig, open(os.devnull, "w") as nowhere:

        def open_board(*_: object, **__: object) -> _Board:
            boards.append(_Board(frames, hold, rig.socket))
            return boards[0]

        (rig.folder / "soak.toml").write_text(_CONFIG)
        command = ["watch", "soak", "--json", "--socket", str(rig.socket), "--config", str(rig.folder / "soak.toml")]
        with (
            mock.patch("edge_ocr.capture.sources.open_source", open_board),
            redirect_stdout(nowhere),
            open(rig.folder / "log", "w") as log,
            redirect_stderr(log),
        ):
            code = cli.main([*command, *arguments])
        assert code == 0, (rig.folder / "log").read_text()[-1000:]
        boards[0].audience.listen()
        boards[0].audience.close()
        crops = len(list(rig.folder.glob("crops/*.png")))
    return _report(boards[0], crops)


def _report(board: _Board, crops: int) -> bool:
    warm = board.samples[round(WARM_UP_SHARE * SAMPLES) - 1 :]
    growth_mb = max(used.memory_mb for used in warm) - warm[0].memory_mb
    # A visitor that has just come or gone, or a crop being written, makes single samples differ by a file or two.
    first, last = warm[:10], warm[-10:]
    more_files = statistics.median_low(used.files for used in last) - statistics.median_high(u.files for u in first)
    more_threads = max(used.threads for used in warm) - warm[0].threads
    audience, events = board.audience, board.audience.events
    print(f"{board.values} numbers shown, {events['settled']} settled, {audience.right} of those rightly")
    print(f"{events.total()} events, {events['added']} ids, {audience.visits} clients came and went")
    print(f"{events['rejected']} readings rejected, {crops} crops kept")
    print(f"growth after warm-up: {growth_mb:.1f} MB at the peak, {more_threads} threads, {max(more_files, 0)} files")
    return growth_mb < MAX_GROWTH_MB and more_threads <= 0 and more_files <= 0 and audience.right > board.values / 2
