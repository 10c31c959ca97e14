"""Each settled event and each record as a POST of JSON, in order, tried again until it is taken."""

import base64
import http.client
import json
import logging
import random
import secrets
import socket
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from urllib.parse import quote, unquote, urlsplit

from edge_ocr import __version__
from edge_ocr.common.events import Event
from edge_ocr.publish.sink import Host, Services, View
from edge_ocr.publish.snapshot import record_snapshot
from edge_ocr.settings.camera import without_secrets
from edge_ocr.settings.config import Config

QUEUE_EVENTS = 1000
_QUEUE_PICTURES = 50  # behind this many waiting events, a record goes without its picture
FIRST_RETRY_S, LONGEST_RETRY_S = 0.5, 60.0
# An event that the receiver keeps failing on is given up, or it would hold back all the later ones.
MAX_SERVER_ERRORS = 10
TIMEOUT_S = 10.0
_CLOSE_S = 3.0
_LOSS_REPORT_S = 10.0
_BUSY = (408, 425, 429, 502, 503, 504)

_log = logging.getLogger("edge_ocr")


class WebhookPublisher:
    """A `Sink`. It follows no redirect, and no message shows more of the URL than its host."""

    def __init__(self, url: str, *, queue: int = QUEUE_EVENTS, pictures: bool = False) -> None:
        self._pictures = pictures
        self._url, self._name = urlsplit(url), f"webhook {without_secrets(url)}"
        self._headers = {"Content-Type": "application/json", "User-Agent": f"edge-ocr/{__version__}"}
        if self._url.username is not None:
            login = f"{unquote(self._url.username)}:{unquote(self._url.password or '')}"
            self._headers["Authorization"] = f"Basic {base64.b64encode(login.encode()).decode()}"
        self._queue: deque[bytes] = deque(maxlen=queue)
        self._news = threading.Condition()
        self._closing = threading.Event()
        self._sending = False
        self._run, self._sequence = secrets.token_hex(6), 0
        self._lost, self._loss_due_at = 0, 0.0
        self._fault = ""
        self._thread = threading.Thread(target=self._send_all, name="edge-ocr webhook", daemon=True)

    def start(self, host: Host, view: View) -> None:
        self._host = host
        self._thread.start()

    def publish(self, events: Sequence[Event], view: View) -> None:
        for event in events:
            if event.type in ("settled", "record"):
                self._sequence += 1
                origin = {"run": self._run, "sequence": self._sequence, "unix_time": round(time.time(), 3)}
                if self._pictures and len(self._queue) < _QUEUE_PICTURES and (snapshot := record_snapshot(event)):
                    origin["picture"] = base64.b64encode(snapshot.jpeg()).decode()
                with self._news:
                    self._lost += len(self._queue) == self._queue.maxlen
                    self._queue.append(json.dumps(event.to_dict() | origin).encode())
                    self._news.notify()
        if self._lost and time.monotonic() >= self._loss_due_at:
            with self._news:
                lost, self._lost, self._loss_due_at = self._lost, 0, time.monotonic() + _LOSS_REPORT_S
            self._host.report("dropped", f"{self._name}: {lost} settled events could not be delivered", dropped=lost)

    def close(self) -> None:
        if self._thread.is_alive():
            with self._news:
                self._closing.set()
                self._news.notify()
            self._thread.join(_CLOSE_S)
            if lost := len(self._queue) + self._sending + self._lost:
                _log.warning("%s: %d settled events were not delivered", self._name, lost)

    def _send_all(self) -> None:
        while True:
            with self._news:
                self._news.wait_for(lambda: self._queue or self._closing.is_set())
                if not self._queue:
                    return
                body, self._sending = self._queue.popleft(), True
            delivered = self._deliver(body)
            with self._news:
                self._sending = False
                self._lost += not delivered

    def _deliver(self, body: bytes) -> bool:
        """Post one event until it is taken. False if it is refused for good."""
        pause_s, server_errors = FIRST_RETRY_S, 0
        while True:
            code, fault = self._post(body)
            if fault != self._fault:
                self._fault = fault
                self._host.report("webhook_lost" if fault else "webhook_back", f"{self._name}: {fault or 'it works'}")
            if code is not None and code not in _BUSY:
                server_errors += 1
                if code < 500 or server_errors >= MAX_SERVER_ERRORS:
                    return not fault
            if self._closing.wait(pause_s * random.uniform(0.5, 1)):
                time.sleep(FIRST_RETRY_S)  # `close` sets the deadline; until then, keep trying
            pause_s = min(2 * pause_s, LONGEST_RETRY_S)

    def _post(self, body: bytes) -> tuple[int | None, str]:
        """Give the answer's status, or None if there was none, and what went wrong."""
        url = self._url
        kind = http.client.HTTPSConnection if url.scheme == "https" else http.client.HTTPConnection
        target = quote(f"{url.path or '/'}{'?' * bool(url.query)}{url.query}", safe="%/:=&?~+!$,;'@()*[]")
        try:
            with closing(kind(url.hostname or "", url.port or kind.default_port, timeout=TIMEOUT_S)) as connection:
                connection.connect()
                with _deadline(connection.sock):
                    connection.request("POST", target, body, self._headers)
                    code = connection.getresponse().status
        except OSError as error:
            return None, error.strerror or str(error) or type(error).__name__
        except http.client.HTTPException:
            return None, "it does not answer like an HTTP server"
        return code, "" if 200 <= code < 300 else f"it answers {code} {http.client.responses.get(code, '')}".strip()


@contextmanager
def _deadline(connection: socket.socket) -> Iterator[None]:
    """Cut a connection after `TIMEOUT_S`. Its own timeout starts again with each byte of a reply that trickles in."""
    expired = threading.Event()

    def cut() -> None:
        expired.set()
        with suppress(OSError):
            connection.shutdown(socket.SHUT_RDWR)

    timer = threading.Timer(TIMEOUT_S, cut)
    timer.daemon = True
    timer.start()
    try:
        yield
    except (OSError, http.client.HTTPException):
        if expired.is_set():
            raise TimeoutError(f"no answer within {TIMEOUT_S:g} s") from None
        raise
    finally:
        timer.cancel()


def open_output(config: Config, _services: Services) -> WebhookPublisher:
    return WebhookPublisher(str(config.watch.webhook), pictures=config.watch.record_pictures)
