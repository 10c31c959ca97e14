"""The little of systemd's protocol that a service needs. Outside systemd all of it does nothing."""

import os
import socket
import time
from contextlib import suppress

from edge_ocr.common.errors import Error
from edge_ocr.common.system import unix_socket

_FIRST_PASSED_FD = 3


def _is_ours(pid_variable: str) -> bool:
    return os.environ.get(pid_variable) == str(os.getpid())


def activated_socket() -> socket.socket | None:
    """Give the listening socket that systemd opened for us, if it did. It is never ours to bind or unlink."""
    if not _is_ours("LISTEN_PID") or os.environ.get("LISTEN_FDS", "0") == "0":
        return None
    with suppress(OSError):
        listener = socket.socket(fileno=_FIRST_PASSED_FD)
        if listener.getsockopt(socket.SOL_SOCKET, socket.SO_ACCEPTCONN):
            listener.set_inheritable(False)
            return listener
    raise Error("systemd passed a socket that is not listening; the socket unit needs ListenStream= and Accept=no")


class Notifier:
    """Tells systemd that we are ready, alive or stopping."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        watchdog_us = os.environ.get("WATCHDOG_USEC", "")
        watched = watchdog_us.isdigit() and ("WATCHDOG_PID" not in os.environ or _is_ours("WATCHDOG_PID"))
        # A third of the limit rather than half leaves room for one slow frame.
        self._period_s = int(watchdog_us) / 3e6 if watched else 0.0
        self._due = 0.0

    def send(self, message: str) -> None:
        if self._address:
            with suppress(OSError), unix_socket(socket.SOCK_DGRAM) as channel:
                channel.settimeout(0.1)
                channel.sendto(message.encode(errors="replace"), self._address)

    def alive(self) -> None:
        """Feed the watchdog, if it is due."""
        if self._period_s and (now := time.monotonic()) >= self._due:
            self._due = now + self._period_s
            self.send("WATCHDOG=1")
