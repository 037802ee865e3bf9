"""Output to a pipe that may be closed, as ``| head`` closes it.

A command goes on to its end and to its own exit status. One that only lists stops there.
"""

from __future__ import annotations

import io
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class _Pipe(io.FileIO):
    stops = False

    def write(self, data: ReadableBuffer, /) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:
            if _Pipe.stops:
                raise
            return memoryview(data).nbytes


def prepared(stream: TextIO) -> TextIO:
    """A standard stream that takes any text, and is UTF-8 unless it is a terminal."""
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    if stream.isatty() or not isinstance(getattr(stream.buffer, "raw", stream.buffer), io.FileIO):
        encoding = stream.encoding if stream.isatty() else "utf-8"
        stream.reconfigure(encoding=encoding, errors="backslashreplace")
        return stream
    pipe = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
    by_line = stream.line_buffering or stream.write_through
    return io.TextIOWrapper(pipe, "utf-8", "backslashreplace", line_buffering=by_line)


def stop_when_closed() -> None:
    _Pipe.stops = True
