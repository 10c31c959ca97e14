"""Wall-clock times, as a client of the socket sees them. They need an otherwise idle machine."""

import bisect
import random
import statistics
import time
from collections.abc import Iterator

import cv2
import numpy as np

from tools.trials.watch.board import draw_board, numbers, write_video
from tools.trials.watch.rig import Rig, usage

SIZE = (1280, 720)
MAX_LATENCY_MS = 120
MAX_START_S = 1.0


def _kiosk_frames(changes: list[tuple[float, str]], fps: float) -> Iterator[np.ndarray]:
    """Draw a ticket of three lines under sensor noise. A frame shows what was there when it was taken."""
    noises = np.random.default_rng(0).normal(0, 3, (7, SIZE[1], SIZE[0])).astype(np.int8)
    ticket = draw_board("", SIZE)
    ticket[120:240, 380:900] = draw_board("Gate C21", (520, 120))
    ticket[460:560, 380:740] = draw_board("Thank you", (360, 100))
    for index in range(round((changes[-1][0] + 1) * fps)):
        text = changes[bisect.bisect_right(changes, index / fps, key=lambda change: change[0]) - 1][1]
        ticket[280:420, 380:900] = draw_board(f"Order {text}", (520, 140))
        yield cv2.add(ticket, noises[index % len(noises)], dtype=cv2.CV_8U)


def latency(count: int, fps: float) -> bool:
    """Time from a change in front of the camera, at any moment between two frames, to `settled` at a client."""
    dice, texts = random.Random(0), numbers(0)
    changes = [(0.0, next(texts))] + [(1.5 + 0.5 * turn + dice.uniform(0, 0.1), next(texts)) for turn in range(count)]
    with Rig() as rig:
        video = write_video(rig.folder / "kiosk.avi", _kiosk_frames(changes, fps), fps)
        rig.watch(video, "--realtime", "--quiet", config="[watch]\nstatus_every_s = 0.25\n")
        arrivals = [(time.monotonic(), message) for message in rig.client()]
    # No message comes before its frame is due, and the first hello leaves as the clip starts, so the earliest
    # message gives the clip's start to within a millisecond or so.
    start = min(at - message["time"] for at, message in arrivals)
    settled = [(at - start, message["text"]) for at, message in arrivals if message["type"] == "settled"]
    delays_ms = sorted(
        next((1000 * (at - due) for at, text in settled if at >= due and text.endswith(number)), float("inf"))
        for due, number in changes[1:]
    )
    p95_ms = float(np.percentile(delays_ms, 95, method="inverted_cdf"))
    print(
        f"{count} changes at {SIZE[0]}x{SIZE[1]} and {fps:g} frames a second, {delays_ms.count(np.inf)} never settled"
    )
    print(
        f"median {statistics.median(delays_ms):.0f} ms, 95th percentile {p95_ms:.0f} ms, worst {delays_ms[-1]:.0f} ms"
    )
    return p95_ms <= MAX_LATENCY_MS


def start_up(source: str, runs: int) -> bool:
    """Time from starting the process to the first `settled` at a client."""
    walls_s, cpus_s = [], []
    for _ in range(runs):
        with Rig() as rig:
            began = time.monotonic()
            watch = rig.watch(source, "--quiet")
            rig.client().expect("settled")
            walls_s.append(time.monotonic() - began)
            cpus_s.append(usage(watch.pid).cpu_s)
    print(f"first settled text after {statistics.median(walls_s):.2f} s (median of {runs}; worst {max(walls_s):.2f} s)")
    print(f"CPU time until then: {statistics.median(cpus_s):.2f} s")
    return statistics.median(walls_s) < MAX_START_S
