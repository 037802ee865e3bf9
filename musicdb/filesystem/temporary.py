"""Temporary files and folders, and the removal of those that a killed process has left.

Each is locked while it is in use. The system lifts the lock however the process ends, so one that
can be locked is a leftover. Windows has no such locks, but refuses to delete a file that is open.
"""

from __future__ import annotations

import os
import secrets
import shutil
import sys
import tempfile
import weakref
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import BinaryIO

if sys.platform != "win32":
    import fcntl

_START, _END = ".musicdb-", ".tmp"


def temporary_beside(path: Path, token: str | None = None) -> Path:
    """A hidden name in the folder of ``path``; with a ``token``, always the same one."""
    name = f"{token or secrets.token_hex(6)}-{zlib.crc32(os.fsencode(path.name)):08x}"
    return path.with_name(_START + name + _END)


@contextmanager
def temporary_file(path: Path, token: str | None = None) -> Iterator[tuple[Path, BinaryIO]]:
    """A new file beside ``path``, to write, close and rename. Otherwise it is removed."""
    temporary = temporary_beside(path, token)
    with ExitStack() as stack:
        stack.callback(_remove, temporary)
        while True:
            file = stack.enter_context(temporary.open("xb"))
            if sys.platform != "win32":
                with suppress(OSError):  # on a disk with no locks, nothing is taken for a leftover
                    fcntl.flock(file, fcntl.LOCK_EX)
                    stack.callback(os.close, os.dup(file.fileno()))  # the lock outlasts the file
            if os.path.lexists(temporary):  # else another process took it for a leftover
                break
        yield temporary, file


class TemporaryFolder:
    """A new folder in ``parent``, by default the system's. It lasts while the object is in use."""

    def __init__(self, parent: Path | None = None) -> None:
        parent = parent or Path(tempfile.gettempdir())
        remove_leftovers(parent)
        self.path = temporary_beside(parent / "folder")
        stack = ExitStack()
        self._close = weakref.finalize(self, stack.close)
        while not os.path.lexists(self.path):  # again if another process took it for a leftover
            self.path.mkdir(0o700)
            if sys.platform != "win32":
                with suppress(OSError):
                    fcntl.flock(_opened(self.path, stack), fcntl.LOCK_SH)
        stack.callback(_remove, self.path)

    def __enter__(self) -> Path:
        return self.path

    def __exit__(self, *error: object) -> None:
        self._close()


def remove_leftovers(folder: Path) -> None:
    """A process looks through a folder only once, as it may write many files there."""
    _remove_leftovers(os.path.abspath(folder))


@cache
def _remove_leftovers(folder: str) -> None:
    with suppress(OSError):
        for name in os.listdir(folder):
            if name.startswith(_START) and name.endswith(_END):
                with suppress(OSError), ExitStack() as stack:
                    path = Path(folder, name)
                    if sys.platform != "win32":
                        fcntl.flock(_opened(path, stack), fcntl.LOCK_EX | fcntl.LOCK_NB)
                    elif path.is_dir():
                        continue
                    _remove(path)


def _opened(path: Path, stack: ExitStack) -> int:
    mode = os.O_RDONLY if path.is_dir() else os.O_RDWR  # as NFS needs for an exclusive lock
    handle = os.open(path, mode | os.O_NOFOLLOW | os.O_NONBLOCK)
    stack.callback(os.close, handle)
    return handle


def _remove(path: Path) -> None:
    with suppress(OSError):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()
