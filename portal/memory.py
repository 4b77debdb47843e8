"""Makes glibc give back what a worker has freed. Left alone, it keeps about 20 MB after a few long lists."""

import ctypes
import platform

_M_MMAP_THRESHOLD, _M_ARENA_MAX = -3, -8  # From malloc.h.


def tune_allocator() -> None:
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_ARENA_MAX, 1)  # Not a heap for each thread: Python runs one at a time anyway.
        libc.mallopt(_M_MMAP_THRESHOLD, 128 * 1024)  # Its default, which would rise with every large block freed.
