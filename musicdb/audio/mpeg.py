"""Find the length of an MP3 from its frame headers.

Without a Xing header libsndfile guesses the length from the file's size and the first frame's
bit rate, and it stops decoding at its guess even when the audio goes on.
"""

from __future__ import annotations

import io
import mmap
import os
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from musicdb.audio.decoder import TRUNCATED, DecodeError

# Layer III bit rates in kbit/s, by the header's index.
_MPEG1_KBITS = (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0)
_MPEG2_KBITS = (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0)
_RATES = {3: (44100, 48000, 32000), 2: (22050, 24000, 16000), 0: (11025, 12000, 8000)}


@dataclass(frozen=True, slots=True)
class Length:
    """Sample frames by the headers' count. Unless ``exact``, only decoding can confirm it."""

    frames: int
    exact: bool


def measure(path: Path) -> Length | None:
    """Count a Layer III file's samples, or return None if its Xing header can be trusted."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        first = _next_frame(data, _after_tags(data))
        if first is None:
            return Length(0, exact=False)
        mpeg1, mono = bool(data[first + 1] & 0x08), data[first + 3] >> 6 == 3
        side_info = (17 if mono else 32) if mpeg1 else (9 if mono else 17)
        xing = data[first + 4 + side_info : first + 20 + side_info]
        has_xing = xing[:4] in (b"Xing", b"Info")
        flags, declared, size = (int.from_bytes(xing[at : at + 4]) for at in (4, 8, 12))
        if has_xing and flags & 3 == 3 and declared and 0 < size <= len(data) - first:
            return None
        count, unbroken = _count_frames(data, first)
    if has_xing and flags & 1 and count < declared - 1:
        raise DecodeError(TRUNCATED)
    return Length(count * (1152 if mpeg1 else 576), exact=unbroken and not has_xing)


class Stretched(io.FileIO):
    """An MP3 that claims to be so large that libsndfile's guess never falls short."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._claimed = 64 * os.fstat(self.fileno()).st_size  # Bit rates span a factor of 20.

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        if whence == os.SEEK_END:
            return super().seek(self._claimed + offset)
        return super().seek(offset, whence)

    def readinto(self, buffer: Any, /) -> int:
        if self.tell() == self._claimed - 128 and len(buffer) == 128:
            buffer[:] = bytes(128)  # mpg123 looks here for a tag, and must find something.
            return 128
        return super().readinto(buffer) or 0


def _after_tags(data: mmap.mmap) -> int:
    """The offset after any leading ID3v2 tags."""
    at = 0
    while len(header := data[at : at + 10]) == 10 and header.startswith(b"ID3"):
        at += 10 + sum((byte & 0x7F) << 7 * place for place, byte in enumerate(header[:5:-1]))
    return at


@lru_cache(maxsize=1024)
def _frame_size(header: bytes) -> int:
    """The size in bytes of the Layer III frame that starts with these three bytes, or 0."""
    if len(header) < 3 or header[0] != 0xFF or header[1] & 0xE6 != 0xE2:
        return 0
    version, rate_index = header[1] >> 3 & 3, header[2] >> 2 & 3
    kbits = (_MPEG1_KBITS if version == 3 else _MPEG2_KBITS)[header[2] >> 4]
    if version not in _RATES or rate_index == 3 or not kbits:
        return 0
    padding = header[2] >> 1 & 1
    return (144_000 if version == 3 else 72_000) * kbits // _RATES[version][rate_index] + padding


def _next_frame(data: mmap.mmap, at: int) -> int | None:
    """The first offset from ``at`` where two frames follow each other."""
    while (at := data.find(b"\xff", at)) >= 0:
        size = _frame_size(data[at : at + 3])
        if size and _frame_size(data[at + size : at + size + 3]):
            return at
        at += 1
    return None


def _count_frames(data: mmap.mmap, first: int) -> tuple[int, bool]:
    """The number of whole frames, and whether nothing else lies between them."""
    count, runs, end = 0, 0, len(data)
    at: int | None = first
    while at is not None:
        runs += 1
        while (size := _frame_size(data[at : at + 3])) and at + size <= end:
            count += 1
            at += size
        at = _next_frame(data, at + 1)
    return count, runs == 1
