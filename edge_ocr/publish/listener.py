"""Claiming a Unix socket's path: a stale file is reused, a live socket is never stolen."""

import errno
import fcntl
import os
import socket
import stat
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from edge_ocr.common.errors import Error

MAX_PATH_BYTES = 107


class SocketInUseError(Error):
    """Another program is listening there."""


def is_stale(path: Path) -> bool:
    """Tell whether `path` is a socket that nobody listens on. Raises an error if it is anything else that exists."""
    if len(os.fsencode(path)) > MAX_PATH_BYTES:
        raise Error(f"{path}: a socket's path may be at most {MAX_PATH_BYTES} bytes long")
    if not os.path.lexists(path):
        return False
    if not stat.S_ISSOCK(os.lstat(path).st_mode):
        raise Error(f"{path}: exists and is not a socket")
    with socket.socket(socket.AF_UNIX) as probe:
        probe.setblocking(False)
        code = probe.connect_ex(os.fspath(path))
    if code in (errno.ECONNREFUSED, errno.ENOENT):
        return code == errno.ECONNREFUSED
    cause = "belongs to another user" if code == errno.EACCES else "is in use by another program"
    raise SocketInUseError(f"{path}: the socket {cause}")


@contextmanager
def _folder_lock(folder: Path) -> Iterator[None]:
    """Between bind and listen a socket looks stale, so two of us must not start at the same instant."""
    with ExitStack() as stack:
        with suppress(OSError):  # a folder that cannot be locked may still take a socket
            descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
            stack.callback(os.close, descriptor)
            for _ in range(200):  # bounded, because anyone may lock a shared folder
                with suppress(BlockingIOError):
                    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                time.sleep(0.01)
        yield


@contextmanager
def listening_at(path: Path) -> Iterator[socket.socket]:
    """Open a socket that this user and their group may connect to. Its file is removed afterwards."""
    with socket.socket(socket.AF_UNIX) as listener:
        try:
            with _folder_lock(path.parent):
                if is_stale(path):
                    path.unlink()
                listener.bind(os.fspath(path))
                path.chmod(0o660)
                listener.listen(socket.SOMAXCONN)
                ours = os.lstat(path)
        except OSError as error:
            raise Error(f"{path}: cannot make the socket: {error.strerror or error}") from None
        try:
            yield listener
        finally:
            with suppress(OSError):
                if os.path.samestat(ours, os.lstat(path)):
                    path.unlink()
