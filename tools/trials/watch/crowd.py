"""A hundred clients, of which forty misbehave: the healthy ones must miss nothing, and the frame rate must hold."""

import itertools
import json
import random
import selectors
import socket
import statistics
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from edge_ocr.settings.watch import POSITIONS_REQUEST
from tools.trials.watch.board import draw_board, numbers, write_video
from tools.trials.watch.rig import PATIENCE_S, Message, Rig, usage

FPS = 30
CROWD = {"healthy": 60, "stuck": 16, "junk": 12, "endless": 12}


class Outcome(NamedTuple):
    events: int
    faultless: int  # healthy clients that heard every event, in order
    fps: float
    cpu_percent: float
    memory_mb: float
    disk_bytes: int


def measure(rig: Rig, video: Path, crowd: dict[str, int], seconds: float) -> Outcome:
    watch = rig.watch(video, "--realtime", "--loop", "--quiet", config="[watch]\nstatus_every_s = 1\n")
    witness = rig.client()
    witness.expect("status", state="running")
    selector, junk = rig.enter_context(selectors.DefaultSelector()), random.Random(0).randbytes(4096)
    heard: dict[socket.socket, bytearray] = {}
    for kind in (kind for kind, count in crowd.items() for _ in range(count)):
        connection = rig.client().connection
        if kind == "stuck":
            connection.sendall(POSITIONS_REQUEST)  # a line for every frame fills its buffer within seconds
        elif kind == "healthy":
            selector.register(connection, selectors.EVENT_READ, heard.setdefault(connection, bytearray()))
        else:
            selector.register(connection, selectors.EVENT_WRITE, junk if kind == "junk" else b"x" * 4096)
        connection.setblocking(False)
    # The others are compared with this client, which was there before them.
    selector.register(witness.connection, selectors.EVENT_READ, truth := bytearray())
    before, began = usage(watch.pid), time.monotonic()
    _serve(selector, began + seconds)
    after, took_s = usage(watch.pid), time.monotonic() - began
    watch.terminate()
    _serve(selector, time.monotonic() + PATIENCE_S)
    assert watch.wait(PATIENCE_S) == 0, watch.log
    said = _messages(truth.partition(b"\n")[2])
    streams = [_messages(data) for data in heard.values()]
    rates = [message["fps"] for message in said if "fps" in message]
    return Outcome(
        events=min(len(stream) - 1 for stream in streams),
        faultless=sum(_is_whole(stream, said) for stream in streams),
        fps=statistics.mean(rates[1:] or [0]),
        cpu_percent=100 * (after.cpu_s - before.cpu_s) / took_s,
        memory_mb=after.memory_mb,
        disk_bytes=after.disk_bytes - before.disk_bytes,
    )


def _serve(selector: selectors.BaseSelector, until: float) -> None:
    """Read for the healthy clients and write for the noisy ones, until the time is up or the watch has hung up."""
    while selector.get_map() and (left_s := until - time.monotonic()) > 0:
        for key, _ in selector.select(left_s):
            connection, data = key.fileobj, b""
            assert isinstance(connection, socket.socket)
            with suppress(ConnectionError):
                if key.events == selectors.EVENT_READ:
                    key.data.extend(data := connection.recv(1 << 16))
                else:
                    data = key.data[: connection.send(key.data)]
            if not data:
                selector.unregister(connection)


def _messages(data: bytes | bytearray) -> list[Message]:
    return [json.loads(line) for line in data.splitlines()]


def _is_whole(stream: list[Message], said: list[Message]) -> bool:
    """Check that a client got a hello, and then all that was said after it."""
    hello, *events = stream
    due = [message for message in said if message["time"] > hello["time"]]
    shared = min(len(events), len(said))
    return hello["type"] == "hello" and len(events) >= len(due) > 0 and events[-shared:] == said[-shared:]


def run(seconds: float) -> bool:
    outcomes = []
    print(f"{'clients':>8}{'events':>8}{'missed nothing':>16}{'frames/s':>10}{'CPU':>6}{'memory, MB':>12}{'disk':>7}")
    with Rig() as shared:
        texts = itertools.islice(numbers(0), 20)
        frames = (draw_board(text, (640, 360), left=0.1 + step / 640) for text in texts for step in (0, 1, 2, 3, 2, 1))
        video = write_video(shared.folder / "board.avi", frames, FPS)
        for crowd in ({"healthy": 1}, CROWD):
            with Rig() as rig:
                outcomes.append(one := measure(rig, video, crowd, seconds))
            whole = f"{one.faultless} of {crowd['healthy']}"
            figures = f"{one.fps:10.1f}{one.cpu_percent:5.0f}%{one.memory_mb:12.1f}{one.disk_bytes:5} B"
            print(f"{sum(crowd.values()):8}{one.events:8}{whole:>16}{figures}", flush=True)
    return outcomes[1].faultless == CROWD["healthy"] and outcomes[1].fps >= 0.95 * outcomes[0].fps
