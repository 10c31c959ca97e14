"""Claiming a Unix socket's path: a stale file is reused, a live socket is never stolen."""

import errno
import os
import socket
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from edge_ocr.common.errors import Error
from edge_ocr.common.system import folder_lock, unix_socket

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
    with unix_socket() as probe:
        probe.setblocking(False)
        code = probe.connect_ex(os.fspath(path))
    if code in (errno.ECONNREFUSED, errno.ENOENT):
        return code == errno.ECONNREFUSED
    cause = "belongs to another user" if code == errno.EACCES else "is in use by another program"
    raise SocketInUseError(f"{path}: the socket {cause}")


@contextmanager
def listening_at(path: Path) -> Iterator[socket.socket]:
    """Open a socket that this user and their group may connect to. Its file is removed afterwards."""
    with unix_socket() as listener:
        try:
            # Between bind and listen a socket looks stale, so two watches must not start at the same instant.
            with folder_lock(path.parent):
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
