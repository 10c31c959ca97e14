"""A Mosquitto of our own on loopback, and a subscriber to it, for the tests and for tools/trials/fleet.py."""

import getpass
import os
import secrets
import shutil
import socket
import subprocess
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion

_PATIENCE_S = 60.0


def wait_until(condition: Callable[[], Any], timeout_s: float = _PATIENCE_S) -> Any:
    """Wait for the first true value of `condition`."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"still false after {timeout_s:g} s")
        time.sleep(0.02)
    return value


def free_port() -> int:
    """Find a port below those that Linux lends to clients, one of which could take it while its server restarts."""
    while True:
        port = 20_000 + secrets.randbelow(12_000)
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port


class Mosquitto:
    """`port` lets anyone in. `guarded_port` follows the lines of configuration in `guard`, if there are any."""

    def __init__(self, folder: Path, *, persistent: bool = False, guard: str = "") -> None:
        self.port, self.guarded_port = free_port(), free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._config, self._log = folder / "mosquitto.conf", folder / "mosquitto.log"
        lines = ["per_listener_settings true", f"user {getpass.getuser()}", "set_tcp_nodelay true"]
        if persistent:
            lines += ["persistence true", f"persistence_location {folder}/", "max_queued_messages 1000000"]
        if guard:
            lines += [f"listener {self.guarded_port} 127.0.0.1", guard]
        lines += [f"listener {self.port} 127.0.0.1", "allow_anonymous true"]
        self._config.write_text("\n".join(lines) + "\n")

    def start(self) -> None:
        program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
        if program is None:
            raise FileNotFoundError("mosquitto is not installed")
        with self._log.open("w") as log:
            self.process = subprocess.Popen([program, "-c", self._config], stderr=log)
        wait_until(lambda: " running" in self._log.read_text() or self.process.poll() is not None)
        if self.process.poll() is not None:
            raise RuntimeError(self._log.read_text())

    def stop(self, *, crash: bool = False) -> None:
        self.process.kill() if crash else self.process.terminate()
        self.process.wait()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop(crash=True)


def _text(payload: bytes) -> str:
    """Decode a payload. `encode(errors="surrogateescape")` gives a picture's bytes back."""
    return payload.decode(errors="surrogateescape")


class Subscriber:
    """Keeps every (topic, payload) in `messages`. With a `session` name, the broker queues for it while it is away."""

    def __init__(self, port: int, topic: str = "#", *, session: str = "") -> None:
        self.messages: list[tuple[str, str]] = []
        subscribed = threading.Event()
        client = self._client = paho.Client(CallbackAPIVersion.VERSION2, session, clean_session=not session)
        client.on_connect = lambda *_: client.subscribe(topic, qos=1)
        client.on_subscribe = lambda *_: subscribed.set()
        client.on_message = lambda _client, _data, got: self.messages.append((got.topic, _text(got.payload)))
        client.reconnect_delay_set(1, 1)
        client.connect("127.0.0.1", port)
        client.loop_start()
        wait_until(subscribed.is_set)

    def send(self, topic: str, *, retain: bool = False) -> None:
        self._client.publish(topic, "sent", qos=1, retain=retain)

    def payloads(self, topic: str) -> list[str]:
        return [payload for name, payload in list(self.messages) if name == topic]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._client.disconnect()
        self._client.loop_stop()
