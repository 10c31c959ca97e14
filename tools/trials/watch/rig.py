"""`edge-ocr watch` as a child process, and clients of its socket."""

import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

PATIENCE_S = 120  # only a failing trial waits this long; it allows for a very busy machine

Message = dict[str, Any]
Found = TypeVar("Found")


class Usage(NamedTuple):
    memory_mb: float
    threads: int
    files: int
    cpu_s: float
    disk_bytes: int


def usage(pid: int) -> Usage:
    process = Path("/proc", str(pid))
    stat = (process / "stat").read_text().rpartition(")")[2].split()
    written = dict(line.split(": ") for line in (process / "io").read_text().splitlines())["write_bytes"]
    return Usage(
        memory_mb=int((process / "statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6,
        threads=int(stat[17]),
        files=len(os.listdir(process / "fd")),
        cpu_s=(int(stat[11]) + int(stat[12])) / os.sysconf("SC_CLK_TCK"),
        disk_bytes=int(written),
    )


def wait_for(look: Callable[[], Found | None], what: str) -> Found:
    deadline = time.monotonic() + PATIENCE_S
    while not (found := look()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.01)
    return found


def connect(path: Path) -> socket.socket | None:
    connection = socket.socket(socket.AF_UNIX)
    try:
        connection.connect(str(path))
    except (FileNotFoundError, ConnectionRefusedError):
        connection.close()
        return None
    return connection


class Client:
    """Iterating gives each message until the socket closes. `heard` keeps those given so far."""

    def __init__(self, connection: socket.socket) -> None:
        connection.settimeout(PATIENCE_S)
        self.connection, self._lines = connection, connection.makefile("rb")
        self.heard: list[Message] = []

    def __iter__(self) -> Iterator[Message]:
        with suppress(ConnectionResetError):
            while line := self.readline():
                self.heard.append(json.loads(line))
                yield self.heard[-1]

    def readline(self) -> bytes:
        return self._lines.readline()

    def expect(self, kind: str, **fields: object) -> Message:
        """Wait for the next message of this type that has these fields."""
        deadline = time.monotonic() + PATIENCE_S
        with suppress(TimeoutError):
            for message in self:
                if message["type"] == kind and fields.items() <= message.items():
                    return message
                if time.monotonic() > deadline:
                    break
        raise AssertionError(f"no {kind} with {fields}; the last heard were {self.heard[-5:]}")

    def close(self) -> None:
        self._lines.close()
        self.connection.close()


class Watch(subprocess.Popen[bytes]):
    """A running watch. `output` and `log` are what it has written to stdout and stderr."""

    def __init__(self, command: list[str], **options: Any) -> None:
        self._files = [tempfile.TemporaryFile() for _ in range(2)]  # noqa: SIM115
        options.setdefault("stdout", self._files[0])
        super().__init__(command, stdin=subprocess.DEVNULL, stderr=self._files[1], **options)

    @property
    def output(self) -> str:
        return os.pread(self._files[0].fileno(), 1 << 26, 0).decode()

    @property
    def log(self) -> str:
        return os.pread(self._files[1].fileno(), 1 << 26, 0).decode()

    def stop(self, number: int = signal.SIGTERM) -> int:
        self.send_signal(number)
        return self.wait(PATIENCE_S)

    def close(self) -> None:
        self.stop(signal.SIGKILL)
        for file in filter(None, (*self._files, self.stdout)):
            file.close()


class Rig(ExitStack):
    """A scratch folder with a socket's path in it. On exit it ends every process and client that it made."""

    def __init__(self) -> None:
        super().__init__()
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="ocr-")))
        self.socket = self.folder / "events.sock"
        self.clients: list[Client] = []
        self._last: Watch | None = None

    def watch(
        self,
        *arguments: object,
        config: str = "",
        env: dict[str, str] | None = None,
        wrapper: tuple[str, ...] = (),
        **options: Any,
    ) -> Watch:
        """Start `edge-ocr watch` on the rig's socket. `config` is TOML, and `options` go to Popen."""
        if config:
            (self.folder / "config.toml").write_text(config)
            arguments += ("--config", self.folder / "config.toml")
        command = [*wrapper, sys.executable, "-m", "edge_ocr", "watch", *map(str, arguments)]
        # A user's Python caches its bytecode and buffers its output, even where a build machine's is told not to.
        plain = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONUNBUFFERED": "", "EDGE_OCR_SOCKET": str(self.socket)}
        env = os.environ | plain | (env or {})
        self._last = self.enter_context(closing(Watch(command, env=env, **options)))
        return self._last

    def client(self) -> Client:
        def attempt() -> socket.socket | None:
            ended = self._last is not None and self._last.poll() is not None
            connection = connect(self.socket)
            assert connection or not ended, f"the watch has ended: {self._last and self._last.log}"
            return connection

        self.clients.append(self.enter_context(closing(Client(wait_for(attempt, "the socket")))))
        return self.clients[-1]
