"""Mend WMA files in which a tag editor left part of an old header before the audio."""

from __future__ import annotations

import io
import os
from pathlib import Path

_HEADER = bytes.fromhex("3026b2758e66cf11a6d900aa0062ce6c")
_DATA = bytes.fromhex("3626b2758e66cf11a6d900aa0062ce6c")
_SEARCHED_BYTES = 1 << 20


class MendedFile:
    """A binary file without the bytes between an ASF header and its data, if there are any.

    Any other file reads as it is. There is no ``name``, so FFmpeg goes by the content alone.
    """

    def __init__(self, path: Path) -> None:
        self._file = io.FileIO(path)
        self._size = os.fstat(self._file.fileno()).st_size
        self._position = self._gap_start = self._gap = 0
        head = self._file.read(24)
        if head.startswith(_HEADER):
            self._gap_start = self._file.seek(min(int.from_bytes(head[16:], "little"), self._size))
            self._gap = max(0, self._file.read(_SEARCHED_BYTES).find(_DATA))
            self._size -= self._gap

    def read(self, size: int) -> bytes:
        if self._position >= self._size:
            return b""
        if self._position < self._gap_start:
            self._file.seek(self._position)
            size = min(size, self._gap_start - self._position)
        else:
            self._file.seek(self._position + self._gap)
        data = self._file.read(size)
        self._position += len(data)
        return data

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = max(0, offset + (0, self._position, self._size)[whence])
        return self._position

    def tell(self) -> int:
        return self._position

    def close(self) -> None:
        self._file.close()
