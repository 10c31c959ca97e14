"""What differs between Linux, macOS and Windows, apart from cameras, which are in `capture.webcams`.

psutil is a dependency only on macOS and Windows. Linux has the same figures in /proc, and a Pi is short of memory.
"""

import os
import selectors
import socket
import stat
import struct
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from edge_ocr.common.errors import Error
from edge_ocr.common.files import read_system_file

if sys.platform != "win32":
    import fcntl
    import resource

HAS_UNIX_SOCKETS = sys.platform != "win32"
NO_UNIX_SOCKETS = "Windows has no event socket; use the HTTP API of `watch --web`, `watch --json` or edge_ocr.watch"
_SIOCGIFADDR = 0x8915  # of Linux's sockios.h


def unix_socket(kind: socket.SocketKind = socket.SOCK_STREAM) -> socket.socket:
    """Make a Unix socket, or raise an error that says what to use instead."""
    if sys.platform == "win32":
        raise Error(NO_UNIX_SOCKETS)
    return socket.socket(socket.AF_UNIX, kind)


def ready_sockets(wanted: Mapping[socket.socket, int], timeout_s: float) -> dict[socket.socket, int]:
    """Wait until a socket is ready for one of its wanted `selectors` events, and give those that are ready."""
    if sys.platform == "win32":  # it has no `poll`
        selector = selectors.SelectSelector()
    else:  # `select` fails on descriptors above 1023
        selector = selectors.PollSelector()
    with selector:
        for one, events in wanted.items():
            if events:
                selector.register(one, events, one)
        return {key.data: events for key, events in selector.select(timeout_s)}


@contextmanager
def folder_lock(folder: Path) -> Iterator[None]:
    """Hold an advisory lock on a folder, if one can be had within two seconds."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            with suppress(OSError):
                descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
                stack.callback(os.close, descriptor)
                for _ in range(200):  # bounded, because anyone may lock a shared folder
                    with suppress(BlockingIOError):
                        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                        break
                    time.sleep(0.01)
        yield


def user_id() -> int:
    """Give this user's number, which is 0 for every user of Windows."""
    if sys.platform == "win32":
        return 0
    return os.getuid()


def group_of(path: Path) -> str | None:
    """Give the name of a file's group, if it has one."""
    if sys.platform != "win32":
        with suppress(KeyError, OSError):
            return path.group()
    return None


def is_world_readable(path: Path) -> bool:
    """Tell whether a file's mode lets every user read it. On Windows the mode says nothing about that."""
    return sys.platform != "win32" and bool(path.stat().st_mode & stat.S_IROTH)


def open_files_limit() -> int:
    """Give how many files and sockets this process may have open."""
    if sys.platform != "win32" and (limit := resource.getrlimit(resource.RLIMIT_NOFILE)[0]) >= 0:
        return limit
    return sys.maxsize


def resident_bytes() -> int:
    """Give the memory that this process occupies now."""
    if sys.platform == "linux":
        pages = read_system_file(Path("/proc/self/statm")).split()
        return int(pages[1]) * resource.getpagesize() if pages else peak_resident_bytes()
    import psutil

    return psutil.Process().memory_info().rss


def peak_resident_bytes() -> int:
    """Give the most memory that this process has occupied."""
    if sys.platform == "win32":
        import psutil

        memory = psutil.Process().memory_info()
        return getattr(memory, "peak_wset", memory.rss)
    else:  # mypy skips code for another platform only if it is in a branch
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def installed_memory_bytes() -> int:
    if sys.platform == "win32":
        import psutil

        return psutil.virtual_memory().total
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def network_address() -> str | None:
    """Give the IPv4 address at which a phone most likely reaches this machine. Nothing is sent.

    On Linux that is the address of the default route's interface, and elsewhere that of the busiest interface.
    """
    if sys.platform == "linux":
        routes = [line.split() for line in read_system_file(Path("/proc/net/route")).splitlines()[1:]]
        # The columns are the interface, the destination, and as the seventh the metric.
        for interface, *_ in sorted(routes, key=lambda route: (int(route[1], 16) != 0, int(route[6]))):
            with suppress(OSError), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
                reply = fcntl.ioctl(probe, _SIOCGIFADDR, struct.pack("256s", interface.encode()))
                return socket.inet_ntoa(reply[20:24])
        return None
    import psutil

    received = {name: counts.bytes_recv for name, counts in psutil.net_io_counters(pernic=True).items()}
    found = [
        (received.get(name, 0), one.address)
        for name, addresses in psutil.net_if_addrs().items()
        for one in addresses
        if one.family == socket.AF_INET and not one.address.startswith(("127.", "169.254."))
    ]
    return max(found)[1] if found else None
