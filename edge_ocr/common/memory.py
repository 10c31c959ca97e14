"""Hints to glibc's allocator. With another C library they do nothing."""

import ctypes
from contextlib import suppress

import numpy as np

# A block of at least this size seldom fits into the heap's gaps.
_LARGE_BYTES = 10 << 20
_M_ARENA_MAX = -8  # of malloc.h


def keep_freed_memory() -> None:
    """Have freed blocks kept for the next picture: faulting them in again costs a tenth of the time.

    glibc keeps blocks up to the size of the largest that it has seen freed. This one is never touched, so it takes no
    memory itself.
    """
    np.empty(24 << 20, np.uint8)


def make_room(size_bytes: int) -> None:
    """Before a large block is taken, hand the heap's gaps back to the system, so that the two do not add up."""
    if size_bytes >= _LARGE_BYTES:
        with suppress(AttributeError):
            ctypes.pythonapi.malloc_trim(0)


def share_one_heap() -> None:
    """Keep threads from getting a heap each, which for a camera's holds on to about 10 MB of freed frames."""
    with suppress(AttributeError):
        ctypes.pythonapi.mallopt(_M_ARENA_MAX, 1)
