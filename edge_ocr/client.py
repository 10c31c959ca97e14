"""Listen to a running `edge-ocr watch`. Only the standard library is loaded: no OpenCV and no numpy.

for event in edge_ocr.client.listen(catch_up=True):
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
from typing import Any

from edge_ocr.common.errors import InputError, SettingsError
from edge_ocr.common.events import Event
from edge_ocr.common.system import unix_socket
from edge_ocr.settings.watch import POSITIONS_REQUEST, find_socket

__all__ = ["get_values", "listen", "listen_async"]

# A `watch` started together with its client needs a moment to bind, even if the client will not reconnect.
_START_WAIT_S = 3.0
_FIRST_PAUSE_S = 0.02
_LONGEST_PAUSE_S = 0.5
_POLL_S = 0.1
_CHUNK_BYTES = 1 << 16
_MAX_LINE_BYTES = 1 << 24


def listen(
    path: str | os.PathLike[str] | None = None,
    *,
    positions: bool = False,
    reconnect: bool = True,
    catch_up: bool = False,
) -> Generator[Event, None, None]:
    """Give the events of a running `watch`, one by one.

    Parameters
    ----------
    path : path, optional
        The socket. Default: where `watch` puts it.
    positions : bool
        Also give a `positions` event whenever a line moves.
    reconnect : bool
        Wait for `watch` to start, and outlive it: a break gives a `status` event in the state "disconnected", and each
        new connection starts with a `hello`. Without it, the events end with the connection, and `InputError` says
        that none could be made.
    catch_up : bool
        Follow each `hello` with a `settled` event for what settled before it: each settled line in view, and each
        meter's last good value. A value whose line has gone has no `id`, `confidence` or `polygon`.
    """
    session = _Session(path, positions, reconnect, catch_up)
    while session.wanted:
        if link := session.connect():
            with link, suppress(ConnectionError):
                link.setblocking(True)
                while chunk := link.recv(_CHUNK_BYTES):
                    yield from session.parse(chunk)
            yield from session.disconnected()
        time.sleep(session.pause_s())


async def listen_async(
    path: str | os.PathLike[str] | None = None,
    *,
    positions: bool = False,
    reconnect: bool = True,
    catch_up: bool = False,
) -> AsyncGenerator[Event, None]:
    """`listen` for asyncio: `async for event in listen_async()`."""
    import asyncio  # slow to load, and plain clients have no use for it

    loop = asyncio.get_running_loop()
    session = _Session(path, positions, reconnect, catch_up)
    while session.wanted:
        if link := session.connect():
            with link, suppress(ConnectionError):
                while chunk := await loop.sock_recv(link, _CHUNK_BYTES):
                    for event in session.parse(chunk):
                        yield event
            for event in session.disconnected():
                yield event
        await asyncio.sleep(session.pause_s())


def get_values(
    path: str | os.PathLike[str] | None = None, *, region: str | None = None, timeout_s: float = 5.0
) -> list[dict[str, Any]]:
    """Give the present values of a running `watch`, however long ago they settled.

    Parameters
    ----------
    path : path, optional
        The socket. Default: where `watch` puts it.
    region : str, optional
        Give only this region's value.
    timeout_s : float
        How long to wait if there is no value yet. `InputError` is raised after that.

    Returns
    -------
    list of dict
        The last good reading of each region that has one, with the keys of `/api/values`: `region`, `text`, `value`,
        `unit` and `time`. A watch with no regions gives its settled lines, whose `time` is None.
    """
    return present_values(path, region, timeout_s)[0]


def present_values(
    path: str | os.PathLike[str] | None, region: str | None, timeout_s: float
) -> tuple[list[dict[str, Any]], list[str]]:
    """Give what `get_values` does, and the names of all the watch's regions."""
    if not timeout_s >= 0:
        raise SettingsError(f"the timeout must be 0 seconds or more; got {timeout_s!r}")
    session, deadline = _Session(path, positions=False, reconnect=False), time.monotonic() + timeout_s
    while True:
        if (hello := session.ask_hello(max(deadline - time.monotonic(), _START_WAIT_S))) is not None:
            names = hello.details.get("regions", [])
            if region is not None and region not in names:
                raise InputError(f"no region is named {region!r}; the watch has {', '.join(names) or 'none'}")
            lines = [line for line in hello.lines if line.settled and line.region is None]
            values = [{"region": None, "text": line.text, "value": None, "unit": None, "time": None} for line in lines]
            values = [*hello.details.get("values", ()), *values]
            if values := [value for value in values if region in (None, value["region"])]:
                return values, names
            if time.monotonic() >= deadline:
                raise InputError(f"{f'region {region!r}' if region else 'the watch'} has no value yet")
        time.sleep(_POLL_S)


def _settled_before(hello: Event) -> Iterator[Event]:
    lines = [line for line in hello.lines if line.settled]
    for line in lines:
        fields = {name: value for name, value in line.to_dict().items() if name != "settled"}
        yield Event.from_dict(fields | {"type": "settled", "time": hello.time})
    for value in hello.details.get("values", ()):
        if value["value"] is not None and all(line.region != value["region"] for line in lines):
            fields = {name: value.get(name) for name in ("region", "text", "value", "camera")}
            yield Event("settled", hello.time, **fields)


class _Session:
    """All that the clients share. Only `ask_hello` waits."""

    def __init__(
        self, path: str | os.PathLike[str] | None, positions: bool, reconnect: bool, catch_up: bool = False
    ) -> None:
        self.wanted = True
        self._given_path = path
        self._path = Path()
        self._positions = positions
        self._reconnect = reconnect
        self._catch_up = catch_up
        self._deadline = math.inf if reconnect else time.monotonic() + _START_WAIT_S
        self._pause_s = _FIRST_PAUSE_S
        self._unfinished = b""
        self._time = 0.0

    def connect(self) -> socket.socket | None:
        """Open a non-blocking connection, or None if trying again may give one."""
        self._path = find_socket() if self._given_path is None else Path(self._given_path)
        link = unix_socket()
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

    def ask_hello(self, timeout_s: float) -> Event | None:
        """Connect, and wait for the first message. None if trying again may give one."""
        if (link := self.connect()) is None:
            return None
        with link, suppress(ConnectionError, TimeoutError):
            link.settimeout(min(timeout_s, 86_400))
            self._unfinished = b""
            while chunk := link.recv(_CHUNK_BYTES):
                for event in self.parse(chunk):
                    if event.type != "hello":
                        raise InputError(f"{self._path}: {event.details.get('message', 'no hello came')}")
                    return event
        raise InputError(f"{self._path}: the watch does not answer")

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
            if event.type == "hello" and self._catch_up:
                yield from _settled_before(event)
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
