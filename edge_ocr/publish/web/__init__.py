"""The live page, health and metrics, served from a thread of their own. docs/overlay.md lists the routes."""

import asyncio
import logging
import socket
import threading
from collections.abc import Sequence
from importlib.util import find_spec

from edge_ocr.common.errors import Error, MissingExtraError
from edge_ocr.common.events import Event
from edge_ocr.publish.sink import Host, View
from edge_ocr.publish.web.access import Access
from edge_ocr.publish.web.board import Board
from edge_ocr.settings.web import WebSettings

_log = logging.getLogger("edge_ocr")
_CLOSE_S = 2.0


class WebPublisher:
    """A `Sink`. While no page is open, a frame costs it one assignment and its thread sleeps."""

    def __init__(self, settings: WebSettings) -> None:
        if find_spec("aiohttp") is None:
            raise MissingExtraError("--web", "web")
        self.port = 0
        self._settings = settings
        self._thread: threading.Thread | None = None

    def start(self, host: Host, view: View) -> None:
        from edge_ocr.publish.web.routes import Site

        listener = _listen(*self._settings.address())
        bound, self.port = listener.getsockname()[:2]
        try:
            access = Access(self._settings, bound)
        except Error:
            listener.close()
            raise
        loop = asyncio.new_event_loop()
        self._board = Board(loop, view)
        site = Site(self._settings, access, self._board, host)

        def serve() -> None:
            with asyncio.Runner(loop_factory=lambda: loop) as runner, listener:
                runner.run(site.serve(listener))

        self._thread = threading.Thread(target=serve, name="edge-ocr-web", daemon=True)
        self._thread.start()
        _log.info("live page at %s", access.invitation(self.port))

    def publish(self, events: Sequence[Event], view: View) -> None:
        self._board.post(events, view)

    def close(self) -> None:
        if self._thread is not None:
            self._board.close()
            self._thread.join(_CLOSE_S)
            self._thread = None


def _listen(host: str, port: int) -> socket.socket:
    try:
        # A name with both kinds of address, such as localhost, gets the IPv4 one, which every client tries.
        family, *_, address = min(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM))
        listener = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
        try:
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            listener.bind(address)
            listener.listen()
        except OSError:
            listener.close()
            raise
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or "not a host name"
        raise Error(f"cannot serve the live page on {host}:{port}: {cause}") from None
    return listener
