"""Hints to glibc's allocator. With another C library they do nothing."""

import ctypes
from contextlib import suppress

import numpy as np

# A block of this size seldom fits into memory that the heap has free, so it adds to the peak.
_LARGE_BYTES = 10 << 20
_M_ARENA_MAX = -8  # of malloc.h


def keep_freed_memory() -> None:
    """Make glibc keep freed blocks for the next picture, which saves a tenth of the time in page faults.

    glibc raises its mmap threshold to the size of the largest block that it has seen freed, and keeps smaller ones on
    the heap. The block allocated here is never touched, so it takes no memory.
    """
    np.empty(24 << 20, np.uint8)


def make_room(size_bytes: int) -> None:
    """Return the heap's free pages to the system before a large allocation, to lower the peak memory."""
    if size_bytes >= _LARGE_BYTES:
        with suppress(AttributeError):
            ctypes.pythonapi.malloc_trim(0)


def share_one_heap() -> None:
    """Make all threads share one malloc arena. A camera thread's own arena would hold about 10 MB of freed frames."""
    with suppress(AttributeError):
        ctypes.pythonapi.mallopt(_M_ARENA_MAX, 1)
