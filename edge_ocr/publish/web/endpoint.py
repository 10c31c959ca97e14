"""A web server's listening socket and thread. Nothing here imports aiohttp, so a server can load it on demand."""

import asyncio
import os
import selectors
import socket
import threading
from collections.abc import Callable, Coroutine

from edge_ocr.common.errors import Error
from edge_ocr.publish.web.access import Access
from edge_ocr.publish.web.certificate import server_context
from edge_ocr.settings.web import WebSettings

_CLOSE_S = 2.0


class Endpoint:
    """Binds when it is made, and is served between `start` and `close`.

    Attributes
    ----------
    tls : ssl.SSLContext or None
    loop : asyncio.AbstractEventLoop
        The event loop of the server's thread.
    closing : asyncio.Event
        Set once the server should end.
    """

    def __init__(self, settings: WebSettings, *, from_browser: bool = False) -> None:
        self.listener = _listen(*settings.address())
        bound, self.port = self.listener.getsockname()[:2]
        try:
            self.access = Access(settings, bound, from_browser=from_browser)
            self.tls = server_context(settings, self.access.names) if self.access.tls else None
        except Error:
            self.listener.close()
            raise
        self.loop, self.closing = asyncio.new_event_loop(), asyncio.Event()

    def start(self, serve: Callable[[], Coroutine[None, None, None]]) -> None:
        """Call `serve` in a new thread when the first client connects. The client waits in the socket's backlog."""
        self._waker, woken = socket.socketpair()

        def run() -> None:
            with asyncio.Runner(loop_factory=lambda: self.loop) as runner, self.listener, woken:
                with selectors.DefaultSelector() as selector:
                    selector.register(self.listener, selectors.EVENT_READ)
                    selector.register(woken, selectors.EVENT_READ)
                    ready = [key.fileobj for key, _ in selector.select()]
                if woken not in ready:
                    runner.run(serve())

        self._thread = threading.Thread(target=run, name="edge-ocr-web", daemon=True)
        self._thread.start()

    def close(self) -> None:
        if self._thread.is_alive():
            self.loop.call_soon_threadsafe(self.closing.set)
        self._waker.close()
        self._thread.join(_CLOSE_S)


def _listen(host: str, port: int) -> socket.socket:
    try:
        # A name with both kinds of address, such as localhost, gets the IPv4 one, which every client tries.
        family, *_, address = min(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM))
        listener = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
        try:
            if os.name == "posix":  # on Windows it would let a second watch take the same port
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
