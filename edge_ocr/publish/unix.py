"""Events to many clients of a Unix socket. No client can hold up the loop, or cost another an event."""

import json
import socket
import threading
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from selectors import EVENT_READ, EVENT_WRITE
from typing import Any

from edge_ocr.common.events import Event
from edge_ocr.common.system import open_files_limit, ready_sockets
from edge_ocr.publish.sink import Host, View, status

BACKLOG_BYTES = 512 * 1024  # for each client: about 2,500 events, beyond what the kernel holds
REQUEST_BYTES = 1024
REQUEST_BYTES_PER_S = 4096  # a client that sends more is left waiting, and so costs nothing
FAREWELL_S = 1.0
_WRITE_BYTES = 64 * 1024


def _encode(message: dict[str, Any]) -> bytes:
    return json.dumps(message, ensure_ascii=False).encode(errors="replace") + b"\n"


class _Client:
    """One connection. Its backlog holds whole messages, shared with the other clients rather than copied."""

    def __init__(self, connection: socket.socket) -> None:
        connection.setblocking(False)
        self.connection = connection
        self.backlog: deque[bytes] = deque()
        self.missed = 0  # events dropped since its backlog filled
        self.wants_positions = False
        self.positions_sent: object = None
        self.listen_at = 0.0
        self._backlog_bytes = 0
        self._request = b""

    def queue(self, messages: bytes, events: int = 0) -> None:
        if events and (self.missed or self._backlog_bytes > BACKLOG_BYTES):
            self.missed += events
        else:
            self.backlog.append(messages)
            self._backlog_bytes += len(messages)

    def write(self) -> None:
        while self.backlog:
            chunk = self.backlog.popleft()
            while self.backlog and len(chunk) < _WRITE_BYTES:
                chunk += self.backlog.popleft()
            try:
                sent = self.connection.send(chunk)
            except BlockingIOError:
                sent = 0
            self._backlog_bytes -= sent
            if sent < len(chunk):
                self.backlog.appendleft(chunk[sent:])
                return

    def has_gone(self) -> bool:
        """Tell whether the other end is closed. On macOS, `poll` says the same of one that only stopped sending."""
        try:
            self.connection.send(b"")
        except OSError as error:
            return not isinstance(error, BlockingIOError)
        return False

    def read(self, now: float) -> None:
        data = self.connection.recv(REQUEST_BYTES)
        if not data and self.has_gone():
            raise ConnectionError
        # The end of its input is not the end of a client: socat and nc shut their side when stdin closes.
        self.listen_at = now + len(data) / REQUEST_BYTES_PER_S if data else float("inf")
        *lines, rest = (self._request + (data or b"\n")).split(b"\n")
        self._request = rest[:REQUEST_BYTES]
        for line in lines:
            if b'"positions"' in line:
                with suppress(ValueError, TypeError, KeyError, RecursionError):
                    self.wants_positions = json.loads(line)["positions"] is True
                    self.positions_sent = None


