"""A file's bytes, mapped into memory."""

from __future__ import annotations

import mmap
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def mapped(path: Path) -> Iterator[mmap.mmap]:
    with path.open("rb") as file:
        data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    try:
        yield data
    finally:
        # A traceback or a profiler, such as a Dask worker's, can keep an unfinished search of the
        # map alive. The map then closes when that search is freed.
        with suppress(BufferError):
            data.close()
