"""A stretch of a file's bytes that is an audio file in itself."""

from __future__ import annotations

import io
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True, slots=True)
class Part:
    """The bytes from ``start`` to ``stop``, after a ``head`` that stands in for a wrong header."""

    start: int
    stop: int
    head: bytes = b""


class PartFile(io.RawIOBase):
    """A part, or else the whole file, to read. With no ``name``, decoders go by its content."""

    def __init__(self, path: Path, part: Part | None = None) -> None:
        self._file = io.FileIO(path)
        self._part = part or Part(0, os.fstat(self._file.fileno()).st_size)
        self._position = 0
        self.size = len(self._part.head) + self._part.stop - self._part.start

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        self._position = max(0, offset + (0, self._position, self.size)[whence])
        return self._position

    def readinto(self, buffer: Any, /) -> int:
        data = self._part.head[self._position : self._position + len(buffer)]
        at = self._part.start + self._position + len(data) - len(self._part.head)
        if (wanted := min(len(buffer) - len(data), self._part.stop - at)) > 0:
            self._file.seek(at)
            data += self._file.read(wanted)
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    def close(self) -> None:
        if hasattr(self, "_file"):
            self._file.close()
        super().close()