class SocketPublisher:
    """Serves a listening socket from one thread of its own."""

    def __init__(self, listener: socket.socket, *, max_clients: int) -> None:
        listener.setblocking(False)
        self._listener = listener
        self._max_clients = min(max_clients, open_files_limit() * 3 // 4)  # the rest are for reopening the camera
        self._clients: dict[socket.socket, _Client] = {}
        self._accept_at = 0.0
        # The loop's side of the handover. Events and their view change together, so `hello` is never out of step.
        self._lock = threading.Lock()
        self._inbox: list[Event] = []
        self._latest = View()
        self._bell, self._clapper = socket.socketpair()
        self._clapper.setblocking(False)
        self._positions_wanted = False
        self._close_at = float("inf")
        self._thread = threading.Thread(target=self._serve, name="edge-ocr socket", daemon=True)

    def start(self, host: Host, view: View) -> None:
        self._latest = view
        self._accept(view)  # those who connected while we started hear the very first event
        self._thread.start()

    def publish(self, events: Sequence[Event], view: View) -> None:
        if not self._thread.is_alive():
            raise RuntimeError("the socket's thread has died")
        with self._lock:
            moved = self._positions_wanted and view.all_tracks != self._latest.all_tracks
            self._inbox += events
            self._latest = view
        if events or moved:
            self._ring()

    def close(self) -> None:
        if self._thread.is_alive():
            self._close_at = time.monotonic() + FAREWELL_S
            self._ring()
            self._thread.join(FAREWELL_S + 2)
        for connection in (self._bell, self._clapper, *(client.connection for client in list(self._clients.values()))):
            connection.close()

    def _ring(self) -> None:
        with suppress(BlockingIOError):
            self._clapper.send(b"!")

    def _serve(self) -> None:
        while True:
            ready = self._wait()
            now = time.monotonic()
            closing = self._close_at < float("inf")  # read before the inbox, so that the last events are in it
            if ready.pop(self._bell, 0):
                self._bell.recv(4096)
            for connection, flags in ready.items():
                if client := self._clients.get(connection):
                    self._attend(client, flags, now)
            self._positions_wanted = any(client.wants_positions for client in self._clients.values())
            self._distribute(accept=self._listener in ready)
            if closing and (now >= self._close_at or not any(client.backlog for client in self._clients.values())):
                return

    def _wait(self) -> dict[socket.socket, int]:
        now, wanted = time.monotonic(), {self._bell: EVENT_READ}
        wake_at = min(self._close_at, now + 3600)
        if now >= self._accept_at:
            wanted[self._listener] = EVENT_READ
        else:
            wake_at = min(wake_at, self._accept_at)
        for connection, client in self._clients.items():
            listening = now >= client.listen_at
            wanted[connection] = EVENT_READ * listening | EVENT_WRITE * bool(client.backlog)
            if not listening:
                wake_at = min(wake_at, client.listen_at + 0.05)  # a little late, so that one waking serves many
        return ready_sockets(wanted, wake_at - now)

    def _attend(self, client: _Client, flags: int, now: float) -> None:
        try:
            if flags & EVENT_READ:
                client.read(now)
            if flags & EVENT_WRITE:
                client.write()
        except OSError:
            self._drop(client)

    def _distribute(self, *, accept: bool) -> None:
        """Queue the news, and then greet any newcomers. The view is not kept, since it holds a whole frame."""
        with self._lock:
            events, self._inbox, view = self._inbox, [], self._latest
        messages = b"".join(_encode(event.to_dict()) for event in events)
        positions, tracks = b"", view.all_tracks
        for client in self._clients.values():
            if messages:
                client.queue(messages, len(events))
            if client.missed and not client.backlog:
                notice = f"a client read too slowly, and missed {client.missed} events"
                client.queue(_encode(status("dropped", notice, view.time, dropped=client.missed).to_dict()))
                client.queue(_encode(view.hello()))
                client.missed = 0
            # Positions wait for an empty backlog: they never crowd out events, and a slow client gets the newest.
            if client.wants_positions and not client.backlog and client.positions_sent != tracks:
                positions = positions or _encode(view.positions())
                client.queue(positions)
                client.positions_sent = tracks
        if accept:
            self._accept(view)

    def _accept(self, view: View) -> None:
        hello = _encode(view.hello())
        for _ in range(self._max_clients):
            try:
                client = _Client(self._listener.accept()[0])
            except BlockingIOError:
                return
            except OSError:  # out of descriptors, most likely: newcomers wait in the kernel's queue
                self._accept_at = time.monotonic() + 1
                return
            if self._make_room():
                self._clients[client.connection] = client
                client.queue(hello)
            else:
                refusal = status("refused", f"at most {self._max_clients} clients are served", view.time)
                with client.connection, suppress(OSError):
                    client.connection.send(_encode(refusal.to_dict()))

    def _make_room(self) -> bool:
        """When every place is taken, a client that has gone or stopped reading gives up its own."""
        if len(self._clients) >= self._max_clients:
            gone = [client for client in self._clients.values() if client.has_gone()]
            for client in gone or [client for client in self._clients.values() if client.missed][:1]:
                self._drop(client)
        return len(self._clients) < self._max_clients

    def _drop(self, client: _Client) -> None:
        del self._clients[client.connection]
        client.connection.close()
