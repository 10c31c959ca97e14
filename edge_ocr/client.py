"""Listen to a running `edge-ocr watch`. Only the standard library is loaded: no OpenCV and no numpy.

for event in edge_ocr.client.listen():
    if event.type == "settled":
        print(event.text)
"""

import json
import math
import os
import socket
import time
from collections.abc import AsyncGenerator, Generator, Iterator
from contextlib import suppress
from pathlib import Path

from edge_ocr.common.errors import InputError
from edge_ocr.common.events import Event
from edge_ocr.settings.watch import POSITIONS_REQUEST, find_socket

__all__ = ["listen", "listen_async"]

# A `watch` started together with its client needs a moment to bind, even if the client will not reconnect.
_START_WAIT_S = 3.0
_FIRST_PAUSE_S = 0.02
_LONGEST_PAUSE_S = 0.5
_CHUNK_BYTES = 1 << 16
_MAX_LINE_BYTES = 1 << 24


def listen(
    path: str | os.PathLike[str] | None = None, *, positions: bool = False, reconnect: bool = True
) -> Generator[Event, None, None]:
    """The events on the socket at `path`, or where `watch` puts it by default.

    With `positions`, a `positions` event comes whenever a line moves. With `reconnect`, this waits for `watch` to
    start and outlives it: a break gives a `status` event in the state "disconnected", and each new connection starts
    with a `hello`. Without, the events end with the connection, and `InputError` says that none could be made.
    """
    session = _Session(path, positions, reconnect)
    while session.wanted:
        if link := session.connect():
            with link, suppress(ConnectionError):
                link.setblocking(True)
                while chunk := link.recv(_CHUNK_BYTES):
                    yield from session.parse(chunk)
            yield from session.disconnected()
        time.sleep(session.pause_s())


async def listen_async(
    path: str | os.PathLike[str] | None = None, *, positions: bool = False, reconnect: bool = True
) -> AsyncGenerator[Event, None]:
    """`listen` for asyncio: `async for event in listen_async()`."""
    import asyncio  # slow to load, and plain clients have no use for it

    loop = asyncio.get_running_loop()
    session = _Session(path, positions, reconnect)
    while session.wanted:
        if link := session.connect():
            with link, suppress(ConnectionError):
                while chunk := await loop.sock_recv(link, _CHUNK_BYTES):
                    for event in session.parse(chunk):
                        yield event
            for event in session.disconnected():
                yield event
        await asyncio.sleep(session.pause_s())


class _Session:
    """All that the two clients share. Nothing here waits."""

    def __init__(self, path: str | os.PathLike[str] | None, positions: bool, reconnect: bool) -> None:
        self.wanted = True
        self._given_path = path
        self._path = Path()
        self._positions = positions
        self._reconnect = reconnect
        self._deadline = math.inf if reconnect else time.monotonic() + _START_WAIT_S
        self._pause_s = _FIRST_PAUSE_S
        self._unfinished = b""
        self._time = 0.0

    def connect(self) -> socket.socket | None:
        """A non-blocking connection, or None if trying again may give one."""
        self._path = find_socket() if self._given_path is None else Path(self._given_path)
        link = socket.socket(socket.AF_UNIX)
        link.setblocking(False)  # a Unix socket connects at once, or says that its backlog is full
        try:
            link.connect(os.fspath(self._path))
        except OSError as error:
            link.close()
            self._raise_unless_passing(error)
            return None
        if self._positions:
            with suppress(ConnectionError):  # what the server said before it hung up is still there to read
                link.send(POSITIONS_REQUEST)
        return link

    def _raise_unless_passing(self, error: OSError) -> None:
        if isinstance(error, PermissionError):
            raise InputError(f"{self._path}: permission denied; join the socket's group and log in again") from None
        if os.path.isfile(self._path) or os.path.isdir(self._path):
            raise InputError(f"{self._path}: not a socket") from None
        if not isinstance(error, FileNotFoundError | ConnectionError | BlockingIOError):
            raise InputError(f"{self._path}: cannot connect: {error.strerror or error}") from None
        if time.monotonic() > self._deadline:
            raise InputError(f"{self._path}: no `edge-ocr watch` is running on this socket") from None

    def parse(self, chunk: bytes) -> Iterator[Event]:
        *lines, self._unfinished = (self._unfinished + chunk).split(b"\n")
        for line in filter(bytes.strip, lines):
            try:
                event = Event.from_dict(json.loads(line))
            except (ValueError, RecursionError, InputError):
                raise InputError(f"{self._path}: this socket sends something other than edge-ocr events") from None
            self._time = event.time
            if event.type == "hello":
                self._pause_s = _FIRST_PAUSE_S
            yield event
        if len(self._unfinished) > _MAX_LINE_BYTES:
            raise InputError(f"{self._path}: a line of over {_MAX_LINE_BYTES >> 20} MB is no edge-ocr event")

    def disconnected(self) -> Iterator[Event]:
        self._unfinished = b""
        self.wanted = self._reconnect
        if self._reconnect:
            yield Event("status", self._time, details={"state": "disconnected", "message": f"waiting for {self._path}"})

    def pause_s(self) -> float:
        self._pause_s = min(1.5 * self._pause_s, _LONGEST_PAUSE_S)
        return self._pause_s if self.wanted else 0.0
