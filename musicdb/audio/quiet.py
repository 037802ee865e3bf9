"""Keep mpg123's notes off the terminal.

libsndfile has no switch for them. Redirecting descriptor 2 would also swallow what other Python
threads print, so this swaps C's ``stderr`` variable, which Python's ``sys.stderr`` does not use.
glibc documents that variable as assignable; with any other C library nothing is changed.
"""

from __future__ import annotations

import ctypes
import os
import platform
import threading
from functools import cache


@cache
def _streams() -> tuple[ctypes.c_void_p, int, int] | None:
    """C's ``stderr`` variable, its usual value, and a stream that discards its input."""
    if platform.system() != "Linux" or platform.libc_ver()[0] != "glibc":
        return None
    try:
        libc = ctypes.CDLL(None)
        variable = ctypes.c_void_p.in_dll(libc, "stderr")
    except (OSError, ValueError):
        return None
    libc.fopen.restype = ctypes.c_void_p
    sink = libc.fopen(os.fsencode(os.devnull), b"we")
    return (variable, variable.value, sink) if variable.value and sink else None


class _Quiet:
    """A context that discards C's error stream. It nests, and threads may share it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0

    def __enter__(self) -> None:
        self._step(1)

    def __exit__(self, *_: object) -> None:
        self._step(-1)

    def _step(self, change: int) -> None:
        with self._lock:
            self._depth += change
            if streams := _streams():
                variable, usual, sink = streams
                variable.value = sink if self._depth else usual


quiet = _Quiet()
